"""A survey: a table whose positions have been found and whose values have been read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError, counted
from geovol.readers.account import listed
from geovol.readers.dialects import apply_dialects
from geovol.readers.flags import apply_flags, take_flags
from geovol.readers.horizontal import read_horizontal, settle_crs
from geovol.readers.numbers import decimal_marks
from geovol.readers.options import option
from geovol.readers.table import Column, Table, fill_down, headers
from geovol.readers.times import read_time
from geovol.readers.unitcolumns import apply_unit_columns
from geovol.readers.values import read_values, report_unreadable
from geovol.readers.vertical import read_vertical
from geovol.readers.vocabulary import HORIZONTAL, LABELS, VERTICAL
from geovol.space.crs import crs_coordinate, unwrap_longitudes

_COORDINATES = {
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "x": {"long_name": "x"},
    "y": {"long_name": "y"},
    "depth": {"standard_name": "depth", "units": "m", "positive": "down"},
    "elevation": {"long_name": "elevation", "units": "m", "positive": "up"},
    "station": {"long_name": "station"},
    "time": {"standard_name": "time"},
}
_RESERVED = (*_COORDINATES, "crs", "sample")


@dataclass
class Survey:
    table: Table  # the columns that are not coordinates
    position: dict[str, Column]  # by coordinate name, time included


def interpret(table: Table) -> Survey:
    """Give the columns their roles, read their cells, and set aside rows that are nowhere."""
    total = len(table.rows)
    apply_dialects(table)
    name_roles(table)
    _fill_merged_cells(table)
    flags = take_flags(table)
    marks = decimal_marks(table.columns)
    position = read_horizontal(table, marks)
    time = read_time(table)
    for column in table.columns:
        if column not in position.values() and column.role not in LABELS:
            read_values(table, column, marks)
    apply_flags(table, flags)
    apply_unit_columns(table)
    position |= read_vertical(table, position, time.values()) | time
    table.columns = [column for column in table.columns if column not in position.values()]
    for column in table.columns:
        report_unreadable(table, column)
    _check_placed(table, position)
    survey = Survey(table, position)
    _set_aside_unplaced(survey)
    horizontal = {role: position[role] for role in HORIZONTAL if role in position}
    settle_crs(table, horizontal)
    position |= horizontal
    table.account.files.append({"name": table.source, "format": table.format, "rows": total})
    return survey


def name_roles(table: Table) -> None:
    """Give the columns that the user named their roles, in place of any that were guessed."""
    named = {role: table.require(name, role) for role, name in table.options.named.items()}
    for role, column in named.items():
        others = [other for other in named if named[other] is column and other != role]
        if others:
            raise GeovolError(f"{column.header!r} cannot be both {role} and {others[0]}.")
        for rival in table.having(*(LABELS[:3] if role == "station" else [role])):
            rival.declared = False
            # A column of clock times still completes the dates.
            rival.role = rival.role if role == "time" else None
    for role, column in named.items():
        column.declare(role)


def _fill_merged_cells(table: Table) -> None:
    """Hand-made tables often give a station's position on its first row only."""
    heads, levels = table.having(*HORIZONTAL), table.having("depth", "pressure")
    if table.in_memory or len(heads) < 2 or not levels or len(table.rows) < 2:
        return
    continued = np.logical_and.reduce([column.blank for column in heads])
    if continued[0] or continued.mean() < 1 / 3:
        return
    for label in table.having(*LABELS[:3]):
        same = (label.text == label.text.shift()).fillna(False).to_numpy(bool)
        if not (label.blank | same)[continued].all():
            return
    stated_once = [
        column
        for column in table.columns
        if column.blank[continued].all()
        and (column.role or not column.text.str.contains(r"\d").any())
    ]
    fill_down(stated_once, continued)
    table.account.warnings.append(
        f"{counted(continued.sum(), 'row')} of {table.source} had no position and took "
        f"{listed(column.header for column in stated_once)} from the row above."
    )


def _check_placed(table: Table, position: dict[str, Column]) -> None:
    mend = (
        f"Name the columns with {option('longitude')} and --latitude, or --x and --y, "
        f"and --depth or --elevation. The other columns are {headers(table.columns) or 'none'}."
    )
    if table.having("hole") and not position.keys() & set(HORIZONTAL):
        mend += " For a drillhole table, add --collar and --survey (read_drillholes in Python)."
    if not position:
        doubts = "".join(f" {text}" for text in table.account.warnings if "--date-order" in text)
        raise GeovolError(f"No column of {table.source} says where the samples are.{doubts} {mend}")
    if position.keys() & set(HORIZONTAL):
        return
    several = any(column.cells.nunique() > 1 for column in table.having(*LABELS[:3]))
    text = f"{table.source} has no horizontal position, so it is read as one series. {mend}"
    if position.keys() == {"time"}:  # in which several samples on one date are ordinary
        table.account.notes += [text] * several
        return
    axes = pd.DataFrame({role: column.cells for role, column in position.items()})
    if axes.duplicated().mean() > 0.25 or (several and not table.in_memory):
        table.account.warnings.append(text)


def _set_aside_unplaced(survey: Survey) -> None:
    table, position = survey.table, survey.position
    needed = [position[role] for role in (*HORIZONTAL, *VERTICAL) if role in position]
    needed = needed or [position["time"]]
    unplaced = np.logical_or.reduce([column.blank for column in needed])
    if not unplaced.any():
        return
    lacking = " or ".join(repr(column.header) for column in needed if column.blank.any())
    if unplaced.all():
        raise GeovolError(
            f"No row of {table.source} has a whole position: {lacking} is blank, a missing-value "
            "code or flagged as bad. Check those columns, or name others."
        )
    table.account.rows_set_aside += int(unplaced.sum())
    table.account.warnings.append(
        f"Set aside {counted(unplaced.sum(), 'row')} of {table.source} with no usable {lacking}: "
        f"row {listed(table.rows[unplaced], most=5)}."
    )
    table.keep_rows(~unplaced)
    for column in position.values():
        column.cells = column.cells[~unplaced].reset_index(drop=True)


def to_samples(survey: Survey, station: Column | None) -> xr.Dataset:
    """The Dataset, with the account of its reading told and attached."""
    table = survey.table
    position = survey.position | ({} if station is None else {"station": station})
    roles = [role for role in _COORDINATES if role in position]
    coordinates = {role: _coordinate(role, position[role]) for role in roles}
    if table.crs is not None:
        coordinates["crs"] = crs_coordinate(table.crs)
    columns = [column for column in table.columns if column is not station]
    variables = dict(zip(unique_names(columns), map(_variable, columns), strict=True))
    table.account.roles = {role: position[role].header for role in roles} | table.account.roles
    return xr.Dataset(variables, coordinates, table.attributes | table.account.publish())


def _coordinate(role: str, column: Column) -> xr.Variable:
    attributes = dict(_COORDINATES[role])
    values = _array(column) if role in ("station", "time") else column.numbers
    if role == "longitude" and (np.abs(values) > 180).any():
        values = unwrap_longitudes(values)
    if role in ("x", "y") and column.units == "m":
        attributes["units"] = "m"
    return xr.Variable("sample", np.array(values), attributes)


def _array(column: Column) -> np.ndarray:
    """The cells; labels that are all whole numbers are integers, as they would be in a frame."""
    if column.role in LABELS and column.cells.dtype.kind != "i":
        codes, labels = pd.factorize(column.text)
        if labels.str.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0)?").all():
            return labels.str.removesuffix(".0").to_numpy(object).astype(np.int64)[codes]
        return labels.to_numpy(object)[codes]
    return np.array(column.cells.to_numpy(object if column.is_text else None))


def _variable(column: Column) -> xr.Variable:
    attributes = {"long_name": column.name} | ({"units": column.units} if column.units else {})
    for name in ("long_name", "standard_name", "comment"):
        if column.attributes.get(name):
            attributes[name] = str(column.attributes[name])
    return xr.Variable("sample", _array(column), attributes)


def unique_names(columns: list[Column]) -> list[str]:
    """Names without their units, unless that makes two alike or takes a coordinate's name."""
    bare = [column.name for column in columns]
    names: list[str] = []
    for column in columns:
        name = column.header if bare.count(column.name) > 1 else column.name
        name = stem = f"{name}_column" if name in _RESERVED else name
        number = 1
        while name in names:
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names
