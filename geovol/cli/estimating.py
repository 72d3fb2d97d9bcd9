"""The lazy volume, and its validation, for the options of `methods`."""

from pathlib import Path
from typing import Any

import xarray as xr

from geovol.analysis import residuals, verdict
from geovol.analysis.coregionalization import fit_together
from geovol.analysis.folds import Folds
from geovol.analysis.ranking import Planned
from geovol.analysis.validation import validate
from geovol.analysis.weighting import usual_search
from geovol.api import cokriging, defaults
from geovol.api.indicators import krige_indicators
from geovol.api.ranking import plan_for, usual_folds
from geovol.api.setting import Setting, per_row
from geovol.cli import gridding, methods, modelling
from geovol.cli.reading import find_value
from geovol.estimation.plans import Plan
from geovol.estimation.results import checked_quantiles
from geovol.messages import GeovolError, say
from geovol.models.coregionalization import Coregionalization
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

_WITH_MODELS = ("kriging", "cokriging", "median_polish")
# More held-out samples than this would change no printed digit of the scores.
MOST_TESTED = 50_000


def estimate(
    samples: xr.Dataset,
    values: xr.DataArray,
    grid: xr.Dataset,
    method: dict[str, Any],
    options: dict[str, Any],
    validating: bool = True,
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The volume and its scores. `options` holds the modelling and kriging options given."""
    way = methods.way_of(method, options)
    follow = _surfaces(samples, method)
    model = _given_model(way, values, options)
    settle = cokriging.normalization if way == "cokriging" else defaults.normalization
    normalize, parts = settle(options.get("normalize"), model), options.get("discretization")
    if way == "indicator":
        search = _search(way, Survey.from_values(values, quiet=True), model, options)
        placing: dict[str, Any] = {
            "discretization": parts,
            "follow": follow,
            "normalize": normalize,
        }
        return krige_indicators(
            values, grid, model, search, above=method["indicator"], **placing
        ), None
    shares = checked_quantiles(options.get("quantiles"))
    parts = parts if way in _WITH_MODELS else 1
    setting, targets = Setting.with_targets(values, grid, normalize, follow, parts)
    own = _own_options(samples, method)
    source = verdict.SAME if model is None and way in _WITH_MODELS else None
    model = model or _steered_model(way, setting, own, options)
    plan = plan_for(setting, way, model, _search(way, setting.survey, model, options), **own)
    filtered = options.get("filter_nugget", False)
    volume = setting.run(plan, targets, quantiles=shares, filter_nugget=filtered)
    return volume, _validate(values, plan, way, source) if validating else None


def save_model(volume: xr.Dataset, path: Path) -> None:
    """Write the model that made a volume."""
    if "geovol_coregionalization" in volume.attrs:
        return Coregionalization.from_json(volume.attrs["geovol_coregionalization"]).save(path)
    return Model.from_json(volume.attrs["geovol_model"]).save(path)


def layers_and_errors(samples: xr.Dataset, method: dict[str, Any]) -> dict[str, Any]:
    """The `follow` and `error_sd` of kriging, as the options give them."""
    return {"follow": _surfaces(samples, method), **_own_options(samples, method)}


def _surfaces(samples: xr.Dataset, method: dict[str, Any]) -> list[Any] | None:
    return [gridding.surface_named(text, samples) for text in method.get("follow", ())] or None


def _own_options(samples: xr.Dataset, method: dict[str, Any]) -> dict[str, Any]:
    own: dict[str, Any] = {
        name: method[name] for name in ("bands", "power", "anisotropy") if name in method
    }
    if "with" in method:
        own["others"] = [find_value(samples, name) for name in method["with"]]
    if "error" in method:
        try:
            own["error_sd"] = float(method["error"])
        except ValueError:
            own["error_sd"] = find_value(samples, method["error"])
    return own


def _given_model(way: str, values: xr.DataArray, options: dict[str, Any]) -> Any:
    """A model that needs no fit."""
    if way == "cokriging" and "model" in options:
        if options.keys() & {"structure", "transform"}:
            raise GeovolError("--model brings its own structures and transforms. Give it alone.")
        return modelling.load_saved(Coregionalization, options["model"], str(values.name))
    terms = options.get("structure", ())
    whole = bool(terms) and all("sill=" in term and "ranges=" in term for term in terms)
    if way != "cokriging" and (whole or "model" in options):
        return modelling.choose_model(values, options)[0]
    if way in ("indicator", "median_polish") and options.keys() & set(methods.WHOLE_MODEL):
        raise GeovolError(
            "This method fits a model of its own. To set one, give --model, or each --structure "
            "with its sill and ranges."
        )
    return None


def _steered_model(
    way: str, setting: Setting, own: dict[str, Any], options: dict[str, Any]
) -> Model | Coregionalization | None:
    """A model fitted as the options say, if they say anything."""
    if not options.keys() & set(methods.WHOLE_MODEL):
        return None
    survey, values = setting.survey, setting.values
    model: Model | Coregionalization
    if way == "cokriging":
        transform = options.get("transform", "auto")
        surveys = [survey, *cokriging.surveys_of(setting, own["others"])]
        kinds = list(options.get("structure", ())) or None
        if any("=" in kind for kind in kinds or ()):
            raise GeovolError("Under --with, --structure takes a kind alone, such as spherical.")
        model = fit_together(surveys, kinds, None if transform == "none" else transform)
    else:
        flat = values if setting.layers is None else setting.layers.flattened(values)
        model = modelling.choose_model(flat, options)[0]
        if "error_sd" in own and "nugget" not in options:
            sd = survey.averaged(per_row(values, own["error_sd"], "--error"))
            model = residuals.less_errors(model, survey, sd)
    say(f"Model fitted to {survey.name}: {model}")
    return model


def _search(way: str, survey: Survey, model: Any, options: dict[str, Any]) -> Search | None:
    given = {name: options[name] for name in methods.SEARCH if name in options}
    if not given:
        return None
    if way == "inverse_distance" and not given.keys() & {"search", "radii"}:
        usual = usual_search(survey)
        most = max(usual.max_samples or 1, given.get("min_samples", 1))
        return usual.replace(**{"max_samples": most} | given)
    plain = model if isinstance(model, Model) else Model([], nugget=1)
    return modelling.choose_search(survey, plain, options)


def _validate(values: xr.DataArray, plan: Plan, way: str, source: str | None) -> xr.Dataset | None:
    try:
        if way in ("median_polish", "triangulation"):
            folds = usual_folds(values, plan.survey)
        else:
            folds = Folds.make(values, plan.survey, "station")
        scores = validate(values, folds.thinned(MOST_TESTED), Planned(plan))
    except GeovolError as error:
        say(f"No validation: {error}")
        return None
    say(verdict.summary_of(scores, source))
    return scores
