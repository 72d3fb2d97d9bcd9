"""CF NetCDF, written chunk by chunk."""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

# HDF5 is not thread-safe, and dask's threads may be reading the volume from another file.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from geovol.writers.cf import SAMPLES_GROUP, samples_to_cf, to_cf
from geovol.writers.chunks import Chunk, cell_count, chunked, for_each_chunk
from geovol.writers.destination import check_room, disk_errors, replacing
from geovol.writers.precision import Extremes, Precision, narrow, write_precisely
from geovol.writers.selection import numeric_names, other_dimensions

_CACHE_BYTES = 4_000_000
# Deflating floats halves the file, but on one thread it cannot keep up with several that krige.
_MOST_CELLS_COMPRESSED = 10_000_000


def write_netcdf(
    volume: xr.Dataset,
    path: Path,
    *,
    dtype: Any = None,
    compress: bool | None = None,
    progress: bool | None = None,
) -> None:
    """Write the volume, and the samples it was made from in the group ``/samples``."""
    dataset, samples = to_cf(volume), samples_to_cf(volume)
    cells = dataset[numeric_names(dataset)]
    deflate = cell_count(volume) <= _MOST_CELLS_COMPRESSED if compress is None else compress

    def attempt(precision: Precision) -> None:
        sizes = (v.size * _stored_type(v, precision).itemsize for v in cells.data_vars.values())
        check_room(volume, path, sum(sizes))
        with replacing(path) as temporary:
            with disk_errors(path):
                _write_frame(dataset, samples, temporary)
            store_cells(cells, temporary, path, precision, compress=deflate, progress=progress)

    write_precisely(volume, dtype, attempt)


def store_cells(
    volume: xr.Dataset,
    temporary: Path,
    path: Path,
    precision: Precision,
    *,
    compress: bool,
    progress: bool | None,
) -> None:
    """Compute the variables into the file `temporary`, on its way to becoming `path`."""
    cells = chunked(volume)
    with _appending(temporary, path) as file:
        with disk_errors(path), NETCDF4_PYTHON_LOCK:
            for array in cells.data_vars.values():
                _define(file, array, precision, compress)
        receive, prepare = partial(_store, file, path, precision), partial(narrow, precision.dtype)
        for_each_chunk(cells, receive, prepare=prepare, path=path, progress=progress)


def _write_frame(dataset: xr.Dataset, samples: xr.Dataset | None, path: Path) -> None:
    """All but the cells. xarray lists crs and bounds globally, so it reads them as coordinates."""
    frame = dataset.drop_vars(numeric_names(dataset))
    # CDO reads a fourth dimension only if it is time, and takes an unlimited one for time.
    leading = other_dimensions(dataset)[:1]
    unlabelled = [name for name in leading if name not in frame.coords]
    for name in unlabelled:
        frame.coords[name] = name, np.arange(dataset.sizes[name], dtype="i4"), {"long_name": name}
    # CF has no coordinate variables of strings; characters still read back as an index.
    characters = {name: {"dtype": "S1"} for name in frame.indexes if frame[name].dtype.kind in "UO"}
    frame.to_netcdf(path, engine="netcdf4", unlimited_dims=leading, encoding=characters)
    if samples is not None:
        samples.to_netcdf(path, mode="a", group=SAMPLES_GROUP, engine="netcdf4")


@contextmanager
def _appending(temporary: Path, path: Path) -> Iterator[netCDF4.Dataset]:
    with disk_errors(path), NETCDF4_PYTHON_LOCK:
        file = netCDF4.Dataset(temporary, "a" if temporary.exists() else "w")
    try:
        yield file
        with disk_errors(path), NETCDF4_PYTHON_LOCK:
            file.close()
    except BaseException:
        with NETCDF4_PYTHON_LOCK:
            _abandon(file, temporary)
        raise


def _abandon(file: netCDF4.Dataset, temporary: Path) -> None:
    """HDF5 cannot close a file on a full disk, and an open file keeps its space: empty it first."""
    with suppress(RuntimeError, OSError):
        try:
            file.close()
        except RuntimeError:
            os.truncate(temporary, 0)
            file.close()


def _stored_type(array: xr.DataArray, precision: Precision) -> np.dtype:
    return precision.dtype if array.dtype.kind == "f" else array.dtype


def _define(
    file: netCDF4.Dataset, array: xr.DataArray, precision: Precision, compress: bool
) -> None:
    for dimension, size in array.sizes.items():
        if dimension not in file.dimensions:
            file.createDimension(str(dimension), size)
    is_float = array.dtype.kind == "f"
    variable = file.createVariable(
        str(array.name),
        _stored_type(array, precision),
        tuple(map(str, array.dims)),
        compression="zlib" if array.ndim and (compress or not is_float) else None,
        complevel=1,
        chunksizes=_tile(array) or None,
        fill_value=np.nan if is_float else None,
        chunk_cache=_CACHE_BYTES,
    )
    variable.set_auto_maskandscale(False)
    variable.setncatts(array.attrs)
    if labels := _auxiliary_coordinates(array):
        variable.setncattr("coordinates", " ".join(map(str, labels)))


def _tile(array: xr.DataArray) -> tuple[int, ...]:
    """One level of one dask chunk: no tile is written twice, and a GIS reads a level alone."""
    sizes = [max(sizes) for sizes in array.chunks or ()]
    return (*[1] * (array.ndim - 2), *sizes[-2:])


def _auxiliary_coordinates(array: xr.DataArray) -> list[Hashable]:
    names = [name for name in array.coords if name not in array.dims and name != "crs"]
    return [name for name in names if " " not in str(name)]


def _store(
    file: netCDF4.Dataset, path: Path, precision: Precision, result: tuple[Chunk, Extremes]
) -> None:
    chunk, extremes = result
    precision.note(extremes)
    with disk_errors(path), NETCDF4_PYTHON_LOCK:
        for name, values in chunk.arrays.items():
            # A tile that is never written takes no room and reads as NaN.
            if values.dtype.kind != "f" or not np.isnan(values).all():
                file.variables[str(name)][chunk.region or ...] = values
