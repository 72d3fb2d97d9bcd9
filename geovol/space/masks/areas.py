"""Polygons in their own coordinate system: which places they hold, and how much of each cell."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
import shapely.affinity

from geovol.space.coordinates import Places, same_crs
from geovol.space.crs import unwrap_longitudes
from geovol.space.grid import METRES_PER_DEGREE, metres_per_unit
from geovol.space.masks.network import points_of
from geovol.space.masks.surfaces import near_longitude
from geovol.space.request import Span

# Cells are tested this many a side at first, and singly only where the outline passes.
_BLOCK = 8
# A smaller share comes from rounding, where an outline runs along a cell's edge.
_SLIVER = 1e-7
# Mercator stretches this much at 85°.
_MOST_STRETCH = 12


@dataclass(frozen=True, eq=False)
class Area:
    """A valid polygon or several, whose edges are straight in `crs`."""

    geometry: shapely.Geometry
    crs: pyproj.CRS | None

    @property
    def _geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def contains(self, places: Places) -> np.ndarray:
        """Whether each place is inside or on the outline."""
        points = points_of(places.to(self.crs))
        return shapely.intersects_xy(self._around(points), points[..., 0], points[..., 1])

    def shares(self, corners: Places) -> np.ndarray:
        """The share of each cell that is inside, from the (rows + 1, columns + 1) corners."""
        nodes = points_of(corners.to(self.crs))
        nodes[~np.isfinite(nodes)] = np.nan
        geometry = self._around(nodes)
        cells = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]])
        if self._geographic:
            cells[..., 0] = near_longitude(cells[..., 0], cells[0, ..., 0])
        elif corners.geographic and self.crs is not None:
            cells[:, _torn(cells, corners, self.crs)] = np.nan
        shares = np.zeros(cells.shape[1:3])
        if geometry.is_empty:
            return shares
        outline = geometry.boundary
        shapely.prepare(outline)
        whole, crossed = _blocks(geometry, outline, cells)
        shares[whole] = 1.0
        crossed &= np.isfinite(cells).all(axis=(0, -1))
        shares[crossed] = _cut(geometry, outline, cells[:, crossed].transpose(1, 0, 2))
        return shares

    def spans(self, crs: pyproj.CRS | None) -> tuple[Span, Span]:
        """The extent eastward and northward in another system."""
        west, south, east, north = self.geometry.bounds
        if same_crs(self.crs, crs) and not (self._geographic and east - west > 180):
            return (west, east), (south, north)
        dense = shapely.segmentize(self.geometry, (east - west + north - south) / 2000)
        corners = shapely.get_coordinates(dense)
        rim = Places(corners[:, 0], corners[:, 1], self.crs).to(crs)
        known = np.isfinite(rim.east + rim.north)
        eastings, northings = rim.east[known], rim.north[known]
        if rim.geographic:
            poles = np.array([-90.0, 90.0])
            held = poles[self.contains(Places(np.zeros(2), poles, crs))]
            eastings, northings = unwrap_longitudes(eastings), np.r_[northings, held]
            if held.size or np.ptp(eastings) > 350:
                eastings = np.array([-180.0, 180.0])
        return (eastings.min(), eastings.max()), (northings.min(), northings.max())

    def _around(self, points: np.ndarray) -> shapely.Geometry:
        """A prepared copy of the part near the points. Threads cannot share a prepared one."""
        points = points[np.isfinite(points).all(axis=-1)]
        if points.size == 0:
            return shapely.Polygon()
        low, high = points.min(axis=0), points.max(axis=0)
        margin = 0.1 * (high - low).max() or 1.0
        parts = []
        for shift in (-360.0, 0.0, 360.0) if self._geographic else (0.0,):
            window = shapely.box(*(low - margin - (shift, 0)), *(high + margin - (shift, 0)))
            parts.append(shapely.affinity.translate(self.geometry & window, shift))
        geometry = polygons_in(parts)
        shapely.prepare(geometry)
        return geometry


def polygons_in(geometries: list[shapely.Geometry]) -> shapely.Geometry:
    """The union of the polygons among valid geometries, without points or lines."""
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return shapely.union_all(parts[shapely.area(parts) > 0])


def _torn(cells: np.ndarray, corners: Places, crs: pyproj.CRS) -> np.ndarray:
    """Cells in degrees that a projection pulls apart, as it does on the far side of the globe."""
    degrees = np.hypot(*(abs(axis[1, 1] - axis[0, 0]) for axis in corners[:2]))
    metres = np.ptp(cells, axis=0).max(axis=-1) * metres_per_unit(crs)
    return metres > _MOST_STRETCH * degrees * METRES_PER_DEGREE


def _blocks(
    geometry: shapely.Geometry, outline: shapely.Geometry, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells whose block is wholly inside, and those whose block the outline may cross."""
    rows, columns = (np.arange(size) for size in cells.shape[1:3])
    low, high = (
        pick.reduceat(pick.reduceat(pick.reduce(cells), rows[::_BLOCK]), columns[::_BLOCK], axis=1)
        for pick in (np.fmin, np.fmax)
    )
    boxes = shapely.box(low[..., 0], low[..., 1], high[..., 0], high[..., 1])
    crossed = shapely.intersects(outline, boxes)
    whole = ~crossed & shapely.contains_xy(geometry, low[..., 0], low[..., 1])
    spread = np.ix_(rows // _BLOCK, columns // _BLOCK)
    return whole[spread], crossed[spread]


def _cut(geometry: shapely.Geometry, outline: shapely.Geometry, corners: np.ndarray) -> np.ndarray:
    """The share inside of each of the (n, 4, 2) quadrilaterals."""
    shares = shapely.contains_xy(geometry, *corners.mean(axis=1).T).astype(float)
    cells = shapely.polygons(corners)
    cut = np.flatnonzero(shapely.intersects(outline, cells))
    # The hull mends the odd cell that a projection folds, as around a pole.
    cells = shapely.convex_hull(cells[cut])
    cut, cells = cut[shapely.area(cells) > 0], cells[shapely.area(cells) > 0]
    shares[cut] = _overlaps(geometry, cells) / shapely.area(cells)
    return np.where(shares < _SLIVER, 0.0, np.where(shares > 1 - _SLIVER, 1.0, shares))


def _overlaps(geometry: shapely.Geometry, cells: np.ndarray) -> np.ndarray:
    """The area inside of each cell. Halving the work keeps a detailed coastline quick."""
    if len(cells) <= 16 or shapely.get_num_coordinates(geometry) <= 32:
        return shapely.area(shapely.intersection(geometry, cells))
    bounds = shapely.bounds(cells)
    order = np.argsort(bounds[:, np.ptp(bounds[:, :2], axis=0).argmax()])
    areas = np.empty(len(cells))
    for half in np.array_split(order, 2):
        window = shapely.box(*shapely.total_bounds(cells[half]))
        areas[half] = _overlaps(polygons_in([geometry & window]), cells[half])
    return areas
