"""Maps of the estimate and its standard deviation, level by level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.space.layout import cell_edges, layout_of
from geovol.views import selection
from geovol.views.field import Field
from geovol.views.figure import Figure, literal, new_figure
from geovol.views.panels import Marks, Slice, draw_slice, tallness
from geovol.views.positions import Samples, SampleSource, levels_within, samples_of
from geovol.views.scales import Limits, horizontal_axes, wants_degrees

_PANEL_INCHES, _SMALL_PANEL_INCHES = 4.2, 2.9
# A map's short side is stretched to this share of its long one, as for one line of stations.
_NARROWEST = 0.3
_MOST_ACROSS = 3


def plot_maps(
    volume: xr.Dataset,
    name: str | None,
    levels: ArrayLike | None,
    *,
    cmap: str | Colormap = "viridis",
    limits: Limits | None = None,
    samples: SampleSource = True,
    title: str | None = None,
) -> Figure:
    """See `GeovolAccessor.plot_maps`."""
    chosen, name = selection.select(volume, name)
    if not all(axis in chosen.dims for axis in layout_of(chosen)[:2]):
        raise GeovolError("Maps need an east and a north axis. Use plot_section or plot_profile.")
    fields = [Field(layer, name) for layer in _layers(chosen, name, levels)]
    measured = samples_of(volume, chosen[name], samples)
    figure, groups = _arranged(fields)
    for field, panels in zip(fields, groups, strict=True):
        for panel in panels:
            _label_axes(panel, field, wants_degrees(volume))
        _draw_level(panels, field, measured, cmap, limits)
    figure.suptitle(literal(selection.default_title(chosen[name]) if title is None else title))
    return figure


def _stretches(field: Field) -> np.ndarray:
    """How many times east and north are stretched on the page: 1, unless the map is a sliver."""
    extents = np.ptp(field.bounds[:2], axis=1) * field.metres[:2]
    return np.maximum(np.round(_NARROWEST * extents.max() / extents), 1)


def _arranged(fields: list[Field]) -> tuple[Figure, list[list[Axes]]]:
    """Panels for each level: in a row of their own, or in a column if there are several."""
    sides = np.ptp(fields[0].bounds[:2], axis=1) * fields[0].metres[:2] * _stretches(fields[0])
    count, kinds = len(fields), 1 if fields[0].sd is None else 2
    if count > 1 and sides[1] > 0.55 * sides[0]:
        across = 2 if count == 4 else min(count, _MOST_ACROSS)
        width, height = sides * min(_SMALL_PANEL_INCHES / sides[0], _PANEL_INCHES / sides[1])
        places = [
            [(level // across * kinds + kind, level % across) for kind in range(kinds)]
            for level in range(count)
        ]
    else:
        width, height = _PANEL_INCHES * sides / sides.max()
        places = [[(level, kind) for kind in range(kinds)] for level in range(count)]
    rows, columns = np.max(places, axis=(0, 1)) + 1
    figure = new_figure(columns * (max(width, 1.9) + 0.95) + 0.8, rows * (height + 0.35) + 0.85)
    figure.set_layout_engine("compressed", w_pad=0.08)
    grid = figure.add_gridspec(rows, columns)
    return figure, [[figure.add_subplot(grid[place]) for place in level] for level in places]


def _layers(volume: xr.Dataset, name: str, levels: ArrayLike | None) -> list[xr.Dataset]:
    """The layers of cells that hold `levels`, computed together; by default three, top down."""
    vertical = layout_of(volume).vertical
    numbers = None if levels is None else levels_within(volume[name], levels)
    if vertical is None or vertical not in volume.dims:
        return [volume]
    centres = volume[vertical].values
    thickness = np.abs(np.diff(cell_edges(volume[vertical])))
    numbers = _default_levels(Field(volume, name)) if numbers is None else numbers
    indices = np.unique(np.abs(centres - numbers[:, None]).argmin(axis=1))
    indices = indices[np.argsort(-layout_of(volume).up * centres[indices])]
    layers = volume.isel({vertical: indices})
    if layers[name].size <= selection.MOST_CELLS:
        layers = layers.compute()
    return [
        layer.assign_coords({vertical: layer[vertical].assign_attrs(cell_size=thickness[index])})
        for number, index in enumerate(indices)
        for layer in [layers.isel({vertical: number})]
    ]


def _default_levels(field: Field) -> np.ndarray:
    """The first sizeable level, and those below a quarter and two thirds of the estimated cells.

    For a probability, three levels that divide the cells that are in doubt.
    """
    counts = field.known.sum(axis=(1, 2))[::-1]
    indices = np.searchsorted(counts.cumsum(), counts.sum() * np.array([1 / 4, 2 / 3]))
    indices = np.r_[np.argmax(counts >= counts.max() / 3), indices]
    if selection.is_probability(field.volume[field.name]):
        doubt = np.nansum(field.values * (1 - field.values), axis=(1, 2))[::-1].cumsum()
        if doubt[-1] > 0:
            indices = np.searchsorted(doubt, doubt[-1] * np.array([1 / 6, 1 / 2, 5 / 6]))
    return field.layout.up * field.centres[2][::-1][indices]


def _draw_level(
    panels: Sequence[Axes],
    field: Field,
    samples: Samples,
    cmap: str | Colormap,
    limits: Limits | None,
) -> None:
    height = field.centres[2][0]
    points = field.level_points(height)
    here = samples.where(field.contains(samples.points))
    stations = samples.nearest_of_each_station(height)
    # The same size at every level; a map has about half the room of a section.
    marks = Marks(here.points[:, 0], here.points[:, 1], here.values, 2 * len(stations.points))
    draw_slice(panels, field, Slice(points, points[0, :, 0], points[:, 0, 1]), marks, cmap, limits)
    others = stations.where(~np.isin(stations.stations, here.stations)).points
    area = max(0.6 * marks.area, 5)
    look: dict[str, Any] = {"c": "black", "marker": "+", "linewidths": 0.17 * np.sqrt(area)}
    look["path_effects"] = [withStroke(linewidth=0.4 * np.sqrt(area), foreground="white")]
    for panel, text in zip(panels, ("Estimate", "Standard deviation"), strict=False):
        panel.scatter(others[:, 0], others[:, 1], area, zorder=3, **look)
        if vertical := field.layout.vertical:
            units = field.volume[vertical].attrs.get("units", "m")
            text += "\n" if tallness(panel) > 1.6 else " "
            text += f"at {round(field.layout.up * height, 2):g} {units} {vertical}"
        panel.set_title(literal(text), fontsize=9, loc="left")


def _label_axes(panel: Axes, field: Field, degrees: bool) -> None:
    axes, stretches = horizontal_axes(field, degrees, 5), _stretches(field)
    for side, axis, stretch in zip((panel.xaxis, panel.yaxis), axes, stretches, strict=True):
        shown = np.isfinite(axis.places[:, 0])
        side.set_ticks(axis.places[shown, 0], np.array(axis.labels)[shown], fontsize=8)
        title = axis.title + f",\nstretched ×{stretch:,.0f}" * int(stretch > 1)
        side.set_label_text(literal(title), fontsize=9)
    (west, east), (south, north) = field.bounds[:2]
    rule = {"color": "0.88", "linewidth": 0.5, "zorder": 0}
    panel.plot(axes[0].places.T, [south, north], **rule)  # type: ignore[arg-type]
    panel.plot([west, east], axes[1].places.T, **rule)  # type: ignore[arg-type]
    across, up = field.metres[:2] * stretches
    panel.set(xlim=(west, east), ylim=(south, north), aspect=up / across)
    panel.label_outer()
