"""A mask as a dask array: one task for each tile of columns, then one for each chunk below it."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.layers import ArraySliceDep

from geovol._version import __version__
from geovol.space.grid import Lattice, default_chunks
from geovol.space.masks.areas import Area
from geovol.space.masks.reach import Reach
from geovol.space.masks.surfaces import Surface
from geovol.space.masks.zone import Zone
from geovol.space.sites import Sites, taken

# Surfaces are probed at 2 × 2 spots in a column, or at more where columns are few and wide.
_FEW_COLUMNS, _SPOTS_FOR_FEW = 2_500, 5


class Columns(NamedTuple):
    """Each column's share on the map, and the (spots, rows, columns) heights that it spans."""

    shares: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True, eq=False)
class Mask:
    """What must all hold for a place to count.

    Attributes
    ----------
    sampled : (n, 4) array
        The row, column, and lowest and highest height of the samples in each sampled column.
    """

    lattice: Lattice
    up: float
    zone: Zone | None = None
    sampled: np.ndarray | None = None
    area: Area | None = None
    top: Surface | None = None
    bottom: Surface | None = None
    reach: Reach | None = None

    def columns(self, region: tuple[slice, slice]) -> Columns:
        rows, columns = (np.arange(part.start, part.stop + 1) for part in region)
        shares = np.ones((rows.size - 1, columns.size - 1), dtype=np.float32)
        for area in (self.zone.footprint if self.zone else None, self.area):
            if area is not None and shares.any():
                shares *= area.shares(self.lattice.places(rows, columns))
        floor, roof = (self.zone.floor, self.zone.roof) if self.zone else (None, None)
        low, high = self._limits(region, shares > 0, floor, roof)
        if self.sampled is not None:
            _hold_samples(low, high, self.sampled, region)
        bottom, top = self._limits(region, shares > 0, self.bottom, self.top)
        return Columns(shares, np.maximum(low, bottom), np.minimum(high, top))

    def _limits(
        self, region: tuple[slice, slice], live: np.ndarray, *surfaces: Surface | None
    ) -> list[np.ndarray]:
        limits = [np.full((1, *live.shape), side * np.inf) for side in (-1, 1)]
        if not live.any() or not any(surfaces):
            return limits
        east, north = self.lattice.axes[:2]
        count = 2 if east.cells * north.cells > _FEW_COLUMNS else _SPOTS_FOR_FEW
        rows, columns = (np.arange(part.start, part.stop) for part in region)
        offsets = (np.arange(count) + 0.5) / count
        spots = [
            taken(self.lattice.places(rows + up, columns + along), live)
            for up in offsets
            for along in offsets
        ]
        for side, surface in enumerate(surfaces):
            if surface is not None:
                limits[side] = np.full((len(spots), *live.shape), np.nan)
                limits[side][:, live] = [surface.heights(places) for places in spots]
        return limits

    def chunk(self, region: tuple[slice, slice, slice], columns: Columns) -> np.ndarray:
        levels = np.arange(region[0].start, region[0].stop + 1)
        inside = np.repeat(columns.shares[None], levels.size - 1, axis=0)
        if self.lattice.vertical.name and columns.shares.any():
            _cut_levels(inside, self.up * self.lattice.vertical.at(levels), columns)
        if self.reach is not None and inside.any():
            live = np.nonzero(inside)
            cells = tuple(index + part.start for index, part in zip(live, region, strict=True))
            inside[live] *= self.reach.shares(self.lattice, cells)
        return inside


def sampled_columns(lattice: Lattice, sites: Sites, headroom: float) -> np.ndarray:
    """`Mask.sampled`: however the zone is smoothed, no sample may end up in an empty cell."""
    places = sites.on(lattice.crs)
    rows, columns = lattice.north.cell_of(places.north), lattice.east.cell_of(places.east)
    ends = pd.Series(sites.heights).groupby([rows, columns]).agg(["min", "max"])
    return np.asarray(ends.reset_index(), dtype=float) + np.array([0, 0, -headroom, headroom]) / 2


def _hold_samples(
    low: np.ndarray, high: np.ndarray, sampled: np.ndarray, region: tuple[slice, slice]
) -> None:
    index = sampled[:, :2].astype(int) - [part.start for part in region]
    here = ((index >= 0) & (index < low.shape[1:])).all(axis=1)
    spots = (slice(None), *index[here].T)
    low[spots] = np.fmin(low[spots], sampled[here, 2])
    high[spots] = np.fmax(high[spots], sampled[here, 3])


def _cut_levels(inside: np.ndarray, edges: np.ndarray, columns: Columns) -> None:
    """Scale each cell by the share of its height that lies within its column's limits."""
    low, high = np.broadcast_arrays(columns.low, columns.high)
    # NaN, where a surface is unknown, fails every comparison: such a spot counts for nothing.
    lowest, highest = np.fmin.reduce(low), np.fmax.reduce(high)
    solid_low, solid_high = low.max(axis=0), high.min(axis=0)
    for level, (base, top) in enumerate(np.sort(np.c_[edges[:-1], edges[1:]])):
        whole = (solid_low <= base) & (solid_high >= top)
        cut = ~whole & (lowest < top) & (highest > base)
        overlap = np.minimum(high[:, cut], top) - np.maximum(low[:, cut], base)
        shares = whole.astype(np.float32)
        shares[cut] = np.where(overlap > 1e-9 * (top - base), overlap, 0).mean(axis=0) / (
            top - base
        )
        inside[level] *= shares


def lazy_inside(mask: Mask, comment: str) -> xr.Variable:
    """The share of each cell that counts. Nothing is evaluated until it is asked for."""
    sizes = mask.lattice.sizes
    chunks = default_chunks(sizes)
    names = [axis.name for axis in mask.lattice.axes[::-1]]
    blocks = tuple(chunks[name] if name else (1,) for name in names)
    token = tokenize(__version__, _plain(mask), blocks)
    shared = dask.delayed([mask], name=f"mask-{token}", traverse=False)
    tiles = _tiles(shared, blocks[1:], f"columns-{token}")
    inside = da.blockwise(
        *(_chunk, "zyx", shared, None, ArraySliceDep(blocks), "zyx", tiles, "yx"),
        name=f"inside-{token}",
        meta=np.empty((0, 0, 0), dtype=np.float32),
        new_axes={"z": blocks[0]},
        align_arrays=False,
    )
    attributes = {"long_name": "share of the cell that counts", "units": "1", "comment": comment}
    present = tuple(slice(None) if name else 0 for name in names)
    return xr.Variable(list(sizes), inside[present], attributes)


def _tiles(shared: Any, blocks: tuple[tuple[int, ...], ...], name: str) -> da.Array:
    """Plain tasks: dask would fuse a blockwise layer into every chunk below, and so repeat it."""
    regions = ArraySliceDep(blocks)
    indices = np.ndindex(*map(len, blocks))
    tasks: Any = {(name, *index): (_tile, shared.key, regions[index]) for index in indices}
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[shared])
    return da.Array(graph, name, blocks, meta=np.empty((0, 0), dtype=object))


def _tile(shared: list[Mask], region: tuple[slice, slice]) -> Columns:
    return shared[0].columns(region)


def _chunk(shared: list[Mask], region: tuple[slice, slice, slice], tile: Columns) -> np.ndarray:
    return shared[0].chunk(region, tile)


def _plain(value: Any) -> Any:
    """The value as numbers and text alone, which hash alike in every process."""
    if isinstance(value, pyproj.CRS):
        return value.to_wkt()
    if isinstance(value, shapely.Geometry):
        return value.wkb
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
