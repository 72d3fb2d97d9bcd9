"""Estimating one variable with the help of others."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from geovol.analysis.automatic import choose_search
from geovol.analysis.coregionalization import fit_together, leading
from geovol.api import defaults
from geovol.api.setting import Setting, listed
from geovol.estimation.cokriging import CokrigingPlan
from geovol.estimation.results import checked_quantiles
from geovol.messages import GeovolError, say
from geovol.models.coregionalization import Coregionalization
from geovol.models.search import Search
from geovol.space.coordinates import axes_of, crs_of_axes
from geovol.space.survey import Survey


def cokrige(
    values: xr.DataArray,
    others: xr.DataArray | Sequence[xr.DataArray] | xr.Dataset,
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Coregionalization | None = None,
    search: Search | None = None,
    *,
    discretization: int | Sequence[int] | None = None,
    quantiles: Sequence[float] | None = None,
    filter_nugget: bool = False,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Estimate a variable from its own samples and from those of related variables.

    Parameters
    ----------
    values
        The variable to estimate.
    others
        One or more variables that help. They may have been sampled at other places.
    targets
        As for `krige`. Left out, it is a grid over the zone where `values` was sampled.
    model
        Left out, it is that of `fit_coregionalization`. With means, cokriging is simple.
    search
        Applies to each variable in turn; ``min_samples`` counts those of `values`.
    discretization, quantiles, filter_nugget, follow, normalize, chunks
        As for `krige`.

    Returns
    -------
    xarray.Dataset
        As from `krige`. The count is of the samples of all the variables.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> table = {"x": [0, 5, 10], "iron": [1, None, 1], "zinc": [2, 4, 2]}
    >>> samples = gv.read_samples(pd.DataFrame(table))
    >>> model = gv.Coregionalization([gv.Structure("spherical", 1, 40)], [[1, 0.5], [0.5, 1]])
    >>> gv.cokrige(samples["iron"], samples["zinc"], samples, model)["iron"].values.round(6)
    array([1., 2., 1.])
    """
    shares, normalize = checked_quantiles(quantiles), normalization(normalize, model)
    defaults.check_kinds(None, search)
    setting, places = Setting.with_targets(values, targets, normalize, follow, discretization)
    plan = plan_cokriging(setting, others, model, search)
    return setting.run(plan, places, quantiles=shares, filter_nugget=filter_nugget, chunks=chunks)


def fit_coregionalization(
    values: xr.DataArray,
    others: xr.DataArray | Sequence[xr.DataArray] | xr.Dataset,
    structures: Any = None,
    *,
    transform: Any = "auto",
    follow: Any = None,
    normalize: str = "metric",
) -> Coregionalization:
    """Find a valid model for several variables, wherever each was sampled.

    The structures are fitted to `values`, or to the best-sampled variable if `values` has few
    samples. Their sill matrices are then fitted to all the variables by maximum likelihood.

    Parameters
    ----------
    values, others
        As for `cokrige`.
    structures : optional
        Kinds or mappings to fit, as for `fit_model`, or `Structure` objects whose shapes are kept.
        Left out, they come from the automatic fit, with any profile along the vertical.
    transform : {"auto", "log", "boxcox", "normal_score"}, Transform, None, or a list of them
        With "auto", all get the power or logarithm that suits the one that gave the structures.
    follow, normalize
        As for `krige`. Give the same `follow` to `cokrige`.

    Examples
    --------
    >>> import geovol as gv
    >>> samples = gv.load_example("outfall")
    >>> rainy = samples.isel(sample=samples["season"] == "rainy")
    >>> gv.fit_coregionalization(rainy["iron"], rainy["manganese"], transform="log").variables
    ('iron', 'manganese')
    """
    setting = Setting.of(values, defaults.normalization(normalize, None), follow)
    return fit_together([setting.survey, *surveys_of(setting, others)], structures, transform)


def normalization(asked: str | None, model: Any) -> str:
    if not isinstance(model, Coregionalization | None):
        raise GeovolError(
            f"The model for cokriging must be a geovol.Coregionalization, not a "
            f"{type(model).__name__}. Leave it out to have one fitted."
        )
    return defaults.normalization(asked, None if model is None else model.model_of(0))


def plan_cokriging(
    setting: Setting, others: Any, model: Coregionalization | None, search: Search | None
) -> CokrigingPlan:
    surveys = [setting.survey, *surveys_of(setting, others)]
    if model is None:
        model = fit_together(surveys)
        say(f"Model fitted in {setting.survey.frame.describe()}: {model}")
    elif model.variables:
        model = model.select([each.name for each in surveys])
    if model.count != len(surveys):
        raise GeovolError(f"The model has {model.count} variables, but {len(surveys)} are given.")
    if search is None:
        search = choose_search(model.model_of(0), surveys[leading(surveys)])
        say(f"Search, for each variable: {search}")
    return CokrigingPlan(surveys[0], tuple(surveys[1:]), model, search)


def surveys_of(setting: Setting, others: Any) -> list[Survey]:
    given = listed(others)
    if not given or not all(isinstance(each, xr.DataArray) for each in given):
        raise GeovolError(
            'Cokriging needs one or more other variables second, such as samples["manganese"].'
        )
    surveys = [setting.survey_of(_placed_alike(each, setting.values)) for each in given]
    names = [each.name for each in (setting.survey, *surveys)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise GeovolError(
            f"{repeated[0]} is given twice. Leave one out, or rename it if it is another variable."
        )
    return surveys


def _placed_alike(other: xr.DataArray, values: xr.DataArray) -> xr.DataArray:
    own, wanted = axes_of(other), axes_of(values)
    if [at is None for at in own] != [at is None for at in wanted] or own[2] != wanted[2]:
        raise GeovolError(
            f"{values.name} is placed by {', '.join(wanted.names)}, but {other.name} by "
            f"{', '.join(own.names)}. Give both the same axes."
        )
    if (crs_of_axes(other, own) is None) != (crs_of_axes(values, wanted) is None):
        raise GeovolError(
            f"Only one of {values.name} and {other.name} has a coordinate system. Name the "
            "other's with read_samples(..., crs=...)."
        )
    return other
