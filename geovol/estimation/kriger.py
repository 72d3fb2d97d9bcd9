"""One variable, one model and one search, ready to krige any cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geovol.estimation import assembly
from geovol.estimation.cells import Cells
from geovol.estimation.engine import Engine, Solution
from geovol.estimation.finder import Finder
from geovol.estimation.latent import Estimates, Latent
from geovol.estimation.plans import NOTHING, Known
from geovol.kernels.system import System
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey, tolerances


@dataclass(frozen=True, eq=False)
class Kriger:
    latent: Latent
    engine: Engine
    stretched_search: bool

    @classmethod
    def build(
        cls,
        survey: Survey,
        model: Model,
        search: Search,
        *,
        with_nugget: bool,
        folds: np.ndarray | None = None,
        columns: np.ndarray | None = None,
        external: np.ndarray | None = None,
        errors: np.ndarray | float = 0.0,
    ) -> "Kriger":
        """Make the search tree and the solver's arrays.

        Parameters
        ----------
        with_nugget : bool
            Whether the targets are points whose value includes the nugget.
        folds : (n,) array of int, optional
            Labels from zero up, by which targets can leave samples out.
        columns : (n, m) array, optional
            Values of the centred field to krige with the same weights, in place of the survey's.
        external : (n, m) array, optional
            External drifts at the samples, standardised.
        errors : (n,) array or float
            The variance of each measurement's error, on the field's scale.
        """
        assembly.check_against(model, search, survey.frame, survey.positions)
        latent = Latent.of(survey, model)
        sills = np.array([each.sill for each in model.structures] + [model.nugget]) / model.sill
        same_place = tolerances(survey.positions)
        covariance = assembly.pack_covariance(
            model.structures, sills[:, None, None], survey.frame, same_place, with_nugget
        )
        values = latent.field(survey)[:, None] if columns is None else columns
        system = _system(survey, latent, values, external, (model.nugget + errors) / model.sill)
        engine = Engine(
            covariance, system, (finder_for(survey, latent, search, folds),), model.sill
        )
        return cls(latent, engine, is_stretched(search))

    def solve(
        self, cells: Cells, external: np.ndarray | None = None, left_out: np.ndarray | None = None
    ) -> Solution:
        """The centred field, times the profile's spread, over each cell."""
        heights = self.latent.heights(cells, self.stretched_search)
        if external is not None:
            known = np.isfinite(external).all(axis=0)
            cells = replace(cells, inside=cells.inside & known)
            # A drift belongs to the variable, and the kernel multiplies each term by the spread.
            spreads = heights.factors.mean(axis=1)[cells.level_of]
            external = np.where(known, external, 0.0) / spreads
        return self.engine.solve(cells, heights, external, left_out)

    def estimate(
        self,
        cells: Cells,
        quantiles: Sequence[float] = (),
        known: Known = NOTHING,
        trend: np.ndarray | None = None,
    ) -> Estimates:
        """In the variable's units, with any `trend` added on the transformed scale.

        A sample that is left out is estimated as a new measurement, with its nugget and error.
        """
        solution = self.solve(cells, known.external, known.left_out)
        if trend is not None:
            solution = solution._replace(estimates=solution.estimates + trend)
        if known.left_out is not None:
            spreads = self.latent.spreads(cells.levels)
            noise = (self.latent.model.nugget + known.errors) * spreads**2
            solution = solution._replace(
                variance=solution.variance + noise, own=solution.own + noise
            )
        return self.latent.restore(cells, solution, quantiles)


def is_stretched(search: Search) -> bool:
    """A search that takes its shape from the model follows the model's stretch too."""
    return search.stretched or search.radii is None


def finder_for(
    survey: Survey, latent: Latent, search: Search, folds: np.ndarray | None = None
) -> Finder:
    metric = assembly.search_metric(search, latent.model.structures, survey.frame)
    positions = assembly.four_axes(latent.positions(survey, is_stretched(search)))
    return Finder.build(search, metric, positions, survey.stations, folds)


def _system(
    survey: Survey,
    latent: Latent,
    values: np.ndarray,
    external: np.ndarray | None,
    noise: np.ndarray | float,
) -> System:
    model, count = latent.model, len(survey)
    constants = np.ones((count, int(model.mean is None)))
    given = constants
    if external is not None:
        given = np.column_stack([constants, external / latent.spreads(survey.levels)[:, None]])
    powers = assembly.drift_powers(model.drift, survey.frame)
    return System(
        assembly.four_axes(latent.positions(survey)),
        np.zeros(count),
        noise + np.zeros(count),
        np.ascontiguousarray(np.column_stack([given, values])),
        powers,
        *(constants.shape[1], given.shape[1], len(powers), values.shape[1]),
        *assembly.guards(model.structures),
        assembly.definite(model.structures),
    )
