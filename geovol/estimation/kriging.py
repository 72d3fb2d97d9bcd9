"""Kriging as a plan, once the model and the search are settled."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geovol.estimation import assembly
from geovol.estimation.engine import check_system_fits
from geovol.estimation.kriger import Kriger
from geovol.estimation.latent import Latent
from geovol.estimation.plans import Estimator, Known, Plan
from geovol.estimation.targets import Targets
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey


@dataclass(frozen=True, eq=False)
class KrigingPlan(Plan):
    """Kriging of one variable.

    Attributes
    ----------
    external : (n, m) array, optional
        Standardised external drifts at the samples.
    errors : (n,) array, optional
        The variance of each measurement's error, on the field's scale.
    notes : dict
        Where those two came from, for the result's attributes.
    """

    model: Model
    search: Search
    external: np.ndarray | None = None
    errors: np.ndarray | None = None
    notes: dict[str, Any] = field(default_factory=dict)

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> Estimator:
        return Kriger.build(
            self.survey,
            self.model,
            self.search,
            with_nugget=with_nugget,
            folds=folds,
            external=self.external,
            errors=0.0 if self.errors is None else self.errors,
        )

    def checked(self, targets: Targets) -> Targets:
        return checked_targets(self.survey, targets, self.model, self.search)

    def recipe(self) -> dict[str, str]:
        plain = recipe(self.survey, Latent.of(self.survey, self.model).model, self.search)
        method = json.dumps({"method": "kriging", **self.notes})
        return plain | {"geovol_method": method} if self.notes else plain

    def further_data(self) -> tuple[Any, ...]:
        return self.external, self.errors

    def known_at(self, samples: np.ndarray | slice) -> Known:
        external = None if self.external is None else self.external[samples].T[:, None, None]
        return Known(external, None, 0.0 if self.errors is None else self.errors[samples])


def checked_targets(survey: Survey, targets: Targets, model: Model, search: Search) -> Targets:
    """Raise now what would otherwise be raised in the first chunk, and group the cells."""
    assembly.check_against(model, search, survey.frame, survey.positions, targets)
    for structure in model.structures:
        survey.frame.metric(structure.ranges, structure.angles)
    metric = assembly.search_metric(search, model.structures, survey.frame)
    check_system_fits(largest_neighbourhood(survey, search, metric))
    return targets.grouped(metric)


def identity(survey: Survey, model: Model, search: Search) -> tuple[Any, ...]:
    return survey.positions, survey.values, survey.stations, model.to_json(), search.to_json()


def recipe(survey: Survey, model: Model, search: Search) -> dict[str, str]:
    """The attributes by which a result says how it was made."""
    return {
        "geovol_model": model.to_json(),
        "geovol_search": search.to_json(),
        "geovol_normalize": survey.frame.normalize,
    }


def largest_neighbourhood(survey: Survey, search: Search, metric: np.ndarray) -> int:
    """The most samples that a cell takes, judged at a few samples if only the radii limit it."""
    caps = [len(survey), search.max_samples, 8 * (search.max_per_octant or 0)]
    if search.max_per_station:
        caps.append(int(np.minimum(np.bincount(survey.stations), search.max_per_station).sum()))
    most = min(cap for cap in caps if cap)
    if search.radii is None or most < 1000:
        return most
    scaled = assembly.four_axes(survey.positions) @ metric.T
    probes = scaled[:: len(scaled) // 8]
    return min(most, max(int((np.square(scaled - at).sum(axis=1) <= 1).sum()) for at in probes))
