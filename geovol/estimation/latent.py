"""Between the user's variable and the stationary field that the engine kriges.

variable = inverse transform of (mean(level) + spread(level) * field(east, north, stretch(level)))
"""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from geovol.estimation.cells import Cells
from geovol.estimation.engine import Heights, Solution
from geovol.models.model import Model
from geovol.space.frame import Frame
from geovol.space.survey import Survey


class Estimates(NamedTuple):
    """Results in the variable's own units."""

    mean: np.ndarray
    sd: np.ndarray
    quantiles: list[np.ndarray]
    count: np.ndarray  # type: ignore[assignment]
    status: np.ndarray


@dataclass(frozen=True, eq=False)
class Latent:
    """A model whose transform is complete, and the `centre` that the field is kriged about."""

    model: Model
    frame: Frame
    centre: float = 0.0

    @classmethod
    def of(cls, survey: Survey, model: Model) -> "Latent":
        if model.transform:
            model = model.replace(transform=model.transform.fitted(survey.values))
        if model.mean is not None:
            return cls(model, survey.frame, model.mean)
        # Weights that sum to one cancel any centre. A typical value saves digits, and keeps a
        # constant field exactly constant.
        return cls(model, survey.frame, float(np.median(cls(model, survey.frame).field(survey))))

    def field(self, survey: Survey) -> np.ndarray:
        """The field at the samples, less its centre."""
        values = survey.values
        if self.model.transform:
            values = self.model.transform.forward(values)
        return (values - self.means(survey.levels)) / self.spreads(survey.levels) - self.centre

    def means(self, levels: np.ndarray) -> np.ndarray:
        profile = self.model.profile
        return profile.mean_at(levels) if profile else np.zeros(levels.shape)

    def spreads(self, levels: np.ndarray) -> np.ndarray:
        profile = self.model.profile
        return profile.spread_at(levels) if profile else np.ones(levels.shape)

    def upward(self, levels: np.ndarray, stretched: bool = True) -> np.ndarray:
        """The vertical working coordinate, by default as the structures see it."""
        profile = self.model.profile
        return self.frame.height(profile.stretch(levels) if profile and stretched else levels)

    def positions(self, survey: Survey, stretched: bool = True) -> np.ndarray:
        return np.column_stack([survey.positions[:, :-1], self.upward(survey.levels, stretched)])

    def heights(self, cells: Cells, stretched_search: bool) -> Heights:
        searched = self.upward(cells.levels, stretched_search)
        return Heights(searched, self.upward(cells.slices), self.spreads(cells.slices))

    def restore(self, cells: Cells, solution: Solution, quantiles: Sequence[float]) -> Estimates:
        """The engine's first column of estimates, in the variable's units."""
        trend = self.means(cells.slices) + self.centre * self.spreads(cells.slices)
        estimate = solution.estimates[0] + trend.mean(axis=1)[cells.level_of]
        if self.model.transform is None:
            sd = np.sqrt(solution.variance)
            bounds = [estimate + NormalDist().inv_cdf(share) * sd for share in quantiles]
            return Estimates(estimate, sd, bounds, solution.count, solution.status)
        point = self.model.sill * np.square(self.spreads(cells.slices)).mean(axis=1)
        dispersion = (point + trend.var(axis=1))[cells.level_of] - solution.own
        # At a point the two variances are equal but for rounding.
        dispersion *= dispersion > 1e-12 * np.abs(solution.own)
        gap = solution.variance + dispersion - 2 * solution.lagrange
        known = np.isfinite(estimate)
        parts = (part[known] for part in (estimate, solution.variance, gap, dispersion))
        mean, sd, bounds = self.model.transform.restore(*parts, quantiles)
        mean, sd, *bounds = (_scattered(part, known) for part in (mean, sd, *bounds))
        return Estimates(mean, sd, bounds, solution.count, solution.status)


def _scattered(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    whole = np.full(known.shape, np.nan)
    whole[known] = values
    return whole
