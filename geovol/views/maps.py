"""Maps of the estimate and its standard deviation, level by level."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.space.layout import cell_edges, layout_of
from geovol.views import selection
from geovol.views.field import Field
from geovol.views.figure import Figure, literal, new_figure
from geovol.views.panels import Marks, Slice, draw_slice
from geovol.views.positions import Samples, SampleSource, levels_within, samples_of
from geovol.views.scales import Limits, horizontal_axes, wants_degrees

_PANEL_INCHES = 4.0
_NARROWEST = 0.4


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
    width, height = np.ptp(fields[0].bounds[:2], axis=1) * fields[0].metres[:2]
    width, height = np.maximum(
        _PANEL_INCHES * np.array([width, height]) / max(width, height), _NARROWEST * _PANEL_INCHES
    )
    columns = 1 if fields[0].sd is None else 2
    figure = new_figure(columns * (width + 1.3) + 0.6, len(fields) * (height + 0.4) + 0.9)
    figure.set_layout_engine("compressed")
    rows = figure.subplots(len(fields), columns, squeeze=False)
    for field, panels in zip(fields, rows, strict=True):
        _draw_level(list(panels), field, measured, cmap, limits)
        for panel in panels:
            _label_axes(panel, field, wants_degrees(volume))
    figure.suptitle(literal(selection.default_title(chosen[name]) if title is None else title))
    return figure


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
    """The top level, and those below a quarter and two thirds of the estimated cells."""
    cells = field.known.sum(axis=(1, 2))[::-1].cumsum()
    indices = np.searchsorted(cells, [0.5, cells[-1] / 4, cells[-1] * 2 / 3])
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
    marks = Marks(here.points[:, 0], here.points[:, 1], here.values)
    draw_slice(panels, field, Slice(points, points[0, :, 0], points[:, 0, 1]), marks, cmap, limits)
    stations = np.unique(samples.points[:, :2], axis=0)
    for panel, text in zip(panels, ("Estimate", "Standard deviation"), strict=False):
        panel.scatter(
            stations[:, 0], stations[:, 1], s=9, marker="+", c="0.15", linewidths=0.5, zorder=3
        )
        if vertical := field.layout.vertical:
            units = field.volume[vertical].attrs.get("units", "m")
            text += f" at {round(field.layout.up * height, 2):g} {units} {vertical}"
        panel.set_title(literal(text), fontsize=10, loc="left")


def _label_axes(panel: Axes, field: Field, degrees: bool) -> None:
    axes = horizontal_axes(field, degrees, 5)
    for side, axis in zip((panel.xaxis, panel.yaxis), axes, strict=True):
        shown = np.isfinite(axis.places[:, 0])
        side.set_ticks(axis.places[shown, 0], np.array(axis.labels)[shown], fontsize=8)
        side.set_label_text(literal(axis.title), fontsize=9)
    (west, east), (south, north) = field.bounds[:2]
    rule = {"color": "0.88", "linewidth": 0.5, "zorder": 0}
    panel.plot(axes[0].places.T, [south, north], **rule)  # type: ignore[arg-type]
    panel.plot([west, east], axes[1].places.T, **rule)  # type: ignore[arg-type]
    # A narrow map gets blank margins, or the colour bar beside it would be too small to read.
    extents = np.ptp(field.bounds[:2], axis=1) * field.metres[:2]
    margins = np.maximum(_NARROWEST * extents.max() - extents, 0) / field.metres[:2] / 2
    across, up = field.bounds[:2] + np.outer(margins, [-1, 1])
    panel.set(xlim=across, ylim=up, aspect=field.metres[1] / field.metres[0])
    panel.label_outer()
