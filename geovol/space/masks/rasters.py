"""The part of a raster that lies near a grid, from a file or a DataArray of any size."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError, warn
from geovol.space.coordinates import Places, axes_of, crs_of_axes
from geovol.space.crs import parse_crs, unwrap_longitudes
from geovol.space.masks.files import optional
from geovol.space.masks.surfaces import Raster, near_longitude

_MOST_PIXELS = 16_000_000
_SHORT_NAMES = {"lon": "longitude", "long": "longitude", "lat": "latitude"}
_NETCDF = (".nc", ".nc4", ".cdf")

_Reader = Callable[[slice, slice], np.ndarray]


def with_standard_axes(array: xr.DataArray) -> xr.DataArray:
    """The array with coordinates such as ``lon`` or ``X`` under the names that geovol uses."""
    names: dict[str, Any] = {}
    for name, coordinate in array.coords.items():
        word = _SHORT_NAMES.get(str(name).lower(), str(name).lower())
        units = str(coordinate.attrs.get("units"))
        word = {"degrees_east": "longitude", "degrees_north": "latitude"}.get(units, word)
        if word in ("x", "y", "longitude", "latitude") and word not in [*array.coords, *names]:
            names[word] = name
    return array.rename({name: word for word, name in names.items()})


def from_array(array: xr.DataArray, near: Places, label: str) -> Raster:
    """From an array whose dimensions are its two horizontal axes."""
    axes = axes_of(array)
    crs = crs_of_axes(array, axes)
    array = array.transpose(axes.north, axes.east)
    east, north = (array[name].values.astype(float) for name in axes[:2])
    return _cropped(east, north, lambda *window: array[window].values, crs, near, label)


def from_file(path: Path, near: Places) -> tuple[Raster, str, dict[str, Any]]:
    """The raster, with the name and attributes that may tell its units and sense."""
    if path.suffix.lower() in _NETCDF:
        return _from_netcdf(path, near)
    rasterio = optional("rasterio", path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path) as file:
                about = file.tags() | file.tags(1) | {"units": file.units[0] or ""}
                return _from_band(file, near, path), file.descriptions[0] or "", about
    except (rasterio.errors.RasterioError, rasterio.errors.NotGeoreferencedWarning):
        raise GeovolError(
            f"Cannot read {path.name} as a georeferenced raster. Give a GeoTIFF or NetCDF grid."
        ) from None


def _from_band(file: Any, near: Places, path: Path) -> Raster:
    if file.count != 1:
        raise GeovolError(f"{path.name} has {file.count} bands. Give a raster with one.")
    place = file.transform
    if place.b or place.d:
        raise GeovolError(f"{path.name} is rotated. Turn it north-up first, as with gdalwarp.")

    def read(rows: slice, columns: slice) -> np.ndarray:
        # One row at a time where rows are skipped, so that memory follows what is kept.
        starts = range(rows.start, rows.stop, rows.step)
        spans = [(at, at + 1) for at in starts] if rows.step > 1 else [(rows.start, rows.stop)]
        parts = [
            file.read(1, window=(span, (columns.start, columns.stop)), masked=True)[
                :, :: columns.step
            ]
            .astype(np.float32)
            .filled(np.nan)
            for span in spans
        ]
        return np.concatenate(parts) * file.scales[0] + file.offsets[0]

    east = place.c + place.a * (np.arange(file.width) + 0.5)
    north = place.f + place.e * (np.arange(file.height) + 0.5)
    crs = parse_crs(file.crs.to_wkt()) if file.crs else None
    return _cropped(east, north, read, crs, near, path.name)


def _from_netcdf(path: Path, near: Places) -> tuple[Raster, str, dict[str, Any]]:
    try:
        dataset = xr.open_dataset(path, engine="netcdf4", decode_coords="all", decode_times=False)
    except (OSError, ValueError):
        raise GeovolError(f"Cannot read {path.name} as NetCDF. Check the file.") from None
    with dataset:
        mappings = [
            name for name in dataset.variables if "grid_mapping_name" in dataset[name].attrs
        ]
        grids = [array.squeeze() for array in dataset.data_vars.values()]
        grids = [with_standard_axes(array) for array in grids if array.ndim == 2]
        grids = [array for array in grids if is_gridded(array)]
        if len(grids) != 1:
            raise GeovolError(
                f"{path.name} must hold one variable on x/y or longitude/latitude, but holds "
                f"{[array.name for array in grids] or 'none'}. Save the surface on its own."
            )
        array = grids[0].assign_coords(crs=dataset[mappings[0]].variable) if mappings else grids[0]
        return from_array(array, near, path.name), str(array.name), array.attrs


def is_gridded(array: xr.DataArray) -> bool:
    return set(array.dims) in ({"x", "y"}, {"longitude", "latitude"}) and all(
        dim in array.coords for dim in array.dims
    )


def _cropped(
    east: np.ndarray,
    north: np.ndarray,
    read: _Reader,
    crs: pyproj.CRS | None,
    near: Places,
    label: str,
) -> Raster:
    crs = crs or near.crs
    wanted = near.to(crs)
    known = np.isfinite(wanted.east + wanted.north)
    eastings, northings = wanted.east[known], wanted.north[known]
    if crs is not None and crs.is_geographic and known.any():
        eastings = unwrap_longitudes(eastings)
        east = near_longitude(east, (eastings.min() + eastings.max()) / 2)
        if np.ptp(eastings) > 300:
            eastings, northings = east, np.r_[northings, np.sign(northings.mean()) * 90]
    rows, columns = _within(north, northings), _within(east, eastings)
    if min(rows.size, columns.size) < 2:
        raise GeovolError(f"{label} does not cover the grid. Check its extent and its CRS.")
    step = math.ceil(math.sqrt(rows.size * columns.size / _MOST_PIXELS))
    if step > 1:
        warn(f"{label} is very fine, so only one pixel in {step} each way was used.")
    runs = np.split(columns, np.flatnonzero(np.diff(columns) > 1) + 1)
    down, across = slice(rows[0], rows[-1] + 1, step), [slice(r[0], r[-1] + 1, step) for r in runs]
    values = np.concatenate([read(down, run) for run in across], axis=1)
    east, order = np.unique(np.concatenate([east[run] for run in across]), return_index=True)
    north, upward = np.unique(north[down], return_index=True)
    values = values[np.ix_(upward, order)].astype(np.result_type(values, np.float32))
    # No relief is this great: these are codes for no data that the file does not declare.
    values[np.abs(values) > 1e30] = np.nan
    return Raster(east, north, values, crs)


def _within(nodes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    if nodes.size < 2 or wanted.size == 0:
        return np.empty(0, dtype=int)
    margin = 2 * np.median(np.abs(np.diff(nodes)))
    return np.flatnonzero((nodes >= wanted.min() - margin) & (nodes <= wanted.max() + margin))
