"""One column of a volume, or a one-dimensional result, with its interval."""

import re
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.space.layout import cell_edges, choose_variable, layout_of
from geovol.views.field import Field
from geovol.views.figure import Figure, label_of, literal, new_figure
from geovol.views.positions import SampleSource, one_place, refuse_lone_crs, samples_of
from geovol.views.scales import place_label, vertical_title, wants_degrees
from geovol.views.selection import default_title, first_along_others, select

_COLOUR = "#2a6f97"


def plot_profile(
    volume: xr.Dataset,
    name: str | None,
    at: ArrayLike | None,
    crs: Any,
    *,
    samples: SampleSource = True,
    title: str | None = None,
) -> Figure:
    """See `GeovolAccessor.plot_profile`."""
    name = choose_variable(volume, name)
    column, axis = _column(volume, name, at, crs)
    bounds = _quantile_names(column, name) or [each for each in [f"{name}_sd"] if each in column]
    column = column[[name, *bounds]].sortby(axis).compute()
    if column[name].isnull().all():
        raise GeovolError(f"{name} is empty all along this profile. See where it is not in a map.")
    layout = layout_of(column)
    upright = axis == layout.vertical
    figure = new_figure(*((4.8, 6.2) if upright else (8.5, 4)))
    panel = figure.subplots()
    _draw_estimate(panel, column, name, axis, upright)
    _draw_samples(panel, *_measured(volume, column[name], axis, samples), upright)
    _label(panel, column[name], axis, upright)
    if upright and layout.east and layout.north:
        place = np.array([column[layout.east], column[layout.north]])
        panel.set_title(place_label(column, place, wants_degrees(volume)), fontsize=9)
    figure.suptitle(literal(default_title(column[name]) if title is None else title))
    return figure


def _column(
    volume: xr.Dataset, name: str, at: ArrayLike | None, crs: Any
) -> tuple[xr.Dataset, str]:
    """The cells of the profile, still lazy, and the coordinate along it."""
    values = volume[name]
    layout = layout_of(values)
    axes = [axis for axis in layout.names if values[axis].ndim]
    if not axes and "time" in values.coords and values["time"].ndim:
        axes = ["time"]
    refuse_lone_crs(at, crs)
    if len(axes) == 1:
        if at is not None:
            raise GeovolError(f"{name} is already one profile, so `at` cannot choose another.")
        return first_along_others(volume, name, [str(values[axes[0]].dims[0])]), axes[0]
    if layout.vertical not in axes:
        raise GeovolError(f"{name} has no depth or elevation for a profile. Use plot_maps.")
    volume = first_along_others(volume, name, list(map(str, values[axes[0]].dims)) + axes)
    chosen, _ = select(volume, name)
    place = Field(chosen, name).middle if at is None else one_place(chosen[name], at, crs)
    for axis, position in zip(layout, place, strict=False):
        if axis in volume.dims:
            index = int(np.abs(volume[axis].values - position).argmin())
            size = abs(np.diff(cell_edges(volume[axis]))[index])
            volume = volume.isel({axis: index})
            volume = volume.assign_coords({axis: volume[axis].assign_attrs(cell_size=size)})
    return volume, str(layout.vertical)


def _quantile_names(volume: xr.Dataset, name: str) -> list[str]:
    """The lowest and the highest quantile, if there are two."""
    pattern = re.compile(re.escape(name) + r"_p\d+([_.]\d+)?")
    names = [str(each) for each in volume.data_vars if pattern.fullmatch(str(each))]
    names.sort(key=lambda each: _percent(name, each))
    return [names[0], names[-1]] if len(names) > 1 else []


def _percent(name: str, quantile: str) -> float:
    return float(quantile.removeprefix(f"{name}_p").replace("_", "."))


def _draw_estimate(panel: Axes, column: xr.Dataset, name: str, axis: str, upright: bool) -> None:
    along, values = column[axis].values, column[name].values
    fill = panel.fill_betweenx if upright else panel.fill_between
    look: dict[str, Any] = {"color": _COLOUR, "alpha": 0.22, "linewidth": 0}
    pair = (values, along) if upright else (along, values)
    marker = "." if np.isfinite(values).sum() < 3 else None
    panel.plot(*pair, color=_COLOUR, marker=marker, label="Estimate")
    if quantiles := _quantile_names(column, name):
        label = "{:g}% to {:g}% quantiles".format(*(_percent(name, each) for each in quantiles))
        fill(along, column[quantiles[0]].values, column[quantiles[1]].values, label=label, **look)
    elif f"{name}_sd" in column:
        margin = 1.96 * column[f"{name}_sd"].values
        fill(along, values - margin, values + margin, label="±1.96 standard deviations", **look)


def _measured(
    volume: xr.Dataset, column: xr.DataArray, axis: str, source: SampleSource
) -> tuple[np.ndarray, np.ndarray]:
    """Where along the profile the samples in its cells are, and their values."""
    layout = layout_of(column)
    if axis == "time":
        table = volume.encoding.get("samples") if source is True else source
        series = table.get(column.name) if isinstance(table, xr.Dataset) else table
        if layout.names or not isinstance(series, xr.DataArray) or "time" not in series.coords:
            return np.empty(0), np.empty(0)
        return series["time"].values, series.values
    samples, signs = samples_of(volume, column, source), (1, 1, layout.up)
    for index, other in enumerate(layout):
        if other not in (None, axis):
            offsets = np.abs(samples.points[:, index] - signs[index] * float(column[other]))
            samples = samples.where(offsets <= column[other].attrs.get("cell_size", 0) / 2)
    index = layout.index(axis)
    return signs[index] * samples.points[:, index], samples.values


def _draw_samples(panel: Axes, along: np.ndarray, values: np.ndarray, upright: bool) -> None:
    if np.isfinite(values).any():
        pair = (values, along) if upright else (along, values)
        panel.plot(*pair, "o", color="black", markersize=3, label="Samples")


def _label(panel: Axes, values: xr.DataArray, axis: str, upright: bool) -> None:
    if upright:
        edges = np.sort(cell_edges(values[axis]))[[0, -1]]
        panel.set(xlabel=literal(label_of(values)), ylabel=literal(vertical_title(values)))
        panel.set_ylim(*edges if edges[0] < edges[1] else edges + np.array([-1, 1]))
        panel.yaxis.set_inverted(axis == "depth")
    else:
        panel.set(xlabel=literal(label_of(values[axis])), ylabel=literal(label_of(values)))
    if values[axis].dtype.kind == "M":
        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))
    panel.grid(color="0.92")
    panel.set_axisbelow(True)
    panel.legend(fontsize=9)
