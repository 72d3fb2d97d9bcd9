"""A volume as the rows of a table, in array order, a block of rows at a time.

Rows run level by level but chunks span levels, so the cells pass through a scratch file.
"""

import math
from collections.abc import Generator, Hashable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError
from geovol.writers.destination import scratch_file
from geovol.writers.netcdf import store_cells
from geovol.writers.precision import Precision
from geovol.writers.selection import numeric_names

_ROWS_AT_ONCE = 250_000


def row_blocks(volume: xr.Dataset, path: Path, progress: bool | None) -> Generator[pd.DataFrame]:
    """Tables with a column for each variable, coordinate and dimension."""
    sizes = _table_sizes(volume)
    volume = volume.assign_coords({dim: volume[dim].variable for dim in sizes})
    arrays = {name: _as_numbers(volume[name].variable) for name in numeric_names(volume)}
    # The scratch file knows nothing of the user's names, which NetCDF might refuse.
    alias = {name: f"v{number}" for number, name in enumerate([*sizes, *arrays])}
    plain = {alias[name]: ([alias[dim] for dim in v.dims], v.data) for name, v in arrays.items()}
    with scratch_file(path) as scratch:
        exact = Precision(np.dtype("float64"))
        store_cells(xr.Dataset(plain), scratch, path, exact, compress=False, progress=progress)
        with xr.open_dataset(scratch, engine="netcdf4", decode_cf=False, cache=False) as file:
            stored = {name: file.variables[alias[name]] for name in arrays}
            for region in _regions(sizes):
                block = volume.drop_vars(list(arrays)).isel(region, missing_dims="ignore")
                for name, array in arrays.items():
                    values = stored[name][tuple(region[dim] for dim in array.dims)].values
                    block[name] = array.dims, values.astype(array.dtype)
                yield _table(block, list(sizes))


def _table_sizes(volume: xr.Dataset) -> dict[Hashable, int]:
    sizes = dict(max(volume.data_vars.values(), key=lambda array: array.ndim).sizes)
    if strays := [name for name, array in volume.variables.items() if set(array.dims) - set(sizes)]:
        raise GeovolError(f"{strays[0]} does not fit in the same table as the rest. Leave it out.")
    return sizes


def _as_numbers(array: xr.Variable) -> xr.Variable:
    return array.astype("int8") if array.dtype.kind == "b" else array


def _regions(sizes: dict[Hashable, int]) -> Iterator[dict[Hashable, slice]]:
    """Regions of a bounded size that follow one another in C order."""
    shape = list(sizes.values())
    steps = [max(1, _ROWS_AT_ONCE // math.prod(shape[axis + 1 :])) for axis in range(len(shape))]
    for index in np.ndindex(*(math.ceil(n / step) for n, step in zip(shape, steps, strict=True))):
        places = zip(sizes, index, steps, strict=True)
        yield {dimension: slice(at * step, (at + 1) * step) for dimension, at, step in places}


def _table(block: xr.Dataset, order: list[Hashable]) -> pd.DataFrame:
    sizes = {dimension: block.sizes[dimension] for dimension in order}
    columns = {name: array.set_dims(sizes).values for name, array in block.variables.items()}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
