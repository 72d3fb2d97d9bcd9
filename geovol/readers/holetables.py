"""The three tables that describe drillholes: collars, surveys and assays."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geovol.messages import GeovolError, counted
from geovol.readers.account import Account, listed
from geovol.readers.flags import apply_flags, take_flags
from geovol.readers.headers import key
from geovol.readers.numbers import decimal_marks
from geovol.readers.options import Options, option
from geovol.readers.sources import read_tables
from geovol.readers.table import Column, Table, headers
from geovol.readers.values import read_values, report_unreadable, require_numbers

_SHEETS = {"collar": "collar|header", "survey": "survey|desvia", "assay": "assay|ensay|leyes"}
_UNIT = "(?:m|ft|feet|deg|degrees|true|grid|utm)?"
# For each field: the roles that a column may already have, and further names.
FIELDS = {
    "hole": (("hole", "station"), "id|name|nombre|collar|collarid|holename|locaid|locationid"),
    "x": (("x",), "e|locanate"),
    "y": (("y",), "n|locanatn"),
    "elevation": (("elevation", "z"), "height|collarrl|ground(?:level|elev|elevation)|gl|locagl"),
    "at": (("depth", "top"), "at|md|distance|dist|distancia|surveydepth|measureddepth|length"),
    "azimuth": (
        (),
        "(?:nat|grid|utm|true)?(?:az|azi|azm|azim|azimuth?)|brg|bearing|rumbo|direccion",
    ),
    "dip": ((), "dip|plunge|buzamiento|manteo|inc|incl|inclination|inclinacion"),
    "from": (("top",), "(?:samp|sample|geol|m)from|top|de|start"),
    "to": (("base",), "(?:samp|sample|geol|m)to|base|bottom|bottomdepth|a|end"),
}


def read_part(source: Any, part: str, options: Options, account: Account) -> Table:
    tables = read_tables(source, replace(options, sheet_hint=_SHEETS[part]), account)
    if len(tables) > 1:
        raise GeovolError("Give one collar table, one survey table and one assay table.")
    table = tables[0]
    account.files.append({"name": table.source, "format": table.format, "rows": len(table.rows)})
    return table


def find_field(table: Table, field: str, names: Mapping[str, str]) -> Column | None:
    if field in names and any(
        key(names[field]) in (key(c.name), key(c.header)) for c in table.columns
    ):
        return table.require(names[field], field)
    roles, form = FIELDS[field]
    named = [c for c in table.columns if re.fullmatch(f"(?:{form}){_UNIT}", key(c.name))]
    by_role = [column for role in roles for column in table.having(role)]
    if field in ("x", "y"):
        by_role = [column for column in by_role if not column.is_empty]
        if not (table.get("x") and table.get("y")):  # a lone Y may be a year
            by_role = [column for column in by_role if key(column.name) != field] or by_role
        _check_one_grid(table, field, by_role)
    return next(iter([*named, *by_role] if field == "at" else [*by_role, *named]), None)


def _check_one_grid(table: Table, field: str, columns: list[Column]) -> None:
    """Collars often come in a local grid and a national one, which must not be mixed."""
    if any(not column.cells.equals(columns[0].cells) for column in columns[1:]):
        raise GeovolError(
            f"{table.source} has several columns that could be {field}: {headers(columns)}. "
            f"Choose one with --hole-column {field}=NAME (columns= in Python)."
        )


def take_fields(table: Table, fields: tuple[str, ...], names: Mapping[str, str]) -> list[Column]:
    """The columns of these fields, the first being the hole, with the whole table made numeric."""
    columns = [_require_field(table, field, names) for field in fields]
    for column in columns[1:]:
        column.declare("at")  # a length, in which 999 is not a code
    columns[0].declare("hole")
    flags, marks = take_flags(table), decimal_marks(table.columns)
    for column in table.columns:
        if column is not columns[0] and column.original is None:
            read_values(table, column, marks)
    apply_flags(table, flags)
    for column in columns[1:]:
        require_numbers(table, column)
    for column in table.columns:
        report_unreadable(table, column)
    if "azimuth" in fields:  # a vertical hole needs none
        azimuth, dip = (columns[fields.index(field)] for field in ("azimuth", "dip"))
        azimuth.cells = azimuth.cells.mask(azimuth.blank & (np.abs(dip.numbers) == 90), 0.0)
    incomplete = np.logical_or.reduce([column.blank for column in columns])
    set_aside(table, columns[0], incomplete, f"with a blank {' or '.join(fields)}")
    return columns


def _require_field(table: Table, field: str, names: Mapping[str, str]) -> Column:
    column = find_field(table, field, names)
    if column is None:
        raise GeovolError(
            f"{table.source} has no column for {field!r}. Name it with --hole-column {field}=NAME "
            f"(columns= in Python). Its columns are {headers(table.columns)}."
        )
    return column


def hole_keys(hole: Column) -> pd.Series:
    """Hole names as they are matched between tables, where case and spaces often differ."""
    keys = hole.text.str.casefold().str.replace(" ", "")
    # A spreadsheet turns 007 into 7, and a data frame 7 into 7.0.
    return keys.str.replace(r"^0*(\d+)(?:\.0)?$", r"\1", regex=True)


def set_aside(table: Table, hole: Column, rows: np.ndarray, why: str) -> None:
    if rows.any():
        table.account.rows_set_aside += int(rows.sum())
        table.account.warnings.append(
            f"Set aside {counted(rows.sum(), 'row')} of {table.source} {why}: "
            f"{holes_at(hole, rows)}."
        )
        table.keep_rows(~rows)


def holes_at(hole: Column, rows: np.ndarray) -> str:
    return "hole " + listed(hole.text[rows].replace("", "(blank)").unique(), most=20)


def dips_below_horizontal(table: Table, column: Column, convention: str | None) -> np.ndarray:
    """Most holes go down, which tells the sign of a dip unless the user has."""
    dips = column.numbers
    if convention is None and len(dips):
        if key(column.name).startswith("inc") and dips.min() >= 0:
            raise GeovolError(
                f"{column.header!r} in {table.source} could be measured from the horizontal or "
                "from the vertical. "
                f"Give positive-down or from-vertical with {option('dip')}."
            )
        convention = "negative-down" if (dips < 0).sum() > (dips > 0).sum() else "positive-down"
        both_signs = dips.min() < 0 < dips.max()
        (table.account.warnings if both_signs else table.account.notes).append(
            f"Dips were read as {convention}, so that {'most' if both_signs else 'the'} holes go "
            f"down. To overrule, give {option('dip')}."
        )
    dips = (
        90 - dips
        if convention == "from-vertical"
        else -dips
        if convention == "negative-down"
        else dips
    )
    if (np.abs(dips) > 90).any():
        where = table.cell(column, int(np.argmax(np.abs(dips) > 90)))
        raise GeovolError(f"{where} is beyond the vertical. Mend it, or give {option('dip')}.")
    return dips
