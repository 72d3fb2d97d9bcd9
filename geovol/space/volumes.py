"""The true size of a grid's cells, on the ground and in metres."""

import math
from collections.abc import Mapping
from typing import Any

import dask.array as da
import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError
from geovol.space.coordinates import Places, axes_of, crs_of_axes
from geovol.space.frame import Frame
from geovol.space.grid import default_chunks, edges_of, metres_per_unit
from geovol.space.layout import Layout


def cell_volumes(grid: xr.Dataset | xr.DataArray) -> xr.DataArray:
    """The true size of each whole cell, lazily: m³, or m² on a map or section, or a length.

    Multiply by ``inside`` for the part that counts. An axis from which one value was selected
    still has its thickness. Without a CRS, x and y are taken to be in metres.

    Parameters
    ----------
    grid
        From `make_grid` or `krige`, or any part of one.

    Examples
    --------
    >>> import geovol as gv
    >>> grid = gv.make_grid(gv.load_example("outfall"), spacing=(100, 100, 2))
    >>> round(float(gv.cell_volumes(grid).mean()))  # UTM shrinks the ground a little here.
    20009
    """
    layout = axes_of(grid)
    if any(grid[name].dims not in ((), (name,)) for name in layout.names):
        raise GeovolError("These are points, which have no volume. Use a grid from make_grid.")
    sizes = {name: grid[name].size for name in layout.names[::-1]}
    chunks = default_chunks(sizes)
    if set(sizes) <= set(own := _own_chunks(grid)):
        chunks = {name: own[name] for name in sizes}
    sides = {name: _sides(grid[name], chunks[name]) for name in sizes}
    factors = []
    if crs := crs_of_axes(grid, layout):
        north, east = (sides.pop(str(name)).data for name in (layout.north, layout.east))
        areas = da.blockwise(
            _areas, "yx", north, "ys", east, "xs", crs=crs, concatenate=True, meta=np.empty((0, 0))
        )
        factors.append(xr.Variable((layout.north, layout.east), areas))
    lengths = [abs(pair[:, 1] - pair[:, 0]) for pair in sides.values()]
    volumes = math.prod([*lengths, *factors], start=xr.Variable((), 1.0)).transpose(*sizes)
    volumes = volumes.squeeze([name for name in sizes if name not in grid.dims])
    volumes.attrs = {"units": "days" if "time" in sizes else ("m", "m2", "m3")[len(sizes) - 1]}
    coordinates = {name: grid[name].variable for name in (*sizes, "crs") if name in grid.coords}
    return xr.DataArray(volumes, coordinates, name="cell_volume")


def _own_chunks(grid: xr.Dataset | xr.DataArray) -> Mapping[Any, tuple[int, ...]]:
    arrays = grid.data_vars.values() if isinstance(grid, xr.Dataset) else [grid]
    return next((array.chunksizes for array in arrays if array.chunks), {})


def _sides(centres: xr.DataArray, chunks: tuple[int, ...]) -> xr.Variable:
    """Each cell's two edges."""
    name = str(centres.name)
    edges = edges_of(centres)
    if edges[0] == edges[-1]:
        raise GeovolError(f"{name} has one value and no width. Set its attrs['cell_size'].")
    pairs = np.column_stack([edges[:-1], edges[1:]])
    return xr.Variable((name, "side"), da.from_array(pairs, chunks=(chunks, 2)))


def _areas(north: np.ndarray, east: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Areas on the ellipsoid, from the (n, 2) edges of rows and columns."""
    if crs.is_geographic:
        bands = np.diff(_area_from_equator(north.clip(-90, 90), crs))
        return np.abs(bands * np.radians(np.diff(east)).T)
    # Measured on the ground: PROJ's own scale factors take Web Mercator's sphere for the Earth.
    x, y = np.meshgrid(east.mean(axis=1), north.mean(axis=1))
    step = 50 / metres_per_unit(crs)
    along = _earth_centred(Places(x + step, y, crs)) - _earth_centred(Places(x - step, y, crs))
    across = _earth_centred(Places(x, y + step, crs)) - _earth_centred(Places(x, y - step, crs))
    scale = np.linalg.norm(np.cross(along, across), axis=-1) / (2 * step) ** 2
    return np.abs(scale * np.diff(north) * np.diff(east).T)


def _earth_centred(places: Places) -> np.ndarray:
    """Earth-centred X, Y and Z in metres, along a new last axis."""
    assert places.crs is not None
    globe = Frame(Layout(None, None, None), places.crs.geodetic_crs, (0.0,) * 4, (1.0,) * 4)
    return globe.horizontal(places)


def _area_from_equator(latitudes: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The ellipsoid's area between the equator and each latitude, per radian of longitude."""
    assert crs.ellipsoid is not None
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    eccentricity = max(math.sqrt(1 - (minor / major) ** 2), 1e-9)
    sines = eccentricity * np.sin(np.radians(latitudes))
    return minor**2 * (sines / (1 - sines**2) + np.arctanh(sines)) / (2 * eccentricity)
