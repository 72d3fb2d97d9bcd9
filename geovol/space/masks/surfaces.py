"""Surfaces such as the seabed or the ground, which have a height at any place."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
import pyproj
from scipy.interpolate import LinearNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from geovol.space.coordinates import Places
from geovol.space.masks.network import Network, bins, flattened, points_of

# More soundings than this take long to triangulate, so close ones are averaged.
_MOST_SOUNDINGS, _BINS_FOR_MANY, _BINS_FOR_FEW = 100_000, 500, 100_000
_STEPS_ALONG_LINK = 32


class Surface(Protocol):
    def heights(self, places: Places) -> np.ndarray:
        """Metres upward, in the shape of the places; NaN where the surface is unknown."""


@dataclass(frozen=True)
class Level:
    """A flat surface."""

    height: float

    def heights(self, places: Places) -> np.ndarray:
        return np.full(places.east.shape, self.height)


@dataclass(frozen=True, eq=False)
class Raster:
    """Heights at (north, east) nodes with increasing coordinates, interpolated bilinearly.

    It reaches half a pixel past its last nodes and towards empty ones; if `endless`, for ever.
    """

    east: np.ndarray
    north: np.ndarray
    values: np.ndarray
    crs: pyproj.CRS | None
    endless: bool = False

    def heights(self, places: Places) -> np.ndarray:
        east, north, _ = places.to(self.crs)
        if self.crs is not None and self.crs.is_geographic:
            east = near_longitude(east, (self.east[0] + self.east[-1]) / 2)
        index = np.stack([self._index(north, self.north), self._index(east, self.east)])
        covered = np.isfinite(index).all(axis=0)
        filled, known = self._layers
        total = map_coordinates(filled, index[:, covered], float, order=1, mode="nearest")
        if known is not None:
            weight = map_coordinates(known, index[:, covered], float, order=1, mode="nearest")
            total /= np.where(weight >= 0.5, weight, np.nan)
        heights = np.full(east.shape, np.nan)
        heights[covered] = total
        return heights

    @cached_property
    def _layers(self) -> tuple[np.ndarray, np.ndarray | None]:
        known = np.isfinite(self.values)
        if known.all():
            return self.values, None
        return np.where(known, self.values, 0), known.view(np.uint8)

    def _index(self, values: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        index = np.interp(values, nodes, np.arange(nodes.size))
        if self.endless:
            return index
        low = nodes[0] - 0.5001 * (nodes[1] - nodes[0])
        high = nodes[-1] + 0.5001 * (nodes[-1] - nodes[-2])
        return np.where((values >= low) & (values <= high), index, np.nan)


def near_longitude(longitudes: np.ndarray, middle: float | np.ndarray) -> np.ndarray:
    """The same meridians, within half a turn of the middle."""
    with np.errstate(invalid="ignore"):
        return longitudes - 360 * np.rint((longitudes - middle) / 360)


@dataclass(frozen=True, eq=False)
class Soundings:
    """Flat triangles between scattered heights. Beyond them, the height of the nearest rim."""

    points: np.ndarray
    values: np.ndarray
    crs: pyproj.CRS | None

    @classmethod
    def at(cls, places: Places, heights: np.ndarray) -> "Soundings":
        """Heights that share a place are averaged."""
        table = pd.DataFrame({"east": places.east, "north": places.north, "height": heights})
        rows = table.drop_duplicates().sort_values(list(table.columns)).to_numpy()
        plane = flattened(Places(rows[:, 0], rows[:, 1], places.crs))
        points = points_of(plane)
        codes = bins(points, _BINS_FOR_MANY if len(rows) > _MOST_SOUNDINGS else _BINS_FOR_FEW)
        means = pd.DataFrame(np.c_[points, rows[:, 2]]).groupby(codes).mean().to_numpy()
        return cls(means[:, :2].copy(), means[:, 2].copy(), plane.crs)

    def heights(self, places: Places) -> np.ndarray:
        network, linear, rim, rim_heights = self._parts
        points = points_of(places.to(self.crs)) - network.origin
        heights = np.full(places.east.shape, np.nan)
        known = np.isfinite(points).all(axis=-1)
        triangles = np.full(known.shape, -1)
        triangles[known] = network.mesh.find_simplex(points[known])
        within = (triangles >= 0) & network.covered[triangles]
        heights[within] = linear(points[within])
        heights[known & ~within] = rim_heights[rim.query(points[known & ~within])[1]]
        return heights

    @cached_property
    def _parts(self) -> tuple[Network, LinearNDInterpolator, KDTree, np.ndarray]:
        network = Network.of(self.points)
        linear = LinearNDInterpolator(network.mesh, np.r_[self.values, [self.values.mean()] * 4])
        # Worked out on first use otherwise, which threads would race to do.
        network.mesh.transform  # noqa: B018
        nodes = np.c_[self.points - network.origin, self.values]
        shares = np.linspace(0, 1, _STEPS_ALONG_LINK + 1)[1:-1, None, None]
        between = nodes[network.links[:, 0]] * (1 - shares) + nodes[network.links[:, 1]] * shares
        rim = np.concatenate([nodes, between.reshape(-1, 3)])
        return network, linear, KDTree(rim[:, :2]), rim[:, 2]
