"""Opens the volumes that geovol wrote."""

import os
from pathlib import Path

import xarray as xr

from geovol._version import FORMAT_VERSION
from geovol.messages import GeovolError
from geovol.writers import check_installed
from geovol.writers.cf import SAMPLES_GROUP, from_cf
from geovol.writers.chunks import chunk_shape
from geovol.writers.destination import PARTIAL


def open_volume(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a NetCDF file or a Zarr store as a lazy volume.

    Parameters
    ----------
    path
        A ``.nc`` file or ``.zarr`` folder written by ``.geovol.write`` or ``geovol model``.

    Returns
    -------
    xarray.Dataset
        Dask-backed, under the variables' own names and units. The samples that were kriged are in
        ``encoding["samples"]``.

    Examples
    --------
    >>> import tempfile
    >>> profile = xr.Dataset({"Fe/Mn": ("depth", [2.0, 3.5])}, {"depth": [5.0, 15.0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with open_volume(profile.geovol.write(f"{folder}/ratio.nc")) as volume:
    ...         float(volume["Fe/Mn"].sel(depth=15))
    3.5
    """
    source = Path(path).expanduser().absolute()
    groups = _open_groups(source)
    stored = groups.pop("/")
    try:
        _check_version(stored, source)
        volume = _in_chunks(from_cf(stored), source)
        if (samples := groups.get(f"/{SAMPLES_GROUP}")) is not None:
            volume.encoding["samples"] = from_cf(samples.compute())
    except BaseException:
        stored.close()
        raise
    volume.set_close(stored.close)
    return volume


def _open_groups(path: Path) -> dict[str, xr.Dataset]:
    if path.suffix == PARTIAL:
        raise GeovolError(f"{path.name} was never finished. Run the job that wrote it again.")
    if not path.exists():
        raise GeovolError(f"There is no file {path}. Check the name.")
    if path.is_dir() and path.suffix.lower() == ".zarr":
        check_installed(path)
    try:
        if path.is_dir():
            return xr.open_groups(path, engine="zarr", decode_timedelta=False)
        return xr.open_groups(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise GeovolError(
            f"Cannot open {path} as a volume ({getattr(error, 'strerror', None) or error}). "
            "Give a .nc file or .zarr folder made by `geovol model`."
        ) from error


def _check_version(stored: xr.Dataset, path: Path) -> None:
    version = stored.attrs.get("geovol_format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise GeovolError(
            f"{path.name} is in geovol's file format {version}, and this geovol reads formats up "
            f"to {FORMAT_VERSION}. Upgrade it: pip install --upgrade geovol"
        )


def _in_chunks(volume: xr.Dataset, path: Path) -> xr.Dataset:
    """The same chunks for every variable, each made of whole tiles of the file."""
    if not volume.data_vars:
        raise GeovolError(f"{path.name} holds no variables. Give a file made by `geovol model`.")
    largest = max(volume.data_vars.values(), key=lambda variable: variable.size)
    tile = largest.encoding.get("chunksizes") or largest.encoding.get("chunks")
    sizes = dict(zip(largest.dims, chunk_shape(largest.shape, tile), strict=True))
    for coordinate in volume.coords.values():
        coordinate.variable.load()
    token = f"{path}-{path.stat().st_mtime_ns}"
    lazy = volume.drop_vars(list(volume.coords)).chunk(sizes, token=token)
    return lazy.assign_coords(volume.coords)
