"""Kriging at points, at once and without dask, for fitting and validation."""

from collections.abc import Sequence

import numpy as np

from geovol.estimation.cells import Cells
from geovol.estimation.kriger import Kriger
from geovol.estimation.latent import Estimates
from geovol.estimation.plans import Known
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

_RUN = 2**16


def krige_points(
    survey: Survey,
    model: Model,
    search: Search,
    horizontal: np.ndarray,
    levels: np.ndarray,
    *,
    quantiles: Sequence[float] = (),
    filter_nugget: bool = False,
) -> Estimates:
    """Estimates at horizontal working coordinates and the user's own depths or elevations."""
    kriger = Kriger.build(survey, model, search, with_nugget=not filter_nugget)
    return estimate_points(kriger, horizontal, levels, quantiles)


def krige_left_out(
    survey: Survey,
    model: Model,
    search: Search,
    folds: np.ndarray,
    *,
    index: np.ndarray | slice = slice(None),
    quantiles: Sequence[float] = (),
) -> Estimates:
    """Each sample (or those at `index`) from the samples of the other folds, numbered from zero.

    It is estimated as a new measurement would be: the nugget is in its spread, and is not shared
    with a sample of another fold at the same position.
    """
    kriger = Kriger.build(survey, model, search, with_nugget=False, folds=folds)
    horizontal, levels = survey.positions[index, :-1], survey.levels[index]
    return estimate_points(kriger, horizontal, levels, quantiles, folds[index])


def estimate_points(
    kriger: Kriger,
    horizontal: np.ndarray,
    levels: np.ndarray,
    quantiles: Sequence[float] = (),
    left_out: np.ndarray | None = None,
) -> Estimates:
    """Flat arrays of estimates. With `left_out`, the kriger's filtered nugget is added back."""
    runs = []
    for run in (slice(start, start + _RUN) for start in range(0, max(len(levels), 1), _RUN)):
        cells = Cells.at_points(horizontal[run], levels[run])
        known = Known(left_out=None if left_out is None else left_out[run])
        mean, sd, bounds, count, status = kriger.estimate(cells, quantiles, known)
        runs.append((mean, sd, count, status, *bounds))
    mean, sd, count, status, *bounds = (
        np.concatenate(at, axis=None) for at in zip(*runs, strict=True)
    )
    return Estimates(mean, sd, bounds, count, status)
