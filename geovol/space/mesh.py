"""Volumes as VTK meshes at true coordinates, with z up. Nothing here needs a GL library."""

from collections.abc import Sequence

import numpy as np
import pyvista as pv
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.space.layout import (
    Layout,
    cell_edges,
    checked_levels,
    choose_variable,
    layout_of,
    one_field,
    upright,
)


def to_mesh(
    volume: xr.Dataset, names: Sequence[str] | None = None, *, rectilinear: bool = False
) -> pv.ImageData | pv.RectilinearGrid | pv.PolyData:
    """The blocks of a volume as cell data, or results at points as point data.

    An evenly spaced grid gives an ImageData unless `rectilinear`; a missing axis has no thickness
    and lies at 0. All the variables, or those in `names`, are computed together.
    """
    volume, layout = _spatial(volume, names)
    if any(volume[axis].dims not in ((), (axis,)) for axis in layout.names):
        return _points(volume.compute(), layout)
    volume = upright(volume, layout).compute()
    edges = [
        np.unique(sign * cell_edges(volume[axis])) if axis else np.zeros(1)
        for axis, sign in zip(layout, (1, 1, layout.up), strict=True)
    ]
    mesh = _empty_grid(edges, rectilinear)
    for name, values in volume.data_vars.items():
        mesh.cell_data[str(name)] = values.values.ravel()
    return mesh


def isosurfaces(volume: xr.Dataset, name: str | None, levels: ArrayLike) -> pv.PolyData:
    """Surfaces of equal value through the cell centres, as triangles with float64 points.

    The point data `name` holds each point's level. Surfaces end where the cells are empty, and
    a level that is never crossed adds nothing.
    """
    name = choose_variable(volume, name)
    volume, layout = _spatial(volume, [name])
    if any(axis is None or volume.sizes.get(axis, 1) < 2 for axis in layout):
        raise GeovolError("Isosurfaces need a 3D grid with at least two cells along each axis.")
    volume = upright(volume, layout)
    east, north, vertical = (volume[axis].values for axis in layout.names)
    return contour(volume[name].values, (east, north, layout.up * vertical), levels, name)


def contour(
    values: np.ndarray, axes: Sequence[np.ndarray], levels: ArrayLike, name: str
) -> pv.PolyData:
    """Isosurfaces of a (z, y, x) array whose nodes lie at the increasing (x, y, z) `axes`."""
    known = np.isfinite(values)
    # VTK gives float32 points, which snap to 0.5 m at UTM northings: contour in cell numbers.
    image = pv.ImageData(dimensions=values.shape[::-1])
    image.point_data["values"] = np.where(known, values, 0).astype(float).ravel()
    parts = [_one_surface(image, known, level) for level in checked_levels(levels)]
    points, triangles, labels = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    starts = np.cumsum([0] + [len(part[0]) for part in parts[:-1]])
    triangles += np.repeat(starts, [len(part[1]) for part in parts])[:, None]
    for index, axis in enumerate(axes):
        points[:, index] = np.interp(points[:, index], np.arange(axis.size), axis)
    surface = pv.PolyData.from_regular_faces(points, triangles) if len(points) else pv.PolyData()
    surface.point_data.set_array(labels, name)
    return surface


def _one_surface(
    image: pv.ImageData, known: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    surface = image.contour([level], scalars="values", method="flying_edges")
    if surface.n_cells == 0:
        return np.empty((0, 3)), np.empty((0, 3), int), np.empty(0)
    points, triangles = np.asarray(surface.points, dtype=float), surface.regular_faces
    # Keep a triangle only if every corner of the cube (or of the face) that holds it has a value.
    middles = points[triangles].mean(axis=1)
    x, y, z = np.stack([np.floor(middles), np.ceil(middles)]).astype(int).transpose(2, 0, 1)
    whole = known[z[:, None, None], y[None, :, None], x[None, None, :]].all(axis=(0, 1, 2))
    used, renumbered = np.unique(triangles[whole], return_inverse=True)
    return points[used], renumbered.reshape(-1, 3), np.full(used.size, level)


def _spatial(volume: xr.Dataset, names: Sequence[str] | None) -> tuple[xr.Dataset, Layout]:
    """The chosen variables that fill space, at one time."""
    layout = layout_of(volume)
    if not layout.names:
        raise GeovolError("A mesh needs x/y, longitude/latitude, depth or elevation coordinates.")
    dimensions = {dimension for axis in layout.names for dimension in volume[axis].dims}
    if names is None:
        names = [
            str(name)
            for name, values in volume.data_vars.items()
            if dimensions <= set(values.dims)
            and values.dtype.kind in "fiub"
            and not str(name).endswith(("_bounds", "_bnds"))
        ]
    chosen = volume[[choose_variable(volume, name) for name in names]]
    return one_field(chosen.assign_coords({axis: volume[axis] for axis in layout.names})), layout


def _empty_grid(edges: list[np.ndarray], rectilinear: bool) -> pv.ImageData | pv.RectilinearGrid:
    steps = [np.ptp(axis) / (axis.size - 1) if axis.size > 1 else 1.0 for axis in edges]
    even = all(
        np.allclose(np.diff(axis), step, rtol=1e-6, atol=0)
        for axis, step in zip(edges, steps, strict=True)
    )
    if rectilinear or not even:
        return pv.RectilinearGrid(*edges)
    return pv.ImageData(
        dimensions=[axis.size for axis in edges], spacing=steps, origin=[axis[0] for axis in edges]
    )


def _points(points: xr.Dataset, layout: Layout) -> pv.PolyData:
    columns = np.broadcast_arrays(*(points[axis].values if axis else 0.0 for axis in layout))
    mesh = pv.PolyData(np.column_stack(columns) * [1.0, 1.0, layout.up])
    for name, values in points.data_vars.items():
        mesh.point_data[str(name)] = values.values
    return mesh
