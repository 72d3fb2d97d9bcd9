"""Made-up samples for the tests of grids and masks, and what a grid says at them."""

import numpy as np
import pyproj
import xarray as xr

from geovol.space.crs import crs_coordinate, crs_of
from geovol.space.volumes import cell_volumes


def points(crs=None, **columns):
    coordinates = {name: ("sample", np.asarray(values)) for name, values in columns.items()}
    if crs is not None:
        coordinates["crs"] = crs_coordinate(pyproj.CRS(crs))
    count = len(next(iter(columns.values())))
    return xr.DataArray(np.arange(float(count)), coordinates, "sample", name="value")


def casts(east, north, deepest, names=("x", "y"), crs=None):
    """Six samples at each station, from the surface down."""
    depth = np.outer(np.broadcast_to(deepest, len(east)), np.linspace(0, 1, 6)).ravel()
    return points(crs, **{names[0]: np.repeat(east, 6), names[1]: np.repeat(north, 6)}, depth=depth)


def share_at_samples(grid, samples):
    """`inside` in the cell that holds each sample; fails if no cell does."""
    where = {name: samples[name].values for name in samples.coords if samples[name].ndim}
    if "longitude" in where and "x" in grid.dims:
        convert = pyproj.Transformer.from_crs(4326, crs_of(grid), always_xy=True)
        where["x"], where["y"] = convert.transform(where["longitude"], where["latitude"])
    index = {}
    for name, count in grid.sizes.items():
        size = grid[name].attrs["cell_size"]
        offsets = where[name] - (grid[name].values[0] - size / 2)
        cells = (offsets % 360 if name == "longitude" else offsets) / size
        assert cells.min() >= -1e-9
        assert cells.max() <= count + 1e-9
        index[name] = xr.DataArray(cells.astype(int).clip(max=count - 1))
    return grid["inside"].compute().isel(index).values if "inside" in grid else np.ones(1)


def masked_volume(grid):
    return float((grid["inside"] * cell_volumes(grid)).sum())
