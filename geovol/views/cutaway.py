"""The volume as a solid, cut open by a plane, with an isosurface in the part taken away."""

from typing import Any

import numpy as np
import xarray as xr

from geovol.messages import warn
from geovol.views import shapes
from geovol.views.box import azimuth_facing
from geovol.views.field import Field
from geovol.views.lettering import INK
from geovol.views.painter import Painter, solid_field, value_range
from geovol.views.scales import colour_limits, one_number, round_numbers
from geovol.views.scene import Scene
from geovol.views.selection import limit_asked
from geovol.views.track import long_axis


def plot_cutaway(
    volume: xr.Dataset, name: str | None, level: float | None, widgets: bool, **options: Any
) -> Scene:
    """See `GeovolAccessor.plot_cutaway`."""
    chosen = None if level is None else one_number("level", level)
    cutaway = _Cutaway(Painter(volume, solid_field(volume, name), **options))
    if chosen is None:
        limit = limit_asked(volume, cutaway.painter.field.name)
        if limit is None or not cutaway.set_level(limit):
            cutaway.set_level(cutaway.typical_level())
    elif not cutaway.set_level(chosen):
        warn(f"There is no isosurface at {chosen:g}: {value_range(cutaway.painter.field)}")
    if widgets:
        cutaway.add_widgets()
    return cutaway.painter.scene


def _is_layered(field: Field) -> bool:
    """Whether the level explains most of the variance."""
    values = np.ma.masked_invalid(field.values)
    return bool((values - values.mean(axis=(1, 2), keepdims=True)).var() < values.var() / 2)


class _Cutaway:
    def __init__(self, painter: Painter) -> None:
        self.painter, self._field, self._box = painter, painter.field, painter.scene.box
        self._skin = shapes.skin(self._field)
        self._level, self._layered = 0.0, _is_layered(self._field)
        self._normal, self._origin = self._box.upright_plane(long_axis(self._field))
        self.cut(self._normal, self._origin)
        painter.scene.look_from(azimuth_facing(self._normal))

    def typical_level(self) -> float:
        """A round value: low in a layered field, else between the background and the peak."""
        low, high = self.painter.limits
        levels = round_numbers(low + 0.02 * (high - low), high - 0.02 * (high - low), 8)
        values = self._field.values[self._field.known]
        if self._layered:
            aim = np.median(values[: max(1, 2 * values.size // 3)])
        else:
            aim = (np.median(values) + (low + high) / 2) / 2
        return float(levels[np.abs(levels - aim).argmin()])

    def cut(self, normal: np.ndarray, origin: np.ndarray) -> None:
        """Take away what lies in front of a plane, given in the scene's coordinates."""
        behind = (np.subtract(origin, self._box.place(self._skin.points))) @ normal
        self.painter.paint(shapes.keep(self._skin, behind), "solid")
        face = shapes.plane(self._field, self._box.locate(origin), normal * self._box.scale)
        self.painter.paint(face, "slice")

    def set_level(self, level: float) -> bool:
        """Move the isosurface; False if the field never has that value."""
        self._level = level
        # A layer makes a floor for the cut. A shell would hide it, so that is translucent.
        found = self.painter.add_isosurface(level, "isosurface", 1.0 if self._layered else 0.4)
        self.painter.scene.notes["level"] = self.painter.level_note([level] if found else [])
        return found

    def add_widgets(self) -> None:
        """A handle that drags and turns the plane, and a slider for the isosurface."""
        scene = self.painter.scene
        plane = scene.add_plane_widget(
            self.cut,
            normal=self._normal,
            origin=self._origin,
            bounds=np.outer(self._box.half, [-1, 1]).ravel(),
            factor=1.0,
            color=INK,
            outline_translation=False,
            test_callback=False,
        )
        plane.GetOutlineProperty().SetOpacity(0)
        plane.SetScaleEnabled(False)
        slider = scene.add_slider_widget(
            self.set_level,
            colour_limits(self._field.values, None),
            value=self._level,
            pointa=(0.66, 0.94),
            pointb=(0.95, 0.94),
            color=INK,
            style="modern",
            slider_width=0.025,
            tube_width=0.008,
            fmt="",
        )
        slider.GetRepresentation().ShowSliderLabelOff()
        scene.lettering.add("Isosurface", 19, (0.65, 0.94), align=2)
        scene.notes["help"] = "Drag the cut to move it, its arrow to turn it"
