"""The entry point for reading drillholes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError
from geovol.readers.account import Account, listed
from geovol.readers.composites import make_composites
from geovol.readers.desurvey import directions, offsets
from geovol.readers.headers import key, metres_per
from geovol.readers.holetables import (
    FIELDS,
    dips_below_horizontal,
    find_field,
    hole_keys,
    holes_at,
    read_part,
    set_aside,
    take_fields,
)
from geovol.readers.horizontal import (
    check_one_zone,
    convert_length,
    plane_unit,
    read_horizontal,
    settle_crs,
)
from geovol.readers.options import Options, check_choice, missing_codes, option
from geovol.readers.survey import Survey, to_samples
from geovol.readers.table import Column, Table
from geovol.space.crs import parse_crs

Paths = dict[str, tuple[np.ndarray, np.ndarray]]  # by hole: surveyed lengths, and tangents there
_LENGTH = "(sample|interval)?(length|largo|thickness)(m|ft)?"
_STRAIGHT_DOWN = (np.zeros(1), np.array([[0.0, 0.0, -1.0]]))


def read_drillholes(
    collar: Any,
    survey: Any,
    assay: Any,
    *,
    composite: float | None = None,
    length_units: str | None = None,
    dip: str | None = None,
    crs: Any = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: float | Iterable[float] | None = None,
    below_detection: str = "half",
    flagged: str = "drop",
) -> xr.Dataset:
    """Read drillholes as samples at the middles of their intervals, placed by minimum curvature.

    Parameters
    ----------
    collar
        A file or DataFrame with each hole's name, x, y and elevation.
    survey
        One with the hole, the length along it, the azimuth and the dip. Holes that it lacks, or
        all with None, follow the azimuth and dip in the collar table, or else go straight down.
    assay
        One with the hole, the measured values, and from and to, from and a length, or a depth.
    composite
        Average the values by length over steps this long, in the unit of from and to. A value
        needs at least half of its composite to be assayed.
    length_units
        ``"m"`` or ``"ft"``, for lengths whose header has no unit. The result is in metres,
        except that x and y are in the unit of `crs`, if that is given.
    dip
        ``"positive-down"``, ``"negative-down"`` or ``"from-vertical"``. By default, the sign
        that most dips have points down.
    crs
        The projected coordinate system of the collars. Collars in degrees are projected to it.
    columns
        Headers that are not recognised, by field: ``"hole"``, ``"x"``, ``"y"``, ``"elevation"``,
        ``"at"``, ``"azimuth"``, ``"dip"``, ``"from"`` or ``"to"``.
    encoding, decimal, missing, below_detection, flagged
        As in `read_samples`.

    Returns
    -------
    xarray.Dataset
        Samples with ``x``, ``y``, ``elevation``, and the hole as ``station``.

    Examples
    --------
    >>> collar = {"hole": ["A"], "x": [0], "y": [0], "z": [100]}
    >>> survey = {"hole": ["A"], "at": [0], "azimuth": [90], "dip": [-30]}
    >>> assay = {"hole": ["A", "A"], "from": [0, 1], "to": [1, 4], "Cu": [5.0, 1.0]}
    >>> samples = read_drillholes(collar, survey, assay, composite=4)
    >>> samples["Cu"].item(), samples["elevation"].item()
    (2.0, 99.0)
    """
    check_choice("length_units", length_units)
    check_choice("dip", dip)
    options = Options(
        encoding=encoding,
        decimal=decimal,
        missing=missing_codes(missing),
        below_detection=below_detection,
        flagged=flagged,
    )
    account, names = Account(), dict(columns or {})
    collars = read_part(collar, "collar", options, account)
    assays = read_part(assay, "assay", options, account)
    surveys = collars if survey is None else read_part(survey, "survey", options, account)
    _check_names(names, [collars, surveys, assays])
    assays.crs = _projected(crs)
    origins, position = _read_collars(collars, names, length_units, assays)
    hole, top, base = _read_intervals(assays, names, origins)
    if length_units is None:
        _report_assumed_units(account, position["elevation"], top)
    if composite is not None:
        if top is base:
            raise GeovolError(f"{assays.source} has depths but no from and to, so no composites.")
        make_composites(assays, hole, top, base, composite)
    paths = {} if survey is None else _read_paths(surveys, names, dip, length_units or top.units)
    paths |= _paths_from_collars(collars, names, dip, set(hole_keys(hole)) - paths.keys())
    _to_metres(assays, [top] if top is base else [top, base], length_units)
    points = _place(assays, hole, (top.numbers + base.numbers) / 2, origins, paths)
    for column, values in zip(position.values(), points.T, strict=True):
        column.cells = pd.Series(values)
    return to_samples(Survey(assays, position), hole)


def _check_names(names: Mapping[str, str], tables: list[Table]) -> None:
    present = {key(text) for t in tables for c in t.columns for text in (c.name, c.header)}
    for field, name in names.items():
        if field not in FIELDS:
            raise GeovolError(
                f"{field!r} is not a drillhole field. Choose from: {listed(FIELDS, 9)}."
            )
        if key(name) not in present:
            raise GeovolError(f"No drillhole table has a column {name!r} to take as {field}.")


def _report_assumed_units(account: Account, collar: Column, top: Column) -> None:
    if unstated := [column.header for column in (collar, top) if not column.units]:
        (account.notes if metres_per(top.units or "m") == 1 else account.warnings).append(
            f"Lengths with no unit, such as {unstated[0]!r}, were taken as metres. "
            f"If they are feet, give ft with {option('length_units')}."
        )


def _projected(crs: Any) -> Any:
    system = None if crs is None else parse_crs(crs)
    if system is not None and not system.is_projected:
        raise GeovolError(f"Collars need a projected CRS, such as a UTM zone, not {system.name}.")
    return system


def _to_metres(table: Table, columns: list[Column], length_units: str | None) -> None:
    stated = next((column.units for column in columns if metres_per(column.units)), length_units)
    for column in columns:
        column.units = column.units or stated or ""
        convert_length(table, column)


def _project_collars(table: Table, crs: Any) -> None:
    if crs is None:
        raise GeovolError(
            f"{table.source} places the collars in degrees, but holes are traced on a plane. "
            f"Give a projected CRS, such as their UTM zone, with {option('crs')}."
        )
    table.crs = crs
    position = read_horizontal(table, {})
    settle_crs(table, position)
    for role in "xy":
        position[role].declare(role)
        table.columns.append(position[role])


def _read_collars(
    table: Table, names: Mapping[str, str], length_units: str | None, assays: Table
) -> tuple[pd.DataFrame, dict[str, Column]]:
    """Each hole's collar by its key, and the columns that they came from."""
    if table.having("longitude") and find_field(table, "x", names) is None:
        _project_collars(table, assays.crs)
    hole, x, y, z = take_fields(table, ("hole", "x", "y", "elevation"), names)
    check_one_zone(table)
    for column in (x, y):
        column.units = column.units or (length_units if assays.crs is None else None) or ""
        convert_length(table, column, plane_unit(assays.crs))
    _to_metres(table, [z], length_units)
    origins = pd.DataFrame({"key": hole_keys(hole), "x": x.cells, "y": y.cells, "z": z.cells})
    conflicts = (origins.duplicated("key") & ~origins.duplicated()).to_numpy()
    if conflicts.any():
        raise GeovolError(
            f"{table.source} gives different collars for {holes_at(hole, conflicts)}. "
            "Keep one for each."
        )
    position = {"x": replace(x), "y": replace(y), "elevation": replace(z)}
    return origins.drop_duplicates().set_index("key"), position


def _take_ends(table: Table, names: Mapping[str, str]) -> list[Column]:
    """From and to. A table may give from and a length instead, or one depth for each sample."""
    has_top, has_base = (find_field(table, field, names) is not None for field in ("from", "to"))
    if not has_top and not has_base and find_field(table, "at", names) is not None:
        hole, at = take_fields(table, ("hole", "at"), names)
        return [hole, at, at]
    lengths = [c for c in table.columns if re.fullmatch(_LENGTH, key(c.name))]
    if has_top and not has_base and lengths:
        hole, top, base = take_fields(
            table, ("hole", "from", "to"), {**names, "to": lengths[0].header}
        )
        base.cells, base.name = top.cells + base.cells, "to"
    else:
        hole, top, base = take_fields(table, ("hole", "from", "to"), names)
    set_aside(table, hole, base.numbers <= top.numbers, "whose 'to' is not beyond its 'from'")
    return [hole, top, base]


def _read_intervals(table: Table, names: Mapping[str, str], origins: pd.DataFrame) -> list[Column]:
    hole, top, base = _take_ends(table, names)
    orphans = ~hole_keys(hole).isin(origins.index).to_numpy(bool)
    if orphans.all():
        raise GeovolError(
            f"No interval of {table.source} belongs to a hole that has a collar. "
            f"The collars are for: {listed(origins.index)}."
        )
    set_aside(table, hole, orphans, "whose hole has no collar")
    hole.cells = hole.text.groupby(hole_keys(hole)).transform("first")
    ordered = pd.DataFrame({"hole": hole.cells, "top": top.cells, "base": base.cells})
    ordered = ordered.sort_values(["top", "base"])
    reached = ordered.groupby("hole")["base"].cummax().groupby(ordered["hole"]).shift()
    overlaps = (ordered["top"] < reached - 1e-6).sort_index().to_numpy()
    if overlaps.any():
        table.account.warnings.append(
            f"Intervals overlap in {holes_at(hole, overlaps)} "
            f"(row {listed(table.rows[overlaps])} of {table.source}). All were kept."
        )
    return [hole, top, base]


def _paths_from_collars(
    table: Table, names: Mapping[str, str], dip: str | None, unsurveyed: set[str]
) -> Paths:
    """Holes that were not surveyed keep their collar's direction, if it is given."""
    slope = find_field(table, "dip", names)
    if slope is None or not unsurveyed:
        return {}
    table.keep_rows(
        hole_keys(take_fields(table, ("hole",), names)[0]).isin(unsurveyed).to_numpy(bool)
        & ~slope.blank
    )
    if slope.is_number and (np.abs(slope.numbers) == 90).all() and dip is None:
        return {}  # straight down, which needs no azimuth
    return _read_paths(table, names, dip, "", in_collars=True) if len(table.rows) else {}


def _read_paths(
    table: Table, names: Mapping[str, str], dip: str | None, units: str, in_collars: bool = False
) -> Paths:
    fields = ("hole", "azimuth", "dip") if in_collars else ("hole", "azimuth", "dip", "at")
    hole, azimuth, slope, *at = take_fields(table, fields, names)
    _to_metres(table, at, units)
    lengths = at[0].numbers if at else np.zeros(len(table.rows))
    tangents = directions(azimuth.numbers, dips_below_horizontal(table, slope, dip))
    paths, doubtful = {}, np.zeros(len(lengths), bool)
    for name, rows in hole.text.groupby(hole_keys(hole)).indices.items():
        surveyed, first, same = np.unique(lengths[rows], return_index=True, return_inverse=True)
        paths[str(name)] = (surveyed, tangents[rows[first]])
        doubtful[rows] = np.abs(tangents[rows] - tangents[rows[first]][same]).max(axis=1) > 1e-9
    if doubtful.any():
        table.account.warnings.append(
            f"Surveys at one length disagree in {holes_at(hole, doubtful)}. The first was used."
        )
    return paths


def _place(
    table: Table, hole: Column, lengths: np.ndarray, origins: pd.DataFrame, paths: Paths
) -> np.ndarray:
    keys = hole_keys(hole)
    points = np.empty((len(lengths), 3))
    for name, rows in keys.groupby(keys).indices.items():
        surveyed, tangents = paths.get(str(name), _STRAIGHT_DOWN)
        points[rows] = offsets(surveyed, tangents, lengths[rows])
    unsurveyed = ~keys.isin(list(paths)).to_numpy(bool)
    if unsurveyed.any():
        (table.account.warnings if paths else table.account.notes).append(
            f"Taken as vertical, for want of a survey: {holes_at(hole, unsurveyed)}."
        )
    points[:, :2] /= plane_unit(table.crs)
    return origins.loc[keys].to_numpy(float) + points
