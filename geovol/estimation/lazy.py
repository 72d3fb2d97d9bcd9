"""Work on targets as a dask graph: one task to prepare, then one task per chunk."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import getitem
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.layers import ArraySliceDep

from geovol._version import __version__
from geovol.estimation.targets import Grid, Points, Region, Targets
from geovol.messages import GeovolError
from geovol.space.grid import default_chunks

_POINTS_PER_CHUNK = 2**14
_Chunks = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Job:
    """What to compute. Both functions must pickle, so that a cluster can run them.

    Attributes
    ----------
    prepare : callable
        Makes what all the chunks share. It runs once, and not before a result is asked for.
    work : callable
        ``work(prepared, cells, *inputs)`` gives an array for each output, in the cells' shape.
    outputs : mapping
        Each output's dtype.
    identity : tuple
        Everything but the targets that the results depend on, for dask to hash.
    leading : mapping
        For an output that has one more dimension in front, its name and size.
    observe : callable, optional
        Is shown ``(region, outputs)`` as each chunk is finished.
    """

    prepare: Callable[[], Any]
    work: Callable[..., Mapping[str, np.ndarray]]
    outputs: Mapping[str, type]
    identity: tuple[Any, ...]
    leading: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    observe: Callable[[Region, Mapping[str, np.ndarray]], None] | None = None


def map_cells(
    targets: Targets, job: Job, chunks: Any = None, inputs: Sequence[xr.Variable] = ()
) -> xr.Dataset:
    """The job's outputs on the targets. `inputs` have a value per target, and are cut to match."""
    geometry, asked = targets.geometry, _asked_chunks(targets, chunks)
    # Groups must not be cut, or a cell's last digit would depend on the chunks.
    own = tuple(_whole_groups(*pair) for pair in zip(asked, geometry.group, strict=True))
    mask = xr.Variable((), True) if targets.inside is None else targets.inside > 0
    arrays = [_as_blocks(each, targets, own) for each in (mask, *inputs)]
    shared = dask.delayed((geometry, job), name=f"inputs-{_token(geometry, job)}", traverse=False)
    prepared = dask.delayed(_prepare, pure=True)(shared)
    pairs = [(prepared, None), (ArraySliceDep(own), "zyx"), *((each, "zyx") for each in arrays)]
    results = da.blockwise(
        _run,
        "zyx",
        *(part for pair in pairs for part in pair),
        name=f"cells-{tokenize(shared.key, own, [each.name for each in arrays])}",
        meta=np.empty((0, 0, 0), dtype=object),
        align_arrays=False,
    )
    variables = {name: _output(results, job, name, targets, asked) for name in job.outputs}
    return xr.Dataset(variables, targets.coords)


def _token(geometry: Grid | Points, job: Job) -> str:
    """The same for the same inputs in any process, which lets an interrupted run be resumed."""
    if isinstance(geometry, Grid):
        places: tuple[Any, ...] = (geometry.centres, geometry.parts, geometry.group)
        crs = geometry.crs
    else:
        places, crs = (*geometry.places[:2], geometry.levels), geometry.places.crs
    frame = geometry.frame
    systems = [each and each.to_wkt() for each in (crs, frame.crs)]
    framing = (tuple(frame.axes), frame.origin, frame.scale)
    return tokenize(__version__, places, systems, framing, list(job.outputs), job.identity)


def _prepare(shared: tuple[Grid | Points, Job]) -> tuple[Any, ...]:
    geometry, job = shared
    return geometry, job.work, job.observe, job.prepare()


def _run(
    prepared: tuple[Any, ...], region: Region, inside: np.ndarray, *inputs: np.ndarray
) -> Mapping[str, np.ndarray]:
    geometry, work, observe, state = prepared
    outputs = work(state, geometry.cells(region, inside), *inputs)
    if observe is not None:
        observe(region, outputs)
    return outputs


def _output(
    results: da.Array, job: Job, name: str, targets: Targets, asked: _Chunks
) -> xr.Variable:
    leading = dict([job.leading[name]]) if name in job.leading else {}
    axes = "r" * len(leading) + "zyx"
    meta: np.ndarray = np.empty((0,) * len(axes), dtype=job.outputs[name])
    new_axes = dict(zip("r", leading.values(), strict=False))
    array = da.blockwise(getitem, axes, results, "zyx", name, None, new_axes=new_axes, meta=meta)
    if results.chunks != asked:
        array = array.rechunk((*leading.values(), *asked))
    if sum(dim is not None for dim in targets.dims) == len(targets.sizes):
        array = array[(..., *(0 if dim is None else slice(None) for dim in targets.dims))]
    else:
        array = array.reshape(*leading.values(), *targets.sizes.values())
    return xr.Variable([*leading, *targets.sizes], array)


def _as_blocks(variable: xr.Variable, targets: Targets, chunks: _Chunks) -> da.Array:
    """A value per target, in the geometry's three axes and the job's chunks."""
    shape = targets.geometry.shape
    if variable.ndim == 0 and variable.chunks is None:
        return da.full(shape, variable.values, chunks=chunks)
    if extra := [dim for dim in variable.dims if dim not in targets.sizes]:
        raise GeovolError(
            f"The targets vary along {extra[0]}. Choose one with .isel({extra[0]}=0)."
        )
    array = da.asarray(variable.set_dims(list(targets.sizes)).transpose(*targets.sizes).data)
    array = da.broadcast_to(array, tuple(targets.sizes.values()))
    return array.reshape(shape).rechunk(chunks)


def _asked_chunks(targets: Targets, given: Any) -> _Chunks:
    shape, dims = targets.geometry.shape, targets.dims
    usual: list[Any] = [1, 1, _POINTS_PER_CHUNK]
    if isinstance(targets.geometry, Grid):
        chosen = default_chunks({str(dim): size for dim, size in targets.sizes.items()})
        usual = [chosen.get(str(dim), 1) for dim in dims]
    asked = _by_dimension(given, dims)
    try:
        wanted = tuple(asked.get(dim, default) for dim, default in zip(dims, usual, strict=True))
        chunks = da.core.normalize_chunks(wanted, shape, dtype=np.dtype(float))
        if min(map(min, chunks)) < 1:
            raise ValueError("a chunk would be empty")
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise GeovolError(f"Cannot cut the targets into chunks of {given!r}: {error}") from None
    return chunks


def _by_dimension(given: Any, dims: tuple[Hashable | None, ...]) -> Mapping[Hashable, Any]:
    """Chunks by dimension, from a mapping, one size, or sizes along (east, north, vertical)."""
    named = [dim for dim in dims[::-1] if dim is not None]
    if given is None or (isinstance(given, str) and given == "auto"):
        return {}
    if isinstance(given, Mapping) and set(given) <= set(named):
        return given
    if isinstance(given, tuple | list) and len(given) == len(named):
        return dict(zip(named, given, strict=True))
    if isinstance(given, int | np.integer):
        return dict.fromkeys(named or dims[2:], given)
    raise GeovolError(
        f"chunks must be one size, or sizes for {', '.join(map(str, named))} as a tuple or by "
        f"name, not {given!r}."
    )


def _whole_groups(sizes: tuple[int, ...], step: int) -> tuple[int, ...]:
    ends = np.unique(np.minimum(-(-np.cumsum(sizes) // step) * step, sum(sizes)))
    return tuple(np.diff(ends, prepend=0).tolist())
