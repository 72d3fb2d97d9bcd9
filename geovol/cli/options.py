"""Options that several commands or several steps share, gathered into one dict per topic."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import click

_Command = Callable[..., None]


def flag(name: str) -> str:
    """
    >>> flag("max_samples")
    '--max-samples'
    """
    return "--" + name.replace("_", "-")


def gathered(
    topic: str, options: Mapping[str, Mapping[str, Any]]
) -> Callable[[_Command], _Command]:
    """A decorator that adds click options, and passes those given as the one argument `topic`."""

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def gather(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in options}
            chosen = {name: value for name, value in given.items() if value not in (None, ())}
            command(**{topic: chosen}, **arguments)

        for name, settings in reversed(list(options.items())):
            click.option(flag(name), name, **settings)(gather)
        return gather

    return decorate


def numbers(text: str) -> list[float]:
    """Numbers separated by commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers such as 2,2,2.") from None
