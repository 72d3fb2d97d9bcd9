"""Defaults for the methods that have no model: how to weigh the vertical, and what to search."""

import math

import numpy as np

from geovol.analysis.automatic.scaled import stations_of
from geovol.estimation.cells import Cells
from geovol.estimation.distances import DistancePlan
from geovol.estimation.plans import Known
from geovol.models.search import Search
from geovol.space.survey import Survey

_SAMPLES, _STATIONS = 16, 8
_MOST_TRIALS, _MOST_SAMPLES, _CANDIDATES = 1500, 30_000, 12
# Of the ratios that predict about equally well, the least makes the smoothest volume.
_AS_GOOD = 1.02


def usual_search(survey: Survey) -> Search:
    """The nearest samples, and not all from one cast or hole."""
    counts = np.bincount(stations_of(survey))
    cap = math.ceil(_SAMPLES / min(len(counts), _STATIONS))
    capped = len(survey) > _SAMPLES and counts.max() > cap
    return Search(max_samples=_SAMPLES, max_per_station=cap if capped else None)


def usual_anisotropy(survey: Survey) -> float:
    """The horizontal units per vertical unit with which inverse distance best predicts stations."""
    across, levels = np.ptp(survey.positions[:, :-1], axis=0).max(), survey.positions[:, -1]
    if across == 0 or np.ptp(levels) == 0:
        return 1.0
    # From a survey that seems much flatter than it is wide to one where only levels count.
    even = across / np.ptp(levels)
    ratios = even * np.geomspace(1 / 32, 64, _CANDIDATES)
    random = np.random.default_rng(0)
    some = survey.take(np.sort(random.permutation(len(survey))[:_MOST_SAMPLES]))
    trials = np.sort(random.permutation(len(some))[:_MOST_TRIALS])
    errors = np.array([_error(some, trials, ratio) for ratio in ratios])
    return float(f"{ratios[np.argmax(errors <= _AS_GOOD * errors.min())]:.2g}")


def _error(survey: Survey, trials: np.ndarray, ratio: float) -> float:
    stations = stations_of(survey)
    weigher = DistancePlan(survey, usual_search(survey), 2.0, ratio).build(False, stations)
    cells = Cells.at_points(survey.positions[trials, :-1], survey.levels[trials])
    found = weigher.estimate(cells, (), Known(left_out=stations[trials])).mean.ravel()
    return float(np.abs(found - survey.values[trials]).mean())
