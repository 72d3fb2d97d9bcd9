"""From the fit's own units to a `Model` in the user's."""

import numpy as np

from geovol.analysis.automatic.candidate import Candidate
from geovol.analysis.automatic.posterior import nugget_of
from geovol.models.model import Model
from geovol.models.profile import DepthProfile
from geovol.models.structure import Structure
from geovol.space.survey import Survey


def assemble(survey: Survey, candidate: Candidate, inflation: float) -> Model:
    """The candidate's model, with its variances multiplied by `inflation`."""
    parameters, profile = candidate.parameters, None
    sills, nugget = np.exp(parameters.sills), nugget_of(parameters, candidate.smoothness)
    factor = inflation * candidate.unit**2
    if "spread" in candidate.free:
        # The field gets a variance of 1, so that the profile's spread is a standard deviation.
        factor = 1 / (sills.sum() + nugget)
        profile = _profile(survey, candidate, np.sqrt(inflation / factor))
    rough, smooth = (_ellipsoid(survey, candidate, index) for index in range(2))
    structures = [
        Structure("exponential", factor * sills[0], *rough),
        Structure("matern", factor * sills[1], *smooth, smoothness=candidate.smoothness),
    ]
    return Model(
        structures,
        nugget=factor * nugget,
        transform=candidate.transform,
        profile=profile,
        normalize=survey.frame.normalize,
    )


def lengths_and_angles(metric: np.ndarray) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The ellipsoid that a 3 by 3 matrix takes to the unit sphere.

    Its vertical axis is the one nearest to upright, and the major axis the longer of the others.
    """
    _, rates, axes = np.linalg.svd(metric)
    upright = int(np.abs(axes[:, 2]).argmax())
    order = [*(index for index in (2, 1, 0) if index != upright), upright]
    major, _, vertical = axes[order]
    major, vertical = major * np.copysign(1, major[0]), vertical * np.copysign(1, vertical[2])
    azimuth = np.arctan2(major[0], major[1])
    dip = np.arctan2(major[2], np.hypot(*major[:2]))
    roll = np.arctan2(np.cross(vertical, major)[2], vertical[2])
    return tuple(1 / rates[order]), tuple(np.degrees([azimuth, dip, roll]).round(9) + 0)


def _ellipsoid(
    survey: Survey, candidate: Candidate, index: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    samples, parameters = candidate.samples, candidate.parameters
    across = samples.width * np.exp(parameters.across[index])
    down = samples.height * np.exp(parameters.down[index])
    if "tilt" in candidate.free:
        metric = np.zeros((3, 3))
        metric[:2, :2] = np.linalg.cholesky(parameters.horizontal_form()).T / across
        slopes = parameters.tilt * samples.height / samples.width
        metric[2] = np.append(slopes, survey.frame.axes.up) / down
        return lengths_and_angles(metric)
    if not across:
        return (down, down, down), (0, 0, 0)
    a, b = parameters.anisotropy
    elongation = np.exp(np.arcsinh(np.hypot(a, b)) / 2)
    lengths = across * elongation, across / elongation, down or across
    return lengths[: 3 if survey.frame.vertical else 2], (
        np.degrees(np.arctan2(-b, a) / 2) % 180,
        0,
        0,
    )


def _profile(survey: Survey, candidate: Candidate, widening: float) -> DepthProfile:
    baseline, parameters = candidate.baseline, candidate.parameters
    low, span = survey.levels.min(), np.ptp(survey.levels)
    # Knots stand at sampled levels, and should read as those did before rounding.
    rounded, first = np.unique(candidate.samples.down, return_index=True)
    exact = dict(zip(rounded, candidate.samples.levels[first], strict=True))
    return DepthProfile(
        tuple(exact.get(knot, low + span * knot) for knot in baseline.knots),
        tuple(candidate.offset + candidate.unit * baseline.mean),
        tuple(candidate.unit * widening * baseline.spread(parameters)),
        tuple(low + span * baseline.stretched(parameters)),
        str(survey.frame.vertical),
    )
