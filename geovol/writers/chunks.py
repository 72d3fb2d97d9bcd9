"""Computes a volume chunk by chunk, on whichever dask scheduler is in use.

All the variables of a chunk come from one task, so they are asked for together. Each finished
chunk is handed to the calling thread and then dropped: memory follows the chunk, not the grid.
"""

import sys
import uuid
from collections.abc import Callable, Container, Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from dask.base import get_scheduler
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from tqdm import tqdm

_CHUNK_BYTES = 8_000_000


class Chunk(NamedTuple):
    """The values, in one region, of all the variables that share these dimensions."""

    number: int
    region: tuple[slice, ...]
    arrays: dict[Hashable, np.ndarray]


def cell_count(volume: xr.Dataset) -> int:
    """The size of the largest variable."""
    return max(variable.size for variable in volume.data_vars.values())


def chunk_shape(shape: tuple[int, ...], unit: tuple[int, ...] | None = None) -> tuple[int, ...]:
    """A chunk of about a million cells, made of whole units."""
    chunks = dask.array.core.normalize_chunks(
        "auto", shape, limit=_CHUNK_BYTES, dtype=np.dtype(float), previous_chunks=unit
    )
    return tuple(sizes[0] for sizes in chunks)


def chunked(volume: xr.Dataset) -> xr.Dataset:
    """The volume with every variable in dask chunks, alike where they share a dimension."""
    if not volume.data_vars:
        return volume
    lazy = volume.unify_chunks()
    largest = max(volume.data_vars.values(), key=lambda variable: variable.size)
    sizes = dict(zip(largest.dims, chunk_shape(largest.shape), strict=True)) | dict(lazy.chunksizes)
    return lazy.assign(
        {
            name: variable.variable.chunk({dim: sizes.get(dim, -1) for dim in variable.dims})
            for name, variable in lazy.data_vars.items()
        }
    )


def for_each_chunk(
    volume: xr.Dataset,
    receive: Callable[[Any], None],
    *,
    prepare: Callable[[Chunk], Any] | None = None,
    skip: Container[int] = (),
    path: Path,
    progress: bool | None = None,
) -> None:
    """Call ``receive(prepare(chunk))`` for the chunks of a `chunked` volume, in any order.

    `prepare` runs on the workers, in parallel; `receive` runs in the calling thread.
    """
    run, tasks, cells, total = f"write-{uuid.uuid4().hex}", {}, {}, 0
    for number, (region, keys) in enumerate(regions(volume)):
        size = int(np.prod([part.stop - part.start for part in region])) * len(keys)
        total += size
        if number not in skip:
            gather = partial(_gather, prepare, number, region, list(keys))
            tasks[run, number], cells[run, number] = (gather, list(keys.values())), size
    layers = HighLevelGraph.merge(*(array.data.dask for array in volume.data_vars.values()))
    graph, _ = cull({**layers, **tasks}, list(tasks))

    with _progress_bar(f"Writing {path.name}", total, total - sum(cells.values()), progress) as bar:

        def deliver(key: Any, result: Any) -> None:
            if key in cells:
                receive(result)
                bar.update(cells.pop(key))

        _compute(graph, list(tasks), deliver)
    if cells:
        raise RuntimeError("This dask scheduler did not hand over every chunk.")


def regions(volume: xr.Dataset) -> Iterator[tuple[tuple[slice, ...], dict[Hashable, Any]]]:
    """Each chunk's place and the dask key of each of its variables."""
    groups: dict[tuple[Hashable, ...], dict[Hashable, dask.array.Array]] = {}
    for name, variable in volume.data_vars.items():
        groups.setdefault(variable.dims, {})[name] = variable.data
    for arrays in groups.values():
        first = next(iter(arrays.values()))
        regions = dask.array.core.slices_from_chunks(first.chunks)
        for index, region in zip(np.ndindex(first.numblocks), regions, strict=True):
            yield region, {name: (array.name, *index) for name, array in arrays.items()}


def _gather(
    prepare: Callable[[Chunk], Any] | None,
    number: int,
    region: tuple[slice, ...],
    names: list[Hashable],
    arrays: list[np.ndarray],
) -> Any:
    chunk = Chunk(number, region, dict(zip(names, map(np.asarray, arrays), strict=True)))
    return chunk if prepare is None else prepare(chunk)


def _progress_bar(label: str, total: int, done: int, shown: bool | None) -> tqdm:
    if shown is None:
        shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    return tqdm(
        desc=label, total=total, initial=done, disable=not shown, bar_format=layout, leave=False
    )


def _compute(graph: dict, keys: list, deliver: Callable[[Any, Any], None]) -> None:
    get = get_scheduler(cls=dask.array.Array)
    client = getattr(get, "__self__", None)
    if hasattr(client, "nthreads"):
        _compute_on_cluster(client, graph, keys, deliver)
        return
    # Dask holds what it is asked for until the end, so ask for a step after each chunk instead.
    ends = {(f"{run}-end", number): (_discard, (run, number)) for run, number in keys}
    callbacks = [(None, None, None, lambda key, result, *_: deliver(key, result), None)]
    get(graph | ends, list(ends), callbacks=callbacks, optimize_graph=False)


def _discard(_: Any) -> None:
    return None


def _compute_on_cluster(
    client: Any, graph: dict, keys: list, deliver: Callable[[Any, Any], None]
) -> None:
    """Keep a few chunks per thread under way, so that a slow disk cannot flood the workers."""
    from distributed import as_completed

    batch = max(8, 2 * sum(client.nthreads().values()))
    if len(keys) > batch:
        graph = _with_shared_inputs_held(client, graph, keys)
    under_way = as_completed(loop=client.loop)
    try:
        for start in range(0, len(keys), batch):
            wanted = keys[start : start + batch]
            under_way.update(client.get(cull(graph, wanted)[0], wanted, sync=False))
            while under_way.count() > (batch if start + batch < len(keys) else 0):
                future = next(under_way)
                deliver(future.key, future.result())
                future.release()
    finally:
        client.cancel(list(under_way.futures))


def _with_shared_inputs_held(client: Any, graph: dict, keys: list) -> dict:
    """Send what every chunk needs (the samples) once, rather than with each batch."""
    first, last = (cull(graph, [key])[0] for key in (keys[0], keys[-1]))
    shared = list(first.keys() & last.keys())
    if not shared:
        return graph
    futures = client.get(cull(graph, shared)[0], shared, sync=False)
    return graph | dict(zip(shared, futures, strict=True))
