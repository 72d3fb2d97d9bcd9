"""Surfaces cut from a field, at true coordinates and with smooth edges. No GL is needed."""

import numpy as np
import pyvista as pv
from numpy.typing import ArrayLike

from geovol.space.mesh import contour
from geovol.views.field import EDGE, Field, coverage_of, refined
from geovol.views.positions import densify
from geovol.views.seabed import Seabed
from geovol.views.track import curtain


def keep(surface: pv.PolyData, margin: np.ndarray) -> pv.PolyData:
    """The part of a surface where `margin`, given at its points, is positive."""
    if surface.n_cells == 0 or (margin > 0).all():
        return surface
    surface = surface.copy(deep=False)
    surface.point_data["margin"] = margin
    return surface.clip_scalar(scalars="margin", value=0.0, invert=False)


def sheet(points: np.ndarray) -> pv.PolyData:
    """The triangles between a (rows, columns, 3) array of points."""
    index = np.arange(points[..., 0].size).reshape(points.shape[:2])
    corners = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1)
    triangles: np.ndarray = corners[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return pv.PolyData.from_regular_faces(points.reshape(-1, 3), triangles)


def estimated_part(field: Field, surface: pv.PolyData) -> pv.PolyData:
    """A surface without what lies in empty cells or beyond the grid."""
    return keep(surface, field.coverage_at(surface.points) - EDGE)


def level(field: Field, height: float) -> pv.PolyData:
    """A horizontal slice."""
    return estimated_part(field, sheet(field.level_points(height)))


def shadow(field: Field) -> pv.PolyData:
    """The outline of the estimated zone, on the floor of the grid."""
    return _under_estimates(field, sheet(field.level_points(field.bounds[2, 0])))


def _under_estimates(field: Field, surface: pv.PolyData) -> pv.PolyData:
    anywhere = np.broadcast_to(coverage_of(field.known.any(axis=0)), field.coverage.shape)
    return keep(surface, field.interpolate(anywhere, surface.points) - EDGE)


def fence(field: Field, corners: np.ndarray) -> pv.PolyData:
    """A vertical slice along a path."""
    return estimated_part(field, sheet(curtain(densify(corners), refined(field.nodes[2]))))


def plane(field: Field, point: np.ndarray, normal: np.ndarray) -> pv.PolyData:
    """A slice at any angle."""
    nodes = [refined(axis, 80) - start for axis, start in zip(field.nodes, point, strict=True)]
    sizes = np.ptp(field.bounds, axis=1)
    # In a unit cube about the point, where VTK's float32 is fine enough.
    grid = pv.RectilinearGrid(*(axis / size for axis, size in zip(nodes, sizes, strict=True)))
    section = grid.slice(normal * sizes, origin=(0, 0, 0), generate_triangles=True)
    if section.n_points:
        section.points = np.clip(section.points * sizes + point, *field.bounds.T)
    return estimated_part(field, section)


def isosurfaces(field: Field, levels: ArrayLike) -> pv.PolyData:
    """Surfaces of equal value, out to the edge of the estimated zone."""
    return estimated_part(field, contour(field.filled, field.nodes, levels, "level"))


def skin(field: Field) -> pv.PolyData:
    """The closed outside of the estimated zone."""
    # An empty layer of no thickness closes the surface exactly on the grid's outer edges.
    nodes = [np.pad(axis, 1, mode="edge") for axis in field.nodes]
    return contour(np.pad(field.coverage, 1), nodes, [EDGE], "level")


def seabed(field: Field, bed: Seabed) -> pv.PolyData:
    """The seabed under the grid; from scattered soundings, only under the estimated zone."""
    points = field.level_points(0)
    points[..., 2] = bed.heights(points)
    known = np.isfinite(points[..., 2]).ravel()
    surface = sheet(np.nan_to_num(points))
    faces = surface.regular_faces[known[surface.regular_faces].all(axis=1)]
    if not len(faces):
        return pv.PolyData()
    surface = pv.PolyData.from_regular_faces(surface.points, faces).remove_unused_points()
    return within_box(field, _under_estimates(field, surface) if bed.scattered else surface)


def within_box(field: Field, surface: pv.PolyData) -> pv.PolyData:
    """The part of a surface that is within the grid's outer edges."""
    for index, (low, high) in enumerate(field.bounds):
        surface = keep(surface, surface.points[:, index] - low)
        surface = keep(surface, high - surface.points[:, index])
    return surface


def blocks(field: Field, chosen: np.ndarray) -> pv.PolyData:
    """The outer faces of some cells, with each cell's flat index as the cell data "cell"."""
    edges = [np.r_[axis[0], (axis[1:-2] + axis[2:-1]) / 2, axis[-1]] for axis in field.nodes]
    grid = pv.ImageData(dimensions=[axis.size for axis in edges])
    grid.cell_data["cell"] = np.arange(chosen.size)
    faces = grid.extract_cells(chosen.ravel()).extract_surface(algorithm="dataset_surface")
    corners = np.rint(faces.points).astype(int)
    faces.points = np.column_stack([axis[corners[:, index]] for index, axis in enumerate(edges)])
    return faces
