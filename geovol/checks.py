"""Turning what a user typed into plain numbers, or into an error that says what is wanted."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geovol.messages import GeovolError


def number(
    name: str,
    given: Any,
    wanted: str = "a finite number",
    allowed: Callable[[float], bool] = lambda _: True,
) -> float:
    """One finite number that passes `allowed`."""
    found = _floats(given)
    if found.ndim or not np.isfinite(found) or not allowed(float(found)):
        raise GeovolError(f"{name} must be {wanted}, not {given!r}.")
    return float(found)


def whole_number(name: str, given: Any) -> int:
    """A whole number of at least one."""
    return int(number(name, given, "a whole number from 1 up", lambda at: at >= 1 and at % 1 == 0))


def lengths(name: str, given: Any) -> tuple[float, ...]:
    """An ellipsoid's lengths: one for every direction, two on a map, or three."""
    found = _floats(given)
    if found.ndim > 1 or not 1 <= found.size <= 3 or not (found > 0).all():
        raise GeovolError(
            f"{name} must be one length above zero, or (major, minor, vertical), not {given!r}."
        )
    return tuple((np.repeat(found, 3) if found.size == 1 else found).tolist())


def angles(given: Any) -> tuple[float, ...]:
    """Azimuth, dip and roll; those left out are zero."""
    found = _floats(given)
    if found.ndim > 1 or not 1 <= found.size <= 3 or not np.isfinite(found).all():
        raise GeovolError(f"angles must be (azimuth, dip, roll) in degrees, not {given!r}.")
    return (*found.ravel().tolist(), 0.0, 0.0)[:3]


def choice(name: str, given: Any, choices: Sequence[str]) -> str:
    """One of a few words, in any letter case."""
    word = given.strip().lower() if isinstance(given, str) else None
    if word is None or word not in choices:
        raise GeovolError(f"Unknown {name} {given!r}. Use one of: {', '.join(choices)}.")
    return word


def listed(numbers: Sequence[float]) -> str:
    """Numbers as people write them.

    >>> listed((250000.4, 25.04, float("inf")))
    '250000, 25.04, inf'
    """
    return ", ".join(f"{at:.0f}" if 1e4 <= abs(at) < 1e9 else f"{at:.4g}" for at in numbers)


def _floats(given: Any) -> np.ndarray:
    try:
        return np.asarray(np.nan if isinstance(given, bool) else given, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)
