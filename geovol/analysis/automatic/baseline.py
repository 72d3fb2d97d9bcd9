"""The mean with depth, and the curves from which the spread and the stretch are built."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.stats import rankdata

from geovol.analysis.automatic.parameters import SPREAD_TERMS, STRETCH_TERMS, Parameters
from geovol.analysis.automatic.scaled import Scaled

_KNOTS, _FOLDS, _MOST_SAMPLES = 25, 10, 20_000
# Where most values are equal, as below a detection limit, the likelihood would take the spread to
# zero and so blow up the few that differ. The scatter keeps this share of its overall size, and the
# spread this share of the scatter.
_LEAST_SCATTER, _FIXED_SPREAD = 0.03, 0.3
_PENALTIES = 10.0 ** np.arange(6, -1.5, -0.5)


@dataclass(frozen=True, eq=False)
class Baseline:
    """Functions of depth, linear between knots.

    Attributes
    ----------
    knots, mean : (k,) arrays
    scatter : (k,) array
        The typical distance of a value from the mean.
    steps : (k - 1,) array
        The stretched distance between knots that is expected beforehand.
    spread_curves, stretch_curves : (k, terms) and (k - 1, terms) arrays
        Cosines that shrink with frequency, so that weights of about 1 give a smooth log spread
        and a smooth log slope of the stretch.
    explained : float
        The share of the variance that the mean accounts for.
    """

    knots: np.ndarray
    mean: np.ndarray
    scatter: np.ndarray
    steps: np.ndarray
    spread_curves: np.ndarray
    stretch_curves: np.ndarray
    explained: float

    @classmethod
    def flat(cls) -> "Baseline":
        """The same at every depth, for standardised scores."""
        spread, stretch = np.zeros((2, SPREAD_TERMS)), np.zeros((1, STRETCH_TERMS))
        return cls(np.arange(2.0), np.zeros(2), np.ones(2), np.ones(1), spread, stretch, 0.0)

    @classmethod
    def fitted(cls, samples: Scaled, scores: np.ndarray) -> "Baseline":
        """With the mean smoothed as much as best predicts stations left out."""
        rows = np.random.default_rng(0).permutation(len(scores))[:_MOST_SAMPLES]
        knots, ranks = _knots(samples.down[rows])
        hats, folds = interpolation(samples.down[rows], knots), samples.stations[rows] % _FOLDS
        scores, curves = scores[rows], _cosines(ranks, SPREAD_TERMS)
        mean = _smooth_mean(hats, scores, folds, np.ones(len(rows)))
        scatter = _scatter(hats, curves, scores - hats @ mean)
        weights = (hats @ scatter) ** -2
        mean = _smooth_mean(hats, scores, folds, weights / weights.mean())
        # People sample more closely where things change faster, so start halfway to the ranks.
        steps = np.sqrt(np.diff(knots) * np.diff(ranks))
        slopes = _cosines((ranks[1:] + ranks[:-1]) / 2, STRETCH_TERMS)
        explained = 1 - float(np.mean((scores - hats @ mean) ** 2))
        return cls(knots, mean, scatter, steps, curves, slopes, explained)

    def spread(self, parameters: Parameters) -> np.ndarray:
        return _FIXED_SPREAD * self.scatter + self.free_spread(parameters)

    def free_spread(self, parameters: Parameters) -> np.ndarray:
        """The part of the spread that the parameters move."""
        return (1 - _FIXED_SPREAD) * self.scatter * np.exp(self.spread_curves @ parameters.spread)

    def stretched(self, parameters: Parameters) -> np.ndarray:
        """The knots after stretching, still from 0 to 1."""
        steps = self.steps * np.exp(self.stretch_curves @ parameters.stretch)
        return np.concatenate([[0], np.cumsum(steps) / steps.sum()])


def interpolation(down: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The matrix that takes values at the knots to values at these levels."""
    padded = np.concatenate([knots[:1], knots, knots[-1:]])
    return np.asarray(BSpline.design_matrix(down, padded, 1).toarray())


def _knots(down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sampled levels, spaced mostly by rank and partly by distance, and their places in 0..1."""
    down = np.concatenate([down, [0, 1]])
    levels, first = np.unique(down, return_index=True)
    ranks = rankdata(down)[first]
    ranks = 0.75 * (ranks - ranks[0]) / np.ptp(ranks) + 0.25 * levels
    nearest = np.unique(np.abs(ranks[:, None] - np.linspace(0, 1, _KNOTS)).argmin(axis=0))
    return levels[nearest], ranks[nearest]


def _cosines(places: np.ndarray, count: int) -> np.ndarray:
    orders = np.arange(1, count + 1)
    return np.cos(np.pi * np.outer(places, orders)) / orders**1.5


def _smooth_mean(
    hats: np.ndarray, scores: np.ndarray, folds: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """A penalised spline. The slope is penalised too, so a trend must earn its place."""
    slope, bend = (np.diff(np.eye(hats.shape[1]), order, axis=0) for order in (1, 2))
    roughness = bend.T @ bend + 0.05 * slope.T @ slope
    weighted = [hats.T * (weights * (folds == fold)) for fold in range(_FOLDS)]
    normal = np.array([part @ hats for part in weighted])
    right = np.array([part @ scores[:, None] for part in weighted])

    def errors_by_fold(penalty: float) -> np.ndarray:
        means = np.linalg.solve(normal.sum(0) - normal + penalty * roughness, right.sum(0) - right)
        misses = scores - (hats * means[folds, :, 0]).sum(axis=1)
        return np.bincount(folds, weights * misses**2, _FOLDS)

    errors = np.array([errors_by_fold(penalty) for penalty in _PENALTIES])
    excess = errors - errors[errors.sum(axis=1).argmin()]
    # The smoothest curve that is not clearly worse than the best.
    close = excess.sum(axis=1) <= np.sqrt(_FOLDS) * excess.std(axis=1)
    penalty = _PENALTIES[close.argmax()]
    return np.linalg.solve(normal.sum(0) + penalty * roughness, right.sum(0))[:, 0]


def _scatter(hats: np.ndarray, curves: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """The residuals' standard deviation at the knots, from a log-linear fit to their sizes."""
    sizes = np.sqrt(np.pi / 2) * np.abs(residuals) + 1e-6
    design = np.column_stack([np.ones(len(sizes)), hats @ curves])
    ridge = np.diag([0.0] + [3.0] * SPREAD_TERMS)
    inverse = np.linalg.inv(2 * design.T @ design + ridge)
    weights = np.concatenate([[np.log(sizes.mean())], np.zeros(SPREAD_TERMS)])
    for _ in range(15):
        slope = design.T @ (sizes * np.exp(-design @ weights) - 1) - ridge @ weights
        weights += np.clip(inverse @ slope, -1, 1)
    return np.exp(weights[0] + curves @ weights[1:]) + _LEAST_SCATTER * residuals.std()
