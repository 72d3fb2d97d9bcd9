"""Which samples to pair: only those within reach, and a seeded subset when they are too many."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geovol import checks
from geovol.kernels import pairs

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

# On a regular net many distances equal an edge. This keeps rounding from splitting them.
_NUDGE = 1 + 1e-9


@dataclass(frozen=True)
class Points:
    """Samples to pair, in an order that depends on their positions alone.

    `values` has two columns, `groups` keeps pairs from forming between its codes, and `centre`
    is the Earth's centre for four-column positions.
    """

    positions: Array
    values: Array
    groups: Integers
    centre: Array = field(default_factory=lambda: np.zeros(3))

    def __len__(self) -> int:
        return len(self.positions)

    def take(self, index: NDArray) -> "Points":
        return Points(self.positions[index], self.values[index], self.groups[index], self.centre)


@dataclass(frozen=True)
class Pairing:
    """Sums over the pairs of some points.

    Up to `max_pairs` are all visited. Beyond that the result is an estimate anyway, and a subset
    with a tenth of them gives it. With `subset_only`, no pass visits more than that tenth.
    """

    points: Points
    terms: int = pairs.DIFFERENCES
    max_pairs: float = np.inf
    seed: int = 0
    subset_only: bool = False

    def by_lag(self, sector: pairs.Sector, edges: Array) -> tuple[Array, Array]:
        """The sums of each lag, and the share of the samples that went into it."""
        cells, share = self._cells(sector, edges[-1])
        sums = self._add(cells, sector, edges, len(edges) - 1)[0]
        shares = np.full(len(sums), share)
        # A subset holds few close pairs, so the short lags get a pass of their own.
        short = int(np.sum(edges[1:] <= edges[-1] / 6))
        if share < 1 and short:
            closer = replace(self, subset_only=True)
            sums[:short], shares[:short] = closer.by_lag(sector, edges[: short + 1])
        return sums, shares

    def by_cell(self, sector: pairs.Sector, cell: float, side: int) -> tuple[Array, float]:
        """The sums of a (north, east) map with each pair in it both ways, and the share used."""
        edges = np.array([0, cell * side])
        cells, share = self._cells(sector, cell * side / 2 * _NUDGE)
        sums = self._add(cells, sector, edges, side * side, map_cell=cell)[0]
        mirrored = sums[::-1].copy()
        mirrored[len(sums) // 2] = 0
        return (sums + mirrored).reshape(side, side, -1), share

    def listed(self, sector: pairs.Sector, reach: float) -> tuple[Integers, Array, float]:
        """The (tail, head) indices and lags of the pairs, and the share of the samples used."""
        cells, share = self._cells(sector, reach)
        found = self._add(cells, sector, np.array([0, reach]), 1, room=cells.candidates)[1]
        return cells.order[found[:, :2].astype(np.int64)], found[:, 2], share

    @cached_property
    def _draws(self) -> Array:
        return np.random.default_rng(self.seed).random(len(self.points))

    def _cells(self, sector: pairs.Sector, reach: float) -> tuple["_Cells", float]:
        keys, strides = _cell_keys(self.points, _box(sector, reach * _NUDGE))
        candidates = _Cells(np.sort(keys), strides).candidates
        subset = self.max_pairs / 10
        whole = candidates <= (subset if self.subset_only else self.max_pairs)
        share = 1.0 if whole else float(np.sqrt(subset / candidates))
        chosen = np.flatnonzero(self._draws < share)
        order = chosen[np.argsort(keys[chosen], kind="stable")]
        return _Cells(keys[order], strides, order), share

    def _add(
        self,
        cells: "_Cells",
        sector: pairs.Sector,
        edges: Array,
        rows: int,
        map_cell: float = 0.0,
        room: int = 0,
    ) -> tuple[Array, Array]:
        points, edges = self.points.take(cells.order), edges * _NUDGE
        sums, listed, count = np.zeros((rows, pairs.COLUMNS)), np.empty((room, 3)), 0
        lags = (sector, edges, pairs.lag_table(edges), float(map_cell), self.terms)
        for blocks in cells.blocks():
            count += pairs.add_pairs(
                points.positions, points.centre, points.values, blocks, *lags, sums, listed[count:]
            )
        return sums, listed[:count]

    def within(self, groups: Integers) -> "Pairing":
        """The same, with pairs formed only inside each group."""
        return replace(self, points=replace(self.points, groups=groups.astype(np.int64)))


@dataclass(frozen=True)
class _Cells:
    """Points sorted into boxes so large that a pair within reach lies in touching ones."""

    keys: Integers
    strides: list[int]
    order: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    def blocks(self) -> Iterator[Integers]:
        """Runs of points and the runs that touch them, each meeting only once."""
        if not len(self.keys):
            return
        bounds = np.r_[0, np.flatnonzero(np.diff(self.keys)) + 1, len(self.keys)]
        filled = self.keys[bounds[:-1]]
        # Three boxes in a row along the last axis are one run, so only the other axes step.
        for steps in itertools.product((-1, 0, 1), repeat=len(self.strides)):
            offset = sum(step * stride for step, stride in zip(steps, self.strides, strict=True))
            if offset >= 0:
                start = bounds[np.searchsorted(filled, filled + offset - (offset > 0))]
                stop = bounds[np.searchsorted(filled, filled + offset + 1, side="right")]
                yield np.column_stack([bounds[:-1], bounds[1:], start, stop])[stop > start]

    @property
    def candidates(self) -> int:
        """How many pairs the kernel will look at."""
        total = 0
        for blocks in self.blocks():
            size, other = blocks[:, 1] - blocks[:, 0], blocks[:, 3] - blocks[:, 2]
            own = size[blocks[:, 0] == blocks[:, 2]]
            total += int(size @ other - own @ (own + 1) // 2)
        return total


def checked_seed(seed: object) -> int:
    """A seed that NumPy takes, and that gives the same draws every time."""
    wanted = "a whole number from 0 up"
    return int(checks.number("seed", seed, wanted, lambda at: at >= 0 and at % 1 == 0))


def _box(sector: pairs.Sector, reach: float) -> tuple[float, float]:
    """The farthest that a pair of this sector can be apart, across and vertically."""
    if sector.by_height:
        return sector.dip_bandwidth, reach
    band = min(sector.dip_bandwidth, reach)
    flat, up = abs(sector.flat), abs(sector.up)
    return min(reach, reach * flat + band * up), min(reach, reach * up + band * flat)


def _cell_keys(points: Points, box: tuple[float, float]) -> tuple[Integers, list[int]]:
    """One integer per point for its group and box, and the strides of all axes but the last."""
    axes = points.positions.shape[1]
    # Wider boxes only cost time, and keep the keys from overflowing.
    most = int((2.0**62 / (points.groups.max() + 1)) ** (1 / axes)) - 4
    keys = points.groups.astype(np.int64)
    strides: list[int] = []
    for axis, column in enumerate(points.positions.T):
        low, high = column.min(), column.max()
        if high > low:
            size = max(box[axis == axes - 1], (high - low) / most)
            cells = ((column - low) / size).astype(np.int64)
            count = int(cells.max()) + 3
            keys = keys * count + cells + 1
            strides = [stride * count for stride in strides] + [1]
    return (keys, strides[:-1]) if strides else (keys * 3, [])
