"""Users' names and text, in the forms that files allow."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

_LONGEST_BYTES = 200


def netcdf_name(name: str) -> str:
    """The name itself wherever NetCDF allows it.

    >>> [netcdf_name(name) for name in ("O₂ total", "Fe/Mn", "%sat")]
    ['O₂ total', 'Fe_Mn', 'v_%sat']
    """
    name = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name))
    name = name.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore").strip()
    return name if re.match(r"[A-Za-z0-9\x80-\U0010ffff]", name) else f"v_{name}"


def folder_name(name: str) -> str:
    """A name that can be a folder or a file on any system."""
    return re.sub(r'[\\:*?"<>|]|\.$', "_", netcdf_name(name))


def distinct_names(
    names: Iterable[Hashable], legal: Callable[[str], str], reserved: Iterable[str] = ()
) -> dict[Hashable, str]:
    """A legal name for each, all different. Names that are legal already choose first."""
    # Windows and macOS take two folders that differ only in case for the same one.
    fold = str.casefold if legal is folder_name else str
    names, taken, chosen = list(names), set(map(fold, reserved)), {}
    for name in sorted(names, key=lambda name: legal(str(name)) != name):
        candidate, copy = legal(str(name)), 1
        while fold(candidate) in taken:
            copy += 1
            candidate = f"{legal(str(name))}_{copy}"
        taken.add(fold(candidate))
        chosen[name] = candidate
    return {name: chosen[name] for name in names}


def one_line(text: str) -> str:
    """The text with a space in place of each line break or other control character."""
    return re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", " ", text)


def spreadsheet_text(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would run it as a formula.

    >>> spreadsheet_text("=2+2"), spreadsheet_text("A-1")
    ("'=2+2", 'A-1')
    """
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def label_text(value: Any) -> str:
    """A coordinate's value as a person would write it.

    >>> label_text(0.1 + 0.2), label_text(np.datetime64("2020-03-01T00:00:00.000"))
    ('0.3', '2020-03-01')
    """
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)
