"""What to estimate: the cells of a grid or a list of points, handed out a chunk at a time."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyproj
import xarray as xr

from geovol import checks
from geovol.estimation.assembly import four_axes
from geovol.estimation.cells import Cells
from geovol.kernels.lanes import WIDTH
from geovol.messages import GeovolError, counted, say, warn
from geovol.space.coordinates import (
    Places,
    as_numbers,
    axes_of,
    checked,
    column,
    crs_of_axes,
    places_of,
)
from geovol.space.crs import crs_coordinate, crs_of
from geovol.space.frame import Frame
from geovol.space.layout import Layout, cell_edges

Region: TypeAlias = tuple[slice, ...]
_MOST_SUBCELLS = 4096


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells in the order (vertical, north, east). An absent axis has one cell, at zero.

    Attributes
    ----------
    centres, parts : tuple of arrays
        Per axis, the cells' centres, and their sub-cells' as (cells, sub-cells).
    group : tuple of int
        Cells are solved together in boxes of this shape, counted from the grid's first cell.
    """

    frame: Frame
    crs: pyproj.CRS | None
    centres: tuple[np.ndarray, ...]
    parts: tuple[np.ndarray, ...]
    group: tuple[int, ...] = (1, 1, 1)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.centres)

    @property
    def at_points(self) -> bool:
        return all(axis.shape[1] == 1 for axis in self.parts)

    def cells(self, region: Region, inside: np.ndarray | None = None) -> Cells:
        levels, north, east = (at[part] for at, part in zip(self.centres, region, strict=True))
        slices, norths, easts = (at[part] for at, part in zip(self.parts, region, strict=True))
        centres = self._placed(east[:, None], north[:, None])[:, 0]
        spots = centres[:, None] if self.at_points else self._placed(easts, norths)
        column_of = np.arange(len(centres)).reshape(1, len(north), len(east))
        level_of = np.arange(len(levels)).reshape(-1, 1, 1)
        # Some places have no image in the working projection.
        known = np.isfinite(spots).reshape(*column_of.shape, -1).all(axis=-1)
        inside = np.broadcast_to(
            known if inside is None else known & inside, (len(levels), len(north), len(east))
        )
        return Cells(centres, spots, levels, slices, column_of, level_of, inside, self.group)

    def _placed(self, easts: np.ndarray, norths: np.ndarray) -> np.ndarray:
        east, north = np.broadcast_arrays(easts[None, :, None, :], norths[:, None, :, None])
        shape = (len(easts) * len(norths), -1)
        return self.frame.horizontal(Places(east.reshape(shape), north.reshape(shape), self.crs))

    def grouped(self, metric: np.ndarray) -> "Grid":
        """With groups as compact as can be in the search's metric, so that they share the most."""
        middle = tuple(slice((size - 1) // 2, (size - 1) // 2 + 2) for size in self.shape)
        cells = self.cells(middle)
        heights = self.frame.height(cells.levels)
        corners = [(0, 0), (0, -1), (cells.column_of[0, -1, 0], 0), (cells.column_of[0, 0, -1], 0)]
        points = four_axes(np.array([[*cells.centres[at], heights[up]] for at, up in corners]))
        steps = np.nan_to_num(np.linalg.norm((points[1:] - points[0]) @ metric.T, axis=1))
        group = np.ones(3, dtype=int)
        while group.prod() < WIDTH and (room := group < self.shape).any():
            group[np.where(room, steps * group, np.inf).argmin()] *= 2
        return replace(self, group=tuple(group.tolist()))


@dataclass(frozen=True, eq=False)
class Points:
    """Points in the targets' order, as the shape (1, 1, n)."""

    frame: Frame
    places: Places
    levels: np.ndarray
    group = (1, 1, 1)
    at_points = True

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, 1, len(self.levels))

    def cells(self, region: Region, inside: np.ndarray | None = None) -> Cells:
        east, north, crs = self.places
        horizontal = self.frame.horizontal(Places(east[region[2]], north[region[2]], crs))
        cells = Cells.at_points(horizontal, self.levels[region[2]])
        return cells if inside is None else replace(cells, inside=cells.inside & inside)

    def grouped(self, metric: np.ndarray) -> "Points":
        """Points are solved one at a time, so that no point's last digit depends on another."""
        return self


@dataclass(frozen=True, eq=False)
class Targets:
    """The user's targets: their geometry, and the labels that the results are to carry.

    Attributes
    ----------
    sizes : dict
        The dimensions of the results.
    dims : tuple
        The name of each of the geometry's three axes, or None where results have no such dimension.
    inside : xarray.Variable or None
        The mask.
    """

    geometry: Grid | Points
    sizes: dict[Hashable, int]
    dims: tuple[Hashable | None, ...]
    coords: xr.Coordinates
    inside: xr.Variable | None

    @classmethod
    def of(cls, data: Any, frame: Frame, discretization: Any = None) -> "Targets":
        if not isinstance(data, xr.Dataset | xr.DataArray):
            raise GeovolError(
                f"Targets must be a grid from make_grid or points from read_samples, not a "
                f"{type(data).__name__}. The order is (values, targets, model, search)."
            )
        axes = _matched_axes(data, frame)
        make = _grid if _is_grid(data, axes) else _points
        geometry, sizes, dims = make(data, axes, frame, discretization)
        if 0 in geometry.shape:
            raise GeovolError("There are no targets: one of their dimensions is empty.")
        masked = isinstance(data, xr.Dataset) and "inside" in data.data_vars
        inside = data["inside"].variable if masked else None
        return cls(geometry, sizes, dims, _coordinates(data, axes, frame, sizes), inside)

    def grouped(self, metric: np.ndarray) -> "Targets":
        return replace(self, geometry=self.geometry.grouped(metric))


def _matched_axes(data: xr.Dataset | xr.DataArray, frame: Frame) -> Layout:
    """The targets' axes, once they are known to answer to the samples'."""
    if frame.axes.east == "time":
        if "time" not in data.coords:
            raise GeovolError("The samples are a series in time, so the targets need a time too.")
        return frame.axes
    axes = axes_of(data)
    if axes.east == "time" or [at is None for at in axes] != [at is None for at in frame.axes]:
        raise GeovolError(
            f"The samples are placed by {', '.join(frame.axes.names)}, but the targets by "
            f"{', '.join(axes.names)}. Give both the same axes. Coordinates with other names "
            'need renaming, as in targets.rename(lon="longitude", lat="latitude").'
        )
    _check_systems(crs_of_axes(data, axes), frame)
    if axes.vertical != frame.vertical:
        say(f"Taking the targets' {axes.vertical} as minus the samples' {frame.vertical}.")
    return axes


def _check_systems(crs: pyproj.CRS | None, frame: Frame) -> None:
    if crs is not None and crs.is_geographic and frame.crs is None:
        raise GeovolError(
            "The targets are in degrees, but the samples' x and y have no coordinate system. "
            "Name it with read_samples(..., crs=...)."
        )
    if crs is None and frame.axes.east == "longitude":
        raise GeovolError(
            "The samples are in degrees, but the targets' x and y have no coordinate system. "
            "Make them with make_grid, or name it with read_samples(..., crs=...)."
        )
    if crs is not None and frame.crs is None:
        say(f"The samples name no coordinate system: taking them to be in {crs.name}.")


def _is_grid(data: xr.Dataset | xr.DataArray, axes: Layout) -> bool:
    coordinates = [data[name] for name in axes.names]
    if not all(each.dims in ((), (each.name,)) for each in coordinates):
        return False
    return any(each.ndim or "cell_size" in each.attrs for each in coordinates)


def _grid(
    data: xr.Dataset | xr.DataArray, axes: Layout, frame: Frame, discretization: Any
) -> tuple[Grid, dict[Hashable, int], tuple[Hashable | None, ...]]:
    counts = _subcell_counts(discretization, axes)
    vertical, north, east = (
        _axis(data, *pair) for pair in zip(axes[::-1], counts[::-1], strict=True)
    )
    crs = checked(Places(east[0], north[0], crs_of_axes(data, axes))).crs
    if crs is not None and crs.is_geographic:
        north = (north[0], north[1].clip(-90, 90))
    sign = axes.up * frame.axes.up
    centres, parts = zip((sign * vertical[0], sign * vertical[1]), north, east, strict=True)
    dims = tuple(name if name in data.dims else None for name in axes[::-1])
    return Grid(frame, crs, centres, parts), {at: data.sizes[at] for at in dims if at}, dims


def _axis(
    data: xr.Dataset | xr.DataArray, name: str | None, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The centres along one axis, and those of the equal sub-cells."""
    if name is None:
        return np.zeros(1), np.zeros((1, 1))
    centres = np.array(as_numbers(np.atleast_1d(data[name].values), name))
    if not np.isfinite(centres).all():
        raise GeovolError(f"The grid's {name} has missing values. Give every cell a centre.")
    if count == 1 or centres.size == 0:
        return centres, centres[:, None]
    if (np.diff(centres) <= 0).any() and (np.diff(centres) >= 0).any():
        raise GeovolError(
            f"The grid's {name} is not in order, so its cells have no edges. Sort it, or ask for "
            "points with discretization=(1, 1, 1)."
        )
    edges = cell_edges(xr.DataArray(centres, attrs=data[name].attrs))
    return centres, edges[:-1, None] + np.outer(np.diff(edges), (np.arange(count) + 0.5) / count)


def _subcell_counts(given: Any, axes: Layout) -> list[int]:
    """Sub-cells along (east, north, vertical). Dates are instants unless asked otherwise."""
    if given is None:
        given = 1 if axes.east == "time" else 2
    counts = [checks.whole_number("discretization", at) for at in np.atleast_1d(given).tolist()]
    if len(counts) == 1:
        counts *= 3
    elif len(counts) == len(axes.names):
        counts = [dict(zip(axes.names, counts, strict=True)).get(name or "", 1) for name in axes]
    if len(counts) != 3 or np.prod(counts, dtype=float) > _MOST_SUBCELLS:
        raise GeovolError(
            f"discretization must be the sub-cells along (east, north, vertical), at most "
            f"{_MOST_SUBCELLS:,} in all, not {given!r}. (2, 2, 2) to (4, 4, 4) is usual."
        )
    return counts


def _points(
    data: xr.Dataset | xr.DataArray, axes: Layout, frame: Frame, discretization: Any
) -> tuple[Points, dict[Hashable, int], tuple[Hashable | None, ...]]:
    if discretization is not None and max(_subcell_counts(discretization, axes)) > 1:
        raise GeovolError(
            "These targets are points, which have no size to cut into sub-cells. Leave out "
            "discretization, or give a grid."
        )
    sizes = {dim: size for name in axes.names[::-1] for dim, size in data[name].sizes.items()}
    like = xr.Variable(list(sizes), np.broadcast_to(0, tuple(sizes.values())))
    places, levels = places_of(data, axes, like), column(data, axes.vertical, like)
    if unplaced := int((~np.isfinite(places.east + places.north + levels)).sum()):
        warn(f"No estimate is made for {counted(unplaced, 'target')} with no position.")
    places = Places(places.east.copy(), places.north.copy(), places.crs)
    dims = (None, None, next(iter(sizes)) if len(sizes) == 1 else None)
    return Points(frame, places, axes.up * frame.axes.up * levels), sizes, dims


def _coordinates(
    data: xr.Dataset | xr.DataArray, axes: Layout, frame: Frame, sizes: dict[Hashable, int]
) -> xr.Coordinates:
    others = [name for name, each in data.coords.items() if not set(each.dims) <= set(sizes)]
    labels = data.coords.to_dataset().drop_vars(others)
    crs = crs_of_axes(data, axes) or (frame.crs if axes.east and axes.north else None)
    if crs is not None and crs_of(labels) is None:
        labels = labels.assign_coords(crs=crs_coordinate(crs))
    return labels.coords
