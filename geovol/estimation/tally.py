"""What went amiss in a volume, counted as its chunks are computed and said once."""

import threading
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from geovol.estimation.engine import DRIFT_REDUCED, STABILISED, STATUSES, TOO_FEW
from geovol.estimation.targets import Region, Targets
from geovol.messages import counted, warn

_LOCK = threading.Lock()
_NEGATIVE = len(STATUSES)


def tallies(estimates: Any, status: Any) -> list[Any]:
    """How many cells have each status, then how many are negative. Lazy for lazy arrays."""
    return [(status == code).sum() for code in range(len(STATUSES))] + [(estimates < 0).sum()]


def report(name: str, counts: np.ndarray, never_negative: bool) -> None:
    """One warning for each kind of trouble in the `tallies` of a whole volume."""
    if counts[STABILISED]:
        warn(_stabilised(name))
    if counts[TOO_FEW]:
        warn(
            f"{counted(counts[TOO_FEW], 'cell')} of {name} had too few samples in reach, and "
            "stayed empty. Lengthen the search radii or lower min_samples to fill them."
        )
    if counts[DRIFT_REDUCED]:
        warn(
            f"In {counted(counts[DRIFT_REDUCED], 'cell')} of {name} the samples supported only "
            f"part of the drift; {name}_status marks them. Take samples from more stations, with "
            "max_per_station or a higher max_samples."
        )
    if counts[_NEGATIVE] and never_negative:
        warn(
            f"{name} is negative in {counted(counts[_NEGATIVE], 'cell')}, though in no sample. "
            "Nothing was clipped: a transform in the model keeps estimates from going below zero."
        )


def _stabilised(name: str) -> str:
    return (
        f"Some kriging systems of {name} were nearly singular, and were stabilised; {name}_status "
        "marks those cells. Add a nugget to the model."
    )


class Census:
    """Sums arrays that each chunk gives under `keys`, and reports once all have been seen.

    On a cluster each worker has its own copy, and none of them sees every chunk.
    """

    def __init__(self, name: str, targets: Targets, keys: Sequence[str], report: Any) -> None:
        self._name, self._keys, self._report = name, keys, report
        self._missing = prod(targets.geometry.shape)
        self._seen: dict[tuple[int, ...], list[Any]] = {}

    def __call__(self, region: Region, outputs: Mapping[str, Any]) -> None:
        corner = tuple(part.start for part in region)
        with _LOCK:
            if corner in self._seen:
                return
            self._seen[corner] = [outputs[key] for key in self._keys]
            self._missing -= outputs[f"{self._name}_status"].size
            if self._missing == 0:
                self._report(*map(np.array, zip(*self._seen.values(), strict=True)))


class Tally:
    """Reports when the last chunk is done, or at once if a chunk shows the model to be at fault.

    On a cluster each worker has its own copy, and none of them sees every chunk.
    """

    def __init__(self, name: str, cells: int, never_negative: bool) -> None:
        self._name, self._missing, self._never_negative = name, cells, never_negative
        self._seen: set[tuple[int, ...]] = set()
        self._counts = np.zeros(_NEGATIVE + 1, dtype=np.int64)

    def __call__(self, region: Region, outputs: Mapping[str, np.ndarray]) -> None:
        status, corner = outputs[f"{self._name}_status"], tuple(part.start for part in region)
        counts = np.array(tallies(outputs[self._name], status))
        with _LOCK:
            if corner in self._seen:
                return
            if counts[STABILISED] and not self._counts[STABILISED]:
                warn(_stabilised(self._name))
            self._seen.add(corner)
            self._counts += counts
            self._missing -= status.size
            if self._missing == 0:
                unsaid = self._counts * (np.arange(counts.size) != STABILISED)
                report(self._name, unsaid, self._never_negative)
