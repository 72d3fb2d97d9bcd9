"""Where a field stands in a 3D scene, and where it is seen from. No GL is needed."""

import numpy as np

from geovol.messages import GeovolError
from geovol.views.field import Field

# How tall the box is made to look, as a share of its longer side.
_HEIGHT = 0.36
# From these directions both horizontal axes can be read, and north is never at the front.
_AZIMUTHS = (200, 160, 110, 250)


class Box:
    """Maps true coordinates to the scene's: about the grid's middle, the longer side 1 long.

    Graphics cards work in float32, which could not tell UTM northings 0.1 m apart.
    """

    def __init__(self, field: Field, exaggeration: float | None) -> None:
        extents = np.ptp(field.bounds, axis=1) * field.metres
        width = extents[:2].max()
        if exaggeration is None:
            exaggeration = max(1.0, float(f"{_HEIGHT * width / extents[2]:.1g}"))
        elif not (isinstance(exaggeration, int | float | np.number) and 0 < exaggeration < np.inf):
            raise GeovolError(f"exaggeration must be a positive number, not {exaggeration!r}.")
        self.exaggeration = float(exaggeration)
        self.origin = field.bounds.mean(axis=1)
        scale = field.metres * [1, 1, exaggeration]
        self.scale = scale / (np.ptp(field.bounds, axis=1) * scale).max()
        self.half = self.place(field.bounds[:, 1])

    def place(self, points: np.ndarray) -> np.ndarray:
        """True (east, north, height) points in the scene."""
        return (np.asarray(points, dtype=float) - self.origin) * self.scale

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The true coordinates of points in the scene."""
        return np.asarray(points, dtype=float) / self.scale + self.origin

    @property
    def note(self) -> str:
        """The exaggeration, for a caption."""
        if self.exaggeration == 1:
            return "No vertical exaggeration"
        return f"Vertical exaggeration ×{self.exaggeration:,g}"

    def upright_plane(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the scene, the normal and the middle of the plane through two (east, north) places."""
        start, end = self.place(np.c_[ends, [self.origin[2]] * 2])
        return np.cross(end - start, [0, 0, 1]) / np.linalg.norm(end - start), (start + end) / 2


def azimuth_facing(normal: np.ndarray) -> int:
    """A compass direction from which to see an upright plane whose normal is not northward."""
    facing = np.degrees(np.arctan2(normal[0], normal[1])) % 360
    return min(_AZIMUTHS, key=lambda azimuth: round(abs(azimuth - facing)))
