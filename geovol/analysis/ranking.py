"""Any plan as a method to validate, and several methods' scores on the same samples."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geovol.analysis import scores
from geovol.analysis.folds import Folds
from geovol.analysis.methods import Predictions
from geovol.estimation.cells import Cells
from geovol.estimation.plans import Plan
from geovol.messages import GeovolError, counted, say, warn
from geovol.space.survey import Survey

_ERRORS = ("rmse", "mean_absolute_error", "mean_error", "effectiveness")


@dataclass(frozen=True, eq=False)
class Planned:
    """A `methods.Method`. The surveys that it is handed are parts of the plan's own."""

    plan: Plan

    def left_out(self, survey: Survey, folds: np.ndarray, index: np.ndarray) -> Predictions:
        own = self.plan.survey
        cells = Cells.at_points(own.positions[index, :-1], own.levels[index])
        known = self.plan.known_at(index)._replace(left_out=folds[index])
        quantiles = (scores.TAIL, 1 - scores.TAIL) if self.plan.has_sd else ()
        found = self.plan.build(False, folds).estimate(cells, quantiles, known)
        bounds = found.quantiles or [found.sd, found.sd]
        return Predictions(*(each.ravel() for each in (found.mean, found.sd, *bounds)))

    def between(self, training: Survey, targets: Survey) -> Predictions:
        folds = np.zeros(len(self.plan.survey), np.int64)
        folds[self._numbers(training)] = 1
        return self.left_out(self.plan.survey, folds, self._numbers(targets))

    def _numbers(self, part: Survey) -> np.ndarray:
        rows, numbers = part.members >= 0, np.empty(len(part), np.int64)
        numbers[part.members[rows]] = self.plan.survey.members[rows]
        return numbers


def folds_for(survey: Survey, folds: Folds) -> Folds:
    """The same folds of the user's rows, for a survey that may lack some or be in another order."""
    return replace(folds, survey=survey, of_rows=np.where(survey.members >= 0, folds.of_rows, -1))


def ranked(observed: np.ndarray, found: Mapping[str, Predictions], tested: int) -> pd.DataFrame:
    """Scores on the samples that every method estimates, the least RMSE first."""
    known = {name: np.isfinite(each.estimate) for name, each in found.items()}
    if empty := [name for name, rows in known.items() if not rows.any()]:
        warn(f"No sample got an estimate from {' or '.join(empty)}, which has no scores.")
    common = np.all([rows for rows in known.values() if rows.any()], axis=0)
    if len(empty) == len(known) or not common.any():
        raise GeovolError("No sample got an estimate from every method. Widen their searches.")
    if common.sum() < tested:
        short = ", ".join(name for name, rows in known.items() if 0 < rows.sum() < tested)
        say(
            f"Ranked on the {common.sum():,} of {counted(tested, 'sample')} that every method "
            f"estimates; {short} left some without a value."
        )
    rows = {name: _row(observed, each, common) for name, each in found.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    order = [*_ERRORS, "coverage_90", "interval_score_90", "estimated", "rmse_of_estimated"]
    table = table.reindex(columns=order).sort_values("rmse", kind="stable")
    table.insert(0, "rank", table["rmse"].rank(method="min", na_option="bottom").astype(int))
    table.attrs["scored"] = int(common.sum())
    return table


def _row(observed: np.ndarray, found: Predictions, common: np.ndarray) -> dict[str, float]:
    own = np.isfinite(found.estimate)
    if not own.any():
        return {"estimated": 0}
    row = scores.error_scores(observed[common], found.estimate[common])
    if np.isfinite((found.lower + found.upper)[common]).all():
        row |= scores.interval_scores(observed[common], found.lower[common], found.upper[common])
    everywhere = scores.error_scores(observed[own], found.estimate[own])["rmse"]
    return row | {"estimated": int(own.sum()), "rmse_of_estimated": everywhere}
