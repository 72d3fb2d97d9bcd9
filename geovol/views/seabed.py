"""The seabed under a volume, from soundings at stations or from a grid of its own."""

import numpy as np
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from geovol.messages import GeovolError
from geovol.space.layout import layout_of
from geovol.views.field import Field
from geovol.views.positions import positions_in

SAND = (0.76, 0.7, 0.6)
# More soundings than this take long to triangulate, and add nothing to a picture.
_MOST_SOUNDINGS = 100_000


def seabed_heights(
    volume: xr.Dataset, field: Field, seabed: str | xr.DataArray, places: np.ndarray
) -> np.ndarray:
    """The height of the seabed at (east, north) places; NaN beyond the soundings."""
    soundings = _soundings(volume, seabed)
    positions = positions_in(field.volume[field.name], soundings)[:, :2]
    heights = soundings.values.ravel() * _up(soundings, field)
    margin = np.ptp(field.bounds[:2], axis=1)
    middle = field.bounds[:2].mean(axis=1)
    near = np.flatnonzero(np.isfinite(heights) & (np.abs(positions - middle) <= margin).all(axis=1))
    near = np.random.default_rng(0).permutation(near)[:_MOST_SOUNDINGS]
    try:
        surface = LinearNDInterpolator((positions[near] - middle) * field.metres[:2], heights[near])
    except (QhullError, ValueError):
        raise GeovolError(
            "The seabed needs at least three soundings near the volume that are not on one line."
        ) from None
    return surface((places - middle) * field.metres[:2])


def _soundings(volume: xr.Dataset, seabed: str | xr.DataArray) -> xr.DataArray:
    if isinstance(seabed, str):
        tables = [table for table in (volume, volume.encoding.get("samples")) if table is not None]
        holders = [table for table in tables if seabed in table.variables]
        if not holders:
            raise GeovolError(
                f"Neither the volume nor its samples have a variable {seabed!r}. Give the seabed "
                "itself, as in seabed=samples['bottom depth']."
            )
        seabed = holders[0][seabed]
    if isinstance(seabed, xr.DataArray) and seabed.dtype.kind in "fiu":
        east, north, vertical = layout_of(seabed)
        if east and north and vertical not in seabed.dims:
            order = dict.fromkeys(seabed[east].dims + seabed[north].dims)
            if set(order) == set(seabed.dims):
                return seabed.transpose(*order).drop_vars(vertical or [])
    raise GeovolError("The seabed must be numbers at x/y or longitude/latitude positions.")


def _up(soundings: xr.DataArray, field: Field) -> float:
    named = {"elevation": "up", "depth": "down"}.get(str(soundings.name))
    sense = soundings.attrs.get("positive", named)
    return {"up": 1.0, "down": -1.0}.get(str(sense), field.layout.up)
