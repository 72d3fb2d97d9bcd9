"""Figures of the samples themselves: their distribution, where they lie, and their trends."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.lines import Line2D

from geovol.analysis.distribution import quartile_of
from geovol.analysis.exploration import Rows
from geovol.messages import GeovolError
from geovol.views.figure import Figure, label_of, literal, new_figure, with_units
from geovol.views.statistics import (
    ACCENT,
    INK,
    coordinate,
    draw_histogram,
    draw_normal_plot,
    draw_points,
    dress,
    frame_map,
    label_coordinate,
    note,
    shown,
)

_QUARTILES = (("#2166ac", "v"), ("#92c5de", "o"), ("#f4a582", "s"), ("#b2182b", "^"))
_MOST_MAPS, _MOST_LABELS = 24, 30


def plot_distribution(values: xr.DataArray, by: Any = None) -> Figure:
    """Draw the histogram, the normal plot, and a box plot for each group.

    Parameters
    ----------
    values
        One variable of the samples.
    by : "level", the name of a coordinate, or a label for each sample

    Examples
    --------
    >>> import geovol as gv
    >>> figure = gv.plot_distribution(gv.load_example("outfall")["iron"], by="level")
    >>> [label.get_text() for label in figure.axes[2].get_yticklabels()][:2]
    ['0, n = 75', '4, n = 75']
    """
    rows, label = Rows.of(values), label_of(values)
    name, groups = rows.grouped(by)
    figure = new_figure(11, max(3.7, 0.17 * min(len(groups), _MOST_LABELS) + 1.2))
    histogram, normal, boxes = figure.subplots(1, 3)
    draw_histogram(histogram, rows.values, label)
    draw_normal_plot(normal, rows.values, label)
    if len(rows.values) > 1:
        ends = np.array(normal.get_xlim())
        normal.set(xlim=ends, ylim=normal.get_ylim())
        normal.plot(ends, rows.values.mean() + ends * rows.values.std(ddof=1), color=ACCENT, lw=1)
    _draw_boxes(boxes, groups, upward=name == "elevation")
    dress(boxes, "Box plots" if name else "Box plot", label, _group_label(values, name))
    return figure


def plot_quartiles(values: xr.DataArray, by: Any = None) -> Figure:
    """Map the samples by quartile, with a map and quartiles of its own for each group.

    The parameters are those of `plot_distribution`. Where several samples of one map share a
    place, it shows their median.

    Examples
    --------
    >>> import geovol as gv
    >>> figure = gv.plot_quartiles(gv.load_example("outfall")["iron"], by="level")
    >>> figure.axes[1].get_title("left")
    'depth (m): 4'
    """
    rows = Rows.of(values)
    name, groups = rows.grouped(by)
    if None in rows.survey.frame.axes[:2]:
        raise GeovolError("A map needs east and north coordinates. Use plot_trends.")
    if len(groups) > _MOST_MAPS:
        raise GeovolError(
            f"{name} makes {len(groups)} maps. Group by {_MOST_MAPS} classes or fewer."
        )
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    lines, side = -(-len(groups) // columns), 3.7 if name else 5.5
    figure = new_figure(side * columns + 0.5, (side + 0.3) * lines + 0.4)
    places = np.column_stack([coordinate(values, at) for at in rows.survey.frame.axes.names[:2]])
    for number, (label, group) in enumerate(groups.items(), 1):
        panel = figure.add_subplot(lines, columns, number)
        dress(panel, f"{_group_label(values, name)}: {_text(label)}" if name else "")
        panel.update_datalim([places[rows.index].min(axis=0), places[rows.index].max(axis=0)])
        _draw_quartiles(panel, places[group.index], group.values)
        frame_map(panel, values)
    figure.suptitle(literal(f"Quartiles of {label_of(values)}"), fontsize=11)
    return figure


def plot_trends(values: xr.DataArray) -> Figure:
    """Draw the values against each axis, and the spread in moving windows against their mean.

    Spread that grows with the mean is the proportional effect, which a transform can remove.

    Examples
    --------
    >>> import geovol as gv
    >>> len(gv.plot_trends(gv.load_example("outfall")["iron"]).axes)
    4
    """
    rows = Rows.of(values)
    count = len(rows.axes()) + 1
    lines, columns = (2, 2) if count == 4 else (1, count)
    figure = new_figure(4 * columns, 3.4 * lines)
    *panels, windows = figure.subplots(lines, columns).flat
    for panel, (name, numbers) in zip(panels, rows.axes().items(), strict=True):
        along = coordinate(values, name)[rows.index]
        dress(panel, f"Against {name}", up=label_of(values))
        _draw_trend(panel, along, numbers, rows.values)
        label_coordinate(panel.xaxis, values, name)
    mean, sd = rows.local["window_mean"], rows.local["window_sd"]
    labels = (with_units(text, values) for text in ("Mean", "Standard deviation"))
    dress(windows, "Moving windows", *labels)
    _draw_trend(windows, mean, mean, sd)
    return figure


def _draw_trend(panel: Axes, along: np.ndarray, numbers: np.ndarray, values: np.ndarray) -> None:
    draw_points(panel, along, values)
    if np.ptp(numbers) > 0 and np.ptp(values) > 0:
        ends = [numbers.argmin(), numbers.argmax()]
        line = np.polynomial.Polynomial.fit(numbers, values, 1)
        panel.set_ylim(panel.get_ylim())  # The line may run to values that cannot occur.
        panel.plot(along[ends], line(numbers[ends]), color=ACCENT, linewidth=1.2)
        text = f"r = {np.corrcoef(numbers, values)[0, 1]:.2f}".replace("-", "−")
        note(panel, ", ".join(filter(None, [panel.get_title("right"), text])))


def _draw_boxes(panel: Axes, groups: dict[Any, Rows], upward: bool) -> None:
    for place, box in enumerate(boxplot_stats([group.values for group in groups.values()])):
        panel.plot([box["whislo"], box["whishi"]], [place] * 2, color=INK, lw=1, zorder=1)
        panel.barh(place, box["iqr"], 0.55, box["q1"], color="#bcd3ea", ec=INK, lw=0.8, zorder=2)
        panel.vlines(box["med"], place - 0.275, place + 0.275, color=ACCENT, zorder=3)
        beyond = box["fliers"][shown(len(box["fliers"]))]
        panel.plot(beyond, np.full(len(beyond), place), "o", ms=3, mfc="none", mec=INK, mew=0.6)
    labels = [literal(f"{_text(at)}, n = {len(group.index):,}") for at, group in groups.items()]
    step = -(-len(labels) // _MOST_LABELS)
    panel.set_yticks(range(0, len(labels), step), labels[::step])
    panel.use_sticky_edges = False
    panel.set_ylim(*sorted([-0.8, len(labels) - 0.2], reverse=not upward))


def _draw_quartiles(panel: Axes, places: np.ndarray, values: np.ndarray) -> None:
    medians = pd.Series(values).groupby([places[:, 0], places[:, 1]]).median()
    east, north = (medians.index.get_level_values(axis).to_numpy() for axis in (0, 1))
    classes, limits = quartile_of(medians.to_numpy()), medians.quantile(np.linspace(0, 1, 5)).values
    kept, handles = shown(len(medians)), []
    style = {"s": np.clip(5000 / len(medians), 3, 48), "linewidths": 0.4 * (len(medians) < 2000)}
    for number, (colour, marker) in enumerate(_QUARTILES):
        own = kept[classes[kept] == number + 1]
        panel.scatter(east[own], north[own], c=colour, marker=marker, ec="0.15", **style)
        label = " to ".join(_limits_text(limits)[number : number + 2])
        handles.append(
            Line2D([], [], ls="", marker=marker, mfc=colour, mec="0.15", mew=0.4, label=label)
        )
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncols": 2}
    panel.legend(handles=handles, fontsize=8, frameon=False, handletextpad=0.1, **place)
    notes = ["median at each place"] * (len(medians) < len(values))
    note(panel, ", ".join(notes + [f"{len(kept):,} drawn"] * (len(kept) < len(medians))))


def _limits_text(limits: np.ndarray) -> list[str]:
    """With enough digits to tell the different ones apart."""
    texts = ([f"{float(f'{at:.{digits}g}'):.12g}" for at in limits] for digits in range(3, 18))
    return next((each for each in texts if len(set(each)) == len(set(limits))), [*map(str, limits)])


def _group_label(values: xr.DataArray, name: str | None) -> str:
    return label_of(values[name]) if name in values.coords else name or ""


def _text(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return f"{label:g}" if isinstance(label, float) else str(label)
