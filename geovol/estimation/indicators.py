"""Indicator kriging: the probability of passing each of some thresholds, in a consistent order."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from geovol.estimation import plans, results
from geovol.estimation.cells import Cells
from geovol.estimation.engine import TOO_FEW
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.lazy import Job, map_cells
from geovol.estimation.tally import Census, Tally
from geovol.estimation.targets import Targets
from geovol.messages import counted, say

_CORRECTIONS = " corrections"
# Smaller changes are rounding, and are made without being counted.
_NOTABLE = 1e-9


def corrected(probabilities: np.ndarray) -> np.ndarray:
    """Probabilities that should rise along the first axis, put within 0..1 and in that order.

    The result is the mean of an upward and a downward pass, so neither end is favoured.

    >>> corrected(np.array([-0.1, 0.5, 0.3, 1.2]))
    array([0. , 0.4, 0.4, 1. ])
    """
    clipped = probabilities.clip(0, 1)
    upward = np.maximum.accumulate(clipped, axis=0)
    return np.asarray(upward + np.minimum.accumulate(clipped[::-1], axis=0)[::-1]) / 2


def indicators_lazily(
    name: str, rising: Sequence[KrigingPlan], targets: Targets, chunks: Any = None
) -> xr.Dataset:
    """One variable for each plan of an indicator of `name`, given from the least likely up."""
    names = [plan.survey.name for plan in rising]
    for plan in rising[::-1]:
        results.check_name(plan.survey.name, targets)
        targets = plan.checked(targets)
    census = Census(names[0], targets, (_CORRECTIONS,), partial(_report, name))
    tallies = [Tally(each, prod(targets.geometry.shape), False) for each in names]
    job = Job(
        prepare=partial(_build, rising, targets.geometry.at_points),
        work=partial(_estimate_chunk, names),
        outputs=dict(pair for at in names for pair in plans.output_types(at, (), False).items()),
        identity=(*(plan.identity() for plan in rising), plans.geometry_identity(targets)),
        observe=partial(
            plans.observe_all, *tallies, census, plans.gap_census(names[0], targets, "")
        ),
    )
    return map_cells(targets, job, chunks)


def _build(rising: Sequence[KrigingPlan], with_nugget: bool) -> list[plans.Estimator]:
    return [plan.build(with_nugget) for plan in rising]


def _estimate_chunk(
    names: Sequence[str], estimators: Sequence[plans.Estimator], cells: Cells
) -> dict[str, Any]:
    placed = plans.with_levels(cells)
    found = [each.estimate(placed) for each in estimators]
    raw = np.stack([each.mean for each in found])
    final = corrected(raw)
    # The order ties the thresholds together, so a cell that lacks one has none.
    lacking = np.isnan(final[0])
    outputs: dict[str, Any] = plans.gaps(cells, placed, found[0].status)
    for name, each, probability in zip(names, found, final, strict=True):
        status = np.where(lacking & placed.inside, np.int8(TOO_FEW), each.status)
        whole = each._replace(mean=probability, count=each.count * ~lacking, status=status)
        outputs |= results.as_outputs(name, (), whole)
    changes = np.abs(final - raw)[:, ~lacking].max(axis=0)
    outputs[_CORRECTIONS] = (
        changes.size,
        (changes > _NOTABLE).sum(),
        changes.sum(),
        changes.max(initial=0),
    )
    return outputs


def _report(name: str, corrections: np.ndarray) -> None:
    cells, changed, total, _ = corrections.sum(axis=0)
    if changed:
        say(
            f"Probabilities of {name} were outside 0..1 or out of order in {changed:,.0f} of "
            f"{counted(int(cells), 'cell')}, and were corrected: by {total / changed:.2g} on "
            f"average and {corrections[:, -1].max():.2g} at most."
        )
