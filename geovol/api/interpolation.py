"""The methods that need no model: inverse distance, nearest sample and triangulation."""

import math
from typing import Any

import xarray as xr

from geovol import checks
from geovol.analysis.weighting import usual_anisotropy, usual_search
from geovol.api import defaults
from geovol.api.setting import Setting
from geovol.estimation import assembly
from geovol.estimation.distances import DistancePlan
from geovol.estimation.plans import Plan
from geovol.estimation.triangulation import TriangulationPlan
from geovol.messages import GeovolError, say
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

METHODS = ("inverse_distance", "nearest", "triangulation")


def interpolate(
    values: xr.DataArray,
    targets: xr.Dataset | xr.DataArray | None = None,
    method: str = "inverse_distance",
    search: Search | None = None,
    *,
    power: float | None = None,
    anisotropy: float | None = None,
    follow: Any = None,
    normalize: str = "metric",
    chunks: Any = None,
) -> xr.Dataset:
    """Estimate a variable at points or at the centres of cells, without a model.

    Parameters
    ----------
    values, targets, follow, normalize, chunks
        As for `krige`.
    method : {"inverse_distance", "nearest", "triangulation"}
        Triangulation is linear between the samples, and has no value outside their hull.
    search
        For inverse distance and nearest sample. Its radii, if any, also measure the distances.
        Left out, inverse distance takes the 16 nearest samples, from several stations.
    power
        Of the inverse distance; 2 by default.
    anisotropy
        The horizontal distance that counts as much as one unit up or down. Left out, it is the
        one with which inverse distance best predicts each station from the others.

    Returns
    -------
    xarray.Dataset
        As from `krige`, but with no standard deviation.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> samples = gv.read_samples(pd.DataFrame({"x": [0, 3], "y": [0, 0], "iron": [0.0, 10.0]}))
    >>> target = gv.read_samples(pd.DataFrame({"x": [1], "y": [0]}))
    >>> gv.interpolate(samples["iron"], target)["iron"].values
    array([2.])
    """
    normalize = defaults.normalization(normalize, None)
    setting, places = Setting.with_targets(values, targets, normalize, follow, 1)
    plan = plan_interpolation(setting, method, search, power, anisotropy)
    return setting.run(plan, places, chunks=chunks)


def plan_interpolation(
    setting: Setting,
    method: str,
    search: Search | None = None,
    power: float | None = None,
    anisotropy: float | None = None,
) -> Plan:
    method, survey = method_name(method, METHODS), setting.survey
    _check_search(method, search, survey)
    if power is not None and method != "inverse_distance":
        raise GeovolError(f"power is for inverse distance, not for {method}. Leave it out.")
    power = checks.number("power", 2 if power is None else power, "above zero", lambda at: at > 0)
    ratio = _ratio(survey, search, anisotropy)
    if method == "triangulation":
        return TriangulationPlan(survey, ratio)
    if method == "nearest":
        return DistancePlan(survey, (search or Search()).replace(max_samples=1), None, ratio)
    return DistancePlan(survey, search or usual_search(survey), power, ratio)


def method_name(given: Any, choices: tuple[str, ...]) -> str:
    """One of the choices, however its words are joined."""
    joined = "_".join(given.replace("-", " ").split()) if isinstance(given, str) else given
    return checks.choice("method", joined, choices)


def _check_search(method: str, search: Search | None, survey: Survey) -> None:
    defaults.check_kinds(None, search)
    if search is None:
        return
    if method == "triangulation":
        raise GeovolError("Triangulation has no search. Leave it out.")
    if method == "nearest" and search.min_samples > 1:
        raise GeovolError("The nearest sample is one sample. Leave out min_samples.")
    if search.radii is not None and min(search.radii) == math.inf:
        raise GeovolError("Endless radii cannot measure distances. Leave the radii out.")
    assembly.check_against(Model([], nugget=1), search, survey.frame)


def _ratio(survey: Survey, search: Search | None, given: float | None) -> float:
    shaped, vertical = search is not None and search.radii is not None, survey.frame.vertical
    if given is None:
        ratio = 1.0 if shaped else usual_anisotropy(survey)
        if vertical and not shaped:
            say(f"One unit of {vertical} counts as {ratio:g} across.")
        return ratio
    if shaped or not vertical:
        why = "the search's radii set it already" if shaped else "the samples have no vertical"
        raise GeovolError(f"anisotropy weighs the vertical, but {why}. Leave it out.")
    return checks.number("anisotropy", given, "a number above zero", lambda at: at > 0)
