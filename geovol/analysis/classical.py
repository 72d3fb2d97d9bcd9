"""Fitting chosen structures to an experimental variogram, and comparing the results."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol import checks
from geovol.analysis.anisotropy import conventional, directions_for, shape_for
from geovol.analysis.directions import Window
from geovol.analysis.experimental import variogram_of
from geovol.analysis.lag_points import LagPoints, by_direction, check_comparable, space_in
from geovol.analysis.least_squares import RESIDUALS, Problem, dimensions_of, residuals
from geovol.analysis.parameters import (
    ANGLES,
    RANGES,
    Parameters,
    Scales,
    Term,
    parse_terms,
)
from geovol.analysis.subject import Subject
from geovol.messages import GeovolError, counted, say, warn
from geovol.models import validity
from geovol.models.model import NORMALIZATIONS, Model
from geovol.models.structure import Structure
from geovol.space.survey import Survey

_OF_SUBJECT = ("estimator", "max_pairs", "seed")
_OF_LAGS = ("directions", "lags", "max_lag", *inspect.signature(Window).parameters)


def fit_classical(
    source: xr.DataArray | Survey | xr.Dataset,
    structures: Any = "spherical",
    *,
    nugget: Any = None,
    weights: str = "cressie",
    anisotropy: str | None = None,
    mean: float | None = None,
    **options: Any,
) -> Model:
    """Fit a nugget and nested structures to an experimental variogram by least squares.

    Parameters
    ----------
    source
        One variable of the samples, or a result of `experimental_variogram`.
    structures
        One item or a list. An item is a kind, such as ``"spherical"``; a mapping of ``"kind"``
        and any of ``sill``, ``range``, ``minor_range``, ``vertical_range``, ``azimuth``, ``dip``,
        ``roll`` and the kind's own parameters; or a `Structure` to start from.
    nugget
        Like each parameter in a mapping: a number fixes it, (low, high) bounds it, None frees it.
    weights : {"cressie", "laslett", "pairs", "none"}
    anisotropy : {"none", "vertical", "horizontal", "full"}, optional
        Each adds to the one before: a vertical range; a minor range and an azimuth; dip and roll.
    mean
        Passed to the model, for simple kriging.
    **options
        ``transform``, ``drift``, ``normalize`` and the options of `experimental_variogram`,
        unless `source` is a variogram already.
    """
    terms = parse_terms(structures)
    variogram = variogram_for(source, terms, anisotropy, **options)
    return _fitted(variogram, terms, nugget, weights, anisotropy)[0].replace(mean=mean)


def comparison(
    source: xr.DataArray | Survey | xr.Dataset,
    candidates: Any,
    *,
    nugget: Any = None,
    weights: str = "cressie",
    anisotropy: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """See `geovol.compare_models`."""
    named = _named(candidates)
    terms = {name: parse_terms(each) for name, each in named.items() if not isinstance(each, Model)}
    every = [term for own in terms.values() for term in own]
    variogram = variogram_for(source, every, anisotropy, **options)
    points, rows = LagPoints.of(variogram), {}
    for name, candidate in named.items():
        model, count = candidate, np.nan
        if name in terms:
            model, count = _fitted(variogram, terms[name], nugget, weights, anisotropy)
        check_comparable(variogram, model)
        rows[name] = _row(model, count, points, _weights(weights))
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("candidate")
    return table.sort_values("misfit", kind="stable")


def variogram_for(
    source: xr.DataArray | Survey | xr.Dataset, terms: list[Term], anisotropy: Any, **options: Any
) -> xr.Dataset:
    """The variogram itself, or one along the directions that the anisotropy needs."""
    options = {
        name: given for name, given in options.items() if given is not None or name == "max_pairs"
    }
    known = ("transform", "drift", "normalize", *_OF_SUBJECT, *_OF_LAGS)
    if unknown := [name for name in options if name not in known]:
        raise GeovolError(f"A classical fit has no option {unknown[0]!r}.")
    if isinstance(source, xr.Dataset):
        return _ready(by_direction(source), options)
    normalize = checks.choice("normalize", options.pop("normalize", "metric"), NORMALIZATIONS)
    survey = source if isinstance(source, Survey) else Survey.from_values(source, normalize)
    space = Model(
        [], nugget=1, transform=options.pop("transform", None), drift=options.pop("drift", None)
    )
    own = {name: options.pop(name) for name in _OF_SUBJECT if name in options}
    subject = Subject.of(survey, model=space, **own)
    options.setdefault("directions", directions_for(terms, anisotropy, subject.spacing))
    return variogram_of(subject, **options)


def _ready(variogram: xr.Dataset, options: dict[str, Any]) -> xr.Dataset:
    if options.get("normalize") in ("metric", variogram.attrs["geovol_normalize"]):
        del options["normalize"]
    if options:
        raise GeovolError(
            f"{next(iter(options))} cannot change a finished variogram. Give it to "
            "experimental_variogram, or fit the samples themselves."
        )
    return variogram


def _weights(weights: Any) -> str:
    return checks.choice("weights", "none" if weights is None else weights, list(RESIDUALS))


def _fitted(
    variogram: xr.Dataset, terms: list[Term], nugget: Any, weights: str, anisotropy: Any
) -> tuple[Model, int]:
    """The model, and how many of its parameters were free."""
    points, name = LagPoints.of(variogram), variogram.attrs["variable"]
    if not points.semivariance.max() > 0:
        raise GeovolError(f"All the paired values of {name} are equal, so there is nothing to fit.")
    shape = shape_for(variogram, terms, anisotropy)
    parameters = Parameters(terms, nugget, _scales(variogram, points), shape)
    if (count := len(parameters.free)) > len(points.pairs):
        raise GeovolError(
            f"{counted(count, 'free parameter')} cannot be fitted to "
            f"{counted(len(points.pairs), 'lag')}. Fix some, use fewer structures, or more lags."
        )
    axes = 3 if variogram.attrs["vertical"] else variogram.attrs["dimensions"]
    dimensions = variogram.attrs["dimensions"]
    coded = Problem(points, parameters, _weights(weights), axes, dimensions).solve()
    fitted_nugget, trials = parameters.model_parts(coded, axes)
    structures = [_valid(*each, dimensions) for each in zip(trials, terms, strict=True)]
    _report_endless(parameters, coded, name)
    model = space_in(variogram).replace(
        structures=[_tidied(*each, shape) for each in zip(structures, terms, strict=True)],
        nugget=fitted_nugget,
        normalize=variogram.attrs["geovol_normalize"],
    )
    return model, count


def _scales(variogram: xr.Dataset, points: LagPoints) -> Scales:
    steep = (variogram["up_up"] > 0.25) | (np.abs(variogram["dip"]) == 90)

    def span(chosen: xr.DataArray) -> tuple[float, float]:
        distances = variogram["distance"].where(chosen).values
        distances = distances[np.isfinite(distances)]
        distances = distances if distances.size else points.distance
        return float(distances.min()), float(distances.max())

    return Scales(float(points.semivariance.max()), span(~steep), span(steep))


def _valid(structure: Structure, term: Term, dimensions: int) -> Structure:
    """The fitted structure once it has passed the checks that a trial is spared."""
    spanned = dimensions_of(structure, dimensions)
    validity.check_dimensions(structure, spanned)
    strain = validity.strain(structure, spanned)
    if strain > 1 and structure.kind == "periodic" and term.given.get("amplitude") is None:
        structure = structure.replace(amplitude=0.99 * structure.parameters["amplitude"] / strain)
    if strain > 0.95:
        say(f"The fitted {structure.kind} wave is about as strong as a valid covariance allows.")
    return structure.replace(allow_invalid=None)


def _report_endless(parameters: Parameters, coded: np.ndarray, name: str) -> None:
    for free, at in zip(parameters.free, coded, strict=True):
        if free.name in RANGES and at > 1 and free.value(at) >= 4.99 * free.usual[1]:
            warn(
                f"The fitted {free.name} of {name} is far beyond the last lag, so the variogram "
                "does not settle it. Fix or bound it, or try a drift or a power structure."
            )
            return


def _tidied(structure: Structure, term: Term, shape: dict[str, float | None]) -> Structure:
    """Where the fit chose the whole ellipsoid, its axes get their usual names."""
    chosen = shape.get("azimuth", 0) is None and not {*RANGES, *ANGLES} & set(term.given)
    return conventional(structure) if chosen and structure.period is None else structure


def _named(candidates: Any) -> dict[str, Any]:
    if isinstance(candidates, Mapping) and "kind" not in candidates:
        named = {str(name): each for name, each in candidates.items()}
    else:
        named = {}
        for each in candidates if isinstance(candidates, list | tuple) else [candidates]:
            parts = each.structures if isinstance(each, Model) else parse_terms(each)
            name = " + ".join(part.kind for part in parts) or "nugget"
            named[f"{name} ({len(named) + 1})" if name in named else name] = each
    if not named:
        raise GeovolError('Give candidates to compare, such as ["spherical", "exponential"].')
    return named


def _row(model: Model, count: float, points: LagPoints, weights: str) -> dict[str, Any]:
    expected = points.expected(model)
    varied = np.ptp(expected) > 0 and np.ptp(points.semivariance) > 0
    level = model.bounded and bool(model.structures)
    return {
        "nugget": model.nugget,
        "total_sill": model.sill if model.bounded else np.inf,
        "range": max(each.ranges[0] for each in model.structures) if level else np.nan,
        "structured_share": 1 - model.nugget / model.sill if model.bounded else np.nan,
        "rss": np.sum((points.semivariance - expected) ** 2),
        "r2": np.corrcoef(points.semivariance, expected)[0, 1] ** 2 if varied else np.nan,
        "misfit": np.mean(residuals(points, expected, weights) ** 2),
        "parameters": count,
        "model": model,
    }
