"""What a model should be fitted to when part of the variation is a drift or measurement error."""

from dataclasses import replace

import numpy as np

from geovol.estimation.measurement import field_variances
from geovol.messages import counted, say
from geovol.models.model import Model
from geovol.space.survey import Survey

# An error is left out of the fit if it is this many times the median, and this share of the spread.
_UNUSUAL, _MATERIAL = 2.0, 0.2
# The share of the fitted nugget that stays, so that exact samples still give sound systems.
_LEAST_NUGGET = 0.01


def about_drifts(survey: Survey, external: np.ndarray, names: str) -> Survey:
    """The residuals of a least-squares fit on standardised drifts."""
    design = np.column_stack([np.ones(len(survey)), external])
    centred = survey.values - survey.values.mean()
    residuals = centred - design @ np.linalg.lstsq(design, centred)[0]
    share = 1 - residuals.var() / centred.var() if centred.any() else 0.0
    say(f"A linear drift on {names} explains {share:.0%} of the variance of {survey.name}.")
    return replace(survey, name=f"the residuals of {survey.name}", values=residuals)


def well_measured(survey: Survey, sd: np.ndarray) -> np.ndarray:
    """The samples to fit. The fit weighs all alike, so a few poor ones would fill its nugget."""
    values = survey.values
    if values.min() > 0 and _unevenness(sd / values) < _unevenness(sd):
        # Errors in proportion to the values must not cost the fit its high values.
        values, sd = np.log(values), sd / values
    usual = np.median(sd)
    kept = sd <= max(_UNUSUAL * usual, _MATERIAL * values[sd <= usual].std())
    if not kept.all():
        poor = counted(int((~kept).sum()), "sample")
        say(f"The fit leaves out {poor} with unusually large errors; kriging uses them.")
    return np.asarray(kept)


def _unevenness(sd: np.ndarray) -> float:
    logs = np.log(sd[sd > 0])
    return float(np.abs(logs - np.median(logs)).mean()) if logs.size else 0.0


def less_errors(model: Model, survey: Survey, sd: np.ndarray) -> Model:
    """A model fitted to measurements, without their errors' part of the nugget."""
    errors = float(field_variances(survey, model, sd).mean())
    return model.replace(nugget=max(model.nugget - errors, _LEAST_NUGGET * model.nugget))
