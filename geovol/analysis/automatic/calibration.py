"""A candidate's record on stations left out, in the variable's own units."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from geovol.analysis.automatic.candidate import Candidate

_COVERAGE = 0.9
_HALF_WIDTH = ndtri((1 + _COVERAGE) / 2)
# One quantile of a few errors is noisy, so those either side of the coverage are averaged.
_SHARES = np.linspace(_COVERAGE - 0.04, _COVERAGE + 0.04, 9)
# The stations left out did help to fit the parameters, which makes their errors too small by about
# this many stations' worth. They also set the width itself, which costs this many errors' worth.
_OPTIMISM, _OWN_WIDTH = 4.0, 10.0
# In comparing transforms: the weight of the squared error against the interval score, and the
# number of standard errors taken off a gain.
_WEIGHT, _DOUBT = 3.0, 0.5


@dataclass(frozen=True, eq=False)
class Record:
    """How a candidate fared.

    Attributes
    ----------
    inflation : float
        The factor on its variances with which 90% intervals hold at new stations.
    squared_errors, interval_scores : array
        Summed by station.
    skill : float
        The share of the scores' variance that it explains.
    """

    candidate: Candidate
    inflation: float
    squared_errors: np.ndarray
    interval_scores: np.ndarray
    skill: float

    @classmethod
    def of(cls, candidate: Candidate) -> "Record":
        samples = candidate.samples
        rows, errors, variances, gaps = candidate.posterior.left_out(candidate.parameters)
        factor = _width_factor(np.abs(errors) / np.sqrt(variances)) ** 2
        estimates = candidate.offset + candidate.unit * (candidate.scores[rows] - errors)
        variances, gaps = (factor * candidate.unit**2 * each for each in (variances, gaps))
        mean, low, high = _restored(candidate, estimates, variances, gaps)
        observed = samples.values[rows]
        outside = np.maximum(np.maximum(low - observed, observed - high), 0)
        stations = np.unique(samples.stations[rows], return_inverse=True)[1]
        return cls(
            candidate,
            factor * (1 + _OPTIMISM / samples.station_count + _OWN_WIDTH / len(errors)),
            np.bincount(stations, (mean - observed) ** 2),
            np.bincount(stations, high - low + 2 / (1 - _COVERAGE) * outside),
            1 - np.mean(errors**2) / max(np.mean(candidate.scores[rows] ** 2), 1e-12),
        )

    def advantage_over(self, other: "Record") -> float:
        """The relative gain in squared error and interval score, less part of its uncertainty."""
        gains = (other.squared_errors - self.squared_errors) / other.squared_errors.sum() * _WEIGHT
        gains += (other.interval_scores - self.interval_scores) / other.interval_scores.sum()
        return float(gains.sum() - _DOUBT * gains.std() * np.sqrt(len(gains)))


def _width_factor(sizes: np.ndarray) -> float:
    """By how much the standard deviations must grow, given the standardised errors' sizes."""
    by_quantiles = np.mean(np.quantile(sizes, _SHARES) / ndtri((1 + _SHARES) / 2))
    # Where nearly all values are equal the quantiles are zero, but the errors are not.
    return float(max(by_quantiles, 0.75 * sizes.mean(), 1e-3))


def _restored(
    candidate: Candidate, estimates: np.ndarray, variances: np.ndarray, gaps: np.ndarray
) -> list[np.ndarray]:
    if candidate.transform is None:
        reach = _HALF_WIDTH * np.sqrt(variances)
        return [estimates, estimates - reach, estimates + reach]
    shares = (1 - _COVERAGE) / 2, (1 + _COVERAGE) / 2
    mean, _, bounds = candidate.transform.restore(estimates, variances, gaps, 0.0, shares)
    return [mean, *bounds]
