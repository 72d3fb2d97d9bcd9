"""A volume held in memory for drawing: values anywhere, and a smooth edge to its empty cells."""

from functools import cached_property

import numpy as np
import xarray as xr
from scipy import ndimage

from geovol.messages import GeovolError
from geovol.space.crs import crs_of
from geovol.space.layout import cell_edges, layout_of, upright
from geovol.views import selection
from geovol.views.figure import label_of, units_of

# Cells with a value have a coverage above this, and empty cells below it.
EDGE = 0.5
_CLEARANCE = 0.01
_BLUR_CELLS, _SLIGHT_BLUR_CELLS = 2.0, 0.6
# Where blurring takes a centre this far past the edge, the slight blur is used in its place.
_ASTRAY = 0.12
# A cell that the slight blur changes by this much is partly, then wholly, put back.
_LOST = (0.3, 0.65)


class Field:
    """One variable of a volume, computed and thinned. Points are (east, north, height).

    Arrays are (z, y, x) whatever the volume: a missing axis has one cell, at 0. `values` and `sd`
    are per cell; the other arrays are per node, which are the cell centres and the outer edges.
    """

    def __init__(self, volume: xr.Dataset, name: str) -> None:
        self.name, self.layout, self.crs = name, layout_of(volume[name]), crs_of(volume)
        volume = upright(volume, self.layout)
        self.bounds = np.array([self._span(volume, index) for index in range(3)])
        self.volume = selection.thin(volume, selection.MOST_CELLS).compute()
        self.centres = [self._centres(index) for index in range(3)]
        self.nodes = [
            np.r_[low, centres, high]
            for (low, high), centres in zip(self.bounds, self.centres, strict=True)
        ]
        self.values = self._array(name)
        self.sd = self._array(f"{name}_sd") if f"{name}_sd" in volume else None
        self.known = np.isfinite(self.values)
        self.label = label_of(volume[name])
        if not self.known.any():
            raise GeovolError(
                f"Every cell of {name} is empty here, so there is nothing to draw. Choose a part "
                "that has estimates, or krige with a wider search or mask."
            )

    def _span(self, volume: xr.Dataset, index: int) -> np.ndarray:
        axis = self.layout[index]
        edges = cell_edges(volume[axis]) * (self.layout.up if index == 2 else 1) if axis else [0.0]
        low, high = np.min(edges), np.max(edges)
        return np.array([low, high] if high > low else [low - 0.5, high + 0.5])

    def _centres(self, index: int) -> np.ndarray:
        axis = self.layout[index]
        centres = np.atleast_1d(self.volume[axis].values if axis else 0).astype(float)
        return centres * (self.layout.up if index == 2 else 1)

    def _array(self, name: str) -> np.ndarray:
        values = self.volume[name].broadcast_like(self.volume[self.name]).values.astype(float)
        values[np.isinf(values)] = np.nan
        return values.reshape([centres.size for centres in self.centres[::-1]])

    @property
    def geographic(self) -> bool:
        """Whether east and north are in degrees."""
        return self.layout.east == "longitude" or self.layout.north == "latitude"

    @cached_property
    def metres(self) -> np.ndarray:
        """The length of one unit along each axis, at the middle of the grid."""
        if self.geographic:
            degree = 111_195.0
            return np.array([degree * np.cos(np.radians(self.bounds[1].mean())), degree, 1.0])
        projected = self.crs is not None and self.crs.is_projected
        unit = self.crs.axis_info[0].unit_conversion_factor if self.crs and projected else 1.0
        return np.array([unit, unit, 1.0])

    @cached_property
    def footprint(self) -> np.ndarray:
        """The (east, north) centre of every column that has an estimate."""
        rows, columns = np.nonzero(self.known.any(axis=0))
        return np.column_stack([self.centres[0][columns], self.centres[1][rows]])

    @cached_property
    def middle(self) -> np.ndarray:
        """The estimated column nearest the middle of them all."""
        offsets = (self.footprint - self.footprint.mean(axis=0)) * self.metres[:2]
        return self.footprint[np.square(offsets).sum(axis=1).argmin()]

    @cached_property
    def filled(self) -> np.ndarray:
        """Values at the nodes, carried on into the empty cells so that they reach the edge."""
        return _fill(self.values)

    @cached_property
    def filled_sd(self) -> np.ndarray:
        """Standard deviations at the nodes, like `filled`."""
        if self.sd is None or not np.isfinite(self.sd).any():
            raise GeovolError(
                f"This needs the standard deviation {self.name}_sd. Use the whole result of "
                "krige, not one variable of it."
            )
        return _fill(self.sd)

    @cached_property
    def coverage(self) -> np.ndarray:
        """A smooth field that crosses `EDGE` between every estimated centre and every empty one."""
        return coverage_of(self.known)

    def in_units(self, text: str) -> str:
        """Text that ends in a value of the field, followed by its units if it has any."""
        return f"{text} {units_of(self.volume[self.name])}".strip()

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which points lie within the grid's outer edges, along as many axes as they have."""
        bounds = self.bounds[: points.shape[-1]]
        slack = 1e-6 * np.ptp(bounds, axis=1)
        return ((points >= bounds[:, 0] - slack) & (points <= bounds[:, 1] + slack)).all(axis=-1)

    def interpolate(self, array: np.ndarray, points: np.ndarray) -> np.ndarray:
        """An array of node values, interpolated linearly at points."""
        positions = [
            np.interp(points[..., index], nodes, np.arange(nodes.size))
            for index, nodes in enumerate(self.nodes)
        ]
        return ndimage.map_coordinates(array, positions[::-1], order=1, mode="nearest")

    def level_points(self, height: float) -> np.ndarray:
        """Closely spaced (north, east, 3) points across the grid at one height."""
        east, north = (refined(nodes) for nodes in self.nodes[:2])
        return np.stack(np.broadcast_arrays(east, north[:, None], height), axis=-1)

    def coverage_at(self, points: np.ndarray) -> np.ndarray:
        """The coverage at points; 0 beyond the grid."""
        return self.interpolate(self.coverage, points) * self.contains(points)


def refined(nodes: np.ndarray, fewest: int = 120) -> np.ndarray:
    """Nodes with more between them, so that no triangle shows in the colours of a coarse grid."""
    parts = -(-fewest // nodes.size)
    return np.interp(np.arange(parts * (nodes.size - 1) + 1) / parts, np.arange(nodes.size), nodes)


def coverage_of(known: np.ndarray) -> np.ndarray:
    """The coverage at the nodes round cells that are `known` or not."""
    cells = known.astype(np.float32)
    return np.pad(cells if known.all() else _smooth(cells), 1, mode="edge")


def _smooth(cells: np.ndarray) -> np.ndarray:
    """Blur the steps out of zeros and ones, and keep every centre on its own side."""
    low = np.where(cells, EDGE + _CLEARANCE, -1).astype(np.float32)
    high = np.where(cells, 2, EDGE - _CLEARANCE).astype(np.float32)
    wide = _blur(cells)
    slight = ndimage.gaussian_filter(cells, _SLIGHT_BLUR_CELLS, mode="nearest")
    # Corners and narrow parts are blurred less. Putting only their centres back would make knobs.
    astray = ndimage.maximum_filter(np.abs(wide.clip(low, high) - wide), 3)
    share = np.minimum(ndimage.gaussian_filter(astray, 1) / _ASTRAY, 1)
    wide = _blur(wide.clip(low, high))
    # A lone cell or column would vanish even in the slight blur.
    lost = (np.abs(slight - cells) - _LOST[0]) / (_LOST[1] - _LOST[0])
    slight += lost.clip(0, 1) * (cells - slight)
    return (wide + share * (slight - wide)).clip(low, high)


def _blur(values: np.ndarray) -> np.ndarray:
    # Adding back a blur of what was lost keeps curved edges from shrinking.
    once = ndimage.gaussian_filter(values, _BLUR_CELLS, mode="nearest")
    return 2 * once - ndimage.gaussian_filter(once, _BLUR_CELLS, mode="nearest")


def _fill(values: np.ndarray) -> np.ndarray:
    empty = np.isnan(values)
    if empty.any():
        # Fields are layered, so a neighbour on the same level stands in better than one above.
        nearest = ndimage.distance_transform_edt(
            empty, sampling=(4, 1, 1), return_distances=False, return_indices=True
        )
        values = values[tuple(nearest)]
    return np.pad(values, 1, mode="edge")
