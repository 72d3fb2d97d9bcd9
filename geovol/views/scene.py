"""The PyVista plotter that every 3D view is drawn in."""

import io
import weakref
from importlib.util import find_spec
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image

from geovol.messages import warn
from geovol.views import graphics
from geovol.views.box import Box
from geovol.views.field import Field
from geovol.views.frame import Frame
from geovol.views.lettering import Lettering, vtk_literal

# The part of the window left to the box by the title, the axis labels and the colour bar.
_ROOM = np.array([[0.095, 0.815], [0.16, 0.92]])


class Scene(pv.Plotter):
    """A `pyvista.Plotter` with a volume's axes, a title and a caption.

    It works about the middle of the grid, stretched by `exaggeration`: pass a mesh of your own
    through `place` before adding it.
    """

    def __init__(
        self,
        field: Field,
        box: Box,
        title: str,
        *,
        degrees: bool,
        window_size: tuple[int, int],
        off_screen: bool | None,
    ) -> None:
        self.box = box
        self._wants_window = not (pv.OFF_SCREEN if off_screen is None else off_screen)
        self._framed: tuple[Any, ...] | None = None
        with graphics.working_window():
            super().__init__(
                off_screen=off_screen if graphics.has_display() else True,
                window_size=list(window_size),
                lighting="none",
                theme=_theme(),
                title="geovol",
            )
        self._light()
        self.lettering = Lettering(self)
        self._frame = Frame(self, self.lettering, self.box, field, degrees)
        self.lettering.add(title, 32, (0.025, 0.955))
        self._caption = self.lettering.add("", 17, (0.025, 0.028))
        self.notes = {"scale": box.note}
        self.look_from(205)
        # Weakly, or the observer would keep a closed scene's meshes in memory.
        redraw = weakref.WeakMethod(self._before_drawing)
        self.renderer.AddObserver("StartEvent", lambda *_: (method := redraw()) and method())

    @property
    def exaggeration(self) -> float:
        """How many times the vertical is stretched."""
        return self.box.exaggeration

    def place(self, mesh: pv.DataSet) -> Any:
        """A copy of a mesh at true coordinates (z up), moved to where it belongs in the scene."""
        if isinstance(mesh, pv.ImageData | pv.RectilinearGrid):
            mesh = mesh.cast_to_structured_grid()
        mesh = mesh.copy()
        if mesh.n_points:
            mesh.points = self.box.place(mesh.points)
        return mesh

    def look_from(self, azimuth: float, elevation: float = 27.0) -> None:
        """Show the whole box from a compass direction and an angle above the horizon."""
        turn, tilt = np.radians([azimuth, np.clip(elevation, -89.9, 89.9)])
        toward = np.array([np.sin(turn) * np.cos(tilt), np.cos(turn) * np.cos(tilt), np.sin(tilt)])
        self.camera_position = [tuple(4 * toward), (0, 0, 0), (0, 0, 1)]
        self.camera.enable_parallel_projection()
        self._fit()
        self._before_drawing()

    def show(self, *arguments: Any, **options: Any) -> Any:
        """Open the window, or display the scene in a notebook. See `pyvista.Plotter.show`."""
        if self._wants_window and not self.notebook:
            if graphics.has_display():
                self._draw_off_screen(False)
            elif not (options.get("screenshot") or options.get("return_img")):
                warn(f"{graphics.NO_DISPLAY} Save a picture with .screenshot('view.png').")
        return super().show(*arguments, **options)

    def screenshot(self, *arguments: Any, **options: Any) -> Any:
        """Save or return a picture, shown or not. See `pyvista.Plotter.screenshot`."""
        if self._first_time and self.render_window is not None:
            self._draw_off_screen(True)
        self.render()  # PyVista would hand back the last frame, from before the camera moved.
        return super().screenshot(*arguments, **options)

    def _draw_off_screen(self, hidden: bool) -> None:
        if self.off_screen != hidden and self.render_window is not None:
            self.off_screen = hidden
            self.render_window.SetOffScreenRendering(hidden)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        Image.fromarray(self.screenshot(return_img=True)).save(picture, format="png")
        return picture.getvalue()

    def _light(self) -> None:
        self.add_light(pv.Light(position=(-0.5, 0.9, 1), light_type="camera light", intensity=0.85))
        self.add_light(pv.Light(light_type="headlight", intensity=0.3))
        self.enable_anti_aliasing("ssaa")

    def _fit(self) -> None:
        camera, aspect = self.camera, self.window_size[0] / self.window_size[1]
        screen = pv.array_from_vtkmatrix(camera.GetViewTransformMatrix())[:2, :3]
        sides = np.array([aspect, 1.0])
        scale = (np.abs(screen) @ self.box.half / (np.ptp(_ROOM, axis=1) * sides)).max()
        focus = (2 * scale * sides * (0.5 - _ROOM.mean(axis=1))) @ screen
        position = focus - 4 * np.array(camera.direction)
        camera.focal_point, camera.position, camera.parallel_scale = focus, position, scale
        camera.clipping_range = (2, 6)
        self._framed = self._pose()

    def _pose(self) -> tuple[Any, ...]:
        return self.camera.position, self.camera.focal_point, self.camera.parallel_scale

    def _before_drawing(self) -> None:
        if self._framed == self._pose():
            self._fit()  # The window may have changed shape, and nobody has moved the camera.
        self._caption.SetInput(vtk_literal("   ·   ".join(self.notes.values())))
        self._frame.face_camera()
        self.lettering.follow(self.renderer.GetActiveCamera(), *self.window_size)


def _theme() -> pv.themes.Theme:
    theme = pv.themes.DocumentTheme()
    theme.notebook = pv.global_theme.notebook
    # PyVista's own choice starts a server that downloads a viewer, so it is left to be asked for.
    # Without IPython there is no notebook, and PyVista refuses any choice.
    if find_spec("IPython"):
        theme.jupyter_backend = pv.global_theme.jupyter_backend or "static"
    theme.multi_samples = 0
    theme.allow_empty_mesh = True
    theme.show_scalar_bar = False
    return theme
