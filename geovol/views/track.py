"""The path of a section or a fence."""

from typing import Any

import numpy as np
import pyproj
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.views.field import EDGE, Field
from geovol.views.positions import densify, off_grid, on_grid, places_in


def checked_path(grid: xr.DataArray, path: ArrayLike, crs: Any) -> np.ndarray:
    """The corners of a user's path in the grid's coordinates."""
    corners = places_in(grid, path, crs)
    corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
    if len(corners) < 2:
        raise GeovolError("A path needs at least two different (east, north) points.")
    if not on_grid(grid, densify(corners)).any():
        raise off_grid("The path", grid)
    return corners


def distances_along(field: Field, line: np.ndarray) -> np.ndarray:
    """Metres from the start of a line to each of its points."""
    if field.geographic:
        legs = pyproj.Geod(ellps="WGS84").line_lengths(*line.T)
    else:
        legs = np.linalg.norm(np.diff(line, axis=0) * field.metres[:2], axis=1)
    return np.r_[0, np.cumsum(legs)]


def curtain(line: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The (height, step, 3) points that hang from a line."""
    return np.stack(np.broadcast_arrays(line[:, 0], line[:, 1], heights[:, None]), axis=-1)


def long_axis(field: Field) -> np.ndarray:
    """The two ends of a line through the estimated zone, the long way, from west to east."""
    middle = field.middle
    offsets = (field.footprint - middle) * field.metres[:2]
    spreads, directions = np.linalg.eigh(offsets.T @ offsets)
    # A round zone has no long way, and rounding error should not choose one.
    direction = directions[:, 1] if spreads[1] > 1.1 * spreads[0] else np.array([1.0, 0.0])
    direction = direction * np.sign(direction @ [1, 1e-6]) / field.metres[:2]
    moving = np.abs(direction) > 1e-12
    reach = np.sort((field.bounds[:2] - middle[:, None])[moving] / direction[moving, None])
    line = densify(middle + np.outer([reach[:, 0].max(), reach[:, 1].min()], direction))
    covered = (field.coverage_at(curtain(line, field.centres[2])) > EDGE).any(axis=0)
    steps = np.flatnonzero(covered)
    return line[
        [max(steps[0] - 1, 0), min(steps[-1] + 1, len(line) - 1)] if steps.size else [0, -1]
    ]
