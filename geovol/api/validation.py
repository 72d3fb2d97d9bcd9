"""How well samples are predicted when they are left out."""

from typing import Any

import numpy as np
import xarray as xr

from geovol._version import __version__
from geovol.analysis import verdict
from geovol.analysis.folds import Folds
from geovol.analysis.methods import Kriging, Predictions, Refitted
from geovol.analysis.validation import scored, validate
from geovol.api.defaults import check_kinds, model_and_search, normalization
from geovol.messages import GeovolError, counted
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.coordinates import as_numbers
from geovol.space.layout import choose_variable
from geovol.space.survey import Survey


def cross_validate(
    values: xr.DataArray,
    model: Model | None = None,
    search: Search | None = None,
    *,
    by: Any = "station",
    refit: bool = False,
    seed: int | None = None,
    max_tested: int | None = None,
    normalize: str | None = None,
) -> xr.Dataset:
    """Estimate each sample without it, and score the errors.

    Parameters
    ----------
    values
        One variable of the samples.
    model, search
        As for `krige`, and chosen in the same way when left out.
    by
        What is left out together: ``"station"``; ``"sample"``; a count of folds of whole
        stations; a coordinate's name or a label for each sample; or True and False, where the
        True samples are estimated from the rest. Samples at one position always go together.
    refit
        Fit the default model again without each fold, which is slower and free of optimism. A
        hold-out of True and False is always kept from the default fit.
    seed
        Deals the stations into a count of folds; 0 by default.
    max_tested
        Estimate only a seeded subset of this many samples, each still from all the other folds.
    normalize : {"metric", "unit"}
        "metric" unless the model says otherwise.

    Returns
    -------
    xarray.Dataset
        In the rows of `values`: ``observed``, ``estimate``, ``sd``, the 5 to 95% interval
        ``lower`` and ``upper``, ``error`` (estimate less observed), ``standardized_error``, the
        mean profile's estimate ``baseline``, and ``fold``. The scores are attributes, among them
        ``rmse``, ``coverage_90``, ``interval_score_90`` and a ``summary`` in plain words.

    Examples
    --------
    >>> import geovol as gv
    >>> model = gv.Model(gv.Structure("gaussian", sill=4.5, ranges=115.7e3), nugget=2.44)
    >>> search = gv.Search(radii=150e3, max_samples=16)
    >>> result = gv.cross_validate(gv.load_example("coahuila")["temperature"], model, search)
    >>> round(result.rmse, 2), round(result.baseline_rmse, 2)
    (1.61, 2.21)
    """
    check_kinds(model, search)
    if refit and model is not None:
        raise GeovolError("refit fits the default model for each fold. Leave out model or refit.")
    survey = Survey.from_values(values, normalization(normalize, model))
    folds = Folds.make(values, survey, by, seed).thinned(max_tested)
    record = {"geovol_normalize": survey.frame.normalize, "geovol_version": __version__}
    if refit and folds.count > 1:
        method = Refitted(lambda training: Kriging(*model_and_search(training, None, search)))
        return validate(values, folds, method, model_fitted_on=verdict.OTHERS, **record)
    training, source = survey, verdict.SAME
    if folds.count == 1:
        training, source = next(folds.splits()).training, verdict.OTHERS
    record["model_fitted_on"] = source if model is None else verdict.UNKNOWN
    model, search = model_and_search(training, model, search)
    record |= {"geovol_model": model.to_json(), "geovol_search": search.to_json()}
    return validate(values, folds, Kriging(model, search), **record)


def score_estimates(values: xr.DataArray, estimates: Any, sd: Any = None) -> xr.Dataset:
    """Score estimates made in any way against the samples that they are for.

    Parameters
    ----------
    values
        One variable of the samples.
    estimates
        A number for each sample, or the result of `krige` with these samples as its targets. Its
        5 and 95% quantiles are the interval if it has them.
    sd
        The standard deviation of each error, for estimates that are plain numbers.

    Returns
    -------
    xarray.Dataset
        As from `cross_validate`, without the baseline and the folds.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> round(gv.score_estimates(temperature, temperature + 0.5).mean_error, 9)
    0.5
    """
    if not isinstance(values, xr.DataArray):
        raise GeovolError('Give one variable of the samples first, such as samples["name"].')
    observed = _column(values, values, "values")
    if isinstance(estimates, xr.Dataset):
        found = _from_kriged(values, estimates, sd)
    else:
        spread = np.nan if sd is None else _column(values, sd, "sd")
        found = Predictions.normal(_column(values, estimates, "estimates"), spread)
    if (found.sd < 0).any():
        raise GeovolError("A standard deviation cannot be negative. Check sd.")
    if not np.isfinite(observed + found.estimate).any():
        raise GeovolError("No sample has both a value and an estimate. Check that the rows match.")
    return scored(values, found, np.isfinite(observed), {})


def _from_kriged(values: xr.DataArray, kriged: xr.Dataset, sd: Any) -> Predictions:
    if sd is not None:
        raise GeovolError("A result of krige has its own standard deviation. Leave out sd.")
    name = choose_variable(kriged, str(values.name) if values.name in kriged else None)
    names = [name + suffix for suffix in ("", "_sd", "_p05", "_p95") if name + suffix in kriged]
    kriged = kriged[names].compute()
    found = {at.removeprefix(name): _column(values, kriged[at], "estimates") for at in names}
    normal = Predictions.normal(found[""], found.get("_sd", np.nan))
    return normal._replace(
        lower=found.get("_p05", normal.lower), upper=found.get("_p95", normal.upper)
    )


def _column(values: xr.DataArray, given: Any, name: str) -> np.ndarray:
    if isinstance(given, xr.DataArray) and set(given.dims) == set(values.dims):
        given = given.transpose(*values.dims)
    numbers = as_numbers(np.asarray(given), name).ravel()
    if numbers.size != values.size:
        raise GeovolError(
            f"{name} has {counted(numbers.size, 'number')} for {counted(values.size, 'sample')}. "
            "Give one for each sample, as krige(values, samples) does."
        )
    return numbers
