"""The probability of being past a limit, by indicator kriging."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from geovol import checks
from geovol.analysis.automatic import choose_search, fit_automatic
from geovol.api import defaults
from geovol.api.setting import Setting, listed
from geovol.estimation import plans, results
from geovol.estimation.indicators import indicators_lazily
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError, counted, say, warn
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

# An indicator with fewer samples than this on one side cannot show a structure of its own.
_FEWEST = 10


def krige_indicators(
    values: xr.DataArray,
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Model | Sequence[Model] | None = None,
    search: Search | None = None,
    *,
    above: float | Sequence[float] | None = None,
    below: float | Sequence[float] | None = None,
    discretization: int | Sequence[int] | None = None,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Estimate the probability of being past one or several thresholds.

    Each sample counts as 1 if it is past the threshold and 0 if not, and those are kriged. The
    results are then put within 0..1 and in order, and the corrections are reported.

    Parameters
    ----------
    values, targets, search, discretization, follow, normalize, chunks
        As for `krige`.
    model
        Of the indicators, not of the values: one for all thresholds, or one for each. Left out,
        one is fitted for each.
    above, below
        The thresholds; give one of the two. A value equal to a threshold is not past it.

    Returns
    -------
    xarray.Dataset
        For ``iron`` and ``above=2.5``: ``iron_above_2_5``, with its ``_count`` and ``_status``.
        For a block it is the expected share of the block that is past the threshold.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> samples = gv.read_samples(pd.DataFrame({"x": [0, 10], "y": [0, 0], "iron": [1.0, 3.0]}))
    >>> middle = gv.read_samples(pd.DataFrame({"x": [5], "y": [0]}))
    >>> model = gv.Model([gv.Structure("spherical", sill=0.25, ranges=40)])
    >>> gv.krige_indicators(samples["iron"], middle, model, above=2)["iron_above_2"].values.round(6)
    array([0.5])
    """
    side, thresholds = _thresholds(above, below)
    models = _models(model, search, len(thresholds))
    for each in models:
        normalize = defaults.normalization(normalize, each)
    setting, places = Setting.with_targets(values, targets, str(normalize), follow, discretization)
    planned = {
        threshold: _plan(setting, side, threshold, each, search)
        for threshold, each in zip(thresholds, models, strict=True)
    }
    rising = [planned[at] for at in sorted(planned, reverse=side == "above")]
    volume = indicators_lazily(setting.survey.name, rising, places, chunks)
    parts = [_described(volume, values, places, side, *each) for each in sorted(planned.items())]
    method = {"method": "indicator_kriging", side: sorted(thresholds)}
    recipe = {"geovol_method": json.dumps(method), "geovol_normalize": str(normalize)}
    samples = values.to_dataset(name=setting.survey.name)
    volume = xr.Dataset(
        {name: each.variable for part in parts for name, each in part.items()}, volume.coords
    )
    return setting.recorded(results.stamped(volume, samples, recipe))


def _thresholds(above: Any, below: Any) -> tuple[str, list[float]]:
    if (above is None) == (below is None):
        raise GeovolError("Give the thresholds as either above=... or below=...")
    side, given = ("below", below) if above is None else ("above", above)
    wanted = "one or more different numbers"
    thresholds = [checks.number(side, at, wanted) + 0.0 for at in np.atleast_1d(given).tolist()]
    if not thresholds or len(set(thresholds)) < len(thresholds):
        raise GeovolError(f"{side} must be {wanted}, not {given!r}.")
    return side, thresholds


def _models(model: Any, search: Any, count: int) -> list[Model | None]:
    models = list(listed(model))
    if len(models) not in (1, count):
        raise GeovolError(f"Give one model, or one for each of the {counted(count, 'threshold')}.")
    for each in models:
        defaults.check_kinds(each, search)
        if each is not None and each.transform:
            raise GeovolError(
                "The model must describe the indicators, which take no transform. Leave it out to "
                "have one fitted."
            )
    return models * (count // len(models))


def _plan(
    setting: Setting, side: str, threshold: float, model: Model | None, search: Search | None
) -> KrigingPlan:
    survey = _indicator(setting, side, threshold)
    past = int(np.count_nonzero(survey.values >= 0.5))
    if np.ptp(survey.values) == 0:
        warn(
            f"{'Every' if past else 'No'} sample of {setting.survey.name} is {side} {threshold:g}, "
            f"so the samples give a probability of {survey.values[0]:g} everywhere."
        )
    if model is None:
        model = _fitted(setting.survey, survey, min(past, len(survey) - past))
    if search is None:
        search = choose_search(model, survey)
    return KrigingPlan(survey, model, search)


def _indicator(setting: Setting, side: str, threshold: float) -> Survey:
    """Rows that share a position are each compared with the threshold, and then averaged."""
    numbers, survey = setting.values.values, setting.survey
    past = numbers > threshold if side == "above" else numbers < threshold
    digits = repr(threshold).removesuffix(".0").replace("+", "")
    name = f"{survey.name}_{side}_{digits.replace('-', 'minus').replace('.', '_')}"
    return replace(survey, name=name, values=survey.averaged(past))


def _fitted(original: Survey, indicator: Survey, fewest: int) -> Model:
    if fewest >= _FEWEST:
        model = fit_automatic(indicator, transform=None)
        say(f"Model fitted to {indicator.name}: {model}")
        return model
    ranks = np.unique(original.values, return_inverse=True)[1]
    model = fit_automatic(replace(original, values=ranks / len(ranks)), transform=None)
    if profile := model.profile:
        ones = np.ones(len(profile.levels))
        model = model.replace(profile=replace(profile, mean=tuple(0 * ones), spread=tuple(ones)))
    say(
        f"With {counted(fewest, 'sample')} on one side, {indicator.name} takes the structures of "
        f"the ranks of {original.name}: {model}"
    )
    return model


def _described(
    volume: xr.Dataset,
    values: xr.DataArray,
    targets: Targets,
    side: str,
    threshold: float,
    plan: KrigingPlan,
) -> xr.Dataset:
    name, units = plan.survey.name, values.attrs.get("units", "")
    title = values.attrs.get("long_name") or values.name or "the value"
    label = f"probability that {title} is {side} {threshold:.12g} {units}".strip()
    method = json.dumps({"method": "indicator_kriging", side: [threshold]})
    own = volume[[name, f"{name}_count", f"{name}_status"]]
    like = xr.DataArray(0, attrs={"long_name": label, "units": "1"})
    return plans.described(own, like, targets, (), plan.recipe() | {"geovol_method": method})
