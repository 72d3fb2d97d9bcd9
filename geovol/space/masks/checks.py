"""Catching masks that cannot be what the user meant, without evaluating the grid."""

import numpy as np

from geovol.messages import GeovolError, warn
from geovol.space.coordinates import Places
from geovol.space.masks.lazy import Mask
from geovol.space.sites import Sites, taken

_PROBES = 64


def check_mask(mask: Mask, sites: Sites) -> None:
    """Refuse a polygon or surfaces that leave nothing, and warn where a surface is unknown."""
    if mask.reach is not None:
        mask.reach.check(mask.lattice)
    east, north = mask.lattice.axes[:2]
    corners = mask.lattice.places(*(np.linspace(0, at.cells, _PROBES) for at in (north, east)))
    if mask.area is not None and not mask.area.shares(corners).any():
        raise GeovolError(
            "The polygon lies outside the grid. Check its CRS, and that east comes before north."
        )
    some = taken(sites.places, np.arange(0, len(sites.levels), max(len(sites.levels) // 5000, 1)))
    for role, surface in (("top", mask.top), ("bottom", mask.bottom)):
        if surface is not None and (share := np.isnan(surface.heights(some)).mean()):
            warn(
                f"The {role} has no value at {max(share, 0.01):.0%} of the samples. "
                "Cells are masked wherever it has none."
            )
    if mask.top is not None or mask.bottom is not None:
        _check_room(mask, corners)


def _check_room(mask: Mask, places: Places) -> None:
    vertical = mask.lattice.vertical
    low, high = sorted((mask.up * vertical.low, mask.up * vertical.high))
    floor = np.maximum(low, mask.bottom.heights(places)) if mask.bottom else low
    roof = np.minimum(high, mask.top.heights(places)) if mask.top else high
    if not np.any(roof > floor):
        raise GeovolError(
            f"Nothing of the grid ({vertical.name} {vertical.low:g} to {vertical.high:g}) lies "
            "below the top and above the bottom. Check that they are not swapped, and say whether "
            "they are elevations or depths with positive='up' or 'down' (--positive)."
        )
