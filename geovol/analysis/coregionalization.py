"""Fitting a coregionalisation: the shapes from one variable, then the sills from all of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geovol.analysis.automatic import fit_automatic
from geovol.analysis.classical import fit_classical
from geovol.analysis.cross_sills import fit_sills
from geovol.messages import GeovolError
from geovol.models.coregionalization import Coregionalization
from geovol.models.model import Model
from geovol.models.profile import DepthProfile
from geovol.models.structure import Structure
from geovol.models.transforms import Transform, as_transform
from geovol.space.survey import Survey

# The first variable gives the shapes if it has this many samples, or this share of the most.
_ENOUGH, _SHARE = 300, 0.8
_FEWEST, _NEARLY_LINEAR = 3, 0.75


def fit_together(
    surveys: Sequence[Survey], structures: Any = None, transform: Any = "auto"
) -> Coregionalization:
    """See `geovol.fit_coregionalization`. The surveys share one frame."""
    _check(surveys)
    transforms = list(transform) if isinstance(transform, list | tuple) else None
    if transforms is not None and len(transforms) != len(surveys):
        raise GeovolError(f"Give one transform, or a list of {len(surveys)}: one per variable.")
    transforms, lead = transforms or [transform] * len(surveys), leading(surveys)
    shapes = _shapes(surveys[lead], structures, transforms[lead])
    models = [
        shapes if index == lead else _beside(shapes, *pair)
        for index, pair in enumerate(zip(surveys, transforms, strict=True))
    ]
    *sills, nugget = fit_sills(surveys, models, shapes)
    return Coregionalization(
        [each.replace(sill=1) for each in shapes.structures],
        sills,
        nugget=nugget,
        variables=[each.name for each in surveys],
        transforms=[each.transform for each in models],
        profiles=[each.profile for each in models],
        normalize=surveys[0].frame.normalize,
    )


def leading(surveys: Sequence[Survey]) -> int:
    """The variable that shows the shapes best."""
    counts = [len(each) for each in surveys]
    return 0 if counts[0] >= min(_ENOUGH, _SHARE * max(counts)) else int(np.argmax(counts))


def _check(surveys: Sequence[Survey]) -> None:
    for each in surveys:
        if len(each) < _FEWEST or np.ptp(each.values) == 0:
            raise GeovolError(
                f"{each.name} must vary across at least {_FEWEST} positions for its link to the "
                "other variables to be fitted. Leave it out, or give a model."
            )


def _shapes(survey: Survey, structures: Any, transform: Any) -> Model:
    if structures is None:
        model = fit_automatic(survey, transform=transform)
        if transform == "auto" and model.transform and model.transform.kind == "normal_score":
            return fit_automatic(survey, transform=_power_for(survey))
        return model
    chosen = None if transform == "auto" else as_transform(transform)
    chosen = chosen and chosen.fitted(survey.values)
    given = structures if isinstance(structures, list | tuple) else [structures]
    if given and all(isinstance(each, Structure) for each in given):
        model = Model([each.replace(sill=1) for each in given], nugget=0.1, transform=chosen)
    else:
        model = fit_classical(survey, structures, transform=chosen)
    if not model.bounded:
        raise GeovolError("This fit needs structures with a sill, not power or linear ones.")
    return model


def _power_for(survey: Survey) -> Transform | None:
    """In place of normal scores, with which no other variable could lift an estimate past the
    samples' own range, and whose ranks mean different things on different sets of samples."""
    shift = max(-survey.values.min(), 0)
    power = Transform("boxcox", shift=shift).fitted(survey.values)
    if not power.exponent:
        return Transform("log")
    return None if power.exponent > _NEARLY_LINEAR else replace(power, movable=True)


def _beside(shapes: Model, survey: Survey, transform: Any) -> Model:
    """Another variable's transform and profile, of the same kinds as the leading variable's."""
    chosen = _alike(shapes.transform, survey) if transform == "auto" else as_transform(transform)
    model = shapes.replace(transform=chosen and chosen.fitted(survey.values), profile=None)
    if shapes.profile is None:
        return model
    return model.replace(profile=_profile(shapes.profile, survey, model.transform))


def _alike(transform: Transform | None, survey: Survey) -> Transform | None:
    if transform is None or transform.kind == "normal_score":
        return None
    low, mean = survey.values.min(), survey.values.mean()
    if transform.movable:
        return replace(transform, shift=-low, scale=mean - low)
    return Transform(transform.kind, transform.exponent, shift=0 if low > 0 else mean - 2 * low)


def _profile(shared: DepthProfile, survey: Survey, transform: Transform | None) -> DepthProfile:
    """The variable's own mean and spread, on the shared levels and stretch."""
    ones = np.ones(len(shared.levels))
    if np.ptp(survey.levels) == 0:
        return replace(shared, mean=tuple(0 * ones), spread=tuple(ones))
    own = fit_automatic(survey, transform=transform, profile=True).profile
    assert own is not None
    mean, spread = own.mean_at(shared.levels), own.spread_at(shared.levels)
    return replace(shared, mean=tuple(mean), spread=tuple(spread))
