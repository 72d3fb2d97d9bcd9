"""The working frame: the flat, local coordinates in which distances are measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyproj

from geovol.messages import GeovolError
from geovol.space import ellipsoid
from geovol.space.coordinates import Places
from geovol.space.crs import choose_projection
from geovol.space.layout import Layout


@dataclass(frozen=True)
class Frame:
    """Turns users' coordinates into (east, north, up) about a local origin.

    A survey too wide for any plane has four working axes: Earth-centred X, Y and Z, then up.

    Attributes
    ----------
    axes : Layout
        The samples' own coordinates.
    crs : pyproj.CRS or None
        The plane's system, or the geographic one of a wide survey.
    origin, scale : tuple of float
        Per working axis. The scale is 1 unless `normalize` is "unit".
    """

    axes: Layout
    crs: pyproj.CRS | None
    origin: tuple[float, ...]
    scale: tuple[float, ...]
    normalize: str = "metric"

    @classmethod
    def around(cls, axes: Layout, places: Places) -> "Frame":
        """A frame in the projection that suits these places, not yet shifted or scaled."""
        crs = places.crs
        if crs is not None and crs.is_geographic:
            crs = choose_projection(places.east, places.north, crs) or crs
        count = 4 if crs is not None and crs.is_geographic else 3
        return cls(axes, crs, (0.0,) * count, (1.0,) * count)

    def fitted(self, positions: np.ndarray, normalize: str) -> "Frame":
        """This frame with its origin at the positions' lowest corner, and scaled if asked."""
        low, high = np.array([(axis.min(), axis.max()) for axis in positions.T]).T
        scale = high - low if normalize == "unit" else np.ones(low.size)
        if self.wide:
            scale[:3] = scale[:3].max()
        scale[scale == 0] = 1.0
        return replace(
            self, origin=tuple(low.tolist()), scale=tuple(scale.tolist()), normalize=normalize
        )

    @property
    def wide(self) -> bool:
        return len(self.origin) == 4

    @property
    def vertical(self) -> str | None:
        return self.axes.vertical

    def horizontal(self, places: Places) -> np.ndarray:
        """The horizontal working coordinates, along a new last axis."""
        places = places.to(self.crs)
        parts: Sequence[np.ndarray] = (places.east, places.north)
        if self.wide:
            parts = _earth_centred(self.crs).transform(places.east, places.north, 0 * places.east)
        return (np.stack(parts, axis=-1) - self.origin[:-1]) / self.scale[:-1]

    def height(self, levels: np.ndarray) -> np.ndarray:
        """The upward working coordinate of depths or elevations like the samples' own."""
        return (self.axes.up * levels - self.origin[-1]) / self.scale[-1]

    def positions(self, places: Places, levels: np.ndarray) -> np.ndarray:
        """All the working coordinates, along a new last axis."""
        return np.concatenate([self.horizontal(places), self.height(levels)[..., None]], axis=-1)

    def metric(self, lengths: Sequence[float], angles: Sequence[float]) -> np.ndarray:
        """The matrix that takes separations in this frame to units of an ellipsoid's lengths."""
        if not self.wide:
            return ellipsoid.metric(lengths, angles)
        if lengths[0] != lengths[1] or any(angles[1:]):
            raise GeovolError(
                "This survey is too wide for one plane, so north is not one direction across it. "
                "Give equal major and minor lengths and no dip or roll, or read the samples with "
                "a projected crs= in which the angles are to hold."
            )
        return np.diag(1 / np.array([lengths[0], *lengths, np.inf][:4]))

    def describe(self) -> str:
        """How distances are measured, in a few words."""
        system = self.crs.name if self.crs else "days" if self.axes.east == "time" else None
        if self.wide:
            system = "straight lines between points on the globe"
        scaled = ", with each axis rescaled to 0..1" if self.normalize == "unit" else ""
        return f"{system or 'the coordinates as given'}{scaled}"


@lru_cache(maxsize=8)
def _earth_centred(crs: pyproj.CRS) -> pyproj.Transformer:
    assert crs.ellipsoid is not None
    shape = f"+a={crs.ellipsoid.semi_major_metre} +b={crs.ellipsoid.semi_minor_metre}"
    return pyproj.Transformer.from_pipeline(f"+proj=cart {shape}")
