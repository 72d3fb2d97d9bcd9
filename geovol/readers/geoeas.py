"""Geo-EAS (GSLIB) files: a title, the number of columns, a name per line, then the rows."""

import re

import numpy as np

from geovol.readers.account import Account
from geovol.readers.delimited import SPACES, read_body
from geovol.readers.headers import is_unit, key
from geovol.readers.layout import is_datum
from geovol.readers.options import Options
from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import role_by_name

# A grid's dimensions, or a remark, may follow the number of columns.
_COUNT = re.compile(r"\s*([1-9][0-9]{0,3})(?:[\s,;]+.*)?")


def count_columns(lines: list[str]) -> int:
    """The number of columns if the lines are a Geo-EAS file, else 0."""
    match = _COUNT.fullmatch(lines[1]) if len(lines) > 2 else None
    count = int(match[1]) if match else 0
    names = [line.strip() for line in lines[2 : 2 + count]]
    if len(names) < count or not all(names) or 2 * sum(map(is_datum, names)) >= count:
        return 0
    first = next((line for line in lines[2 + count : 12 + count] if line.strip()), "0")
    mostly_names = sum(len(re.findall(r"[\s,;]-?\d+\.\d", name)) for name in names) < count
    return count if mostly_names and any(map(is_datum, re.split(r"[\s,;]+", first))) else 0


def read_geoeas(lines: list[str], source: str, options: Options, account: Account) -> Table:
    count = count_columns(lines)
    names = [line.strip(" \t,;") for line in lines[2 : 2 + count]]
    first = next((line for line in lines[2 + count :] if line.strip()), "")
    separator = next((mark for mark in ",;\t" if len(first.split(mark)) == count > 1), SPACES)
    if separator == "\t" and any(
        len(line.split()) == count != line.count("\t") + 1 for line in lines
    ):
        separator = SPACES  # tabs that only line the columns up
    if separator == SPACES and 0 < len(first.split()) < count:
        lines = lines[: 2 + count] + _unwrapped(lines[2 + count :], count)
    table = Table(source, "Geo-EAS", [], np.arange(0), options, account)
    read_body(table, names, lines, 2 + count, separator)
    for column in table.columns:
        _read_description(column)
    return table


def _unwrapped(lines: list[str], count: int) -> list[str]:
    """Fortran lets a long row run over several lines. Each is joined on its first line."""
    widths = [len(line.split()) for line in lines]
    ends = np.flatnonzero(np.cumsum(widths) == count)
    span = int(ends[0]) + 1 if ends.size else 0
    filled = len(np.trim_zeros(widths, "b"))
    if not span or filled % span or widths[:filled] != widths[:span] * (filled // span):
        return lines
    return ["" if at % span else " ".join(lines[at : at + span]) for at in range(filled)]


def _read_description(column: Column) -> None:
    """A name is often followed by a description, or by its unit and a Fortran format."""
    first, *rest = re.split(r"[\s,:]+", column.name)
    if rest and re.fullmatch(r"[FGEI]\d+(\.\d+)?", rest[-1]) and len(rest) <= 2:
        column.name, column.units = first, "".join(rest[:-1])
    elif len(rest) > 1 and rest[-2] in ("in", "en") and is_unit(rest[-1]):
        column.units = column.units or rest[-1]
    if re.fullmatch(r"[xyz](loc\w*|coord\w*)?|(east|north)ing|elevation", key(first)):
        column.role = column.role or role_by_name(first, column.units)
    if column.role == "z":
        column.role = "elevation"  # GSLIB's z points up
