"""A Search, made ready to run over one variable's samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geovol.kernels.choice import OCTANTS, Limits, make_candidates
from geovol.kernels.lanes import WIDTH
from geovol.kernels.points import Targets
from geovol.kernels.search import Neighbours, Rules, find_neighbours
from geovol.kernels.tree import Tree, build_tree
from geovol.models.search import Search

# Entries listed before the solver takes over: few enough to stay in the processor's cache.
_BATCH = 2**16


@dataclass(frozen=True, eq=False)
class Finder:
    tree: Tree
    metric: np.ndarray
    limits: Limits
    edge: float
    fewest: int
    samples: int
    stations: int

    @classmethod
    def build(
        cls,
        search: Search,
        metric: np.ndarray,
        positions: np.ndarray,
        stations: np.ndarray,
        folds: np.ndarray | None = None,
    ) -> "Finder":
        """For (n, 4) positions in rank order, and the 4 × 4 matrix to units of the radii."""
        _, stations, sizes = np.unique(stations, return_inverse=True, return_counts=True)
        limits = _limits(search, sizes)
        folds = np.zeros_like(stations) if folds is None else folds.astype(np.int64)
        tree = build_tree(positions, metric, stations, folds, plain=bool(limits.octant))
        edge = np.inf if search.radii is None else 1.0
        return cls(tree, metric, limits, edge, search.min_samples, len(positions), sizes.size)

    def batches(
        self, targets: Targets, left_out: np.ndarray
    ) -> Iterator[tuple[int, int, Neighbours]]:
        """Runs of groups as (first, stop, lists). Each run's lists replace the last one's."""
        groups, first, room = len(targets.active), 0, 16 * self.limits.total + 1024
        exhaustive = self.limits.total == self.samples
        rules = Rules(self.metric, left_out, self.edge, self.fewest, not exhaustive)
        starts, counts = np.zeros(groups + 1, dtype=np.int64), np.zeros((groups, WIDTH))
        while first < groups:
            found = make_candidates(room, self.limits, self.stations)
            samples, lanes = np.empty((2, _BATCH + 4 * room), dtype=np.int64)
            lists = Neighbours(starts, samples, lanes, counts)
            arguments = (self.tree, rules, self.limits, targets, found, lists)
            while first < groups and (stop := find_neighbours(*arguments, first, groups)) > first:
                yield first, stop, lists
                first = stop
            room *= 4

    def all_at_once(self, targets: Targets, left_out: np.ndarray) -> Neighbours:
        """The lists of every group together."""
        sizes, samples, lanes = [np.zeros(1, dtype=np.int64)], [], []
        for first, stop, lists in self.batches(targets, left_out):
            sizes.append(np.diff(lists.starts[first : stop + 1]))
            samples.append(lists.samples[: lists.starts[stop]].copy())
            lanes.append(lists.lanes[: lists.starts[stop]].copy())
        starts = np.cumsum(np.concatenate(sizes))
        return Neighbours(starts, np.concatenate(samples), np.concatenate(lanes), lists.counts)


def joined(parts: list[Neighbours], offsets: list[int]) -> Neighbours:
    """Several variables' lists as one. A cell that lacks the first variable takes nothing."""
    groups = [np.repeat(np.arange(len(part.counts)), np.diff(part.starts)) for part in parts]
    served = np.zeros(len(parts[0].counts), dtype=np.int64)
    np.bitwise_or.at(served, groups[0], parts[0].lanes)
    owners = np.concatenate(groups)
    lanes = np.concatenate([part.lanes for part in parts]) & served[owners]
    samples = np.concatenate([part.samples + at for part, at in zip(parts, offsets, strict=True)])
    order = np.argsort(owners, kind="stable")
    order = order[lanes[order] != 0]
    starts = np.searchsorted(owners[order], np.arange(served.size + 1))
    return Neighbours(starts, samples[order], lanes[order], sum(part.counts for part in parts))


def _limits(search: Search, station_sizes: np.ndarray) -> Limits:
    """The limits, without caps that cannot bind and with the most that the caps let through."""
    station = search.max_per_station or 0
    station *= bool(station < station_sizes.max())
    available = np.minimum(station_sizes, station or np.inf).sum()
    total = int(min(available, search.max_samples or np.inf))
    octant = search.max_per_octant or 0
    octant *= octant < total
    return Limits(min(total, OCTANTS * octant or total), octant, station * (station < total))
