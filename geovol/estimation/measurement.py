"""The error of each measurement, which is kept apart from the nugget."""

from dataclasses import replace

import numpy as np

from geovol.estimation.latent import Latent
from geovol.models.model import Model
from geovol.space.survey import Survey


def weighted(survey: Survey, values: np.ndarray, sd: np.ndarray) -> tuple[Survey, np.ndarray]:
    """The survey with the rows at each position weighted by precision, and each sample's sd.

    Rows at one position share the nugget, so their weighted mean says all that they can.
    """
    rows = np.flatnonzero(survey.members >= 0)
    # Summing in a fixed order keeps even the last bit free of the order of the rows.
    rows = rows[np.lexsort((values[rows], sd[rows], survey.members[rows]))]
    samples, values, sd = survey.members[rows], values[rows], sd[rows]
    best = np.searchsorted(samples, np.arange(len(survey)))
    least, centre = sd[best], values[best]
    # Relative to the best row, so that exact rows take all the weight without a division by zero.
    weights = np.divide(least[samples], sd, out=np.ones_like(sd), where=sd > 0) ** 2
    totals = np.bincount(samples, weights)
    means = centre + np.bincount(samples, weights * (values - centre[samples])) / totals
    return replace(survey, values=means), least / np.sqrt(totals)


def field_variances(survey: Survey, model: Model, sd: np.ndarray) -> np.ndarray:
    """Errors in the variable's units, as variances of the field that is kriged."""
    latent, slopes = Latent.of(survey, model), np.ones_like(sd)
    if transform := latent.model.transform:
        # The slope across the error bar, as far as there are samples: a tangent would be endless
        # at zero for a root, and flat or upright for tied normal scores.
        ends = survey.values + np.outer([-1, 1], sd)
        low, high = ends.clip(survey.values.min(), survey.values.max())
        rise = transform.forward(high) - transform.forward(low)
        slopes = np.divide(rise, high - low, out=np.zeros_like(sd), where=high > low)
    return np.asarray(np.square(sd * slopes / latent.spreads(survey.levels)))
