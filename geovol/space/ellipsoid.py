"""Ellipsoids given by three lengths and GSLIB's three angles, in the east-north-up frame."""

from collections.abc import Sequence

import numpy as np


def axes(angles: Sequence[float]) -> np.ndarray:
    """Unit vectors along the major, minor and vertical axes, as rows.

    >>> axes((90, 0, 0)).round(12) + 0
    array([[1., 0., 0.],
           [0., 1., 0.],
           [0., 0., 1.]])
    """
    azimuth, dip, roll = angles
    (cos_a, sin_a), (cos_b, sin_b), (cos_t, sin_t) = map(_turn, (90 - azimuth, -dip, roll))
    about_up = [[cos_a, sin_a, 0], [-sin_a, cos_a, 0], [0, 0, 1]]
    about_minor = [[cos_b, 0, -sin_b], [0, 1, 0], [sin_b, 0, cos_b]]
    about_major = [[1, 0, 0], [0, cos_t, sin_t], [0, -sin_t, cos_t]]
    return np.array(about_major) @ about_minor @ about_up


def metric(lengths: Sequence[float], angles: Sequence[float]) -> np.ndarray:
    """The matrix that takes the ellipsoid to the unit sphere. Axes not given have no end."""
    padded = np.array([*lengths, np.inf][:3], dtype=float)
    return axes(angles) / padded[:, None]


def _turn(degrees: float) -> tuple[float, float]:
    """Cosine and sine, exact at right angles so that a zonal axis does not leak into another."""
    pair = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    cosine, sine = pair.round() if degrees % 90 == 0 else pair
    return cosine, sine
