"""The ``geovol`` command: a thin layer over the Python functions.

Each command lives in the module of its name and imports the heavy libraries only when it runs.
"""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from geovol._version import __version__
from geovol.messages import GeovolError, GeovolWarning

_COMMANDS = ("model", "inspect", "view", "export", "kt3d")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"geovol.cli.{cmd_name}").command if cmd_name in _COMMANDS else None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="geovol")
def _group() -> None:
    """Turn samples at a latitude, longitude and depth into a kriged 3D volume."""


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(record.getMessage())


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Print notices and warnings as sentences, each once, without Python's file and line."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {message}", err=True)

    logger, handler = logging.getLogger("geovol"), _Echo()
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GeovolWarning)
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input ends in one message and exit status 2."""
    typed = tuple(sys.argv[1:] if arguments is None else arguments)
    try:
        with _plain_messages():
            _group.main(arguments, prog_name="geovol", obj=typed)
    except (GeovolError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2)
    except MemoryError:
        click.echo("Error: out of memory. Use a wider --spacing or fewer --max-samples.", err=True)
        sys.exit(2)
