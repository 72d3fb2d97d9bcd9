"""A file appears whole or not at all: checks made beforehand, a temporary name, then a rename."""

import errno
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from geovol.messages import GeovolError, say

if TYPE_CHECKING:
    import xarray as xr

PARTIAL = ".partial"
_NEARLY_FULL_BYTES = 4_000_000
# Leaves room for the temporary ending within the usual limit of 255 bytes on a name.
_LONGEST_NAME_BYTES = 230


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse a path that cannot be created, or whose present content must not be replaced."""
    if len(os.fsencode(path.name)) > _LONGEST_NAME_BYTES:
        raise GeovolError(f"The name {path.name} is too long. Choose a shorter one.")
    parent = path.resolve().parent
    if not parent.is_dir():
        raise GeovolError(f"Cannot write {path.name}: there is no folder {parent}. Create it.")
    if not os.access(parent, os.W_OK | os.X_OK):
        raise GeovolError(f"No permission to write in {parent}. Choose another folder.")
    if not path.exists():
        return
    if not (_is_store(path) if folder else path.is_file()):
        kind = "a Zarr store" if folder else "an ordinary file"
        raise GeovolError(f"{path} exists and is not {kind}. Move it or choose another name.")
    if not os.access(path, os.W_OK):
        raise GeovolError(f"{path} is read-only. Make it writable or choose another name.")


def _is_store(path: Path) -> bool:
    marked = (path / ".zgroup").is_file() or (path / "zarr.json").is_file()
    return marked or (path.is_dir() and not any(path.iterdir()))


def check_room(volume: "xr.Dataset", path: Path, size: float) -> None:
    """Refuse a file of `size` bytes that the disk cannot hold."""
    free = shutil.disk_usage(path.resolve().parent).free
    check_size(volume, path, size, free, "its disk has {} free", "write to a larger disk")


def check_size(
    volume: "xr.Dataset", path: Path, size: float, room: float, limit: str, remedy: str
) -> None:
    """Refuse more bytes than there is room for, naming a spacing that would fit."""
    from geovol.writers.chunks import cell_count

    if size > room:
        spacing = _spacing_that_fits(volume, 0.8 * room / size)
        mend = f"Use a spacing of {spacing} or wider" if spacing else "Write a part of it"
        raise GeovolError(
            f"{path.name} would take up to {_in_bytes(size)} for {cell_count(volume):,} cells, "
            f"but {limit.format(_in_bytes(room))}. {mend}, or {remedy}."
        )


def _spacing_that_fits(volume: "xr.Dataset", share: float) -> str | None:
    """A spacing (east, north, vertical) that leaves at most this share of the cells."""
    from geovol.writers.selection import space_dimensions

    axes = [volume[name].values for name in reversed(space_dimensions(volume))]
    axes = [axis for axis in axes if axis.size > 1]
    allowed = share * math.prod(axis.size for axis in axes)
    if not axes or allowed < 8:
        return None
    factor = 1.0
    while math.prod(math.ceil(axis.size / factor) for axis in axes) > allowed:
        factor *= 1.05
    steps = [factor * abs(axis[-1] - axis[0]) / (axis.size - 1) for axis in axes]
    return "(" + ", ".join(f"{_round_up(step):g}" for step in steps) + ")"


def _round_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit) * unit


def _in_bytes(size: float) -> str:
    power = min(int(math.log10(max(size, 1)) // 3), 5)
    return f"{size / 1000**power:,.1f} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place if the block ends without error."""
    path = path.resolve()
    _mention_leftovers(path)
    with scratch_file(path) as temporary:
        yield temporary
        with disk_errors(path):
            # Some file systems report a full disk only now; and a power cut must not undo the data.
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
            temporary.replace(path)


@contextmanager
def scratch_file(path: Path) -> Iterator[Path]:
    """An unused name beside `path`. Whatever has that name afterwards is deleted."""
    path = path.resolve()
    temporary = path.with_name(f"{path.name}.{secrets.token_hex(3)}{PARTIAL}")
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


def _mention_leftovers(path: Path) -> None:
    for other in path.parent.glob(f"*{PARTIAL}"):
        if other.name.startswith(f"{path.name}."):
            say(f"{other.name} is unfinished: delete it, unless another run is still writing it.")


@contextmanager
def disk_errors(path: Path) -> Iterator[None]:
    """Turn a library's failure to write into a `GeovolError`. Keep computation outside it."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        # HDF5 and GDAL do not pass on the system's reason, so look at the disk itself.
        full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or (
            path.parent.is_dir() and shutil.disk_usage(path.parent).free < _NEARLY_FULL_BYTES
        )
        cause = "the disk is full" if full else getattr(error, "strerror", None) or error
        raise GeovolError(
            f"Could not write {path}: {cause}. Nothing was replaced. Check the free space and "
            "quota, and that no other program holds the file, or write to another disk."
        ) from error
