"""Which columns say where a sample is on the map."""

import re

import numpy as np
import pandas as pd
import pyproj

from geovol.messages import GeovolError
from geovol.readers.account import listed
from geovol.readers.degrees import check_degrees, read_degrees
from geovol.readers.headers import key, metres_per
from geovol.readers.options import option
from geovol.readers.table import Column, Table, headers
from geovol.readers.values import read_values, require_numbers
from geovol.readers.vocabulary import HORIZONTAL
from geovol.space.crs import parse_crs, transformer

_GEOGRAPHIC = ("longitude", "latitude")
_BARE_NAMES = {"longitude", "longitud", "lon", "long", "latitude", "latitud", "lat"}


def read_horizontal(table: Table, marks: dict[Column, set[str]]) -> dict[str, Column]:
    """The columns of longitude and latitude, or of x and y, or both, as numbers."""
    chosen = _choose(table)
    for role, column in chosen.items():
        if role in _GEOGRAPHIC:
            read_degrees(table, column, role)
        else:
            read_values(table, column, marks)
            require_numbers(table, column)
            convert_length(table, column, plane_unit(table.crs))
    if "longitude" in chosen:
        check_degrees(table, chosen["longitude"], chosen["latitude"])
    elif "y" in chosen:
        check_one_zone(table)
        if table.crs is None and not table.in_memory:
            _warn_if_degrees(table, chosen["x"], chosen["y"])
    return chosen


def check_one_zone(table: Table) -> None:
    for column in table.columns:
        if re.fullmatch("(utm)?huso(utm)?|(utm|mga)zon[ae]|zon[ae]utm", key(column.name)):
            zones = column.text.drop_duplicates().str.extract(r"(\d+)")[0].dropna().unique()
            if len(zones) > 1:
                table.account.warnings.append(
                    f"{column.header!r} puts the positions in several zones ({listed(zones)}), but "
                    "they were read as one plane. Convert them to one zone, or to degrees."
                )


def _warn_if_degrees(table: Table, x: Column, y: Column) -> None:
    """A small patch far from the origin, within the range of degrees, is seldom a local grid."""
    if not x.units and all(
        5 * (cells.max() - cells.min()) < cells.abs().max() <= limit and (cells % 1).any()
        for cells, limit in ((x.cells, 360), (y.cells, 90))
    ):
        table.account.warnings.append(
            f"{x.header!r} and {y.header!r} were taken as metres, but they look like degrees. "
            "If they are, give --crs 4326 (crs=4326 in Python)."
        )


def _choose(table: Table) -> dict[str, Column]:
    named = table.options.named.keys() & set(HORIZONTAL)
    projected = table.crs is not None and table.crs.is_projected
    geographic = {} if named and not named & set(_GEOGRAPHIC) else _pair(table, *_GEOGRAPHIC)
    plane = {}
    if named & {"x", "y"} or (not named and (projected or len(geographic) < 2)):
        plane = _pair(table, "x", "y") or ({} if geographic else _initials(table))
    if "x" not in plane and "y" not in named:
        plane = {}
    if len(geographic) == 1 and len(plane) == 2 and not named & set(_GEOGRAPHIC):
        geographic = {}
    for pair, (first, second) in ((geographic, _GEOGRAPHIC), (plane, ("x", "y"))):
        if len(pair) == 1 and ("x" not in pair or table.crs is not None):
            found, lacking = (first, second) if first in pair else (second, first)
            raise GeovolError(
                f"{table.source} has {found} in {pair[found].header!r} but no {lacking}. "
                f"Name that column with {option(lacking)}. "
                f"The columns are {headers(table.columns)}."
            )
    if plane and table.crs is not None and not projected:
        if geographic:
            raise GeovolError(f"x and y need a projected CRS, which {table.crs.name} is not.")
        return dict(zip(_GEOGRAPHIC, plane.values(), strict=True))
    return geographic | plane


def _pair(table: Table, *roles: str) -> dict[str, Column]:
    return {role: column for role in roles if (column := _best(table, role))}


def _initials(table: Table) -> dict[str, Column]:
    """E and N are a position only as a pair, since N alone is nitrogen or a count."""
    east, north = table.get("e"), table.get("n")
    if east is None or north is None:
        return {}
    east.role, north.role = "x", "y"
    return {"x": east, "y": north}


def _best(table: Table, role: str) -> Column | None:
    columns = table.having(role)
    columns = [column for column in columns if not column.is_empty] or columns
    for preferred in (
        lambda column: column.declared,
        lambda column: "axis" in column.attributes,
        lambda column: key(column.name) in _BARE_NAMES,
        # Beside "Easting" and "Northing", a lone "Y" is yttrium.
        lambda column: (key(column.name) == role) == bool(table.get("x") and table.get("y")),
        lambda column: "dec" in key(column.header) or key(column.name).endswith("dd"),
    ):
        columns = [column for column in columns if preferred(column)] or columns
    if any(not column.cells.equals(columns[0].cells) for column in columns[1:]):
        raise GeovolError(
            f"{table.source} has several columns that could be the {role}: {headers(columns)}. "
            f"Choose one with {option(role)}."
        )
    return columns[0] if columns else None


def plane_unit(crs: pyproj.CRS | None) -> float:
    return crs.axis_info[0].unit_conversion_factor if crs is not None else 1.0


def convert_length(table: Table, column: Column, target: float = 1.0) -> None:
    """Bring a length to the unit that is `target` metres long. With no unit it is left alone."""
    size = metres_per(column.units)
    if size is None:
        if column.units not in ("", "1"):
            table.account.warnings.append(
                f"The unit {column.units!r} of {column.header!r} is not a known length, "
                "so its values were not converted."
            )
        return
    # "Feet" beside a CRS in survey feet are survey feet.
    if not np.isclose(size, target, rtol=1e-5):
        column.cells = pd.Series(column.numbers * (size / target))
        unit = "metres" if target == 1 else "the unit of the CRS"
        what = f"Lengths converted from {column.units} to {unit}"
        table.account.count(what, column.name, column.cells.count(), routine=True)
    column.units = "m" if target == 1 else ""


def settle_crs(table: Table, position: dict[str, Column]) -> None:
    """Give longitudes their default datum, or x and y where a projected CRS was asked for."""
    if not position and table.crs is not None:
        raise GeovolError(
            f"A CRS was given, but {table.source} has no horizontal position. "
            f"Name its columns with {option('x')} and --y, or --longitude and --latitude."
        )
    if "x" in position or not position:
        return
    if table.crs is None:
        table.crs = parse_crs(4326)
    elif table.crs.is_projected:
        project = transformer(parse_crs(4326), table.crs).transform
        plane = project(*(position[role].numbers.tolist() for role in _GEOGRAPHIC))
        if np.isinf(plane).any():
            raise GeovolError(f"Some positions lie outside {table.crs.name}. Choose another CRS.")
        for role, values in zip("xy", plane, strict=True):
            position[role] = Column.of(f"projected {role}", np.array(values, float))
