"""Cokriging: the one engine, with the samples of several variables in its system."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geovol.estimation import assembly, kriging
from geovol.estimation.engine import Engine, check_system_fits
from geovol.estimation.kriger import Kriger, finder_for, is_stretched
from geovol.estimation.latent import Latent
from geovol.estimation.plans import Plan
from geovol.estimation.targets import Targets
from geovol.kernels.system import System
from geovol.models.coregionalization import Coregionalization
from geovol.models.search import Search
from geovol.space.survey import Survey, tolerances


@dataclass(frozen=True, eq=False)
class CokrigingPlan(Plan):
    """`survey` is the model's first variable, and the `others` share its frame."""

    others: tuple[Survey, ...]
    model: Coregionalization
    search: Search

    @property
    def _surveys(self) -> tuple[Survey, ...]:
        return (self.survey, *self.others)

    def _latents(self) -> list[Latent]:
        return [Latent.of(each, self.model.model_of(at)) for at, each in enumerate(self._surveys)]

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> Kriger:
        latents, frame = self._latents(), self.survey.frame
        # Each variable is taken to a sill of 1, because the solver's guards are shares of that.
        scales = np.sqrt([each.model.sill for each in latents])
        covariance = assembly.pack_covariance(
            self.model.structures,
            self.model.matrices / np.outer(scales, scales),
            frame,
            tolerances(self.survey.positions),
            with_nugget,
        )
        # One search, shaped by the first variable's model, takes samples of each variable in turn.
        relaxed = self.search.replace(min_samples=1)
        finders = [finder_for(self.survey, latents[0], self.search, folds)] + [
            finder_for(each, latents[0], relaxed, _folds_beside(self.survey, folds, each))
            for each in self.others
        ]
        system = self._system(latents, scales[0] / scales)
        engine = Engine(covariance, system, tuple(finders), latents[0].model.sill)
        return Kriger(latents[0], engine, is_stretched(self.search))

    def _system(self, latents: list[Latent], factors: np.ndarray) -> System:
        pairs = list(zip(latents, self._surveys, strict=True))
        variables = np.repeat(np.arange(len(pairs)), [len(each) for each in self._surveys])
        values = np.concatenate([latent.field(each) for latent, each in pairs]) * factors[variables]
        count = 0 if self.model.means else len(pairs)
        return System(
            assembly.four_axes(np.concatenate([latent.positions(each) for latent, each in pairs])),
            variables.astype(float),
            np.zeros(len(values)),
            np.column_stack([variables[:, None] == np.arange(count), values]),
            assembly.drift_powers(None, self.survey.frame),
            *(count, count, 0, 1),
            *assembly.guards(self.model.structures),
            True,
        )

    def checked(self, targets: Targets) -> Targets:
        first = self.model.model_of(0)
        targets = kriging.checked_targets(self.survey, targets, first, self.search)
        metric = assembly.search_metric(self.search, first.structures, self.survey.frame)
        check_system_fits(
            sum(kriging.largest_neighbourhood(each, self.search, metric) for each in self._surveys)
        )
        return targets

    def recipe(self) -> dict[str, str]:
        models = [each.model for each in self._latents()]
        method = {"method": "cokriging", "with": [each.name for each in self.others]}
        complete = self.model.replace(transforms=[each.transform for each in models])
        return kriging.recipe(self.survey, models[0], self.search) | {
            "geovol_method": json.dumps(method),
            "geovol_coregionalization": complete.to_json(),
        }

    def further_data(self) -> tuple[Any, ...]:
        return tuple((each.positions, each.values, each.stations) for each in self.others)


def _folds_beside(first: Survey, folds: np.ndarray | None, other: Survey) -> np.ndarray | None:
    """Another variable's samples leave with the first's at their position, or with its cast.

    Otherwise validation would credit cokriging with help that the cells of a grid do not get.
    """
    if folds is None:
        return None
    same_place, found = tolerances(first.positions), np.full(len(other), folds.max() + 1)
    own, others = first.positions / same_place, other.positions / same_place
    columns = np.unique(np.rint(own[:, :-1]), axis=0, return_inverse=True)[1].ravel()
    whole = np.bincount(np.unique(np.c_[columns, folds], axis=0)[:, 0])[columns] == 1
    for axes, usable in ((slice(-1), whole), (slice(None), np.ones_like(whole))):
        distances, nearest = KDTree(own[:, axes]).query(others[:, axes])
        found = np.where((distances <= 1) & usable[nearest], folds[nearest], found)
    return found
