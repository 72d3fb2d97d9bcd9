"""Measured columns: from cells to numbers, with all that is changed on the way counted."""

import re

import pandas as pd

from geovol.messages import GeovolError, counted
from geovol.readers.codes import clear_codes
from geovol.readers.flags import apply_marks
from geovol.readers.numbers import read_numbers
from geovol.readers.table import Column, Table, cell_text
from geovol.readers.vocabulary import HORIZONTAL, VERTICAL

_LABEL_NAME = re.compile(
    r"(?i)(^|[\W_])(id|no|code|name|label|zone|zona|unit|class|type|tipo|group|grupo|line|season|"
    r"sample|muestra|bottle|botella|sampno|btlnbr|domain|lith\w*|rock|notes?|comments?)$"
)
_SURFACE = r"(?i)^(surface|surf\.?|superficie|superficial|sup\.?)$"
_END = r"([0-9]+(?:\.[0-9]+|,[0-9]{1,2})?)"
_LAYER = rf"{_END} ?(?:-|–|to|a) ?{_END}( ?[a-z]*)"
_LENGTHS = (*HORIZONTAL, *VERTICAL, "top", "base", "at")


def read_values(table: Table, column: Column, marks: dict[Column, set[str]]) -> None:
    """Make a column numeric if it is so by nature. Text and times are left as they are."""
    found = None
    if column.is_text:
        if column.role == "depth":
            _read_depth_words(table, column)
        units, found = column.units, read_numbers(table, column, marks)
        if column.original is not None and _has_words(column) and _LABEL_NAME.search(column.name):
            column.cells, column.units, column.unreadable = column.original, units, None
    if column.is_number:
        clear_codes(table, column, position=column.role in _LENGTHS)
        if found is not None:
            apply_marks(table, column, found)


def _read_depth_words(table: Table, column: Column) -> None:
    """Depths such as "surface", and layers such as "0-10"."""
    worded = column.cells.str.contains("[-–sSta]").to_numpy(bool)
    if not worded.any():
        return
    text = column.cells[worded].str.replace(_SURFACE, "0", regex=True)
    layers = text[text.str.fullmatch(_LAYER)].str.replace(",", ".").str.extract(_LAYER)
    middles = (layers[0].astype(float) + layers[1].astype(float)) / 2
    text.loc[layers.index] = middles.map(cell_text).astype(text.dtype) + layers[2]
    column.cells = column.cells.mask(worded, text)
    table.account.count("Layers placed at their middles", column.name, len(layers), routine=True)


def _has_words(column: Column) -> bool:
    return column.unreadable is not None and column.unreadable.size > 0


def require_numbers(table: Table, column: Column) -> None:
    """Refuse a column of positions unless every cell is a number or blank."""
    if column.is_number and not _has_words(column):
        return
    if column.unreadable is not None:
        position = column.unreadable[0]
    elif len(column.cells):
        words = pd.to_numeric(column.text, errors="coerce").isna().to_numpy() & ~column.blank
        position = words.argmax()
    else:
        column.cells = pd.Series([], dtype=float)
        return
    raise GeovolError(f"{table.cell(column, position)} is not a number. Mend or empty that cell.")


def report_unreadable(table: Table, column: Column) -> None:
    if column.unreadable is not None and column.unreadable.size:
        others = column.unreadable.size - 1
        table.account.warnings.append(
            f"{table.cell(column, column.unreadable[0])} is not a number and was set aside"
            + (f", with {counted(others, 'more cell')} of that column." if others else ".")
        )
