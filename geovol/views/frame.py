"""The box round a 3D scene: true coordinates, on whichever edges face the viewer."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkTextActor

from geovol.views.box import Box
from geovol.views.field import Field
from geovol.views.lettering import INK, Lettering, text_unit
from geovol.views.scales import horizontal_axes, vertical_axis

_GRID_COLOUR = (0.8, 0.82, 0.85)
_LABEL_SIZE = 19


class Frame:
    """A ruled floor and far walls, with ticks and titles that follow the camera."""

    def __init__(
        self, plotter: pv.Plotter, lettering: Lettering, box: Box, field: Field, degrees: bool
    ) -> None:
        self._plotter, self._half = plotter, box.half
        levels = int(np.clip(40 * box.half[2], 2, 8))
        axes = [*horizontal_axes(field, degrees, 7), vertical_axis(field, levels)]
        self._places = [
            (axis.places - box.origin[index]) * box.scale[index] for index, axis in enumerate(axes)
        ]
        self._titles = [lettering.add(axis.title, 22, align=1) for axis in axes]
        self._labels = [[lettering.add(text, _LABEL_SIZE) for text in axis.labels] for axis in axes]
        self._widths = [max(map(len, axis.labels), default=0) for axis in axes]
        self._rules, self._edges = (pv.line_segments_from_points(np.eye(2, 3)) for _ in range(2))
        for lines, colour, width in ((self._rules, _GRID_COLOUR, 1.5), (self._edges, INK, 2)):
            plotter.add_mesh(lines, color=colour, line_width=width, lighting=False, pickable=False)
        self._line = 1.0  # The height of a label, in the scene's lengths.

    def face_camera(self) -> None:
        """Move the axes to the near edges and the rules to the far walls."""
        camera, (width, height) = self._plotter.camera, self._plotter.window_size
        view = pv.array_from_vtkmatrix(camera.GetViewTransformMatrix())[:3, :3]
        self._line = 2 * camera.parallel_scale * text_unit(width, height) * _LABEL_SIZE / height
        near = np.where(view[2] > 0, 1, -1)
        left = np.where(view[0] > 0, -1, 1)
        edges = [
            *self._draw_axis(0, np.array([0, near[1], -1]), np.array([0, near[1], 0]), view),
            *self._draw_axis(1, np.array([near[0], 0, -1]), np.array([near[0], 0, 0]), view),
            *self._draw_axis(2, np.array([left[0], left[1], 0]), -view[0], view),
        ]
        self._edges.copy_from(pv.line_segments_from_points(np.array(edges)))
        self._rules.copy_from(pv.line_segments_from_points(self._rule_ends(near)))

    def _draw_axis(
        self, index: int, edge: np.ndarray, outward: np.ndarray, view: np.ndarray
    ) -> list[np.ndarray]:
        """Put an axis's text along an edge of the box, and give the ends of its line and ticks."""
        along, middle = np.eye(3)[index], edge * self._half
        places = self._places[index][:, int(index < 2 and edge[1 - index] > 0)]
        direction = view[:2] @ along
        foreshortening = float(np.linalg.norm(direction))
        side = _away(direction, view[:2] @ (middle + 1e-3 * outward))
        gap = np.nanmin(np.abs(np.diff(places)), initial=1.0) * foreshortening
        stride = int(
            np.ceil(self._line * (1.4 + 0.6 * self._widths[index] * abs(side[1])) / max(gap, 1e-3))
        )
        corner = np.sign(view[2, 1]) * self._half[1] if len(places) > 3 else np.inf
        ends = [middle - along * self._half, middle + along * self._half]
        for number, (label, place) in enumerate(zip(self._labels[index], places, strict=True)):
            shown = bool(np.isfinite(place)) and foreshortening > 0.2 and number % stride == 0
            # The two horizontal axes meet at the near corner, where one label must give way.
            label.SetVisibility(
                shown and (index != 1 or bool(abs(place - corner) > 1.5 * self._line))
            )
            if shown:
                foot = middle + along * place
                ends += [foot, foot + 0.45 * self._line * side @ view[:2]]
                _hang(label, ends[-1] + 0.3 * self._line * side @ view[:2], side)
        clearance = self._line * (2.0 + np.abs(side) @ [0.64 * self._widths[index], 1.1])
        title = self._titles[index]
        title.SetVisibility(foreshortening > 0.2)
        title.GetPositionCoordinate().SetValue(*(middle + clearance * side @ view[:2]))
        angle = np.degrees(np.arctan2(direction[1], direction[0]))
        title.SetOrientation(90 if index == 2 else (angle + 90) % 180 - 90)
        return ends

    def _rule_ends(self, near: np.ndarray) -> np.ndarray:
        x, y, z = self._half
        far_x, far_y = -near[0] * x, -near[1] * y
        ends = []
        for low, high in [*self._places[0], (-x, -x), (x, x)]:
            ends.append([(low, -y, -z), (high, y, -z)])
            ends.append([(high if far_y > 0 else low, far_y, height) for height in (-z, z)])
        for low, high in [*self._places[1], (-y, -y), (y, y)]:
            ends.append([(-x, low, -z), (x, high, -z)])
            ends.append([(far_x, high if far_x > 0 else low, height) for height in (-z, z)])
        for height in [*self._places[2][:, 0], z]:
            ends.append([(-x, far_y, height), (x, far_y, height)])
            ends.append([(far_x, -y, height), (far_x, y, height)])
        # A hair outside the box, so that the rules never show through a face of the volume.
        segments = np.array(ends) * (1 + 0.002 / self._half)
        return segments[np.isfinite(segments).all(axis=(1, 2))].reshape(-1, 3)


def _away(direction: np.ndarray, outward: np.ndarray) -> np.ndarray:
    """The unit vector on the screen at right angles to an edge, on the side of `outward`."""
    normal = np.array([direction[1], -direction[0]]) / max(np.linalg.norm(direction), 1e-9)
    return normal if normal @ outward >= 0 else -normal


def _hang(label: vtkTextActor, point: np.ndarray, side: np.ndarray) -> None:
    """Anchor a label at a point so that it extends to one side of it."""
    horizontal, vertical = 1 - np.sign(side).astype(int) * (np.abs(side) > [0.3, 0.6])
    label.GetTextProperty().SetJustification(int(horizontal))
    label.GetTextProperty().SetVerticalJustification(int(vertical))
    label.GetPositionCoordinate().SetValue(*point)
