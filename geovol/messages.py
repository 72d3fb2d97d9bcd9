"""How geovol speaks: errors for bad input, warnings for doubtful results, notices for choices."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LOGGER = logging.getLogger("geovol")
_PACKAGE = str(Path(__file__).parent)


class GeovolError(ValueError):
    """Input that geovol cannot use. The message names the cause and the mend."""


class GeovolWarning(UserWarning):
    """Data were set aside or merged, or a result needs a second look."""


class _FallbackHandler(logging.Handler):
    """Shows notices on standard error until the program sets up logging of its own."""

    def emit(self, record: logging.LogRecord) -> None:
        if len(_LOGGER.handlers) == 1 and not logging.getLogger().handlers:
            print(record.getMessage(), file=sys.stderr)


_LOGGER.addHandler(_FallbackHandler())
if _LOGGER.level == logging.NOTSET:
    _LOGGER.setLevel(logging.INFO)


def say(text: str) -> None:
    """Tell the user what geovol chose or did, through the ``geovol`` logger."""
    _LOGGER.info(text)


@contextmanager
def each_said_once() -> Iterator[None]:
    """Drop repeats of a notice, for a job whose steps each prepare the same samples."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    _LOGGER.addFilter(is_new)
    try:
        yield
    finally:
        _LOGGER.removeFilter(is_new)


def warn(text: str) -> None:
    """Issue a `GeovolWarning` that points at the user's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, GeovolWarning, stacklevel=level)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> counted(1, "sample"), counted(1200, "sample")
    ('1 sample', '1,200 samples')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
