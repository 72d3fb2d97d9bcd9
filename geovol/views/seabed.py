"""The seabed under a volume, from soundings at stations or from a grid of its own."""

import numpy as np
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from geovol.messages import GeovolError, warn
from geovol.space.layout import layout_of
from geovol.views.field import Field
from geovol.views.positions import positions_in

SAND = (0.76, 0.7, 0.6)
# More soundings than this take long to triangulate, and add nothing to a picture.
_MOST_SOUNDINGS = 100_000


class Seabed:
    """Flat triangles between the soundings near a field."""

    def __init__(self, field: Field, source: xr.DataArray) -> None:
        soundings = _soundings(source)
        points = positions_in(field.volume[field.name], soundings)
        points[:, 2] = soundings.values.ravel() * _up(soundings, field)
        self._middle, self._metres = field.bounds[:2].mean(axis=1), field.metres[:2]
        near = np.abs(points[:, :2] - self._middle) <= np.ptp(field.bounds[:2], axis=1)
        points = np.unique(points[near.all(axis=1) & np.isfinite(points[:, 2])], axis=0)
        self.points = np.random.default_rng(0).permutation(points)[:_MOST_SOUNDINGS]
        try:
            self._mesh = Delaunay((self.points[:, :2] - self._middle) * self._metres)
        except (QhullError, ValueError):
            raise GeovolError(
                "The seabed needs at least three soundings near the volume, not all on one line."
            ) from None
        self.triangles = self._mesh.simplices
        if self.points[:, 2].min() >= field.bounds[2, 1]:
            warn(
                "The seabed lies wholly above the volume. Set its attrs['positive'] to 'up' if it "
                "is a height, or to 'down' if it is a depth."
            )

    def heights(self, places: np.ndarray) -> np.ndarray:
        """The height of the seabed at (east, north) places; NaN beyond the soundings."""
        surface = LinearNDInterpolator(self._mesh, self.points[:, 2])
        return surface((places - self._middle) * self._metres)


def _soundings(seabed: xr.DataArray) -> xr.DataArray:
    if isinstance(seabed, xr.DataArray) and seabed.dtype.kind in "fiu":
        east, north, vertical = layout_of(seabed)
        if east and north and {*seabed[east].dims, *seabed[north].dims} == set(seabed.dims):
            return seabed.drop_vars(vertical or [])
    raise GeovolError(
        "The seabed must be a DataArray of numbers at x/y or longitude/latitude positions, "
        "such as samples['bottom depth']."
    )


def _up(soundings: xr.DataArray, field: Field) -> float:
    named = {"elevation": "up", "depth": "down"}.get(str(soundings.name))
    sense = soundings.attrs.get("positive", named)
    return {"up": 1.0, "down": -1.0}.get(str(sense), field.layout.up)
