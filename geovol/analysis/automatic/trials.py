"""Small prediction problems: a few samples of one station, from the stations around it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geovol.analysis.automatic.scaled import Scaled

_RUN, _NEIGHBOURS, _PER_STATION = 3, 24, 4
_MOST_RUNS, _MOST_SINGLES = 600, 1000
# A dense survey's neighbours say nothing of long distances, so further trials draw on ever fewer
# of its stations: each time this share of them, for as long as enough are left.
_THINNING, _FEWEST_STATIONS, _SPARSE_TRIALS = 1 / 6, 30, 80
# After a pair's covariance, the entries of a trial's matrix can be these, counted from the end.
ZERO, ONE, SILL = -3, -2, -1


@dataclass(frozen=True, eq=False)
class Trials:
    """Ordinary kriging systems of one size, which share the covariances of their pairs.

    Attributes
    ----------
    rows : array of int
        The samples that take part. `members` and `pairs` count within these.
    members : (trials, size) array of int
        The neighbours, a slot for the unknown mean, then the targets. Empty slots hold -1.
    known : int
        The number of slots before the targets.
    pairs : (2, pairs) array of int
    entries : (trials, size, size) array of int
        Where each entry of the matrices stands in the pairs' covariances and the three constants.
    full : (trials,) array of bool
        The trials that draw on every station, as kriging will.
    weights : (trials,) array
        What each counts for in the loss. Their mean is 1.
    """

    rows: np.ndarray
    members: np.ndarray
    known: int
    pairs: np.ndarray
    entries: np.ndarray
    full: np.ndarray
    weights: np.ndarray

    @classmethod
    def among(cls, samples: Scaled, points: np.ndarray) -> "Trials":
        """Trials whose neighbours are the nearest by `points`. The targets are always the same."""
        runs, stations = _runs(samples.stations), samples.stations
        most = _MOST_RUNS if runs.shape[1] > 1 else _MOST_SINGLES
        parts = [_members(runs[:most], np.arange(len(points)), points, stations)]
        order = np.random.default_rng(1).permutation(samples.station_count)[stations]
        count = samples.station_count * _THINNING
        while count >= _FEWEST_STATIONS:
            runs = np.roll(runs, _SPARSE_TRIALS, axis=0)
            pool = np.flatnonzero(order < count)
            parts.append(_members(runs[:_SPARSE_TRIALS], pool, points, stations))
            count *= _THINNING
        members = np.concatenate(parts)
        rows = np.unique(members[members >= 0])
        members = np.where(members >= 0, np.searchsorted(rows, members), -1)
        known, full = members.shape[1] - runs.shape[1], np.arange(len(members)) < len(parts[0])
        return cls(rows, members, known, *_entries(members, known), full, np.ones(len(full)))

    def weighted(self, importance: np.ndarray) -> "Trials":
        """With each trial counting as its last target does, given a number for every sample."""
        weights = importance[self.rows[self.targets.max(axis=1)]]
        return replace(self, weights=weights / weights.mean())

    @property
    def targets(self) -> np.ndarray:
        return self.members[:, self.known :]


def _runs(stations: np.ndarray) -> np.ndarray:
    """Every sample, in runs of successive samples of one station, shuffled."""
    generator = np.random.default_rng(0)
    length = _RUN if len(stations) > 1.5 * (stations[-1] + 1) else 1
    rows = np.arange(len(stations))
    # Runs start at different levels in different stations, so every step down is seen.
    places = rows - np.searchsorted(stations, stations)
    places += generator.integers(length, size=stations[-1] + 1)[stations]
    starts = (places % length == 0) | (np.diff(stations, prepend=-1) > 0)
    runs = np.full((starts.sum(), length), -1)
    runs[np.cumsum(starts) - 1, places % length] = rows
    return generator.permutation(runs)


def _members(
    runs: np.ndarray, pool: np.ndarray, points: np.ndarray, stations: np.ndarray
) -> np.ndarray:
    present = (runs >= 0)[..., None]
    centres = (points[runs] * present).sum(axis=1) / present.sum(axis=1)
    own, tree = stations[runs.max(axis=1)], KDTree(points[pool], balanced_tree=False)
    neighbours = np.full((len(runs), min(_NEIGHBOURS, len(points) - 1)), -1)
    waiting, count = np.arange(len(runs)), _NEIGHBOURS
    while waiting.size:
        count = min(4 * count, len(pool))
        nearest = pool[tree.query(centres[waiting], count)[1]]
        chosen = _capped(nearest, stations[nearest], own[waiting])[:, : neighbours.shape[1]]
        neighbours[waiting, : chosen.shape[1]] = chosen
        waiting = waiting[(chosen[:, -1] < 0) & (count < len(pool))]
    return np.column_stack([neighbours, np.full(len(runs), -1), runs])


def _capped(nearest: np.ndarray, stations: np.ndarray, own: np.ndarray) -> np.ndarray:
    """The first few candidates of each other station, still in order, and then -1."""
    order = np.argsort(stations, axis=1, kind="stable")
    grouped = np.take_along_axis(stations, order, axis=1)
    early = grouped != own[:, None]
    early[:, _PER_STATION:] &= grouped[:, _PER_STATION:] != grouped[:, :-_PER_STATION]
    kept = np.empty_like(early)
    np.put_along_axis(kept, order, early, axis=1)
    front = np.argsort(~kept, axis=1, kind="stable")
    return np.take_along_axis(np.where(kept, nearest, -1), front, axis=1)


def _entries(members: np.ndarray, known: int) -> tuple[np.ndarray, np.ndarray]:
    low = np.minimum(members[:, :, None], members[:, None])
    high = np.maximum(members[:, :, None], members[:, None])
    paired, base = (low >= 0) & (low != high), members.max() + 1
    keys, which = np.unique((low * base + high)[paired], return_inverse=True)
    entries, slots = np.full(low.shape, ZERO), np.arange(members.shape[1])
    entries[paired] = which
    # An empty slot gets a row of the identity, and so no weight.
    entries[:, slots, slots] = np.where(members >= 0, SILL, ONE)
    entries[:, known - 1] = entries[:, :, known - 1] = np.where(members >= 0, ONE, ZERO)
    return np.array(np.divmod(keys, base)), entries % (len(keys) - ZERO)
