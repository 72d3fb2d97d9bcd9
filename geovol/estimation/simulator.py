"""Conditional realisations of one chunk: a random field, plus its misfit to the samples, kriged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from geovol.estimation.cells import Cells
from geovol.estimation.engine import Solution
from geovol.estimation.fields import Fields, Sharing, indexes
from geovol.estimation.kriger import Kriger
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.latent import Latent
from geovol.estimation.spectra import Spectrum
from geovol.models.model import Model
from geovol.space.survey import Survey, tolerances

# Realisations that share one factorisation. More would no longer fit the processor's cache.
_BATCH = 128
# Values taken back through the transform at a time, for the same reason.
_RUN = 2**14


class Scores(NamedTuple):
    """Realisations on the transformed scale, at the cells where the solution is `known`."""

    values: np.ndarray  # (realisations, known cells)
    dispersion: np.ndarray  # (known cells,): the variance of the points within each
    known: np.ndarray
    solution: Solution  # its first estimates are those of plain kriging


@dataclass(frozen=True, eq=False)
class Simulator:
    """Batches of fields, each with the kriger of the samples' values and of the fields' misfits."""

    latent: Latent
    batches: list[tuple[Fields, Kriger]]
    with_nugget: bool
    sharing: Sharing
    same_place: np.ndarray

    @classmethod
    def build(
        cls, plan: KrigingPlan, realizations: int, seed: int, with_nugget: bool, sharing: Sharing
    ) -> "Simulator":
        """`with_nugget` says whether the targets are points whose value includes the nugget."""
        survey, model, errors = plan.survey, plan.model, 0.0 if plan.errors is None else plan.errors
        latent, same_place = Latent.of(survey, model), tolerances(survey.positions)
        observed, spectra, batches = latent.field(survey), spectra_of(model, survey), []
        kriger = partial(Kriger.build, survey, model, plan.search, with_nugget=with_nugget)
        for first in range(0, realizations, _BATCH):
            fields = Fields.draw(spectra, seed, range(realizations)[first : first + _BATCH])
            misfits = observed - fields.at_points(latent.positions(survey))
            misfits -= np.sqrt(model.nugget) * fields.noise(survey.positions / same_place)
            if plan.errors is not None:
                misfits -= np.sqrt(errors) * fields.noise(np.arange(len(survey))[:, None])
            columns = np.column_stack([observed, misfits.T])
            batches.append((fields, kriger(columns=columns, errors=errors)))
        return cls(latent, batches, with_nugget, sharing, same_place)

    def simulate(self, cells: Cells) -> tuple[np.ndarray, Solution]:
        """(realisations, *shape) values in the variable's units, and the kriging behind them."""
        count = sum(len(fields.keys) for fields, _ in self.batches)
        values = np.full((count, *cells.shape), np.nan)
        for first, scores in zip(range(0, count, _BATCH), self.scores(cells), strict=True):
            for row, one in zip(values[first:], scores.values, strict=False):
                row[scores.known] = self.in_units(one, scores.dispersion)
        return values, scores.solution

    def scores(self, cells: Cells) -> Iterator[Scores]:
        """A batch of realisations at a time."""
        for fields, kriger in self.batches:
            solution = kriger.solve(cells)
            known = np.isfinite(solution.estimates[0])
            values = solution.estimates[1:, known]
            solution = solution._replace(estimates=solution.estimates[:1].copy())
            if known.any():
                heights = self.latent.heights(cells, False)
                values += fields.over(cells, heights, known, self.sharing)
                self._add_nugget(values, fields, cells, solution, known)
            trend, dispersion = self._trend_and_dispersion(cells, solution)
            values += trend[known]
            yield Scores(values, dispersion[known], known, solution)

    def in_units(self, scores: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """Each cell's mean of its points' back-transformed values, as in kriging's quantiles."""
        transform = self.latent.model.transform
        if transform is None:
            return scores
        if not dispersion.any():
            return np.asarray(transform.inverse(scores))
        runs = (slice(start, start + _RUN) for start in range(0, len(scores), _RUN))
        means = [transform._smoothed(scores[at], np.sqrt(dispersion[at]), nodes=4) for at in runs]
        return np.asarray(transform.scale * np.concatenate(means) - transform.shift)

    def _add_nugget(
        self, values: np.ndarray, fields: Fields, cells: Cells, kriged: Solution, known: np.ndarray
    ) -> None:
        if not (self.with_nugget and self.latent.model.nugget):
            return
        column_of, level_of = indexes(cells, known)
        levels = cells.levels[level_of]
        places = np.column_stack([cells.centres[column_of], self.latent.frame.height(levels)])
        deviation = np.sqrt(self.latent.model.nugget) * self.latent.spreads(levels)
        values += deviation * fields.noise(places / self.same_place)
        # On a sample the noise is the sample's own and cancels, unless rounding has parted them.
        on_sample = kriged.variance[known] < 1e-6 * deviation**2
        values[:, on_sample] = kriged.estimates[0, known][on_sample]

    def _trend_and_dispersion(self, cells: Cells, kriged: Solution) -> tuple[np.ndarray, ...]:
        spreads = self.latent.spreads(cells.slices)
        trend = self.latent.means(cells.slices) + self.latent.centre * spreads
        point = self.latent.model.sill * np.square(spreads).mean(axis=1) + trend.var(axis=1)
        dispersion = np.maximum(point[cells.level_of] - kriged.own, 0.0)
        if self.with_nugget:
            dispersion[...] = 0.0
        return np.broadcast_to(trend.mean(axis=1)[cells.level_of], cells.shape), dispersion


def spectra_of(model: Model, survey: Survey) -> Sequence[Spectrum]:
    """The spectra of the structures, or an error that says which one has none."""
    return [Spectrum.of(each, survey.frame) for each in model.structures if each.sill]
