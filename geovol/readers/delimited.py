"""Text tables with any usual separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from geovol.messages import GeovolError, counted
from geovol.readers.account import Account, listed
from geovol.readers.layout import HEAD, find_header, header_score, is_datum, whole_header
from geovol.readers.limits import check_shape
from geovol.readers.options import Options
from geovol.readers.table import TEXT, Column, Table

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_COMMENT = re.compile(r'"?(#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|//|%|!|```)')
_END = re.compile(r'"?\*?END_DATA\b')
_WORD = re.compile(r'"([^"]{0,1000})"|(\S+(?: +[(\[][^\d)\]][^)\]]{0,40}[)\]])?)')

Line = tuple[int, str]


def read_delimited(lines: list[str], source: str, options: Options, account: Account) -> Table:
    """Find the separator and the header, and read what is below as text."""
    separator, header, first = _find_layout(lines, source, options)
    table = Table(source, "table", [], np.arange(0), options, account, preamble=lines[:first])
    read_body(table, header, lines, first, separator)
    return table


def _find_layout(lines: list[str], source: str, options: Options) -> tuple[str, list[str], int]:
    """The separator, the header's cells, and the index of the line after the header."""
    head = list(islice(_candidate_lines(lines), HEAD))
    if not head:
        raise GeovolError(f"{source} is empty: it holds no table.")
    layouts = []
    for rank, separator in enumerate(_SEPARATORS):
        rows = [split_line(line, separator) for _, line in head]
        index = find_header(rows, options)
        header = whole_header(rows, index)
        below = rows[0 if index is None else index + 1 :][:30]
        if index is not None and _has_row_names([line for _, line in head[index:]], header, below):
            header = ["", *header]
        fit = np.mean([len(row) == len(header) for row in below]) if below else 1.0
        if separator == SPACES and re.search("[;,|]", "".join(header)):
            continue
        first = head[0][0] if index is None else head[index][0] + 1
        roles = header_score(header, options) if separator != SPACES or fit >= 0.5 else -1
        score = (len(header) > 1, roles, fit, -rank)
        layouts.append((score, separator, header, first))
    return max(layouts)[1:]


def _has_row_names(lines: list[str], header: list[str], below: list[list[str]]) -> bool:
    """R starts each row with a quoted name, for which the header has no cell."""
    one_more = {len(row) for row in below} == {len(header) + 1} and any(row[-1] for row in below)
    return one_more and all(line.startswith('"') for line in lines[:30])


def _candidate_lines(lines: list[str]) -> Iterator[Line]:
    """Lines that are not comments, and a comment right above numbers, which may be the header."""
    comment = None
    start = _after_comment_block(lines)
    for index, line in enumerate(islice(lines, start, None), start):
        if mark := _COMMENT.match(line):
            comment = comment if line.startswith("```") else (index, line[mark.end() :])
        elif line.strip() and not re.match(r'(?i)"?sep=.', line):
            if comment and any(map(is_datum, re.split(r"[\s,;|]+", line[:2000]))):
                yield comment
            comment = None
            yield index, line[:200_000]


def _after_comment_block(lines: list[str]) -> int:
    if lines[0].lstrip('"').startswith("*GLOBAL*"):
        return next((index + 1 for index, line in enumerate(lines) if "*END_METADATA*" in line), 0)
    if not lines[0].lstrip('"').startswith("/*"):
        return 0
    ends = (index + 1 for index, line in enumerate(lines) if line.rstrip('\t,;" ').endswith("*/"))
    return next(ends, 0)


def split_line(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            return [line]
    if '"' in line or "(" in line or "[" in line:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return line.split()


def read_body(
    table: Table, header: Sequence[str], lines: list[str], first: int, separator: str
) -> None:
    """Fill the table from the lines that start at index `first`."""
    check_shape(len(lines) - first, len(header), table.source)
    numbers, body = _data_lines(table, lines, first, separator, len(header))
    if separator == SPACES:
        body = ["\t".join(split_line(line, SPACES)) for line in body]
    cells = _regular_cells(body, "\t" if separator == SPACES else separator, len(header))
    if cells is None:
        numbers, cells = _irregular_cells(table, numbers, body, separator, len(header))
    table.rows = np.array(numbers, int)
    table.columns = [Column.of(name, column) for name, column in zip(header, cells, strict=True)]


def _data_lines(
    table: Table, lines: list[str], first: int, separator: str, width: int
) -> tuple[list[int], list[str]]:
    """The lines of data, and their numbers in the file."""
    kept, comments = np.fromiter(map(bool, lines), bool, len(lines)), []
    kept[:first] = False
    # The first character spares ordinary lines the slower tests.
    for index in [i for i in np.flatnonzero(kept).tolist() if lines[i][0] in '#/%!`"*E \t']:
        line = lines[index]
        if _END.match(line):
            kept[index:] = False
            break
        if not line.strip() or _COMMENT.match(line):
            kept[index] = False
            comments += [index] if _is_row(line, separator, width) else []
    if len(comments) > kept.sum():  # labels such as "#12" in the first column
        kept[comments], comments = True, []
    if comments:
        table.account.warnings.append(
            f"Skipped {counted(len(comments), 'row')} of {table.source} marked as a comment: "
            f"row {listed(index + 1 for index in comments)}."
        )
    return (np.flatnonzero(kept) + 1).tolist(), list(compress(lines, kept.tolist()))


def _is_row(line: str, separator: str, width: int) -> bool:
    cells = split_line(line, separator)
    return len(cells) == width and sum(map(is_datum, cells)) >= 2


def _regular_cells(body: list[str], separator: str, width: int) -> list[pd.Series] | None:
    """The columns if every line is one whole row, which Arrow parses fast; else None."""
    text = "\n".join(body) + "\n"
    if f'{separator} "' in text:
        return None
    names = [str(number) for number in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if parsed.num_rows != len(body):
        return None
    return [pd.Series(column, dtype=TEXT) for column in parsed.columns]


def _irregular_cells(
    table: Table, numbers: list[int], body: list[str], separator: str, width: int
) -> tuple[list[int], list[pd.Series]]:
    rows: list[list[str]] = []
    starts, short = [], []
    for number, row in _records(table, numbers, body, separator):
        if len(row) != width:
            is_data = any(map(is_datum, row))
            if not is_data and (separator == SPACES or len(row) > width):
                row = row if len(row) < width and not rows else [" ".join(row)]
            elif any(cell.strip() for cell in row[width:]) or separator == SPACES:
                raise GeovolError(_wrong_width(table, number, len(row), width, separator))
            short += [number] if is_data and len(row) < width else []
            row = (row + [""] * width)[:width]
        starts.append(number)
        rows.append(row)
    if short:
        table.account.warnings.append(
            f"{table.source} has {counted(len(short), 'row')} shorter than the header, whose last "
            f"cells were taken as blank: row {listed(short)}."
        )
    return starts, [pd.Series([row[index] for row in rows], dtype=TEXT) for index in range(width)]


def _records(
    table: Table, numbers: list[int], body: list[str], separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Each record with its first line's number; quoted text may run over several lines."""
    delimiter = "\t" if separator == SPACES else separator
    reader = csv.reader((line + "\n" for line in body), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            # A quote that swallows whole rows was not meant as one.
            swallowed = body[start + 1 : reader.line_num]
            if swallowed and "".join(row).count(delimiter) >= max(2, body[start].count(delimiter)):
                raise csv.Error
            yield numbers[start], row
            start = reader.line_num
    except csv.Error:
        raise GeovolError(
            f"Row {numbers[start]} of {table.source} opens a quotation mark that it does not "
            "close, or has an overlong cell. Mend that row."
        ) from None


def _wrong_width(table: Table, number: int, found: int, width: int, separator: str) -> str:
    mend = {
        SPACES: "Between spaces, write NA for a blank and put quotes round text that has spaces.",
        ",": "If numbers have decimal commas, put them in quotes or separate cells by semicolons.",
    }.get(separator, "Remove the stray separator, or put quotes round the cell that holds it.")
    return (
        f"Row {number} of {table.source} has {counted(found, 'cell')}, "
        f"but the header has {width}. {mend}"
    )
