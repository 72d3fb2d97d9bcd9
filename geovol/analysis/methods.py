"""Ways of estimating that can be validated: kriging, and the mean profile that it has to beat."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from geovol.analysis.scores import TAIL
from geovol.estimation.latent import Estimates
from geovol.estimation.points import krige_left_out, krige_points
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

_QUANTILES = (TAIL, 1 - TAIL)
_MOST_KNOTS, _SAMPLES_PER_KNOT = 200, 20


class Predictions(NamedTuple):
    """Estimates with their standard deviations and 5 to 95% intervals, NaN where there are none."""

    estimate: np.ndarray
    sd: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def normal(cls, estimate: np.ndarray, sd: np.ndarray | float = np.nan) -> "Predictions":
        """With the intervals of normal errors, or none for a method that has no `sd`."""
        sd = sd + np.zeros_like(estimate)
        margin = special.ndtri(1 - TAIL) * sd
        return cls(estimate, sd, estimate - margin, estimate + margin)


class Method(Protocol):
    """What `validation.predicted` needs of a way of estimating."""

    def between(self, training: Survey, targets: Survey) -> Predictions:
        """Estimate the targets' positions from the training samples."""

    def left_out(self, survey: Survey, folds: np.ndarray, index: np.ndarray) -> Predictions | None:
        """The samples at `index`, each from the other folds. None asks for `between` instead."""


@dataclass(frozen=True)
class Kriging:
    model: Model
    search: Search

    def between(self, training: Survey, targets: Survey) -> Predictions:
        where = targets.positions[:, :-1], targets.levels
        return _kriged(
            krige_points(training, self.model, self.search, *where, quantiles=_QUANTILES)
        )

    def left_out(self, survey: Survey, folds: np.ndarray, index: np.ndarray) -> Predictions:
        return _kriged(
            krige_left_out(
                survey, self.model, self.search, folds, index=index, quantiles=_QUANTILES
            )
        )


@dataclass(frozen=True)
class Refitted:
    """A method that is chosen afresh from each fold's training samples."""

    choose: Callable[[Survey], Method]

    def between(self, training: Survey, targets: Survey) -> Predictions:
        return self.choose(training).between(training, targets)

    def left_out(self, survey: Survey, folds: np.ndarray, index: np.ndarray) -> None:
        return None


class MeanProfile:
    """The mean and spread of the other folds at the same level, wherever they were taken."""

    def between(self, training: Survey, targets: Survey) -> Predictions:
        levels = np.r_[training.levels, targets.levels]
        values = np.r_[training.values, np.full(len(targets), training.values.mean())]
        folds = np.repeat([0, 1], [len(training), len(targets)])
        return Predictions.normal(*_profile(levels, values, folds)[:, len(training) :])

    def left_out(self, survey: Survey, folds: np.ndarray, index: np.ndarray) -> Predictions:
        return Predictions.normal(*_profile(survey.levels, survey.values, folds)[:, index])


def _kriged(estimates: Estimates) -> Predictions:
    return Predictions(estimates.mean, estimates.sd, *estimates.quantiles)


def _profile(levels: np.ndarray, values: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Rows of mean and standard deviation. Where the others are too few, the knots get coarser."""
    knots, centre = np.unique(levels), np.median(values)
    if len(knots) > min(_MOST_KNOTS, len(levels) / 4):
        count = int(np.clip(len(levels) / _SAMPLES_PER_KNOT, 2, _MOST_KNOTS))
        knots = np.unique(np.quantile(levels, np.linspace(0, 1, count), method="nearest"))
    found = np.full((2, len(levels)), np.nan)
    while (open_ := np.isnan(found[0])).any():
        found[:, open_] = _at_knots(knots, levels, values - centre, folds)[:, open_]
        if len(knots) == 1:
            break
        knots = np.r_[knots[:-1:2], knots[-1]] if len(knots) > 2 else knots[:1]
    return found + np.array([[centre], [0]])


def _at_knots(
    knots: np.ndarray, levels: np.ndarray, values: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Each sample shares itself between the two knots about it, and reads back the others'."""
    place = np.interp(levels, knots, np.arange(len(knots)))
    below = place.astype(np.int64)
    knot, weight = np.r_[below, below + 1], np.r_[1 - (place - below), place - below]
    own = pd.factorize(np.tile(folds, 2) * (len(knots) + 1) + knot)[0]
    terms = (weight * np.tile(values, 2) ** power for power in range(3))
    count, total, squares = (
        np.bincount(knot, at)[knot] - np.bincount(own, at)[own] for at in terms
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(count > (1.5 if len(knots) > 1 else 0.5), total / count, np.nan)
        sd = np.sqrt(np.maximum(squares - total * mean, 0) / (count - 1) * (1 + 1 / count))
    return np.where(weight > 0, weight * np.array([mean, sd]), 0).reshape(2, 2, -1).sum(axis=1)
