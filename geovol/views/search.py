"""The search ellipsoid about one cell, and the samples that it takes."""

from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr
from numpy.typing import ArrayLike

from geovol.api.neighbours import find_neighbours
from geovol.estimation.assembly import search_metric
from geovol.estimation.kriger import is_stretched
from geovol.estimation.latent import Latent
from geovol.messages import GeovolError, counted
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.coordinates import Places, crs_of_axes
from geovol.space.survey import Survey
from geovol.views import shapes
from geovol.views.field import Field
from geovol.views.lettering import INK
from geovol.views.painter import SHADED, Painter, solid_field
from geovol.views.positions import (
    levels_within,
    one_place,
    positions_in,
    refuse_lone_crs,
    same_group,
    samples_of,
    to_grid,
)
from geovol.views.scales import one_number
from geovol.views.scene import Scene

# East, north and up among the engine's four axes.
_PLANE = [0, 1, 3]
_TARGET_COLOUR = (0.85, 0.15, 0.15)


def plot_search(
    volume: xr.Dataset,
    name: str | None,
    at: ArrayLike | None,
    level: float | None,
    search: Search | None,
    crs: Any,
    **options: Any,
) -> Scene:
    """See `GeovolAccessor.plot_search`."""
    refuse_lone_crs(at, crs)
    field = solid_field(volume, name)
    estimate = field.volume[field.name]
    values = _kriged_values(volume, estimate, options.pop("samples", True))
    model, used, normalize = _recipe(estimate)
    search = used if search is None else search
    if not isinstance(search, Search):
        raise GeovolError(f"search must be a geovol Search, not {search!r}.")
    cell = _cell(volume, field, at, level, crs)
    taken = samples_of(volume, estimate, find_neighbours(values, cell, search, model, normalize))
    centre = positions_in(estimate, cell)[0]
    latent = Latent(model, Survey.from_values(values, normalize, quiet=True).frame)
    surface = _ellipsoid(field, latent, search, centre, taken.points)
    painter = Painter(volume, field, samples=False, **options)
    everyone = samples_of(volume, estimate, values)
    painter.add_beads(
        everyone.where(field.contains(everyone.points)), "samples", 0.0028, color="grey"
    )
    painter.add_beads(taken, "taken", 0.0075)
    _add_cell(painter, centre, taken.points)
    shell = painter.scene.place(shapes.within_box(field, surface))
    painter.add(shell, "ellipsoid", color=(0.4, 0.6, 0.8), opacity=0.22, **SHADED)
    painter.scene.notes["search"] = _note(search, len(taken.points))
    return painter.scene


def _kriged_values(volume: xr.Dataset, estimate: xr.DataArray, source: Any) -> xr.DataArray:
    table = volume.encoding.get("samples") if source is True else source
    if isinstance(table, xr.DataArray):
        table = table.to_dataset(name=estimate.name)
    if not isinstance(table, xr.Dataset) or estimate.name not in table:
        raise GeovolError(f"The search needs the samples of {estimate.name}. Give samples=.")
    return same_group(table, estimate)[estimate.name]


def _recipe(estimate: xr.DataArray) -> tuple[Model, Search, str]:
    if not {"geovol_model", "geovol_search"} <= set(estimate.attrs):
        raise GeovolError(f"{estimate.name} does not say how it was made. Use a result of krige.")
    model, search = estimate.attrs["geovol_model"], estimate.attrs["geovol_search"]
    normalize = estimate.attrs.get("geovol_normalize", "metric")
    return Model.from_json(model), Search.from_json(search), normalize


def _cell(
    volume: xr.Dataset, field: Field, at: ArrayLike | None, level: float | None, crs: Any
) -> xr.DataArray:
    """The cell that holds a position; by default the middle estimate of the middle column."""
    grid = field.volume[field.name]
    east, north = field.middle if at is None else one_place(grid, at, crs)
    if level is None:
        heights = field.centres[2][field.known.any(axis=(1, 2))]
        level = field.layout.up * heights[len(heights) // 2]
    position = (east, north, levels_within(grid, one_number("level", level))[0])
    nearest = {
        axis: int(np.abs(volume[axis].values - place).argmin())
        for axis, place in zip(field.layout.names, position, strict=True)
        if axis in volume.dims
    }
    names = [name for name in (*field.layout.names, "crs") if name in volume.coords]
    return xr.DataArray(
        0.0, xr.Dataset(coords={name: volume[name] for name in names}).isel(nearest).coords
    )


def _ellipsoid(
    field: Field, latent: Latent, search: Search, centre: np.ndarray, taken: np.ndarray
) -> pv.PolyData:
    """The search's edge; for a search that has none, the shell through its furthest sample."""
    frame, grid = latent.frame, field.volume[field.name]
    if frame.wide:
        raise GeovolError("This survey is too wide for one plane, so its search is no ellipsoid.")
    # The levels that the engine measures may be stretched: tabulate them, a box's height each way.
    heights = np.linspace(-1, 2, 1201) * np.ptp(field.bounds[2]) + field.bounds[2, 0]
    upward = latent.upward(frame.axes.up * heights, is_stretched(search))

    def working(points: np.ndarray) -> np.ndarray:
        places = Places(points[:, 0], points[:, 1], crs_of_axes(grid, field.layout))
        return np.column_stack([frame.horizontal(places), np.interp(points[:, 2], heights, upward)])

    metric = search_metric(search, latent.model.structures, frame)[np.ix_(_PLANE, _PLANE)]
    middle = working(centre[None])
    reach = 1.0
    if search.radii is None:
        reach = np.linalg.norm((working(taken) - middle) @ metric.T, axis=1).max(initial=0)
    _, gains, directions = np.linalg.svd(metric)
    # An infinite radius is drawn as one that is far longer than the box.
    spans = np.abs(directions) @ np.abs(np.diff(working(field.bounds.T), axis=0))[0]
    lengths = np.minimum(reach / np.maximum(gains, 1e-300), 20 * spans)
    sphere = pv.Sphere(radius=1, theta_resolution=120, phi_resolution=120)
    points = middle + (np.asarray(sphere.points, dtype=float) * lengths) @ directions
    places = to_grid(points[:, :2] * frame.scale[:2] + frame.origin[:2], frame.crs, grid)
    points = np.column_stack([places, np.interp(points[:, 2], upward, heights)])
    return pv.PolyData.from_regular_faces(points, sphere.regular_faces)


def _add_cell(painter: Painter, centre: np.ndarray, taken: np.ndarray) -> None:
    place = painter.scene.box.place
    cube = pv.Cube(center=place(centre), x_length=0.016, y_length=0.016, z_length=0.016)
    painter.add(cube, "cell", color=_TARGET_COLOUR, **SHADED)
    if len(taken):
        ends = np.stack(np.broadcast_arrays(centre, taken), axis=1).reshape(-1, 3)
        spokes = pv.line_segments_from_points(place(ends))
        painter.add(spokes, "spokes", color=INK, line_width=1, lighting=False)


def _note(search: Search, count: int) -> str:
    note = f"The red cell takes {counted(count, 'sample')}"
    if count < search.min_samples:
        return f"The red cell has fewer than {counted(search.min_samples, 'sample')} in reach"
    return note if search.radii else f"{note}; the shell passes through the furthest"
