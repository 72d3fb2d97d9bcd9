"""The sampled zone: a footprint around the stations, and a floor and roof around their casts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.spatial import KDTree

from geovol.space.coordinates import Places
from geovol.space.masks.areas import Area, polygons_in
from geovol.space.masks.network import Network, bins, diagonal, flattened, points_of, thinned
from geovol.space.masks.surfaces import Raster, Soundings, Surface
from geovol.space.request import Span
from geovol.space.sites import Sites

# Shares of the survey's diagonal. The narrowest margin covers what thinning moves a sample by.
_BINS, _NARROWEST_MARGIN, _WIDEST_MARGIN = 100, 0.01, 0.08
# A survey this wide on its equal-area plane, in metres, goes most of the way around the globe.
_GLOBAL = 2.2e7
_NODES, _NEIGHBOURS = 160, 5
# Casts that start within this share of the deepest depth are taken to start at the surface.
_NEAR_SURFACE = 0.05


@dataclass(frozen=True, eq=False)
class Zone:
    """Where the samples are. Each part is None where it would not narrow the zone.

    Attributes
    ----------
    margin : float
        How far the footprint reaches past the samples, in their plane's units.
    headroom : float
        The same above and below them.
    levels : (float, float)
        The depths or elevations spanned.
    """

    footprint: Area | None
    floor: Surface | None
    roof: Surface | None
    margin: float
    headroom: float
    levels: Span

    @classmethod
    def around(cls, sites: Sites, *, limits: bool = True) -> "Zone":
        """Without `limits` only the extent is worked out, not the floor and roof."""
        plane = flattened(sites.places) if sites.frame.wide else sites.on(sites.frame.crs)
        points = points_of(plane)
        footprint, margin = None, 0.0
        if None not in sites.axes[:2] and diagonal(points) > 0:
            outline, margin = _footprint(points)
            if not (sites.frame.wide and np.ptp(points, axis=0).max() > _GLOBAL):
                footprint = Area(outline, plane.crs)
        tops, bottoms, step = _casts(points, sites)
        headroom = min(step / 2, 0.02 * np.ptp(sites.levels))
        floor = roof = None
        if limits and len(tops) > 1 and diagonal(points) > 0:
            floor = _envelope(bottoms, -1, headroom, margin, plane.crs)
            if not _at_surface(sites, np.median(tops[:, 2])):
                roof = _envelope(tops, 1, headroom, margin, plane.crs)
        return cls(footprint, floor, roof, margin, headroom, _levels(sites, headroom))


def _footprint(points: np.ndarray) -> tuple[shapely.Geometry, float]:
    """The outline, and its margin."""
    width, points = diagonal(points), thinned(points, _BINS)
    network = Network.of(points)
    spacing = np.median(KDTree(points).query(points, k=2)[0][:, 1])
    margin = float(np.clip(0.3 * spacing, _NARROWEST_MARGIN * width, _WIDEST_MARGIN * width))
    links = shapely.linestrings(points[network.links])
    triangles = network.mesh.simplices[network.covered]
    lone = np.setdiff1d(np.arange(len(points)), np.r_[triangles.ravel(), network.links.ravel()])
    rim = shapely.buffer(np.r_[links, shapely.points(points[lone])], margin, quad_segs=6)
    body = shapely.make_valid(shapely.coverage_union_all(shapely.polygons(points[triangles])))
    covered = polygons_in([*rim, body])
    # Swelling and shrinking again rounds off the notches, and closes small holes.
    radius = max(network.radius, 2 * margin)
    closed = covered.buffer(radius).buffer(-radius) | covered
    return _without_holes(closed, np.pi * (3 * radius) ** 2).simplify(margin / 50), margin


def _without_holes(geometry: shapely.Geometry, area: float) -> shapely.Geometry:
    """A hole smaller than this area is a few missing stations, not an island."""
    holes = [
        shapely.Polygon(ring) for part in shapely.get_parts(geometry) for ring in part.interiors
    ]
    return shapely.union_all([geometry, *(hole for hole in holes if hole.area < area)])


def _casts(points: np.ndarray, sites: Sites) -> tuple[np.ndarray, np.ndarray, float]:
    """Each station's highest and lowest (east, north, height), and the usual step down one.

    There are none if most samples stand alone.
    """
    heights = sites.heights
    stations = sites.stations
    if np.bincount(stations + 1)[1:].max(initial=0) <= 1:
        stations = np.full(stations.size, -1)
    stations = np.where(stations < 0, -1 - bins(points, 10**6), stations)
    codes, distinct = pd.factorize(stations)
    if 2 * len(distinct) > len(codes) or np.ptp(heights) == 0:
        return np.empty((0, 3)), np.empty((0, 3)), 0.0
    rows = pd.DataFrame(np.c_[points, heights]).groupby(codes)
    high, low = (rows[2].transform(end).to_numpy() for end in ("max", "min"))
    if np.mean(high > low) < 0.5:
        return np.empty((0, 3)), np.empty((0, 3)), 0.0
    steps = (high - low) / np.maximum(np.bincount(codes)[codes] - 1, 1)
    tops, bottoms = (np.c_[points, heights][heights == end] for end in (high, low))
    return np.unique(tops, axis=0), np.unique(bottoms, axis=0), float(np.median(steps))


def _at_surface(sites: Sites, height: float) -> bool:
    heights = sites.heights
    return bool(heights.max() <= 0 and height >= _NEAR_SURFACE * heights.min())


def _levels(sites: Sites, headroom: float) -> Span:
    low, high = sites.heights.min() - headroom, sites.heights.max() + headroom
    if low < high and _at_surface(sites, sites.heights.max()):
        high = 0.0
    elif sites.heights.max() <= 0:
        high = min(high, 0.0)
    return (low, high) if sites.axes.up > 0 else (0.0 - high, 0.0 - low)


def _envelope(
    ends: np.ndarray, side: int, headroom: float, margin: float, crs: pyproj.CRS | None
) -> Raster:
    """A smooth surface just beyond the casts' ends: above them for side 1, below for -1."""
    points, reach = ends[:, :2], side * ends[:, 2]
    grouped = pd.DataFrame(np.c_[points, reach]).groupby(bins(points, _NODES // 2))
    sites, furthest = grouped[[0, 1]].mean().to_numpy(), grouped[2].max().to_numpy()
    furthest, spacing = _without_short_casts(sites, furthest)
    pixel = (diagonal(points) + 2 * margin) / _NODES or 1.0
    east, north = (
        np.arange(axis.min() - margin - pixel, axis.max() + margin + 2 * pixel, pixel)
        for axis in points.T
    )
    x, y = np.meshgrid(east, north)
    through = Soundings(sites, furthest, None).heights(Places(x, y, None))
    blur = float(np.clip(0.4 * spacing / pixel, 1.5, 8))
    values = gaussian_filter(through, blur, mode="nearest")
    index = tuple(np.rint((points - (east[0], north[0])) / pixel).astype(int).T[::-1])
    values = _lifted(values, index, reach, blur)
    return Raster(east, north, side * (values + headroom), crs, endless=True)


def _without_short_casts(sites: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, float]:
    """A cast that is shorter than all its neighbours is lengthened; and the casts' spacing."""
    if len(sites) < 2:
        return reach, 0.0
    distances, near = KDTree(sites).query(sites, k=min(_NEIGHBOURS + 1, len(sites)))
    if len(sites) > _NEIGHBOURS:
        reach = np.maximum(reach, reach[near[:, 1:]].min(axis=1))
    return reach, float(np.median(distances[:, 1]))


def _lifted(
    values: np.ndarray, index: tuple[np.ndarray, ...], reach: np.ndarray, blur: float
) -> np.ndarray:
    """Smoothing cuts the longest casts short, so swell the surface gently over those."""
    for _ in range(4):
        lacking = np.zeros(values.shape)
        np.maximum.at(lacking, index, reach - values[index])
        wide = maximum_filter(lacking, 2 * round(1.5 * blur) + 1, mode="nearest")
        values = np.minimum(values + gaussian_filter(wide, blur, mode="nearest"), reach.max())
    return values
