"""A survey as the fit sees it: free of units, in order along each station, and not too dense."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geovol.analysis.automatic.stations import stations_of
from geovol.space.survey import Survey

# Positions are rounded to this share of the extent, so that ties between neighbours break the
# same way in whatever units they came.
_GRAIN = 2.0**-20
# Long casts are thinned until there are this few samples in each, or in all.
_PER_STATION, _IN_ALL = 48, 3000


@dataclass(frozen=True, eq=False)
class Scaled:
    """Samples sorted by station and then by level.

    Attributes
    ----------
    across : (n, 2) or (n, 3) array
        Horizontal positions, in units of `width`.
    down : (n,) array
        The user's levels, taken to 0..1.
    stations : (n,) array of int
        What is left out together, numbered from zero. On a map or a lone cast, each sample.
    width, height : float
        The survey's size in the working frame. Either can be zero.
    """

    across: np.ndarray
    down: np.ndarray
    levels: np.ndarray
    values: np.ndarray
    stations: np.ndarray
    width: float
    height: float

    @classmethod
    def of(cls, survey: Survey) -> "Scaled":
        across, extent = _unit_box(survey.positions[:, :-1])
        down = _unit_box(survey.levels[:, None])[0][:, 0]
        stations = stations_of(survey)
        rows = np.flatnonzero(_thinned(stations))
        rows = rows[np.lexsort((down[rows], stations[rows]))]
        # Unlike the bounding box, this size is the same however the survey is turned.
        size = float(np.sqrt(12 * across.var(axis=0).sum())) or 1.0
        return cls(
            (across[rows] - across.mean(axis=0)) / size,
            down[rows],
            survey.levels[rows],
            survey.values[rows],
            np.unique(stations[rows], return_inverse=True)[1],
            extent * size,
            float(np.ptp(survey.positions[:, -1])),
        )

    @property
    def station_count(self) -> int:
        return int(self.stations[-1]) + 1

    @cached_property
    def spacing(self) -> float:
        """The usual horizontal distance from a station to the next, in units of `width`."""
        places = self.across[np.flatnonzero(np.diff(self.stations, prepend=-1))]
        some = places[:: 1 + len(places) // 2000]
        return float(np.median(KDTree(places, balanced_tree=False).query(some, 2)[0][:, 1]))


def _unit_box(positions: np.ndarray) -> tuple[np.ndarray, float]:
    moved = positions - positions.min(axis=0)
    extent = float(moved.max())
    return np.rint(moved / (extent or 1.0) / _GRAIN) * _GRAIN, extent


def _thinned(stations: np.ndarray) -> np.ndarray:
    """Which samples to keep. A random choice leaves steps of every length along a cast."""
    counts = np.bincount(stations)
    most = max(_PER_STATION, _IN_ALL / len(counts))
    return np.random.default_rng(0).random(len(stations)) * counts[stations] < most
