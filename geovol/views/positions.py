"""Samples, paths and other positions that a user gives, in the coordinates of a grid."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError, say
from geovol.space.coordinates import Places, column, crs_of_axes
from geovol.space.crs import parse_crs
from geovol.space.layout import cell_edges, checked_levels, layout_of
from geovol.views.selection import selected_labels

SampleSource = bool | xr.Dataset | xr.DataArray


class Samples(NamedTuple):
    """Points as (east, north, height) rows, and their values: NaN for another variable's.

    `stations` numbers the cast or hole of each: by its label, or failing that by its place.
    """

    points: np.ndarray
    values: np.ndarray
    stations: np.ndarray

    def where(self, keep: np.ndarray) -> "Samples":
        """Some of the samples."""
        return Samples(self.points[keep], self.values[keep], self.stations[keep])

    def nearest_of_each_station(self, height: float) -> "Samples":
        """One sample of each station: where a slanting hole comes closest to a height."""
        order = np.lexsort((np.abs(self.points[:, 2] - height), self.stations))
        return self.where(order[np.unique(self.stations[order], return_index=True)[1]])


def samples_of(volume: xr.Dataset, values: xr.DataArray, source: SampleSource) -> Samples:
    """The samples behind `values`, a variable of `volume` at one time or group."""
    table = volume.encoding.get("samples") if source is True else source
    if table is None or table is False:
        return Samples(np.empty((0, 3)), np.empty(0), np.empty(0, int))
    if not isinstance(table, xr.Dataset | xr.DataArray):
        raise GeovolError("samples must be True, False or a result of read_samples.")
    if isinstance(table, xr.DataArray):
        table = table.to_dataset(name=values.name)
    if not layout_of(table).names:
        raise GeovolError("These samples have no positions. Use a result of read_samples.")
    table = same_group(table, values)
    own = values.name in table
    data = table[values.name] if own else table[layout_of(table).names[0]]
    points = positions_in(values, data)
    measured = data.values.astype(float).ravel() if own else np.full(len(points), np.nan)
    known = np.isfinite(points).all(axis=1) & (np.isfinite(measured) if own else True)
    return Samples(points, measured, _stations(data, points)).where(known)


def _stations(data: xr.DataArray, points: np.ndarray) -> np.ndarray:
    places = pd.factorize(points[:, 0] + 1j * points[:, 1])[0]
    if "station" not in data.coords:
        return places
    labels = pd.factorize(data["station"].broadcast_like(data).values.ravel())[0]
    return np.where(labels < 0, len(labels) + places, labels)


def same_group(table: xr.Dataset, values: xr.DataArray) -> xr.Dataset:
    """The samples of the time or group that `values` was selected at."""
    labels = selected_labels(values)
    if any(name != "time" and name in table.variables for name in labels):
        labels.pop("time", None)  # a cruise's time is only when it began
    for name, label in labels.items():
        if name in table.variables and table[name].ndim == 1:
            same = table[name].values == label.values
            if not same.any():
                say(f"No sample has exactly the {name} shown, so none is drawn.")
            table = table.isel({table[name].dims[0]: same})
    return table


def positions_in(grid: xr.DataArray, data: xr.DataArray) -> np.ndarray:
    """Where the elements of `data` lie, as (east, north, height) rows; 0 along a missing axis."""
    ours, theirs = layout_of(grid), layout_of(data)
    points = np.column_stack([column(data, axis, data.variable) for axis in theirs]) * [
        1,
        1,
        theirs.up,
    ]
    if ours.east and ours.north:
        points[:, :2] = to_grid(points[:, :2], crs_of_axes(data, theirs), grid)
    return points * [axis is not None for axis in ours]


def to_grid(pairs: np.ndarray, crs: pyproj.CRS | None, grid: xr.DataArray) -> np.ndarray:
    """(east, north) pairs in a known system, in the grid's coordinates."""
    layout = layout_of(grid)
    east, north, _ = Places(pairs[:, 0], pairs[:, 1], crs).to(crs_of_axes(grid, layout))
    if layout.east == "longitude":
        east = east - 360 * np.round((east - float(grid["longitude"].mean())) / 360)
    return np.column_stack([east, north])


def places_in(grid: xr.DataArray, places: ArrayLike, crs: Any = None) -> np.ndarray:
    """(east, north) pairs in the grid's coordinates.

    Without a `crs`, they are longitudes and latitudes if as such they reach the grid, and
    otherwise the grid's own coordinates.
    """
    pairs = _checked_pairs(places)
    own = crs_of_axes(grid, layout_of(grid))
    if crs is not None:
        if own is None:
            raise GeovolError("The volume has no CRS. Give positions in its x and y, without crs.")
        return to_grid(pairs, parse_crs(crs), grid)
    if own is not None and (np.abs(pairs) <= [360, 90]).all():
        converted = to_grid(pairs, own.geodetic_crs, grid)
        if own.is_geographic or (
            np.isfinite(converted).all() and on_grid(grid, densify(converted)).any()
        ):
            return converted
    return pairs


def refuse_lone_crs(places: ArrayLike | None, crs: Any) -> None:
    """A `crs` with no position to describe would be ignored."""
    if crs is not None and places is None:
        raise GeovolError("crs describes a position or a path, and none was given.")


def one_place(grid: xr.DataArray, at: ArrayLike, crs: Any) -> np.ndarray:
    """One (east, north) position on the grid, in the grid's coordinates."""
    places = places_in(grid, at, crs)
    if len(places) != 1:
        raise GeovolError(f"`at` is one (east, north) position, not {len(places)}.")
    if not on_grid(grid, places).all():
        raise off_grid(f"The position {at!r}", grid)
    return places[0]


def levels_within(grid: xr.DataArray, levels: ArrayLike) -> np.ndarray:
    """Depths or elevations that all lie within the grid."""
    numbers, vertical = checked_levels(levels), layout_of(grid).vertical
    if vertical is None:
        raise GeovolError(f"{grid.name} has no depth or elevation to choose levels from.")
    low, high = _span(grid[vertical])
    if numbers[0] < low or numbers[-1] > high:
        raise GeovolError(
            f"Levels must lie within the volume's {vertical}, {low:.8g} to {high:.8g}; "
            f"{numbers[0] if numbers[0] < low else numbers[-1]:g} does not."
        )
    return numbers


def on_grid(grid: xr.DataArray, pairs: np.ndarray) -> np.ndarray:
    """Which (east, north) pairs lie within the grid's outer edges."""
    within = np.ones(len(pairs), dtype=bool)
    for positions, axis in zip(pairs.T, layout_of(grid), strict=False):
        if axis is not None:
            low, high = _span(grid[axis])
            within &= (positions >= low) & (positions <= high)
    return within


def densify(corners: np.ndarray, count: int = 500) -> np.ndarray:
    """Closely spaced points along straight legs, including every corner."""
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    steps = np.union1d(np.linspace(0, along[-1], count), along)
    return np.column_stack([np.interp(steps, along, axis) for axis in corners.T])


def _span(centres: xr.DataArray) -> tuple[float, float]:
    # Rounded, so that the top of a grid that starts at the surface is 0 and not 1e-16.
    edges = cell_edges(centres).round(9) + 0.0
    return edges.min(), edges.max()


def _checked_pairs(places: ArrayLike) -> np.ndarray:
    try:
        pairs = np.atleast_2d(np.asarray(places, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty((0, 0))
    if pairs.shape[1:] != (2,) or not pairs.size or not np.isfinite(pairs).all():
        raise GeovolError(f"Positions are (longitude, latitude) or (x, y) pairs, not {places!r}.")
    return pairs


def off_grid(what: str, grid: xr.DataArray) -> GeovolError:
    """The error for a position that misses the volume, with where the volume is."""
    spans = [
        "{} {:.8g} to {:.8g}".format(axis, *_span(grid[axis]))
        for axis in layout_of(grid)[:2]
        if axis
    ]
    return GeovolError(
        f"{what} misses the volume, which spans {', '.join(spans)}. "
        "Positions are (longitude, latitude) or (x, y), in that order."
    )
