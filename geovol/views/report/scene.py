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
from geovol.views.box import Box, azimuth_facing
from geovol.views.field import Field
from geovol.views.positions import Samples, samples_of
from geovol.views.report.blocks import Block
from geovol.views.scales import Limits
from geovol.views.statistics import shown
from geovol.views.track import long_axis

_STEPS = 65535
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
        "half": stage.box.half.tolist(),
        "note": stage.box.note,
        "axes": stage.axes(scales.wants_degrees(volume)),
        "bar": _colour_bar(field, stage.limits),
        "skin": stage.surface(shapes.skin(field)),
        "samples": {"points": stage.points(drawn.points, drawn.values)},
        "isosurfaces": _isosurfaces(stage),
        **_cut(stage),
    }
    return Block("scene", content, _caption(stage, drawn, samples))


class _Stage:
    """A field, its box and its colour bar, as whole numbers for the viewer."""

    def __init__(self, field: Field, limits: Limits) -> None:
        self.field, self.box, self.limits = field, Box(field, None), limits

    def axes(self, degrees: bool) -> list[dict[str, Any]]:
        """Titles, labels, and where each tick meets two sides of the box; None if it misses."""
        axes = [
            *scales.horizontal_axes(self.field, degrees, 7),
            scales.vertical_axis(self.field, 6),
        ]
        described = []
        for index, axis in enumerate(axes):
            places = self.box.place(axis.places[..., None])[..., index].round(5)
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
    box = stage.box
    normal, middle = box.upright_plane(long_axis(stage.field))
    return {
        "cut": [*normal.tolist(), float(-normal @ middle)],
        "face": stage.surface(shapes.plane(stage.field, box.locate(middle), normal * box.scale)),
        "azimuth": azimuth_facing(normal),
    }


def _isosurfaces(stage: _Stage) -> list[dict[str, str]]:
    """As many round levels as there is room for, from the middle of the colour bar outward."""
    field, (low, high) = stage.field, stage.limits
    levels = scales.round_numbers(low, high, 8)
    levels = levels[(levels > low) & (levels < high)]
    surfaces, room = {}, _MOST_TRIANGLES
    for level in sorted(levels, key=lambda at: abs(at - (low + high) / 2)):
        surface = shapes.isosurfaces(field, [level])
        if 0 < surface.n_cells <= room:
            room -= surface.n_cells
            label = field.in_units(f"{level:.8g}")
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
    caption = f"Estimated {stage.field.label} in 3D, with white contours. {stage.box.note}."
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
