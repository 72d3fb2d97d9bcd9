"""The surfaces, samples and axes of a 3D scene, packed for the viewer in scene.js.

Nothing here may import the modules that draw with VTK, which load its OpenGL libraries.
"""

import base64
import zlib
from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr

from geovol.messages import counted
from geovol.views import scales, shapes
from geovol.views.field import Field
from geovol.views.positions import Samples, samples_of
from geovol.views.report.blocks import Block
from geovol.views.scales import Axis, Limits
from geovol.views.statistics import shown
from geovol.views.track import long_axis

_STEPS = 65535
# The height of the box, as a share of its longer side, that the exaggeration aims at.
_HEIGHT = 0.36
# The isosurfaces of a rough field could otherwise run to many megabytes.
_MOST_TRIANGLES = 120_000


def scene(volume: xr.Dataset, name: str, limits: Limits | None) -> Block:
    """A variable as a solid that is cut open, with a choice of isosurfaces, and its samples."""
    field = Field(volume, name)
    stage = _Stage(field, scales.colour_limits(field.values, limits))
    samples = samples_of(volume, volume[name], True)
    within = samples.where(field.contains(samples.points))
    drawn = within.where(shown(len(within.points)))
    content = {
        "half": stage.place(field.bounds[:, 1]).tolist(),
        "note": stage.note,
        "axes": stage.axes(scales.wants_degrees(volume)),
        "bar": _colour_bar(field, stage.limits),
        "skin": stage.surface(shapes.skin(field)),
        "samples": {"points": stage.points(*drawn)},
        "isosurfaces": _isosurfaces(stage),
        **_cut(stage),
    }
    return Block("scene", content, _caption(stage, drawn, samples))


class _Stage:
    """Puts a field in a box about the origin, with its longest side 1 long."""

    def __init__(self, field: Field, limits: Limits) -> None:
        self.field, self.limits = field, limits
        *sides, height = np.ptp(field.bounds, axis=1) * field.metres
        stretch = max(1.0, float(f"{_HEIGHT * max(sides) / height:.1g}"))
        self.scale = field.metres * [1, 1, stretch] / max(*sides, stretch * height)
        self.note = f"Vertical exaggeration ×{stretch:,g}"
        if stretch == 1:
            self.note = "No vertical exaggeration"

    def place(self, points: np.ndarray) -> np.ndarray:
        return (points - self.field.bounds.mean(axis=1)) * self.scale

    def axes(self, degrees: bool) -> list[dict[str, Any]]:
        """Titles, labels, and where each tick meets two sides of the box; None if it misses."""
        field, up = self.field, self.field.layout.up
        low, high = np.sort(up * field.bounds[2])
        levels = scales.round_numbers(low, high, 6)
        title, labels = scales.vertical_title(field.volume), scales.number_labels(levels)
        vertical = Axis(title, labels, np.outer(levels, [up, up]))
        described = []
        for index, axis in enumerate([*scales.horizontal_axes(field, degrees, 7), vertical]):
            places = self.place(axis.places[..., None])[..., index].round(5)
            pairs = [[None if np.isnan(at) else at for at in pair] for pair in places.tolist()]
            described.append(axis._asdict() | {"places": pairs})
        return described

    def surface(self, surface: pv.PolyData, level: float | None = None) -> dict[str, str]:
        """Packed triangles, coloured by the field, or by `level` if they all have that value."""
        if not surface.n_cells:
            return {"points": _packed(np.empty((0, 4))), "triangles": _packed(np.empty((0, 3)))}
        surface = surface.triangulate()
        if level is None:
            values = self.field.interpolate(self.field.filled, surface.points)
        else:
            values = np.full(surface.n_points, level)
        triangles = _packed(surface.regular_faces)
        return {"points": self.points(surface.points, values), "triangles": triangles}

    def points(self, points: np.ndarray, values: np.ndarray) -> str:
        """Packed steps across the box and up the colour bar; -1 for a point with no value."""
        ends = [*self.field.bounds, self.limits]
        columns = zip([*points.T, values], ends, strict=True)
        steps = np.column_stack([np.interp(at, span, (0, _STEPS)) for at, span in columns])
        return _packed(np.nan_to_num(np.rint(steps), nan=-1))


def _cut(stage: _Stage) -> dict[str, Any]:
    """The upright plane of the report's section, the face it leaves, and where to see it from."""
    ends = np.c_[long_axis(stage.field), [stage.field.bounds[2].mean()] * 2]
    start, end = stage.place(ends)
    normal = np.cross(end - start, [0, 0, 1]) / np.linalg.norm(end - start)
    facing = np.degrees(np.arctan2(normal[0], normal[1])) % 360
    # From the middle of a quadrant's southern side, both horizontal axes can be read.
    azimuths = np.array([205, 155, 115, 245])
    return {
        "cut": [*normal.tolist(), float(-normal @ start)],
        "face": stage.surface(shapes.plane(stage.field, ends.mean(axis=0), normal * stage.scale)),
        "azimuth": int(azimuths[np.abs(azimuths - facing).round().argmin()]),
    }


def _isosurfaces(stage: _Stage) -> list[dict[str, str]]:
    """As many round levels as there is room for, from the middle of the colour bar outward."""
    field, (low, high) = stage.field, stage.limits
    levels = scales.round_numbers(low, high, 8)
    levels = levels[(levels > low) & (levels < high)]
    units = field.volume[field.name].attrs.get("units", "1")
    surfaces, room = {}, _MOST_TRIANGLES
    for level in sorted(levels, key=lambda at: abs(at - (low + high) / 2)):
        surface = shapes.isosurfaces(field, [level])
        if 0 < surface.n_cells <= room:
            room -= surface.n_cells
            label = f"{level:.8g}" + f" {units}" * (units != "1")
            surfaces[level] = stage.surface(surface, level) | {"label": label}
    return [surfaces[level] for level in sorted(surfaces)]


def _colour_bar(field: Field, limits: Limits) -> dict[str, Any]:
    ticks = scales.round_numbers(*limits, 8)
    return {
        "title": field.label,
        "colours": scales.colour_map("viridis")(np.arange(256), bytes=True)[:, :3].tolist(),
        "labels": scales.number_labels(ticks),
        "places": np.interp(ticks, limits, (0, 1)).tolist(),
    }


def _caption(stage: _Stage, drawn: Samples, samples: Samples) -> str:
    caption = f"The estimate of {stage.field.label} in 3D, with white contours. {stage.note}."
    if count := len(samples.points):
        share = f"{len(drawn.points):,} of the" if len(drawn.points) < count else "the"
        caption += f" Dots are {share} {counted(count, 'sample')}; the solid hides those within it."
    return caption


def _packed(rows: np.ndarray) -> str:
    """Whole numbers as differences from the row before, byte by byte, which deflate well."""
    changes: np.ndarray = np.diff(rows.astype(np.int64), axis=0, prepend=0).T.ravel()
    unsigned = ((changes << 1) ^ (changes >> 63)).astype("<u4")
    planes = unsigned.view(np.uint8).reshape(-1, 4)[:, :3].T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
