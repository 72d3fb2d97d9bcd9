"""GeoTIFF with one named band for each level."""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray as xr
from rasterio.windows import Window

from geovol.messages import GeovolError, warn
from geovol.space.crs import crs_of
from geovol.space.layout import cell_edges, layout_of
from geovol.writers.chunks import Chunk, chunked, for_each_chunk
from geovol.writers.destination import check_room, disk_errors, replacing
from geovol.writers.names import label_text
from geovol.writers.precision import Extremes, Precision, narrow, write_precisely
from geovol.writers.selection import even_step, numeric_names, running

_MOST_BANDS = 65_535
_CACHE_BYTES = 256_000_000
_TILE = 128


def write_geotiff(
    volume: xr.Dataset, path: Path, *, dtype: Any = None, progress: bool | None = None
) -> None:
    """Write each variable's levels as consecutive bands, north up."""
    cells = chunked(_north_up(volume))
    profile = _profile(cells)

    def attempt(precision: Precision) -> None:
        tiles = math.ceil(profile["width"] / _TILE) * math.ceil(profile["height"] / _TILE)
        size = profile["count"] * tiles * _TILE**2 * precision.dtype.itemsize
        check_room(volume, path, size)
        # A compressed tile that leaves the cache half filled is stored twice.
        packing = {"compress": "deflate", "predictor": 3} if size < _CACHE_BYTES / 2 else {}
        settings = rasterio.Env(GDAL_PAM_ENABLED="NO", GDAL_CACHEMAX=_CACHE_BYTES)
        with replacing(path) as temporary, settings:
            with disk_errors(path):
                file = rasterio.open(temporary, "w", dtype=precision.dtype, **profile, **packing)
            with file:
                filled = _fill(file, cells, path, precision, progress)
            with disk_errors(path):
                _verify(temporary, filled)

    write_precisely(volume, dtype, attempt)
    if (overviews := path.with_name(f"{path.name}.ovr")).exists():
        warn(f"{overviews.name} previews the file that was replaced. Delete it.")


def _north_up(volume: xr.Dataset) -> xr.Dataset:
    east, north, _ = layout_of(volume)
    if east is None or north is None or max(volume[east].ndim, volume[north].ndim) > 1:
        raise GeovolError("A GeoTIFF needs a grid with east and north axes. Write .csv or .nc.")
    for name, array in volume.data_vars.items():
        if not {east, north} <= set(array.dims) or name not in numeric_names(volume):
            raise GeovolError(
                f"{name} is not a map of numbers along {east} and {north}, so it cannot go in a "
                "GeoTIFF. Name the variables that are, or write .csv or .nc."
            )
    return running(volume, {east: 1, north: -1})


def _profile(volume: xr.Dataset) -> dict[str, Any]:
    east, north = (volume[name] for name in layout_of(volume).names[:2])
    width, height = even_step(east, "A GeoTIFF"), even_step(north, "A GeoTIFF")
    corner = cell_edges(east).min(), cell_edges(north).max()
    bands = sum(math.prod(array.shape[:-2]) for array in volume.data_vars.values())
    if bands > _MOST_BANDS:
        raise GeovolError(
            f"A GeoTIFF holds {_MOST_BANDS:,} bands, and this needs {bands:,}. "
            "Select fewer levels, or write .nc."
        )
    crs = crs_of(volume)
    return {
        "driver": "GTiff",
        "width": east.size,
        "height": north.size,
        "count": bands,
        "crs": crs and crs.to_wkt(),
        "transform": rasterio.Affine(width, 0, corner[0], 0, -height, corner[1]),
        "nodata": np.nan,
        "tiled": True,
        "blockxsize": _TILE,
        "blockysize": _TILE,
        "interleave": "band",
        "bigtiff": "if_safer",
    }


def _fill(
    file: Any, volume: xr.Dataset, path: Path, precision: Precision, progress: bool | None
) -> int:
    """Name the bands and compute them. Gives the number of pixels that have a value."""
    bands, filled = _name_bands(file, volume), 0

    def receive(result: tuple[Chunk, Extremes]) -> None:
        nonlocal filled
        chunk, extremes = result
        precision.note(extremes)
        window = Window.from_slices(*chunk.region[-2:])
        for name, values in chunk.arrays.items():
            maps = values.reshape(-1, *values.shape[-2:]).astype(precision.dtype, copy=False)
            with disk_errors(path):
                file.write(maps, np.ravel(bands[name][chunk.region[:-2]]).tolist(), window=window)
            filled += int(np.count_nonzero(~np.isnan(maps)))

    prepare = partial(narrow, precision.dtype)
    for_each_chunk(volume, receive, prepare=prepare, path=path, progress=progress)
    return filled


def _name_bands(file: Any, volume: xr.Dataset) -> dict[Hashable, np.ndarray]:
    """Gives each variable's band numbers, in the shape of its levels."""
    file.update_tags(**{k: v for k, v in volume.attrs.items() if str(k).startswith("geovol_")})
    bands, first = {}, 1
    for name, array in volume.data_vars.items():
        numbers = first + np.arange(math.prod(array.shape[:-2]))
        for number, place in zip(numbers.tolist(), _levels(array), strict=True):
            words = (f"{key} {text}" for key, text in place.items())
            file.set_band_description(number, ", ".join([str(name), *words]))
            file.set_band_unit(number, str(array.attrs.get("units", "")))
        bands[name], first = numbers.reshape(array.shape[:-2]), first + numbers.size
    return bands


def _levels(array: xr.DataArray) -> Iterator[dict[Hashable, str]]:
    """Where each band lies, such as ``{"season": "dry", "depth": "12.5 m"}``."""
    vertical = layout_of(array).vertical
    selected = [name for name, at in array.coords.items() if at.ndim == 0 and name != "crs"]
    labels = {
        name: [
            label_text(value) + (f" {array[name].attrs.get('units', 'm')}" * (name == vertical))
            for value in np.atleast_1d(array[name].values)
        ]
        for name in (*selected, *array.dims[:-2])
        if name != "spatial_ref"
    }
    for index in np.ndindex(*map(len, labels.values())):
        yield {name: texts[at] for (name, texts), at in zip(labels.items(), index, strict=True)}


def _verify(path: Path, filled: int) -> None:
    """GDAL empties its cache on closing, and rasterio raises nothing if that fails."""
    with rasterio.open(path) as file:
        rows = max(1, 2_000_000 // (file.width * _TILE)) * _TILE
        found = sum(
            np.count_nonzero(~np.isnan(file.read(band, window=Window(0, top, file.width, rows))))
            for band in file.indexes
            for top in range(0, file.height, rows)
        )
    if found != filled:
        raise OSError("it does not read back whole")
