"""Which method predicts these samples best."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from geovol.analysis.folds import MOST_SEPARATE, Folds
from geovol.analysis.methods import MeanProfile, Predictions
from geovol.analysis.ranking import Planned, folds_for, ranked
from geovol.analysis.validation import predicted
from geovol.api import cokriging, defaults
from geovol.api.drifts import Drifts
from geovol.api.interpolation import method_name, plan_interpolation
from geovol.api.kriging import plan_kriging
from geovol.api.polish import plan_polish
from geovol.api.setting import Setting, listed
from geovol.estimation.plans import Plan
from geovol.messages import GeovolError, each_said_once
from geovol.models.model import Model
from geovol.space.survey import Survey

_OPTIONS = {
    "kriging": ("model", "search", "external_drift", "error_sd"),
    "cokriging": ("others", "model", "search"),
    "median_polish": ("model", "search", "bands"),
    "inverse_distance": ("search", "power", "anisotropy"),
    "nearest": ("search", "anisotropy"),
    "triangulation": ("anisotropy",),
    "mean_profile": (),
}
_NEED_A_PLANE = ("median_polish", "triangulation")
_USUAL_FOLDS = 10


@each_said_once()
def compare_methods(
    values: xr.DataArray, methods: Any = None, *, by: Any = None, seed: int | None = None
) -> pd.DataFrame:
    """Rank ways of estimating by cross-validation on the same folds.

    Models and other defaults are chosen once, from all the samples.

    Parameters
    ----------
    values
        One variable of the samples.
    methods : list, or mapping by label
        Each is a name, a `Model` to krige with, or a mapping of ``"method"`` and the arguments of
        its function. The names are "kriging", "cokriging", "median_polish", "inverse_distance",
        "nearest", "triangulation" and "mean_profile". By default, all that need no more data.
    by, seed
        As for `cross_validate`. By default each station is left out in turn, or, if there are
        more than 50, they are dealt into 10 folds.

    Returns
    -------
    pandas.DataFrame
        A row for each method, the least ``rmse`` first. The scores are over the samples that
        every method estimates; ``estimated`` and ``rmse_of_estimated`` are each method's own.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> model = gv.Model(gv.Structure("gaussian", sill=4.5, ranges=115.7e3), nugget=2.44)
    >>> methods = {"gaussian": model, "cubed": {"method": "inverse_distance", "power": 3}}
    >>> sorted(gv.compare_methods(temperature, methods).index)
    ['cubed', 'gaussian']
    """
    survey = Survey.from_values(values)
    wanted = _labelled(_usual(survey) if methods is None else methods)
    folds = (
        usual_folds(values, survey, seed) if by is None else Folds.make(values, survey, by, seed)
    )
    found = {label: _predicted(values, folds, dict(each)) for label, each in wanted.items()}
    table = ranked(values.values.astype(float).ravel(), found, int(folds.tested.sum()))
    table.attrs["design"] = folds.description
    return table


def usual_folds(values: xr.DataArray, survey: Survey, seed: int | None = None) -> Folds:
    """Few enough that a method can start afresh for each."""
    stations = Folds.make(values, survey, "station")
    if stations.count <= MOST_SEPARATE and seed is None:
        return stations
    return Folds.make(values, survey, min(_USUAL_FOLDS, stations.count), seed)


def _usual(survey: Survey) -> list[str]:
    skipped = ("cokriging", *(_NEED_A_PLANE if survey.frame.wide else ()))
    return [name for name in _OPTIONS if name not in skipped]


def _labelled(methods: Any) -> dict[str, dict[str, Any]]:
    if isinstance(methods, Mapping) and "method" not in methods:
        wanted = {str(label): _options(each) for label, each in methods.items()}
    else:
        wanted = {}
        for options in map(_options, listed(methods)):
            name = options["method"]
            wanted[f"{name} ({len(wanted) + 1})" if name in wanted else name] = options
    if not wanted:
        raise GeovolError('Give methods to compare, such as ["kriging", "inverse_distance"].')
    return wanted


def _options(given: Any) -> dict[str, Any]:
    """Checked before any method is fitted, so that a slip does not cost the wait."""
    options = given
    if not isinstance(given, Mapping):
        options = {"model": given} if isinstance(given, Model) else {"method": given}
    usual = "cokriging" if "others" in options else "kriging"
    method = method_name(options.get("method", usual), tuple(_OPTIONS))
    allowed = (*_OPTIONS[method], "follow", "normalize")
    if unknown := [name for name in options if name not in ("method", *allowed)]:
        raise GeovolError(f"{method} has no option {unknown[0]!r}. It takes: {', '.join(allowed)}.")
    return {**options, "method": method}


def _predicted(values: xr.DataArray, folds: Folds, options: dict[str, Any]) -> Predictions:
    method, model = options.pop("method"), options.get("model")
    defaults.check_kinds(None if method == "cokriging" else model, options.get("search"))
    settle = cokriging.normalization if method == "cokriging" else defaults.normalization
    normalize, follow = settle(options.pop("normalize", None), model), options.pop("follow", None)
    if (external_drift := options.pop("external_drift", None)) is not None:
        options["drifts"] = Drifts.of(external_drift, values)
        values = options["drifts"].usable(values)
    setting = Setting(values, folds.survey)
    if follow is not None or normalize != "metric" or external_drift is not None:
        setting = Setting.of(values, normalize, follow)
    way = (
        MeanProfile() if method == "mean_profile" else Planned(plan_for(setting, method, **options))
    )
    return predicted(way, folds_for(setting.survey, folds))


def plan_for(
    setting: Setting, method: str, model: Any = None, search: Any = None, **options: Any
) -> Plan:
    """The plan of any method, by name."""
    if method == "kriging":
        return plan_kriging(setting, model, search, **options)
    if method == "cokriging":
        return cokriging.plan_cokriging(setting, options.get("others"), model, search)
    if method == "median_polish":
        return plan_polish(setting, model, search, **options)
    return plan_interpolation(setting, method, search, **options)
