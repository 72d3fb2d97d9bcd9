"""Text and the colour bar of a 3D scene, sized to the window each time it is drawn."""

from pathlib import Path

import matplotlib
import numpy as np
import pyvista as pv
from matplotlib.colors import Colormap
from vtkmodules.vtkCommonCore import VTK_FONT_FILE
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkCoordinate, vtkPolyDataMapper2D, vtkTextActor

from geovol.views.scales import Limits, number_labels, round_numbers

INK = (0.13, 0.15, 0.18)
# VTK's own fonts lack µ, ³ and most accents.
FONT = str(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf")

_BAR_LEFT, _BAR_RIGHT, _BAR_BOTTOM, _BAR_TOP = 0.895, 0.913, 0.22, 0.78


def vtk_literal(text: str) -> str:
    r"""A user's text, escaped so that VTK reads neither mathematics nor a table into it.

    >>> print(vtk_literal("$a$|b"))
    \$a\$\|b
    """
    return text.replace("$", r"\$").replace("|", r"\|")


class Lettering:
    """All the text of a scene. Sizes are in thousandths of the window's height."""

    def __init__(self, renderer: pv.Renderer) -> None:
        self._renderer = renderer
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

    def resize(self, width: int, height: int) -> None:
        """Fit the text to a window, and shrink any line that would run out of it."""
        unit = min(height, width / 1.5) / 1000
        for actor, size in self._sizes:
            room = height if actor.GetOrientation() else width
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
            self.add(f"– {text}", min(20, 160 / max(map(len, labels))), (_BAR_RIGHT, height))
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
