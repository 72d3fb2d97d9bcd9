"""Which ranges and angles a classical fit may look for, and along which directions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from geovol import checks
from geovol.analysis.parameters import Term
from geovol.analysis.spacing import Spacing
from geovol.messages import GeovolError
from geovol.models.structure import Structure
from geovol.space import ellipsoid

# Each anisotropy has the parameters of those before it, and these.
_ADDS = {
    "none": (),
    "vertical": ("vertical_range",),
    "horizontal": ("minor_range", "azimuth"),
    "full": ("dip", "roll"),
}
_LEVELS = {name: level for level, names in enumerate(_ADDS.values()) for name in names}
_NEEDS = {
    1: "A vertical range needs 3D samples, and pairs in both a horizontal and a steep direction.",
    2: "A minor range needs pairs along two or more azimuths, on a survey that fits one plane.",
    3: "Dip and roll need 3D samples, and pairs in two or more sloping directions as well.",
}
_AZIMUTHS = [0, 45, 90, 135]
_SLOPING = [(azimuth, -45) for azimuth in range(0, 360, 45)]


def directions_for(terms: list[Term], anisotropy: str | None, spacing: Spacing) -> list[Any]:
    """The directions that show an anisotropy; by default the simplest that has the terms'."""
    level = max(_least(terms), 1) if anisotropy is None else _level(anisotropy)
    solid = spacing.solid
    if level >= 2 and spacing.width:
        return [*_AZIMUTHS, *["vertical"] * solid, *_SLOPING * (solid and level == 3)]
    return ["horizontal", "vertical"] if solid and level else ["omnidirectional"]


def shape_for(
    variogram: xr.Dataset, terms: list[Term], anisotropy: str | None
) -> dict[str, float | None]:
    """The parameters of the anisotropy, with a value for those that are not to be fitted."""
    shown, level = _shown(variogram), 3 if anisotropy is None else _level(anisotropy)
    if _least(terms) > level:
        raise GeovolError(
            f"anisotropy={anisotropy!r} has no room for the ranges or angles that were named. "
            "Leave it out."
        )
    if anisotropy is not None and level and level not in map(_LEVELS.get, shown):
        raise GeovolError(
            f"anisotropy={anisotropy!r} cannot be fitted here. {_NEEDS[level]} Choose a simpler "
            "one, or other directions."
        )
    for term in terms:
        _check_shown(term, shown, variogram.attrs["geometry"])
    return {name: given for name, given in shown.items() if _LEVELS[name] <= level}


def conventional(structure: Structure) -> Structure:
    """The same ellipsoid with its steepest axis as the vertical, and the longer other as major.

    >>> print(conventional(Structure("cubic", 1, (20, 50), (120, 0, 0))))
    cubic: sill 1, ranges (50, 20), angles (30, 0, 0)
    """
    axes, ranges = ellipsoid.axes(structure.angles), (*structure.ranges, np.inf)
    steepest = int(np.abs(axes[:, 2]).argmax())
    order = [*sorted({0, 1, 2} - {steepest}, key=lambda axis: -ranges[axis]), steepest]
    major, _, vertical = axes[order]
    major = major if major[0] >= 0 else -major
    vertical = vertical if vertical[2] >= 0 else -vertical
    roll = np.arctan2(np.cross(vertical, major)[2], vertical[2])
    angles = np.degrees([np.arctan2(abs(major[0]), major[1]), np.arcsin(major[2]), roll])
    lengths = [ranges[axis] for axis in order[: len(structure.ranges)]]
    return structure.replace(ranges=lengths, angles=angles.round(10) + 0.0)


def _level(anisotropy: str) -> int:
    return list(_ADDS).index(checks.choice("anisotropy", anisotropy, list(_ADDS)))


def _least(terms: list[Term]) -> int:
    return max((_LEVELS.get(name, 0) for term in terms for name in term.given), default=0)


def _shown(variogram: xr.Dataset) -> dict[str, float | None]:
    """The parameters that the variogram's directions can tell."""
    geometry, filled = variogram.attrs["geometry"], (variogram["pairs"].sum("lag") > 0).values
    azimuths = np.broadcast_to(variogram["azimuth"], filled.shape)[filled]
    slopes = np.abs(np.broadcast_to(variogram["dip"], filled.shape)[filled])
    distinct = np.unique(azimuths[np.isfinite(azimuths) & (slopes < 90)] % 180)
    shown: dict[str, float | None] = {}
    if geometry.endswith("solid") and len(np.unique(slopes)) > 1:
        shown["vertical_range"] = None
    if len(distinct) > 1 and not geometry.startswith("wide"):
        shown |= {"minor_range": None, "azimuth": None if len(distinct) > 2 else float(distinct[0])}
        if "vertical_range" in shown and np.sum(slopes % 90 > 0) > 1:
            shown |= {"dip": None, "roll": None}
    return shown


def _check_shown(term: Term, shown: Mapping[str, Any], geometry: str) -> None:
    """A parameter that the variogram cannot tell may still be fixed, if the samples have room."""
    for name in term.given.keys() & _LEVELS.keys() - shown.keys():
        room = geometry.endswith("solid") or (_LEVELS[name] == 2 and geometry != "column")
        if not (room and np.isscalar(term.given[name])):
            raise GeovolError(f"{name} cannot be fitted here. {_NEEDS[_LEVELS[name]]}")
