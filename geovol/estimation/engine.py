"""The kernels' driver: plain arrays in, kriged arrays out, for one chunk of cells."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from geovol.estimation.cells import Cells
from geovol.estimation.finder import Finder, joined
from geovol.kernels import system as rows
from geovol.kernels.lanes import WIDTH
from geovol.kernels.points import Targets
from geovol.kernels.search import Neighbours
from geovol.kernels.solve import solve_groups
from geovol.kernels.system import Covariance, System, Wanted, make_work, work_sizes
from geovol.messages import GeovolError

STATUSES = ("estimated", "masked", "too_few_samples", "stabilised", "drift_reduced")
ESTIMATED, MASKED, TOO_FEW, STABILISED, DRIFT_REDUCED = range(len(STATUSES))


class Heights(NamedTuple):
    """The vertical working coordinates of a chunk's levels."""

    searched: np.ndarray  # (levels,): the centres, as the search sees them
    slices: np.ndarray  # (levels, slices): the sub-cells, as the structures see them
    factors: np.ndarray  # (levels, slices): on the field's value in each


class Solution(NamedTuple):
    """Arrays in the chunk's shape, NaN where nothing was estimated."""

    estimates: np.ndarray  # with a leading axis over the columns of values
    variance: np.ndarray
    lagrange: np.ndarray  # Var(cell) - Var(estimate) = variance - 2 * lagrange
    own: np.ndarray  # the variance of the cell itself
    count: np.ndarray  # type: ignore[assignment]
    status: np.ndarray


@dataclass(frozen=True, eq=False)
class Engine:
    """Everything that is the same for every chunk.

    The kernels see covariances in units of `sill`. There is a finder for each variable, whose
    samples follow each other in `system`; the first is the variable estimated.
    """

    covariance: Covariance
    system: System
    finders: tuple[Finder, ...]
    sill: float

    def solve(
        self,
        cells: Cells,
        heights: Heights,
        external: np.ndarray | None = None,
        left_out: np.ndarray | None = None,
    ) -> Solution:
        """Krige one chunk.

        `external` has the cells' values of the system's external drifts along its first axis.
        `left_out` gives each point the fold whose samples it may not use.
        """
        if not cells.inside.any():
            return self._masked(cells.shape)
        targets = packed_targets(cells, heights)
        groups = len(targets.active)
        results = np.full((groups, rows.ESTIMATES + self.system.values, WIDTH), np.nan)
        wanted = Wanted(*self._terms(cells, external), results)
        folds = np.full(groups, -1) if left_out is None else np.array(left_out, dtype=np.int64)
        sizes, work = (0, 0, 0), None
        for first, stop, lists in self._batches(targets, folds):
            needed = self._work_sizes(lists, first, stop)
            if work is None or np.greater(needed, sizes).any():
                sizes = (
                    max(needed[0], sizes[0]),
                    max(needed[1], sizes[1]),
                    max(needed[2], sizes[2]),
                )
                work = make_work(sizes, targets.spot_count * targets.slice_count)
            solve_groups(self.covariance, self.system, targets, lists, wanted, work, first, stop)
        return self._solution(cells, results, lists.counts)

    def _batches(
        self, targets: Targets, folds: np.ndarray
    ) -> Iterator[tuple[int, int, Neighbours]]:
        if len(self.finders) == 1:
            yield from self.finders[0].batches(targets, folds)
            return
        offsets = np.cumsum([0] + [finder.samples for finder in self.finders[:-1]]).tolist()
        step = max(1, 2**18 // sum(finder.limits.total for finder in self.finders))
        counts = np.zeros((len(folds), WIDTH))
        for first in range(0, len(folds), step):
            run = slice(first, first + step)
            some = targets._replace(
                active=targets.active[run], columns=targets.columns[run], levels=targets.levels[run]
            )
            lists = joined(
                [finder.all_at_once(some, folds[run]) for finder in self.finders], offsets
            )
            counts[run] = lists.counts
            starts = np.pad(lists.starts, (first, 0))
            yield first, len(starts) - 1, lists._replace(starts=starts, counts=counts)

    def _terms(self, cells: Cells, external: np.ndarray | None) -> tuple[np.ndarray, int]:
        """The first variable's weights sum to one and the others' to zero."""
        constants = np.zeros((1, self.system.constants, WIDTH))
        constants[:, :1] = 1.0
        if external is None:
            return constants, 0
        drifts = np.stack([cells.packed(values) for values in external], axis=1)
        terms = np.concatenate([constants.repeat(len(drifts), axis=0), drifts], axis=1)
        return terms, terms[0].size

    def _work_sizes(self, lists: Neighbours, first: int, stop: int) -> tuple[int, int, int]:
        union = int(np.diff(lists.starts[first : stop + 1]).max())
        most = min(union, int(lists.counts[first:stop].max()))
        check_system_fits(most)
        system = self.system
        return work_sizes(union, most, system.given + system.monomials + system.values)

    def _masked(self, shape: tuple[int, ...]) -> Solution:
        estimates, unknown = np.full((self.system.values, *shape), np.nan), np.full(shape, np.nan)
        counts, status = np.zeros(shape, np.int32), np.full(shape, MASKED, np.int8)
        return Solution(estimates, unknown, unknown, unknown, counts, status)

    def _solution(self, cells: Cells, results: np.ndarray, counts: np.ndarray) -> Solution:
        fields = [cells.unpacked(results[:, row]) for row in range(results.shape[1])]
        flags = fields[rows.FLAGS]
        status = np.where(cells.inside, np.int8(TOO_FEW), np.int8(MASKED))
        status[flags == 0] = ESTIMATED
        status[flags > 0] = STABILISED
        status[flags == rows.REDUCED] = DRIFT_REDUCED
        return Solution(
            estimates=np.stack(fields[rows.ESTIMATES :]),
            # Rounding can leave a variance of zero just under it.
            variance=self.sill * np.maximum(fields[rows.VARIANCE], 0.0),
            lagrange=-self.sill * fields[rows.LAGRANGE],
            own=self.sill * fields[rows.OWN],
            count=cells.unpacked(counts).astype(np.int32) * (flags >= 0),
            status=status,
        )


def packed_targets(cells: Cells, heights: Heights) -> Targets:
    """The chunk as the kernels read it."""
    spots, slices = cells.spots.shape[1], cells.slices.shape[1]
    active = np.packbits(cells.packed(cells.inside, bool), bitorder="little").astype(np.int64)
    vertical = (heights.searched, heights.slices, heights.factors / (spots * slices))
    searched, upward, weights = (np.array(part, dtype=float, order="C") for part in vertical)
    indexes = (cells.packed(cells.column_of), cells.packed(cells.level_of))
    places = (_three(cells.centres), searched, _three(cells.spots), upward)
    return Targets(active, *indexes, *places, weights, spots, slices)


def _three(horizontal: np.ndarray) -> np.ndarray:
    padded = np.zeros((*horizontal.shape[:-1], 3))
    padded[..., : horizontal.shape[-1]] = horizontal
    return padded


def check_system_fits(samples: int) -> None:
    """Refuse a neighbourhood whose matrix, held once by each thread, would not fit in memory."""
    budget = _memory_per_thread() / 2
    if 8.0 * samples**2 > budget:
        raise GeovolError(
            f"This search takes {samples:,} samples for one cell, which needs "
            f"{8 * samples**2 / 1e9:,.1f} GB in every thread. Set max_samples to "
            f"{int((budget / 8) ** 0.5):,} at the very most; 32 to 64 is usual."
        )


@cache
def _memory_per_thread() -> float:
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        memory = 16 * 10**9  # Windows has no sysconf.
    return memory / (os.cpu_count() or 1)
