"""Volumes to files. The suffix picks the format, whose libraries load only when it is used."""

import inspect
import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from geovol.messages import GeovolError
from geovol.writers.destination import check_writable

if TYPE_CHECKING:
    import xarray as xr


class _Format(NamedTuple):
    module: str
    function: str
    suffixes: tuple[str, ...]
    library: str | None = None
    extra: str | None = None
    estimates_only: bool = False


_FORMATS = (
    _Format("netcdf", "write_netcdf", (".nc", ".nc4")),
    _Format("zarr", "write_zarr", (".zarr",), "zarr", "cluster"),
    _Format("geotiff", "write_geotiff", (".tif", ".tiff"), "rasterio", "gis", estimates_only=True),
    _Format("vtk", "write_blocks", (".vti", ".vtr")),
    _Format("surfaces", "write_surfaces", (".vtp", ".ply", ".stl", ".obj")),
    _Format("tables", "write_csv", (".csv",)),
    _Format("tables", "write_gslib", (".gslib", ".out", ".dat")),
)


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a path that `write` could not write. Gives it in full."""
    if "://" in str(path):
        raise GeovolError(f"Cannot write to {path}: give a path on a local or mounted disk.")
    target = Path(path).expanduser().absolute()
    check_installed(target)
    check_writable(target, folder=_format_of(target).module == "zarr")
    return target


def check_installed(path: Path) -> None:
    """Refuse a format whose optional library is missing."""
    chosen = _format_of(path)
    if chosen.library and find_spec(chosen.library) is None:
        raise GeovolError(
            f"{path.suffix} needs {chosen.library}. "
            f'Install it with: pip install "geovol[{chosen.extra}]"'
        )


def write(
    volume: "xr.Dataset | xr.DataArray", path: str | os.PathLike[str], **options: Any
) -> Path:
    """Compute a volume chunk by chunk into a file, which appears only once it is whole.

    Parameters
    ----------
    volume
        A result of `krige`, `simulate` or `open_volume`, or any part of one.
    path
        The suffix picks the format.
    **options
        ``variables`` (names to write; all by default) and the format's own options.

    Returns
    -------
    pathlib.Path
        The file written.
    """
    from geovol.writers.selection import select

    target = check_destination(path)
    chosen = _format_of(target)
    writer = getattr(import_module(f"geovol.writers.{chosen.module}"), chosen.function)
    known = ["variables", *list(inspect.signature(writer).parameters)[2:]]
    if unknown := sorted(set(options) - set(known)):
        raise GeovolError(
            f"{target.suffix} files have no option {unknown[0]!r}. They take: {', '.join(known)}."
        )
    names = options.pop("variables", None)
    writer(select(volume, names, estimates_only=chosen.estimates_only), target, **options)
    return target


def _format_of(path: Path) -> _Format:
    for candidate in _FORMATS:
        if path.suffix.lower() in candidate.suffixes:
            return candidate
    suffixes = ", ".join(suffix for candidate in _FORMATS for suffix in candidate.suffixes)
    raise GeovolError(f"Cannot tell a format from the name {path.name!r}. End it in: {suffixes}.")
