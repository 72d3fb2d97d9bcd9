"""Workbooks: xlsx, xls and ods."""

import datetime
import io
import re
import zipfile
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from geovol.messages import GeovolError
from geovol.readers.account import Account, listed, quoted
from geovol.readers.headers import key
from geovol.readers.layout import HEAD, find_header, header_score, whole_header
from geovol.readers.limits import check_bytes, check_shape
from geovol.readers.options import Options, option
from geovol.readers.table import Column, Table, cell_text

_PLACED = 3  # the header score of one role of position and one other role

Grid = list[list[Any]]


def read_workbook(data: bytes, source: str, options: Options, account: Account) -> Table:
    _check_size(data, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in _wanted(book.sheet_names, source, options.sheet)
        }
    except BaseException as error:
        # The parser's panics have no class that could be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise GeovolError(
            f"{source} cannot be read as a workbook ({error}). Save it again, without a password."
        ) from None
    name = _sheet_of_samples(sheets, source, options)
    table = Table(source, f"sheet {quoted(name)}", [], np.arange(0), options, account)
    _fill(table, sheets[name])
    return table


def _check_size(data: bytes, source: str) -> None:
    """A small workbook can unpack to gigabytes, or span billions of cells."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), source)
        for name in archive.namelist():
            with archive.open(name) as member:
                span = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(2000))
            if span:
                width = sum((letter - 64) * 26**n for n, letter in enumerate(span[1][::-1]))
                check_shape(int(span[2]) * width // 100, 100, source)


def _wanted(names: list[str], source: str, sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    wanted = str(sheet).strip().casefold()
    by_name = [name for name in names if name.strip().casefold() == wanted]
    by_number = [name for number, name in enumerate(names, 1) if str(number) == wanted]
    if not (by_name or by_number):
        raise GeovolError(
            f"{source} has no sheet {sheet!r}. Give a number from 1, or one of: "
            f"{listed(map(quoted, names), most=30)}."
        )
    return (by_name or by_number)[:1]


def _sheet_of_samples(sheets: dict[str, Grid], source: str, options: Options) -> str:
    filled = [name for name, grid in sheets.items() if grid]
    if not filled:
        raise GeovolError(f"{source} is empty: it holds no table.")
    filled = [name for name in filled if re.search(options.sheet_hint, key(name))] or filled
    placed = [
        name
        for name in filled
        if max(header_score(row, options) for row in _head(sheets[name])) >= _PLACED
    ]
    if len(placed or filled) > 1:
        mend = f"Choose one with {option('sheet')}."
        if options.sheet_hint:
            mend = "Name the drillhole sheets collar, survey and assay."
        raise GeovolError(
            f"{source} has several sheets that could hold the samples: "
            f"{listed(map(quoted, placed or filled), most=30)}. {mend}"
        )
    return (placed or filled)[0]


def _head(grid: Grid) -> list[list[str]]:
    return [[cell_text(cell) for cell in row] for row in grid[:HEAD]]


def _fill(table: Table, grid: Grid) -> None:
    head = _head(grid)
    index = find_header(head, table.options)
    first = 0 if index is None else index + 1
    header = whole_header(head, index)
    check_shape(len(grid), len(header), table.source)
    table.preamble = ["\t".join(row) for row in head[:first]]
    numbers = [n for n in range(first, len(grid)) if not str(grid[n][0]).startswith("END_DATA")]
    table.rows = np.array(numbers, int) + 1
    table.columns = [
        Column.of(name, _cells([grid[number][place] for number in numbers]))
        for place, name in enumerate(header)
    ]


def _cells(values: list[Any]) -> pd.Series:
    # Dates as text, because a column may mix them with dates that were typed as text.
    return pd.Series(
        [
            None if value == "" else str(value) if isinstance(value, datetime.date) else value
            for value in values
        ],
        dtype=object,
    )
