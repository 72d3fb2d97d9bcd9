"""Text and the colour bar of a 3D scene, sized to the window each time it is drawn."""

from pathlib import Path

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib.colors import Colormap
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkCamera,
    vtkCoordinate,
    vtkPolyDataMapper2D,
    vtkRenderer,
    vtkTextActor,
)

from geovol.views.figure import literal
from geovol.views.scales import Limits, number_labels, round_numbers

INK = (0.13, 0.15, 0.18)
# VTK's own fonts lack µ, ³ and most accents.
FONT = str(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf")

_BAR_LEFT, _BAR_RIGHT, _BAR_BOTTOM, _BAR_TOP = 0.905, 0.922, 0.22, 0.78


def vtk_literal(text: str) -> str:
    r"""A user's text, escaped so that VTK reads neither mathematics nor a table into it.

    >>> print(vtk_literal("$a$"))
    \$a\$
    """
    # VTK would print the backslash of an escaped bar, so a look-alike stands in for it.
    return literal(text).replace("|", "\N{DIVIDES}")


def text_unit(width: int, height: int) -> float:
    """Pixels in one unit of text size: a thousandth of the height, or less in a narrow window."""
    return min(height, width / 1.5) / 1000


class Lettering:
    """All the text of a scene. Sizes are in `text_unit`."""

    def __init__(self, plotter: pv.Plotter) -> None:
        # A layer of its own, because the anti-aliasing that smooths the scene would blur text.
        self._renderer = vtkRenderer()
        self._renderer.InteractiveOff()
        if (window := plotter.render_window) is not None:
            self._renderer.SetLayer(window.GetNumberOfLayers())
            window.SetNumberOfLayers(window.GetNumberOfLayers() + 1)
            window.AddRenderer(self._renderer)
        self._sizes: list[tuple[vtkTextActor, float]] = []

    def add(
        self, text: str, size: float, at: tuple[float, float] | None = None, align: int = 0
    ) -> vtkTextActor:
        """Text at a share of the window's width and height, or to be placed in the scene later.

        `align` is 0, 1 or 2 for left, centre or right.
        """
        actor = vtkTextActor()
        actor.SetInput(vtk_literal(text))
        style = actor.GetTextProperty()
        style.SetFontFamily(VTK_FONT_FILE)
        style.SetFontFile(FONT)
        style.SetColor(*INK)
        style.SetJustification(align)
        style.SetVerticalJustificationToCentered()
        if at is None:
            actor.GetPositionCoordinate().SetCoordinateSystemToWorld()
        else:
            actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
            actor.SetPosition(*at)
        self._renderer.AddViewProp(actor)
        self._sizes.append((actor, size))
        return actor

    def follow(self, camera: vtkCamera, width: int, height: int) -> None:
        """Fit the text to a view, and shrink any line that would run out of the window."""
        # A copy: VTK swaps cameras during a screenshot, and frees whichever it finds afterwards.
        self._renderer.GetActiveCamera().DeepCopy(camera)
        unit = text_unit(width, height)
        for actor, size in self._sizes:
            room = 0.8 * height if actor.GetOrientation() else 0.95 * width
            longest = max(map(len, actor.GetInput().splitlines()), default=1)
            points = min(size * unit, 1.65 * room / max(longest, 1))
            actor.GetTextProperty().SetFontSize(max(6, round(points)))

    def add_colour_bar(self, cmap: Colormap, limits: Limits, label: str) -> None:
        """An upright bar at the right, with round ticks."""
        self._renderer.AddViewProp(_colour_ramp(cmap))
        ticks = round_numbers(*limits, 8)
        labels = number_labels(ticks)
        for tick, text in zip(ticks, labels, strict=True):
            height = float(np.interp(tick, limits, (_BAR_BOTTOM, _BAR_TOP)))
            self.add(f"– {text}", min(20, 150 / max(map(len, labels))), (_BAR_RIGHT, height))
        self.add(label, 22, (_BAR_LEFT - 0.018, 0.5), align=1).SetOrientation(90)


def _colour_ramp(cmap: Colormap) -> vtkActor2D:
    heights = np.linspace(_BAR_BOTTOM, _BAR_TOP, 257)
    ramp = pv.RectilinearGrid([_BAR_LEFT, _BAR_RIGHT], heights, [0.0]).extract_surface(
        algorithm="dataset_surface"
    )
    ramp.cell_data.set_scalars(cmap(np.linspace(0, 1, 256), bytes=True)[:, :3], "colours")
    system = vtkCoordinate()
    system.SetCoordinateSystemToNormalizedViewport()
    mapper = vtkPolyDataMapper2D()
    mapper.SetInputData(ramp)
    mapper.SetScalarModeToUseCellData()
    mapper.SetTransformCoordinate(system)
    actor = vtkActor2D()
    actor.SetMapper(mapper)
    return actor
