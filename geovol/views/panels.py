"""One slice of a field on matplotlib axes: the estimate, and its standard deviation beside it."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.contour import QuadContourSet
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from geovol.views.field import EDGE, Field
from geovol.views.figure import literal, with_units
from geovol.views.scales import Limits, colour_limits, colour_map

_LETTERS_AN_INCH = 16
# Unclipped, so that a sample at the surface is a whole dot.
_ON_TOP: dict[str, Any] = {"zorder": 4, "clip_on": False, "in_layout": False}


class Slice(NamedTuple):
    """Points in a field, (rows, columns, 3), and where their columns and rows go on the page."""

    points: np.ndarray
    across: np.ndarray
    up: np.ndarray


class Marks(NamedTuple):
    """Samples on the page, and how many marks they share it with, which sets their size."""

    across: np.ndarray
    up: np.ndarray
    values: np.ndarray
    crowd: int

    @property
    def area(self) -> float:
        """Of one dot, in square points."""
        return float(np.clip(2500 / max(self.crowd, 1), 3, 28))


def draw_slice(
    panels: Sequence[Axes],
    field: Field,
    cut: Slice,
    marks: Marks,
    cmap: str | Colormap,
    limits: Limits | None,
) -> None:
    """The estimate in the first panel, and its standard deviation in the second if there is one."""
    coverage = field.coverage_at(cut.points)
    values = field.interpolate(field.filled, cut.points)
    bands = _draw_bands(panels[0], cut, values, coverage, colour_map(cmap), limits, field.label)
    _draw_contours(panels[0], cut, np.ma.masked_where(coverage < EDGE, values), bands)
    area = marks.area
    # Two rims would leave a small dot no room for its colour.
    rims = [withStroke(linewidth=0.25 * np.sqrt(area), foreground="black")] * (area > 15)
    panels[0].scatter(
        marks.across,
        marks.up,
        s=area,
        c=marks.values,
        cmap=bands.cmap.with_extremes(bad="black"),
        norm=bands.norm,  # type: ignore[arg-type]
        plotnonfinite=True,
        edgecolors="white" if rims else "black",
        linewidths=0.08 * np.sqrt(area),
        path_effects=rims,
        **_ON_TOP,
    )
    for panel in panels[1:]:
        sd = field.interpolate(field.filled_sd, cut.points)
        label = with_units("standard deviation", field.volume[field.name])
        _draw_bands(panel, cut, sd, coverage, colour_map("magma_r"), None, label)
        look = {"edgecolors": "white", "linewidths": 0.06 * np.sqrt(area), **_ON_TOP}
        panel.scatter(marks.across, marks.up, area / 2, "black", **look)


def tallness(panel: Axes) -> float:
    """A panel's height over its width, once its limits and aspect are set."""
    panel.apply_aspect()
    return panel.bbox.height / panel.bbox.width


def _draw_bands(
    panel: Axes,
    cut: Slice,
    values: np.ndarray,
    coverage: np.ndarray,
    cmap: Colormap,
    limits: Limits | None,
    label: str,
) -> QuadContourSet:
    shown = np.ma.masked_where(coverage < EDGE, values)
    low, high = colour_limits(shown.compressed(), limits)
    levels = np.asarray(MaxNLocator(14, steps=[1, 2, 5, 10]).tick_values(low, high))
    if limits is not None:
        slack = 1e-6 * (high - low)
        levels = np.r_[low, levels[(levels > low + slack) & (levels < high - slack)], high]
    beyond = int(shown.min() < levels[0]) + 2 * int(shown.max() > levels[-1])
    bands = panel.contourf(
        cut.across,
        cut.up,
        # Empty cells are painted too, and then cut away along a smooth edge.
        values.clip(shown.min(), shown.max()),
        levels,
        cmap=cmap,
        extend=("neither", "min", "max", "both")[beyond],
    )
    outline = panel.contourf(cut.across, cut.up, coverage, [EDGE, 2])
    bands.set_clip_path(outline.get_paths()[0], panel.transData)
    outline.remove()
    share = 0.03 * max(tallness(panel), 1)
    bar = panel.figure.colorbar(bands, cax=panel.inset_axes((1 + 0.8 * share, 0, share, 1)))
    letters = int(_LETTERS_AN_INCH * panel.bbox.height / panel.figure.dpi)
    bar.set_label(literal(textwrap.fill(label, max(letters, 20))), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.set_ticks(_main_levels(bands).tolist())
    bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]
    return bands


def _main_levels(bands: QuadContourSet) -> np.ndarray:
    """The edges between bands that get a line and a label: every other one if there are many."""
    levels = np.asarray(bands.levels)
    even = np.round(levels / np.median(np.diff(levels))) % 2 == 0
    return levels[even] if len(levels) > 9 else levels


def _draw_contours(panel: Axes, cut: Slice, shown: np.ndarray, bands: QuadContourSet) -> None:
    levels = _main_levels(bands)
    margin = 1e-6 * np.ptp(levels)
    levels = levels[(levels > shown.min() + margin) & (levels < shown.max() - margin)]
    if levels.size:
        brightness = bands.to_rgba(levels)[:, :3] @ [0.3, 0.59, 0.11]
        colours = ["0.1" if bright > 0.5 else "white" for bright in brightness]
        lines = panel.contour(
            cut.across, cut.up, shown, levels, colors=colours, linewidths=0.5, linestyles="solid"
        )
        _label_contours(panel, lines)


def _label_contours(panel: Axes, lines: QuadContourSet) -> None:
    """Where matplotlib would label them, less the labels that touch the frame or each other."""
    look: dict[str, Any] = {"fmt": "%g", "fontsize": 7, "zorder": 5}
    boxes: list[Bbox] = []
    places = []
    for label in list(lines.clabel(inline=False, **look)):
        box = label.get_window_extent().padded(2)
        if panel.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(boxes):
            boxes.append(box)
            places.append(label.get_position())
        label.remove()
    lines.labelTexts.clear()
    lines.labelCValues.clear()
    if places:
        lines.clabel(manual=places, inline_spacing=2, **look)
