"""Slices, fences, isosurfaces, blocks and volume rendering. The accessor documents each."""

from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError, warn
from geovol.space.layout import checked_levels
from geovol.views import shapes
from geovol.views.box import azimuth_facing
from geovol.views.field import EDGE, Field
from geovol.views.painter import SHADED, Painter, solid_field, value_range
from geovol.views.positions import levels_within, one_place, refuse_lone_crs
from geovol.views.scales import one_number, round_numbers
from geovol.views.scene import Scene
from geovol.views.track import checked_path, long_axis

_VOXELS_ALONG_AN_AXIS = 128
# The densest cloud hides what is behind this share of the box's shortest half-side.
_CLOUD_DEPTH = 0.5


def plot_slices(
    volume: xr.Dataset,
    name: str | None,
    at: ArrayLike | None,
    levels: ArrayLike | None,
    crs: Any,
    **options: Any,
) -> Scene:
    """Two upright slices through `at` and a horizontal one at each of `levels`."""
    refuse_lone_crs(at, crs)
    field = solid_field(volume, name)
    slices = []
    if at is not None or levels is None:
        east, north = _crossing(field, at, crs)
        (west_end, east_end), (south_end, north_end) = field.bounds[:2]
        slices.append(shapes.fence(field, np.array([[west_end, north], [east_end, north]])))
        slices.append(shapes.fence(field, np.array([[east, south_end], [east, north_end]])))
    if at is None or levels is not None:
        slices += [shapes.level(field, height) for height in _heights(field, levels)]
    return _painted(Painter(volume, field, **options), slices)


def _crossing(field: Field, at: ArrayLike | None, crs: Any) -> np.ndarray:
    if at is None:
        return field.middle
    return one_place(field.volume[field.name], at, crs)


def _heights(field: Field, levels: ArrayLike | None) -> np.ndarray:
    if levels is None:
        # Low enough to leave the upright slices in sight, and where there is still much to see.
        cells = field.known.sum(axis=(1, 2)).cumsum()
        return field.centres[2][[np.searchsorted(cells, 0.25 * cells[-1])]]
    return field.layout.up * levels_within(field.volume[field.name], levels)


def _painted(painter: Painter, slices: list[pv.PolyData]) -> Scene:
    for number, surface in enumerate(slices):
        painter.paint(surface, f"slice {number}")
    if empty := sum(surface.n_cells == 0 for surface in slices):
        warn(f"{empty} of the {len(slices)} slices met only empty cells.")
    return painter.scene


def plot_fence(
    volume: xr.Dataset, name: str | None, path: ArrayLike | None, crs: Any, **options: Any
) -> Scene:
    """An upright slice along a path."""
    refuse_lone_crs(path, crs)
    field = solid_field(volume, name)
    corners = (
        long_axis(field) if path is None else checked_path(field.volume[field.name], path, crs)
    )
    scene = _painted(Painter(volume, field, **options), [shapes.fence(field, corners)])
    furthest = corners[np.square((corners - corners[0]) * field.metres[:2]).sum(axis=1).argmax()]
    normal, _ = scene.box.upright_plane(np.array([corners[0], furthest]))
    scene.look_from(azimuth_facing(-normal if normal[1] > 0 else normal))
    return scene


def plot_isosurfaces(
    volume: xr.Dataset, name: str | None, levels: ArrayLike | None, **options: Any
) -> Scene:
    """Surfaces of equal value, the outer ones translucent."""
    numbers = None if levels is None else checked_levels(levels)
    field = solid_field(volume, name)
    painter = Painter(volume, field, **options)
    if numbers is None:
        low, high = painter.limits
        numbers = round_numbers(low + 0.1 * (high - low), high - 0.1 * (high - low), 4)
    # The level furthest from the bulk of the volume is the innermost, and the only opaque one.
    inward = sorted(numbers, key=lambda level: -abs(level - np.nanmedian(field.values)))
    shown: list[float] = []
    for level in inward:
        opacity = max(0.3, 0.6 ** len(shown))
        if painter.add_isosurface(level, f"isosurface {float(level)}", opacity):
            shown.append(level)
    if missing := [f"{level:g}" for level in numbers if level not in shown]:
        warn(f"There is no isosurface at {', '.join(missing)}: {value_range(field)}")
    painter.scene.notes["levels"] = painter.level_note(sorted(shown))
    return painter.scene


def plot_blocks(
    volume: xr.Dataset, name: str | None, above: float | None, below: float | None, **options: Any
) -> Scene:
    """The cells whose values are above one threshold, below another, or both."""
    low = -np.inf if above is None else one_number("above", above)
    high = np.inf if below is None else one_number("below", below)
    if low >= high:
        raise GeovolError(f"No value is both above {low:g} and below {high:g}. Swap the two.")
    field = solid_field(volume, name)
    painter, chosen = (
        Painter(volume, field, **options),
        (field.values > low) & (field.values < high),
    )
    sides = {"above": low, "below": high}.items()
    condition = " and ".join(f"{side} {value:g}" for side, value in sides if np.isfinite(value))
    if condition:
        painter.scene.notes["blocks"] = field.in_units(f"Cells {condition}")
    if not chosen.any():
        warn(f"No cell is {condition}: {value_range(field)}")
        return painter.scene
    faces = painter.scene.place(shapes.blocks(field, chosen))
    faces.cell_data["value"] = field.values.ravel()[faces["cell"]]
    painter.add(faces, "blocks", preference="cell", **painter.colouring(faces), **SHADED)
    return painter.scene


def plot_volume(volume: xr.Dataset, name: str | None, opaque: str, **options: Any) -> Scene:
    """A cloud that is densest at the high, the low or the extreme values."""
    ramps = {"high": (0, 0.2, 1), "low": (1, 0.2, 0), "extremes": (1, 0, 1)}
    if opaque not in ramps:
        raise GeovolError(f"opaque must be 'high', 'low' or 'extremes', not {opaque!r}.")
    field = solid_field(volume, name)
    painter = Painter(volume, field, **options)
    half, count = painter.scene.box.half, _VOXELS_ALONG_AN_AXIS
    cloud = pv.ImageData(dimensions=[count] * 3, spacing=2 * half / (count - 1), origin=-half)
    points = painter.scene.box.locate(cloud.points).clip(*field.bounds.T)
    values = field.interpolate(field.filled, points)
    opacity = np.interp(values, np.linspace(*painter.limits, 3), ramps[opaque])
    opacity *= field.coverage_at(points) > EDGE
    if options.get("fade"):
        opacity *= painter.certainty(field.interpolate(field.filled_sd, points))
    colours = (255 * np.column_stack([painter.colours(values), opacity])).astype(np.uint8)
    _add_cloud(painter.scene, cloud, colours)
    painter.scene.notes["volume"] = f"Most opaque at the {opaque.removesuffix('s')} values"
    return painter.scene


def _add_cloud(scene: Scene, cloud: pv.ImageData, colours: np.ndarray) -> None:
    # VTK leaves volumes out of a supersampled picture.
    scene.disable_anti_aliasing()
    scene.enable_anti_aliasing("msaa", multi_samples=8)
    actor: Any = scene.add_volume(
        cloud, scalars=colours, clim=(0, 255), name="volume", reset_camera=False
    )
    actor.prop.interpolation_type = "linear"
    for component in range(4):
        actor.prop.SetScalarOpacityUnitDistance(component, _CLOUD_DEPTH * scene.box.half.min())
    actor.mapper.SetAutoAdjustSampleDistances(False)
    actor.mapper.SetSampleDistance(max(min(cloud.spacing), 0.002))
