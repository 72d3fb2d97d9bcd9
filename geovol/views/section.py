"""A vertical section along a path."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from geovol.messages import GeovolError
from geovol.space.layout import layout_of
from geovol.views.field import EDGE, Field, refined
from geovol.views.figure import Figure, literal, new_figure, units_of, with_units
from geovol.views.panels import Marks, Slice, draw_slice
from geovol.views.positions import Samples, SampleSource, densify, refuse_lone_crs, samples_of
from geovol.views.scales import Limits, place_label, vertical_title, wants_degrees
from geovol.views.seabed import SAND, Seabed, SeabedSource
from geovol.views.selection import default_title, select
from geovol.views.track import checked_path, curtain, distances_along, long_axis

# Samples are drawn if they are within this share of the path's length from it.
_CORRIDOR = 0.035
# Cells kept beside a path, so that the edge of the estimated zone is smoothed as in a map.
_MARGIN_CELLS = 6


def plot_section(
    volume: xr.Dataset,
    name: str | None,
    path: ArrayLike | None,
    crs: Any,
    *,
    cmap: str | Colormap = "viridis",
    limits: Limits | None = None,
    samples: SampleSource = True,
    seabed: SeabedSource | None = None,
    title: str | None = None,
) -> Figure:
    """See `GeovolAccessor.plot_section`."""
    field, corners = _field_and_path(*select(volume, name), path, crs)
    values, line = field.volume[field.name], densify(corners)
    across, across_title = _abscissa(field, line, along_axis=path is None)
    heights = refined(field.nodes[2])
    cut = Slice(curtain(line, heights), across, field.layout.up * heights)
    if not (field.coverage_at(cut.points) > EDGE).any():
        raise GeovolError(
            "The path crosses only empty cells. See where the estimates are in a map."
        )
    marks, note = _nearby(field, line, across, samples_of(volume, values, samples))
    floor = None if seabed is None else Seabed(field, seabed).heights(line)
    count = 1 if field.sd is None else 2
    figure = new_figure(9.5, 2.9 * count + 0.9)
    panels = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    for panel in panels:
        _frame(panel, field, cut, floor)
    draw_slice(panels, field, cut, marks, cmap, limits)
    _label_corners(panels[0], field, corners, wants_degrees(volume))
    panels[-1].set_xlabel(literal(across_title + note))
    figure.suptitle(literal(default_title(values) if title is None else title))
    return figure


def _field_and_path(
    volume: xr.Dataset, name: str, path: ArrayLike | None, crs: Any
) -> tuple[Field, np.ndarray]:
    layout = layout_of(volume)
    if layout.vertical not in volume.dims or len(volume[name].dims) < 2:
        raise GeovolError(
            "A section needs a vertical and a horizontal axis. Use plot_maps or plot_profile."
        )
    refuse_lone_crs(path, crs)
    if path is None:
        field = Field(volume, name)
        return field, long_axis(field)
    corners = checked_path(volume[name], path, crs)
    for axis, column in zip(layout, corners.T, strict=False):
        if axis in volume.dims:
            ends = np.abs(volume[axis].values - column[:, None]).argmin(axis=1)
            first, last = max(ends.min() - _MARGIN_CELLS, 0), ends.max() + _MARGIN_CELLS
            volume = volume.isel({axis: slice(first, last + 1)})
    return Field(volume, name), corners


def _abscissa(field: Field, line: np.ndarray, along_axis: bool) -> tuple[np.ndarray, str]:
    """Distance along the path, or the coordinate itself where the volume is already a section."""
    axes = [index for index in (0, 1) if field.layout[index] in field.volume.dims]
    if along_axis and len(axes) == 1:
        name = str(field.layout[axes[0]])
        return line[:, axes[0]], with_units(name, field.volume[name])
    distances = distances_along(field, line)
    if field.crs is None and not field.geographic:
        return distances, with_units("Distance", field.volume[field.layout.names[0]])
    if distances[-1] >= 5000:
        return distances / 1000, "Distance (km)"
    return distances, "Distance (m)"


def _nearby(
    field: Field, line: np.ndarray, across: np.ndarray, samples: Samples
) -> tuple[Marks, str]:
    metres, reach = field.metres[:2], float(f"{_CORRIDOR * distances_along(field, line)[-1]:.1g}")
    offsets, steps = KDTree(line * metres).query(samples.points[:, :2] * metres)
    bottom, top = field.bounds[2] + np.array([-1e-6, 1e-6]) * np.ptp(field.bounds[2])
    near = (offsets <= reach) & (samples.points[:, 2] >= bottom) & (samples.points[:, 2] <= top)
    levels = field.layout.up * samples.points[near, 2]
    marks = Marks(across[steps[near]], levels, samples.values[near], len(levels))
    if not near.any() or None in field.layout:
        return marks, ""
    width = f"{reach / 1000:g} km" if reach >= 1000 else f"{reach:g} m"
    if field.crs is None and not field.geographic:
        width = f"{reach:g} {units_of(field.volume[field.layout.names[0]])}".strip()
    return marks, f"   ·   dots are samples within {width} of the section"


def _frame(panel: Axes, field: Field, cut: Slice, floor: np.ndarray | None) -> None:
    bottom, top = field.layout.up * field.bounds[2]
    if floor is not None:
        # Over the contour lines and under the frame.
        look: dict[str, Any] = {"color": SAND, "linewidth": 0, "zorder": 2.4}
        panel.fill_between(cut.across, field.layout.up * floor, bottom, **look)
    panel.set(xlim=cut.across[[0, -1]], ylim=(bottom, top))
    panel.set_ylabel(literal(vertical_title(field.volume)))
    panel.ticklabel_format(useOffset=False, style="plain")


def _label_corners(panel: Axes, field: Field, corners: np.ndarray, degrees: bool) -> None:
    """Say above the section where it starts and ends, and mark where it turns."""
    if None in field.layout:
        return
    for index, side in ((0, "left"), (-1, "right")):
        panel.set_title(place_label(field.volume, corners[index], degrees), loc=side, fontsize=9)  # type: ignore[arg-type]
    along = distances_along(field, corners)
    for share in along[1:-1] / along[-1]:
        panel.plot([share] * 2, [0, 1], "k:", linewidth=0.8, transform=panel.transAxes)
