"""How far apart samples lie, across and downward, and the lags that suit that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

Array = NDArray[np.float64]

_LAGS, _FEWEST_LAGS, _PROBES = 15, 4, 2000


@dataclass(frozen=True, eq=False)
class Spacing:
    """Measures of a set of positions with the vertical last, each worked out on first use."""

    positions: Array
    stations: NDArray[np.int64]

    @cached_property
    def extents(self) -> Array:
        return np.array([np.ptp(axis) for axis in self.positions.T])

    @property
    def width(self) -> float:
        """The horizontal diagonal."""
        return float(np.linalg.norm(self.extents[:-1]))

    @property
    def height(self) -> float:
        return float(self.extents[-1])

    @property
    def solid(self) -> bool:
        """Whether the samples spread both across and downward."""
        return self.width > 0 and self.height > 0

    @property
    def dimensions(self) -> int:
        return min(int(np.count_nonzero(self.extents[:-1])), 2) + (self.height > 0)

    @cached_property
    def casts(self) -> bool:
        """Whether the samples mostly lie one above another, at two or more stations."""
        enough = np.count_nonzero(self._steps[:, -1]) >= len(self.positions) / 3
        return bool(enough and np.ptp(self.stations) > 0)

    @cached_property
    def sites(self) -> Array:
        """The horizontal position of each cast, or without casts of each sample."""
        if not self.casts:
            return self.positions[:, :-1]
        return pd.DataFrame(self.positions[:, :-1]).groupby(self.stations).mean().to_numpy()

    @cached_property
    def across(self) -> float:
        """The usual distance to the next sample on about the same level."""
        slabs = self.height / self.down if self.solid and not self.casts else 1
        return float(self._neighbours[0] * np.sqrt(slabs))

    @cached_property
    def down(self) -> float:
        """A short but common vertical step between samples."""
        if self.casts:
            return _short(self._steps[:, -1])
        steps = np.diff(np.unique(self.positions[:, -1]))
        if not self.solid:
            return _short(steps)
        return max(_short(steps), self.height / len(self.positions) ** (1 / 3))

    @property
    def column_radius(self) -> float:
        """How far apart across two samples may be and still count as one above the other."""
        if self.casts:
            return max(float(self._neighbours[0]) / 2, self.width / 100)
        return float(self._neighbours[-1])

    @property
    def along_station(self) -> tuple[float, float]:
        """The step between the samples of one station, and the length of the longest station."""
        grouped = pd.DataFrame(self.positions).groupby(self.stations)
        lengths = np.linalg.norm(grouped.max() - grouped.min(), axis=1)
        return _short(np.linalg.norm(self._steps, axis=1)), float(lengths.max())

    @cached_property
    def _steps(self) -> Array:
        """From each sample to the next one up at its station."""
        order = np.lexsort((self.positions[:, -1], self.stations))
        return np.diff(self.positions[order], axis=0)[np.diff(self.stations[order]) == 0]

    @cached_property
    def _neighbours(self) -> Array:
        """The median distances from a site to its first few neighbours."""
        tree = KDTree(self.sites, balanced_tree=False, compact_nodes=False, leafsize=64)
        probes = self.sites[:: max(1, len(self.sites) // _PROBES)]
        distances = tree.query(probes, k=list(range(2, max(min(len(self.sites), 9), 2) + 1)))[0]
        return np.array([_typical(column, self.width / 1000) for column in distances.T])


def default_edges(step: float, extent: float, max_lag: float | None = None) -> Array:
    """Lags centred on multiples of the step, which widen when there would be too many.

    They reach half the extent, or further if that would hold too few steps.

    >>> default_edges(4, 16)
    array([ 0.,  6., 10., 14., 18.])
    """
    reach = max_lag or min(extent, max(extent / 2, _FEWEST_LAGS * step))
    step = max(step, reach / 1000)
    steps = int(reach / step + 1e-6)
    if steps < _FEWEST_LAGS - 1:
        return np.linspace(0, reach, _FEWEST_LAGS + 1)
    extra = max(steps - _LAGS, 0) * np.linspace(0, 1, min(steps, _LAGS)) ** 2.5
    edges = np.r_[0, step * (np.arange(len(extra)) + np.round(extra) + 1.5)]
    return np.r_[edges[:-1], max_lag] if max_lag else edges


def _short(steps: Array) -> float:
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.25, method="lower")) if steps.size else 0.0


def _typical(distances: Array, otherwise: float) -> float:
    distances = distances[(distances > 0) & np.isfinite(distances)]
    return float(np.median(distances)) if distances.size else otherwise
