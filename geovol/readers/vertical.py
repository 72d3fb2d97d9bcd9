"""Which column says how deep a sample is, and which one is the seabed."""

import re
from collections.abc import Iterable

import gsw
import numpy as np
import pandas as pd

from geovol.messages import GeovolError
from geovol.readers.headers import decibars_per, key, metres_per
from geovol.readers.horizontal import convert_length
from geovol.readers.intervals import find_ends, is_below_ground, is_of_samples, middle
from geovol.readers.options import option
from geovol.readers.table import Column, Table, headers
from geovol.readers.values import require_numbers
from geovol.readers.vocabulary import SEABED, VERTICAL

_HECTOPASCAL = decibars_per("hPa")  # the air's unit


def read_vertical(
    table: Table, position: dict[str, Column], times: Iterable[Column] = ()
) -> dict[str, Column]:
    """The samples' depth or elevation in metres, under that role; empty for a map."""
    places = [column.numbers for column in position.values()]
    ends = find_ends(table)
    column = _choose(table, places, ends) if table.options.vertical else None
    vertical = {}
    if table.options.vertical and places and not _named_roles(table):
        _warn_of_unused_levels(table, column, places + [pd.factorize(c.cells)[0] for c in times])
    if column is not None:
        require_numbers(table, column)
        if column.role == "pressure" or decibars_per(column.units):
            vertical["depth"] = _depth_from_pressure(table, column, position.get("latitude"))
        else:
            convert_length(table, column)
            vertical[_direction(table, column)] = column
    for seabed in table.having("seabed", "water depth"):
        if seabed is not column and seabed.is_number:
            _mark_seabed(table, seabed)
    return vertical


def _named_roles(table: Table) -> set[str]:
    """The vertical roles for which the user named a column."""
    return table.options.named.keys() & set(VERTICAL)


def _choose(
    table: Table, places: list[np.ndarray], ends: tuple[Column, Column] | None
) -> Column | None:
    if named := _named_roles(table):
        return table.having(*named)[0]
    columns = [column for column in table.having(*VERTICAL) if _is_usable(column, places)]
    if len(columns) > 1:
        columns = _those_of_samples(table, columns, places)
    columns = [column for column in columns if column.declared] or columns
    columns = [column for column in columns if column.role != "pressure"] or columns
    columns = [column for column in columns if "axis" in column.attributes] or columns
    columns = [c for c in columns if c.declared and key(c.name) == c.role] or columns
    if not all(_is_restatement(columns[0], other) for other in columns[1:]):
        raise GeovolError(
            f"{table.source} has several columns that could be the samples' vertical position: "
            f"{headers(columns)}. Choose one with {option('depth')}, --elevation or --pressure."
        )
    if columns and (len(places) == 0 or _varies(columns[0], places)):
        return columns[0]
    # A profile's own depths win over a column that is the same all down each profile.
    if ends and places:
        top = ends[0]
        ground = all(c.role == "elevation" and is_below_ground(top) for c in columns)
        if _varies(top, places) or (is_of_samples(top) and ground):
            return middle(table, *ends)
    if columns and columns[0].role == "elevation" and not table.in_memory:
        table.account.notes.append(
            f"Took {columns[0].header!r} for the samples' vertical position. If it is the height "
            "of the ground on a map, give --no-vertical (vertical=False in Python)."
        )
    waters = [column for column in table.having("water depth") if _varies(column, places)]
    return next(iter([*waters, *columns]), None)


def _is_usable(column: Column, places: list[np.ndarray]) -> bool:
    if column.is_empty:
        return False
    if column.role != "pressure":
        # "Prof" may number profiles in words, and "Alt" may be a kind of alteration.
        return column.is_number or key(column.name).startswith(("depth", "profundidad", "elev"))
    if not column.is_number or column.units:
        size = decibars_per(column.units)
        return column.is_number and (size == 1 or (column.declared and size != _HECTOPASCAL))
    # With no unit, it could be the air's pressure in hectopascals.
    of_air = bool(column.cells.dropna().between(500, 1100).all())
    return column.declared or "ctd" in key(column.name) or (_varies(column, places) and not of_air)


def _varies(column: Column, places: list[np.ndarray]) -> bool:
    """Whether the column changes within most of the places that have several rows."""
    if not column.is_number or len(column.cells) == 0:
        return False
    groups = column.cells.groupby(places or np.zeros(len(column.cells)))
    repeated = groups.count() > 1
    return bool(repeated.any() and (groups.max() > groups.min())[repeated].mean() > 0.5)


def _those_of_samples(
    table: Table, columns: list[Column], places: list[np.ndarray]
) -> list[Column]:
    """Beside a column that changes down each profile, one that does not is the ground or seabed."""
    varying = [column for column in columns if _varies(column, places)]
    for column in columns:
        if varying and column not in varying and column.role != "pressure":
            table.account.notes.append(
                f"{column.header!r} is the same all down each station, so it is not the samples' "
                "vertical position."
            )
            if column.role == "depth" and all(other.role == "pressure" for other in varying):
                column.role = "seabed"
    return varying or columns


def _is_restatement(first: Column, second: Column) -> bool:
    """Whether two columns are one vertical position in two units or two directions."""
    if first.role == second.role == "pressure" or not (first.is_number and second.is_number):
        return first.is_number and first.cells.equals(second.cells)
    down = [
        column.numbers * (metres_per(column.units) or 1) * (1 if column.role == "depth" else -1)
        for column in (first, second)
    ]
    restated = first.role != second.role or metres_per(first.units) != metres_per(second.units)
    return restated and np.allclose(down[0], down[1], rtol=0.01, atol=0.16, equal_nan=True)


def _warn_of_unused_levels(table: Table, chosen: Column | None, places: list[np.ndarray]) -> None:
    """Profiles whose vertical has an unknown name would each be averaged into one point."""
    likely = [c for c in table.columns if c is not chosen and _could_be_level(c)]
    if not likely or (chosen is not None and _varies(chosen, places)):
        return
    if level := next((column for column in likely if _varies(column, places)), None):
        found = "was read as a map" if chosen is None else f"was placed by {chosen.header!r}"
        table.account.warnings.append(
            f"{table.source} {found}, but has several rows at one place. If {level.header!r} is "
            f"their vertical position, give it as {option('depth')}, --elevation or --pressure."
            + " If not, give --no-vertical."
            * (chosen is None)
        )


def _could_be_level(column: Column) -> bool:
    size = metres_per(column.units) or decibars_per(column.units) not in (None, _HECTOPASCAL)
    named = re.search("depth|^dep|^prof|^level|^nivel", key(column.name))
    return column.role in (None, "top", "pressure") and bool(size or named)


def _direction(table: Table, column: Column) -> str:
    values = column.cells.dropna()
    if column.role == "z" and values.any():
        if values.min() >= 0:
            raise GeovolError(
                f"Column {column.header!r} of {table.source} could point down or up. Give it as "
                f"{option('depth')} if it grows downwards, or as --elevation if it grows upwards. "
                "If it is a measured value, give --no-vertical."
            )
        table.account.warnings.append(
            f"Took {column.header!r} for an elevation (positive up), since it has negative values. "
            f"If it grows downwards, give it as {option('depth')}."
        )
    named = _named_roles(table)
    if column.role in ("z", "elevation"):
        if not named and key(column.name) == "depth" and (values > 0).any():
            table.account.warnings.append(
                f"{column.header!r} is marked as positive up, which puts samples above the "
                f"surface. If it grows downwards, give it as {option('depth')}."
            )
        return "elevation"
    if not named and len(values) and values.min() < 0 and values.max() <= 0:
        table.account.warnings.append(
            f"No value of {column.header!r} is positive, which puts the samples above the surface. "
            f"If it grows upwards, give it as {option('elevation')}."
        )
    return "depth"


def _depth_from_pressure(table: Table, pressure: Column, latitude: Column | None) -> Column:
    size = decibars_per(pressure.units) if pressure.units else 1.0
    if size is None:
        raise GeovolError(
            f"The unit {pressure.units!r} of {pressure.header!r} is not a known pressure. "
            "Use dbar, bar, kPa, MPa or psi."
        )
    decibars = pressure.numbers * size
    with np.errstate(all="ignore"):
        # TEOS-10 refuses pressures well above the surface, so those are mirrored.
        height = gsw.z_from_p(np.abs(decibars), 45.0 if latitude is None else latitude.numbers)
    table.account.notes.append(
        f"Depth was computed from the sea pressure {pressure.header!r} by TEOS-10"
        + (", for latitude 45°." if latitude is None else ".")
    )
    return Column.of(pressure.header, np.copysign(height, decibars))


def _mark_seabed(table: Table, column: Column) -> None:
    if column.units and not metres_per(column.units):
        return
    convert_length(table, column)
    if (column.numbers < 0).any() and not (column.numbers > 0).any():
        column.cells = pd.Series(-column.numbers)
        table.account.notes.append(f"The seabed in {column.header!r} was made positive down.")
        if re.search("elev|alti", key(column.name)):
            column.name = "seabed depth"
    column.units = "m"
    column.attributes["standard_name"] = SEABED
    table.account.roles.setdefault("seabed", column.header)
