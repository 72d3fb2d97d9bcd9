"""Zarr stores. Workers write their own chunks, and an interrupted run resumes.

The store grows as ``NAME.zarr.partial``, with two files of its own: a fingerprint of the inputs,
and a ledger with one byte per chunk, set once that chunk is safely stored.
"""

import shutil
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
import zarr
from dask.base import tokenize

from geovol._version import __version__
from geovol.messages import GeovolError, counted, say
from geovol.writers.cf import SAMPLES_GROUP, samples_to_cf, to_cf
from geovol.writers.chunks import Chunk, chunked, for_each_chunk, regions
from geovol.writers.destination import PARTIAL, check_room, check_writable, disk_errors
from geovol.writers.names import folder_name
from geovol.writers.selection import numeric_names

_FINGERPRINT, _LEDGER = ".geovol-inputs", ".geovol-done"
# Version 2 is the one that GDAL 3.6 reads.
_OPTIONS: dict = {"zarr_format": 2, "consolidated": False}


def write_zarr(volume: xr.Dataset, path: Path, *, progress: bool | None = None) -> None:
    """Write the volume in its own types, or carry on from where an earlier run stopped."""
    path = path.resolve()
    store = path.with_name(path.name + PARTIAL)
    dataset, samples = to_cf(volume, folder_name), samples_to_cf(volume, folder_name)
    cells = _in_equal_chunks(dataset[numeric_names(dataset)])
    fingerprint = _fingerprint(volume, cells)
    done, total = _chunks_done(store, fingerprint), sum(1 for _ in regions(cells))
    check_room(volume, path, cells.nbytes * (1 - len(done) / max(total, 1)))
    if done:
        say(f"Resuming {path.name}: {len(done):,} of {counted(total, 'chunk')} are written.")
    else:
        with disk_errors(path):
            _begin(store, dataset.assign(cells.data_vars), samples, total)
            (store / _FINGERPRINT).write_text(fingerprint)
    receive, prepare = partial(_record, store, path), partial(_store, store, path)
    for_each_chunk(cells, receive, prepare=prepare, skip=done, path=path, progress=progress)
    with disk_errors(path):
        _finish(store, path)


def _in_equal_chunks(volume: xr.Dataset) -> xr.Dataset:
    """One dask chunk to one Zarr chunk, so that no two workers write the same file."""
    lazy = chunked(volume)
    return lazy.assign(
        {
            name: array.variable.chunk({dim: max(lazy.chunksizes[dim]) for dim in array.dims})
            for name, array in lazy.data_vars.items()
        }
    )


def _fingerprint(volume: xr.Dataset, cells: xr.Dataset) -> str:
    """Dask names stand for all the inputs of an array: samples, grid, model, search and chunks."""
    arrays = [(name, array.data.name, array.attrs) for name, array in cells.data_vars.items()]
    axes = [(name, axis.values, axis.attrs) for name, axis in cells.coords.items()]
    return tokenize(__version__, arrays, axes, volume.attrs)


def _chunks_done(store: Path, fingerprint: str) -> set[int]:
    if not ((store / _FINGERPRINT).is_file() and (store / _LEDGER).is_file()):
        return set()
    done = set(np.flatnonzero(np.fromfile(store / _LEDGER, "u1")).tolist())
    if done and (store / _FINGERPRINT).read_text() != fingerprint:
        raise GeovolError(
            f"{store} is an unfinished run with other inputs: the samples, grid, model, search, "
            "chunks or geovol version changed. Run it again as it was to resume it, or delete "
            "that folder to start afresh."
        )
    return done


def _begin(store: Path, dataset: xr.Dataset, samples: xr.Dataset | None, total: int) -> None:
    check_writable(store, folder=True)
    shutil.rmtree(store, ignore_errors=True)
    dataset = dataset.copy()
    if "crs" in dataset.coords:
        for array in dataset.data_vars.values():
            array.attrs["_CRS"] = {"wkt": dataset["crs"].attrs["crs_wkt"]}  # where GDAL looks
    dataset.to_zarr(store, mode="w", compute=False, **_OPTIONS)
    if samples is not None:
        samples.to_zarr(store, mode="a", group=SAMPLES_GROUP, **_OPTIONS)
    (store / _LEDGER).write_bytes(bytes(total))


def _store(store: Path, path: Path, chunk: Chunk) -> int:
    """Runs on a worker. Writing a chunk twice, as after a worker's death, does no harm."""
    if not store.is_dir():
        raise GeovolError(
            f"A worker cannot see {store}. Write Zarr to a disk that every worker mounts at the "
            "same path, or write NetCDF, which only this process needs to reach."
        )
    with disk_errors(path):
        for name, values in chunk.arrays.items():
            array = zarr.open_array(store / str(name), mode="r+", zarr_format=2)
            array.with_config({"write_empty_chunks": True})[chunk.region or ...] = values
    return chunk.number


def _record(store: Path, path: Path, number: int) -> None:
    with disk_errors(path), (store / _LEDGER).open("rb+") as ledger:
        ledger.seek(number)
        ledger.write(b"\1")


def _finish(store: Path, path: Path) -> None:
    for scrap in store.glob(f"*/*{PARTIAL}"):  # half a chunk, from a worker that was killed
        if scrap.is_file():
            scrap.unlink()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        zarr.consolidate_metadata(store, zarr_format=2)
    _swap(store, path)
    for name in (_FINGERPRINT, _LEDGER):
        (path / name).unlink()


def _swap(store: Path, path: Path) -> None:
    """A folder cannot be renamed over another, so the old one steps aside until the new is in."""
    check_writable(path, folder=True)
    aside = path.with_name(f"{path.name}.replaced")
    check_writable(aside, folder=True)
    try:
        if path.exists():
            shutil.rmtree(aside, ignore_errors=True)
            path.rename(aside)
        store.rename(path)
    finally:
        if aside.exists() and not path.exists():
            aside.rename(path)
    shutil.rmtree(aside, ignore_errors=True)
