"""Which places are neighbours: the triangles and links that a survey plausibly covers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
from scipy.spatial import Delaunay

from geovol.space.coordinates import Places
from geovol.space.crs import choose_projection

# Four distant corners let any set be triangulated: one place, or places on a line.
_CORNERS = 20.0 * np.array([(-1, -1.1), (1.2, -1), (1, 1.3), (-1.4, 1)])


def flattened(places: Places) -> Places:
    """The places on a plane. A survey too wide to krige on one gets an equal-area one even so."""
    crs = places.crs
    if crs is None or not crs.is_geographic:
        return places
    return places.to(choose_projection(places.east, places.north, crs) or _wide_plane(places))


def _wide_plane(places: Places) -> pyproj.CRS:
    east, north = np.radians(places.east), np.radians(places.north)
    rays = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = rays.min(axis=1) + rays.max(axis=1)
    middle = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(1) + 0.01
    conversion = pyproj.crs.coordinate_operation.LambertAzimuthalEqualAreaConversion(
        min(middle[0], 90.0), middle[1]
    )
    return pyproj.crs.ProjectedCRS(conversion, geodetic_crs=places.crs)


def points_of(places: Places) -> np.ndarray:
    return np.stack([places.east, places.north], axis=-1)


def diagonal(points: np.ndarray) -> float:
    return float(np.hypot(np.ptp(points[:, 0]), np.ptp(points[:, 1])))


def bins(points: np.ndarray, across: int) -> np.ndarray:
    """The same code for points in one square, of which so many span the diagonal."""
    size = diagonal(points) / across or 1.0
    east, north = (np.rint((axis - axis.min()) / size).astype(np.int64) for axis in points.T)
    return east * (across + 1) + north


def thinned(points: np.ndarray, across: int) -> np.ndarray:
    """The middle of the points in each of `bins`."""
    grouped = pd.DataFrame(points).groupby(bins(points, across))
    return np.asarray((grouped.min() + grouped.max()) / 2)


@dataclass(frozen=True, eq=False)
class Network:
    """A Delaunay triangulation without the triangles that span gaps in the survey.

    Attributes
    ----------
    mesh : Delaunay
        Of the points less `origin`, and then of four distant corners.
    covered : array of bool
        For each triangle of the mesh.
    links : (n, 2) array of int
        Pairs of points along the rim of the covered triangles, and along lone lines of stations.
    radius : float
        An empty circle larger than this is a gap.
    """

    mesh: Delaunay
    origin: np.ndarray
    covered: np.ndarray
    links: np.ndarray
    radius: float

    @classmethod
    def of(cls, points: np.ndarray) -> "Network":
        """Points must be distinct."""
        origin, width = points.min(axis=0), diagonal(points) or 1.0
        mesh = Delaunay(np.concatenate([points - origin, width * _CORNERS]))
        # Side i of a triangle faces its corner i, and so does its neighbour i.
        ends = np.stack([np.roll(mesh.simplices, shift, axis=1) for shift in (1, 2)], axis=-1)
        sides = np.linalg.norm(mesh.points[ends[..., 0]] - mesh.points[ends[..., 1]], axis=-1)
        cosines = _cosines(sides)
        real = (mesh.simplices < len(points)).all(axis=1)
        direct = _direct(mesh, cosines) & (ends < len(points)).all(axis=-1)
        step = float(np.quantile(sides[direct], 0.75)) if direct.any() else 0.0
        radius = max(min(_gap_radius(sides[real], cosines[real]), 0.3 * width), step)
        sines = np.sqrt((1 - cosines[:, 0] ** 2).clip(0))
        covered = real & (sides[:, 0] <= 2 * radius * sines)
        rim = covered[:, None] & ~covered[mesh.neighbors]
        lone = direct & ~covered[:, None] & ~covered[mesh.neighbors] & (sides <= 3 * radius)
        return cls(mesh, origin, covered, np.unique(np.sort(ends[rim | lone]), axis=0), radius)


def _cosines(sides: np.ndarray) -> np.ndarray:
    one, other = np.roll(sides, 1, axis=1), np.roll(sides, 2, axis=1)
    return (one**2 + other**2 - sides**2) / (2 * one * other)


def _direct(mesh: Delaunay, cosines: np.ndarray) -> np.ndarray:
    """Sides with no point between their ends: both angles that face them are acute."""
    beyond = mesh.neighbors[mesh.neighbors] == np.arange(len(cosines))[:, None, None]
    facing = np.take_along_axis(cosines[mesh.neighbors], beyond.argmax(axis=-1)[..., None], -1)
    return (cosines > 0.01) & (facing[..., 0] > 0.01)


def _gap_radius(sides: np.ndarray, cosines: np.ndarray) -> float:
    """From the usual triangle, which spans from line to line where stations lie along lines."""
    stout = cosines.min(axis=1) > -0.5
    # A single track has mostly slivers, which say nothing of an area.
    if stout.size == 0 or stout.mean() < 0.5:
        return 0.0
    # The cap keeps the few vast triangles between distant clusters from setting the scale.
    short, long = np.quantile(sides[stout].max(axis=1), (0.25, 0.75))
    return 1.25 * float(min(long, 4 * short))
