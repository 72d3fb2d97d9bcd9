"""Samples as a model's structures see them: transformed, standardised and without drift."""

import itertools
from dataclasses import replace

import numpy as np

from geovol.estimation.latent import Latent
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.space.survey import Survey


def space_of(model: Model | None) -> Model:
    """Only what decides the scale of a model's variogram, as a model of its own."""
    if model is None:
        return Model([], nugget=1)
    if not isinstance(model, Model):
        raise GeovolError(f"model must be a Model, not {model!r}.")
    return Model([], nugget=1, transform=model.transform, profile=model.profile, drift=model.drift)


def describe_space(space: Model, name: str) -> str:
    """What the variogram is of.

    >>> describe_space(Model([], nugget=1, transform="log", drift="linear"), "iron")
    'log iron, less its drift'
    """
    words = {"log": "log ", "boxcox": "Box-Cox ", "normal_score": "normal scores of "}
    text = (words[space.transform.kind] if space.transform else "") + name
    return (
        text
        + ", standardised by level" * bool(space.profile)
        + ", less its drift" * bool(space.drift)
    )


def in_space(survey: Survey, space: Model) -> tuple[Survey, Model]:
    """The survey in a model's space, and that space with its transform fitted."""
    if space.profile and space.profile.vertical != survey.frame.vertical:
        raise GeovolError(
            f"The model's profile is by {space.profile.vertical}, which these samples do not have."
        )
    latent = replace(Latent.of(survey, space), centre=0.0)
    values, positions = latent.field(survey), latent.positions(survey)
    if space.drift:
        values = _without_drift(values, positions, space.drift)
    return replace(survey, values=values, positions=positions), latent.model


def _without_drift(values: np.ndarray, positions: np.ndarray, drift: str) -> np.ndarray:
    axes = [(axis - axis.mean()) / axis.std() for axis in positions.T if np.ptp(axis) > 0]
    if drift == "quadratic":
        axes += [one * other for one, other in itertools.combinations_with_replacement(axes, 2)]
    design = np.column_stack([np.ones(len(values)), *axes])
    return values - design @ np.linalg.lstsq(design, values)[0]
