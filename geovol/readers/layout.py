"""Where the header, the units row and the data are in a grid of cells."""

import re
from collections.abc import Sequence

import numpy as np

from geovol.messages import counted
from geovol.readers.account import listed
from geovol.readers.headers import key, split_header, tidy
from geovol.readers.numbers import MISSING_WORDS
from geovol.readers.options import Options
from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import HORIZONTAL, VERTICAL, role_by_name

HEAD = 300  # rows that are searched for the header
# NO3 and 210Pb are names, though N22.5 and 22N are angles.
_FORMULA = r"(?:[NS]O\d|O[23](?![\d°º]|[.,: ]\d)|N2O|\d{2,3}[A-DF-MP-RT-V][a-z]?\b)"
_DATUM = re.compile(rf"(?!{_FORMULA})[<>(+\-−NSEWO ]{{0,3}}[.,]?\d")
_NUMERIC_UNITS = ("1", "1e-3", "0.001", "1e-6")
_SUMMARY = re.compile(
    r"(grand)?totale?s?|sum|suma|mean|average|avg|promedio|media|median|min|max|"
    r"m(in|ax)im(um|o)|stdev|std|count"
)

Row = Sequence[str]


def is_datum(cell: str) -> bool:
    """Whether a cell starts like a number, a date or an angle."""
    return _DATUM.match(cell.strip()) is not None


def header_score(row: Row, options: Options) -> int:
    """How many roles a row names, with those of position counting double."""
    cells = [tidy(cell) for cell in row if len(cell) < 200 and not is_datum(cell)]
    roles = {role_by_name(cell) for cell in cells} - {None}
    keys = {key(text) for cell in cells for text in (cell, split_header(cell)[0])}
    named = sum(key(name) in keys for name in options.named.values())
    return len(roles) + len(roles & {*HORIZONTAL, *VERTICAL}) + 2 * named


def find_header(rows: Sequence[Row], options: Options) -> int | None:
    """The row that names most roles; else the widest row of words above the first numbers."""
    ranked, numbers_seen = [], False
    for index, row in enumerate(rows):
        cells = [cell for cell in row if cell.strip()]
        words = sum(not is_datum(cell) for cell in cells)
        wordy = 2 * words > len(cells)
        # Columns may be headed by numbers, such as wavelengths, but only the first row's.
        score = header_score(row, options) if wordy or (words > 1 and not numbers_seen) else 0
        if (wordy and (score or not numbers_seen)) or score > 3:
            ranked.append((score, len(cells), -index))
        numbers_seen |= len(cells) > 2 and not wordy
    if not ranked:
        return None
    score, width, index = max(ranked)
    is_title = score == 0 and 2 * width <= max(sum(map(bool, row)) for row in rows)
    return None if is_title else -index


def whole_header(rows: Sequence[Row], index: int | None) -> list[str]:
    """The header's cells, completed from the row above where a header spans two rows."""
    if index is None:
        return [""] * len(rows[0])
    above = rows[index - 1] if index else []
    if len(above) != len(rows[index]) or sum(map(bool, above)) < 2 or any(map(is_datum, above)):
        return list(rows[index])
    return [
        f"{upper} {cell}" if re.fullmatch(r"\s*([(\[].*[)\]])?\s*", cell) else cell
        for upper, cell in zip(above, rows[index], strict=True)
    ]


def trim(table: Table) -> None:
    """Take the units row, and leave out empty columns and the rows that are not data."""
    table.columns = [column for column in table.columns if column.header or not column.blank.all()]
    for number, column in enumerate(table.columns, 1):
        if not column.header:
            column.header = column.name = f"column{number}"
    if not table.in_memory and table.columns:
        table.keep_rows(~np.logical_and.reduce([column.blank for column in table.columns]))
        _drop_repeated_headers(table)
        _drop_footer(table)
    _take_units_row(table)
    _take_units_row(table)  # a row of descriptions may come first


def _drop_repeated_headers(table: Table) -> None:
    repeated = np.ones(len(table.rows), bool)
    for column in table.columns[:3]:
        repeated &= column.is_text and (column.cells == column.header).to_numpy(bool)
    if repeated.any():
        table.account.notes.append(f"Skipped {counted(repeated.sum(), 'repeat')} of the header.")
        table.keep_rows(~repeated)


def _drop_footer(table: Table) -> None:
    end = len(table.rows)
    while end > max(1, len(table.rows) - 50) and _is_footer(table, end - 1):
        end -= 1
    if end < len(table.rows):
        table.account.notes.append(
            f"Skipped totals or remarks below the data: row {listed(table.rows[end:])}."
        )
        table.keep_rows(np.arange(len(table.rows)) < end)


def _is_footer(table: Table, position: int) -> bool:
    cells = [(c, str(c.cells.iloc[position])) for c in table.columns]
    filled = [text for _, text in cells if text not in ("", "nan", "NaT")]
    if not filled or is_datum(filled[0]):
        return False
    placed = [is_datum(text) for column, text in cells if column.role in HORIZONTAL]
    if _SUMMARY.fullmatch(key(filled[0])):
        # "Media" and "Max" may be a station's name, if the row has a position.
        return "total" in key(filled[0]) or not (placed and all(placed))
    return len(filled) == 1 and len(cells) > 2


def _take_units_row(table: Table) -> None:
    """A first row is one of units if it has words where the rows below have numbers."""
    if len(table.rows) == 0:
        return
    words = data = 0
    for column in table.columns:
        first, *below = map(str, column.cells.iloc[:20])
        numeric = any(map(is_datum, below)) or column.role in (*HORIZONTAL, *VERTICAL)
        if numeric and first.casefold() not in MISSING_WORDS and first not in _NUMERIC_UNITS:
            data += is_datum(first)
            words += not is_datum(first)
    placed = [str(column.cells.iloc[0]) for column in table.having(*HORIZONTAL)]
    if words > data and not any(map(is_datum, placed)):
        for column in table.columns:
            _set_units(column, str(column.cells.iloc[0]) if column.is_text else "")
        table.keep_rows(np.arange(len(table.rows)) > 0)


def _set_units(column: Column, text: str) -> None:
    units = tidy(re.sub(r"^[(\[](.*)[)\]]$", r"\1", text))
    if column.role is None and role_by_name(units) in HORIZONTAL:  # "Este" under "Coordenadas"
        column.header, (column.name, column.units) = units, split_header(units)
        column.role = role_by_name(units)
    elif units and units.casefold() not in MISSING_WORDS:
        column.units = units
        if not column.declared:
            column.role = role_by_name(column.header, units)
