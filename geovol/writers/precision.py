"""Stores values as float32, which GIS programs expect, unless that would spoil them."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from geovol.messages import GeovolError, say, warn
from geovol.writers.chunks import Chunk

_SINGLE = np.finfo(np.float32)
# float32 must tell at least this many steps apart between a variable's extremes.
_FEWEST_STEPS = 1000
# A smaller relative spread is float64's own rounding of a constant field.
_CONSTANT = 1e-13

Extremes = dict[Hashable, tuple[float, float]]


class Precision:
    """The float type of one attempt at a file, and the extremes of the values put in it."""

    def __init__(self, dtype: np.dtype) -> None:
        self.dtype = dtype
        self.extremes: Extremes = {}

    def note(self, extremes: Extremes) -> None:
        for name, (low, high) in extremes.items():
            lowest, highest = self.extremes.get(name, (low, high))
            self.extremes[name] = (min(low, lowest), max(high, highest))


def narrow(dtype: np.dtype, chunk: Chunk) -> tuple[Chunk, Extremes]:
    """The chunk with its floats as `dtype`, and the extremes of those that lose digits."""
    arrays, extremes = dict(chunk.arrays), {}
    for name, array in chunk.arrays.items():
        if array.dtype.kind == "f":
            with np.errstate(over="ignore"):
                arrays[name] = array.astype(dtype, copy=False)
            if array.itemsize > dtype.itemsize:
                extremes[name] = _extremes(array)
    return chunk._replace(arrays=arrays), extremes


def write_precisely(volume: xr.Dataset, dtype: Any, attempt: Callable[[Precision], None]) -> None:
    """Write once in the type that the samples call for, and again if the cells prove it wrong."""
    precision = Precision(_foreseen(volume) if dtype is None else _parse(dtype))
    attempt(precision)
    if spoiled := _spoiled(precision.extremes):
        if dtype is not None:
            warn(f'float32 cannot hold the values of {spoiled}. Write with dtype="float64".')
            return
        say(f"float32 cannot hold the values of {spoiled}: writing again in float64.")
        attempt(Precision(np.dtype("float64")))


def _parse(dtype: Any) -> np.dtype:
    for known in map(np.dtype, ("float32", "float64")):
        if dtype in (known.name, known.type) or dtype is known:
            return known
    raise GeovolError(f'dtype must be "float32" or "float64", not {dtype!r}.')


def _foreseen(volume: xr.Dataset) -> np.dtype:
    samples = volume.encoding.get("samples", {})
    names: Iterable[Hashable] = (name for name in volume.data_vars if name in samples)
    extremes = {n: _extremes(samples[n].values) for n in names if samples[n].dtype.kind == "f"}
    if spoiled := _spoiled(extremes):
        say(f"float32 cannot hold the values of {spoiled}: writing float64.")
    return np.dtype("float64" if spoiled else "float32")


def _extremes(array: np.ndarray) -> tuple[float, float]:
    finite = array[np.isfinite(array)]
    return float(finite.min(initial=np.inf)), float(finite.max(initial=-np.inf))


def _spoiled(extremes: Extremes) -> str:
    return ", ".join(str(name) for name, ends in extremes.items() if _spoils(str(name), *ends))


def _spoils(name: str, low: float, high: float) -> bool:
    largest = max(abs(low), abs(high))
    if low > high or largest == 0:
        return False
    if not float(_SINGLE.tiny / _SINGLE.eps) < largest < float(_SINGLE.max):
        return True
    # Only the size of an error matters, not its variation in the seventh digit.
    spread = 1.0 if name.endswith("_sd") else (high - low) / largest
    return _CONSTANT < spread < _FEWEST_STEPS * float(_SINGLE.eps)
