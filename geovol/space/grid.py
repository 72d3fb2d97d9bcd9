"""A grid as evenly spaced axes: its Dataset and its chunks."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError, counted
from geovol.space.coordinates import Places, as_numbers, axes_of, crs_of_axes
from geovol.space.crs import crs_coordinate
from geovol.space.layout import cell_edges

AXIS_ATTRIBUTES: dict[str, dict[str, str]] = {
    "x": {"standard_name": "projection_x_coordinate", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "depth": {"standard_name": "depth", "units": "m", "axis": "Z", "positive": "down"},
    "elevation": {"standard_name": "altitude", "units": "m", "axis": "Z", "positive": "up"},
    "time": {"standard_name": "time", "axis": "T"},
}
# Near enough for choosing cell sizes; never used to measure.
METRES_PER_DEGREE = 111_000.0
# The comment on a mask recovered from a result, which has lost the shares of cut cells.
WHOLE_CELLS = "the saved volume's cells"
_CHUNK_CELLS, _MOST_CHUNKS, _FEWEST_CHUNKS, _SMALL_GRID = 2**17, 10_000, 8, 50_000
# The kernels solve eight neighbouring cells at a time.
_GROUP = 8
# A chunk is this many times wider than it is deep, so that one level needs few cells computed.
_FLATNESS = 16


class Axis(NamedTuple):
    """Cells of one size from a low edge. Dates are in days; an absent axis has no name."""

    name: str | None = None
    low: float = 0.0
    size: float = 0.0
    cells: int = 1

    @property
    def high(self) -> float:
        return self.low + self.cells * self.size

    def at(self, index: np.ndarray) -> np.ndarray:
        """The coordinate so many cells from the low edge."""
        return self.low + self.size * index

    def cell_of(self, values: np.ndarray) -> np.ndarray:
        """The cell that holds each value, which may be beyond either end."""
        if self.name is None:
            return np.zeros(values.shape, dtype=np.int64)
        offsets = (values - self.low) % 360 if self.name == "longitude" else values - self.low
        index = np.floor(np.clip(offsets / self.size, -1, self.cells + 1)).astype(np.int64)
        return np.where(values == self.high, self.cells - 1, index)


class Lattice(NamedTuple):
    """The three axes of a grid, and the system of the first two."""

    east: Axis
    north: Axis
    vertical: Axis
    crs: pyproj.CRS | None

    @property
    def axes(self) -> tuple[Axis, Axis, Axis]:
        return self.east, self.north, self.vertical

    @property
    def sizes(self) -> dict[str, int]:
        """The number of cells along each dimension, in the order of the arrays."""
        return {axis.name: axis.cells for axis in self.axes[::-1] if axis.name}

    def places(self, rows: np.ndarray, columns: np.ndarray) -> Places:
        """The (rows, columns) places so many cells from the south-west corner."""
        east, north = np.meshgrid(self.east.at(columns), self.north.at(rows))
        return Places(
            east, north.clip(-90, 90) if self.north.name == "latitude" else north, self.crs
        )

    def dataset(self) -> xr.Dataset:
        """The cell centres as coordinates."""
        named = [axis for axis in self.axes[::-1] if axis.name]
        coordinates = {axis.name: _coordinate(axis, self.crs) for axis in named}
        if self.crs is not None:
            coordinates["crs"] = crs_coordinate(self.crs)
        return xr.Dataset(coords=coordinates)


def _coordinate(axis: Axis, crs: pyproj.CRS | None) -> xr.Variable:
    # Rounding far below the cell size gives 0.35 for 0.35000000000000003, so that .sel finds it.
    digits = 12 - math.floor(math.log10(axis.size))
    exact = axis.at(np.arange(axis.cells) + 0.5)
    reach = max(abs(axis.low), abs(axis.high))
    centres = exact.round(digits) if reach < 500 * axis.size else exact
    attributes: dict[str, Any] = AXIS_ATTRIBUTES[str(axis.name)] | {"cell_size": axis.size}
    if axis.name == "time":
        return xr.Variable("time", as_dates(centres), attributes)
    if axis.name in ("x", "y"):
        attributes["units"] = map_units(crs)
    return xr.Variable(axis.name, centres, attributes)


def as_dates(days: np.ndarray) -> np.ndarray:
    """Days since 1970 as dates, to the millisecond."""
    return np.rint(days * 86_400_000).astype("int64").astype("datetime64[ms]").astype("M8[us]")


def metres_per_unit(crs: pyproj.CRS | None) -> float:
    """The length of a projected system's unit; 1 for any other."""
    return crs.axis_info[0].unit_conversion_factor if crs and crs.is_projected else 1.0


def map_units(crs: pyproj.CRS | None) -> str:
    """The unit of x and y, as UDUNITS spells it."""
    factor = metres_per_unit(crs)
    names = {1.0: "m", 1000.0: "km", 0.3048: "ft", 0.3048006096: "US_survey_foot"}
    return names.get(round(factor, 10), f"{factor!r} m")


def default_chunks(sizes: Mapping[str, int]) -> dict[str, tuple[int, ...]]:
    """Chunks of about 131,000 cells, in multiples of eight along each axis.

    A modest grid gets smaller ones, to keep every core busy, and a huge grid larger ones, to keep
    the graph small.

    >>> default_chunks({"depth": 20, "y": 250, "x": 300})
    {'depth': (8, 8, 4), 'y': (128, 122), 'x': (104, 104, 92)}
    """
    fewest = _FEWEST_CHUNKS if math.prod(sizes.values()) > _SMALL_GRID else 1
    groups = {name: -(-size // _GROUP) for name, size in sizes.items()}
    pieces = dict.fromkeys(sizes, 1)

    def length(name: str) -> int:
        return min(_GROUP * -(-groups[name] // pieces[name]), sizes[name])

    def weighted(name: str) -> int:
        return length(name) * (_FLATNESS if name in ("depth", "elevation") else 1)

    while True:
        count = math.prod(pieces.values())
        divisible = [name for name in sizes if pieces[name] < groups[name]]
        divisible = [name for name in divisible if count + count // pieces[name] <= _MOST_CHUNKS]
        if not divisible or (count >= fewest and math.prod(map(length, sizes)) <= _CHUNK_CELLS):
            break
        pieces[max(divisible, key=weighted)] += 1
    return {name: _split(sizes[name], groups[name], pieces[name]) for name in sizes}


def _split(size: int, groups: int, pieces: int) -> tuple[int, ...]:
    ends = _GROUP * np.cumsum([0, *(groups // pieces + (np.arange(pieces) < groups % pieces))])
    return tuple(np.diff(ends.clip(max=size)).tolist())


def edges_of(centres: xr.DataArray) -> np.ndarray:
    """The edges of the cells along an axis, with dates in days."""
    numbers = as_numbers(centres.values, str(centres.name))
    return cell_edges(xr.DataArray(numbers, attrs=centres.attrs))


def grid_of(volume: xr.Dataset) -> xr.Dataset:
    """A volume's cells and mask, without its values. A mask that is read from a file stays lazy."""
    names = axes_of(volume).names
    if not set(names) <= set(volume.dims):
        raise GeovolError("This result is at points, not on a grid. Give a gridded volume.")
    kept = [name for name in (*names[::-1], "crs") if name in volume.coords]
    grid = xr.Dataset(coords={name: volume[name].variable for name in kept})
    inside = _mask_of(volume)
    if inside is None:
        return grid
    others = [dimension for dimension in inside.dims if dimension not in names]
    return grid.assign(inside=inside.max(others, keep_attrs=True) if others else inside)


def _mask_of(volume: xr.Dataset) -> xr.Variable | None:
    """The mask itself, or else the cells that a status does not flag as masked."""
    if "inside" in volume:
        return volume["inside"].variable
    for status in volume.data_vars.values():
        meanings = str(status.attrs.get("flag_meanings", "")).split()
        if "masked" in meanings:
            masked = status.attrs["flag_values"][meanings.index("masked")]
            unmasked = (status.variable != masked).astype("float32")
            return xr.Variable(status.dims, unmasked.data, {"comment": WHOLE_CELLS})
    return None


def describe_grid(grid: xr.Dataset | xr.DataArray) -> str:
    """A grid's cells, system and mask in one line, with its axes in the order east, north, down."""
    layout = axes_of(grid)
    counts = [grid[name].size for name in layout.names]
    cells = counted(math.prod(counts), "cell")
    if len(counts) > 1:
        cells = f"{' × '.join(map(str, counts))} = {cells}"
    crs = crs_of_axes(grid, layout)
    sizes = " × ".join(_cell_size(grid[name], crs) for name in layout.names)
    text = f"{cells} of {sizes}" + (f" in {crs.name}" if crs else "")
    if isinstance(grid, xr.Dataset) and "inside" in grid:
        text += f", masked to {grid['inside'].attrs.get('comment', 'the cells marked inside')}"
    return text


def _cell_size(centres: xr.DataArray, crs: pyproj.CRS | None) -> str:
    unit = {"longitude": "°", "latitude": "°", "time": " d"}.get(str(centres.name), " m")
    if centres.name in ("x", "y"):
        unit = f" {map_units(crs)}" if crs else ""
    return f"{np.abs(np.diff(edges_of(centres))).mean():g}{unit}"
