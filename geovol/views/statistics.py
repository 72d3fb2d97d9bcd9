"""Panels that the exploration and validation figures share."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy import stats

from geovol.analysis.distribution import normal_positions
from geovol.space.coordinates import axes_of, column, crs_of_axes
from geovol.space.crs import unwrap_longitudes
from geovol.views.figure import literal, with_units
from geovol.views.scales import degree_label, degree_steps, vertical_title

INK, ACCENT = "#1f5a96", "#c8401e"
MOST_MARKS = 20_000


def shown(count: int) -> np.ndarray:
    """Which of this many points to draw: all of them, or a seeded subset."""
    if count <= MOST_MARKS:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MOST_MARKS, replace=False))


def draw_points(panel: Axes, across: np.ndarray, up: np.ndarray, **style: Any) -> None:
    """A scatter plot whose marks shrink as they multiply. It says so if it draws a subset."""
    kept, count = shown(len(across)), max(len(across), 1)
    usual: dict[str, Any] = {
        "s": np.clip(4000 / count, 4, 24),
        "alpha": np.clip(25 / count**0.5, 0.25, 0.85),
    }
    usual.update(color=INK, linewidths=0, rasterized=count > 5000)
    panel.scatter(across[kept], up[kept], **usual | style)
    if len(kept) < len(across):
        note(panel, f"{len(kept):,} of {len(across):,} drawn")


def note(panel: Axes, text: str) -> None:
    """Small print above a panel's right corner."""
    panel.set_title(literal(text), loc="right", fontsize=8, color="0.3")


def dress(panel: Axes, title: str = "", across: str = "", up: str = "") -> None:
    """A panel's title and axis labels, which may hold a user's text."""
    panel.set_title(literal(title), loc="left", fontsize=10)
    panel.set_xlabel(literal(across), fontsize=9)
    panel.set_ylabel(literal(up), fontsize=9)
    panel.tick_params(labelsize=8)
    for axis in panel.xaxis, panel.yaxis:
        axis.get_offset_text().set_fontsize(8)
    panel.grid(color="0.92", linewidth=0.6)
    panel.set_axisbelow(True)


def draw_histogram(panel: Axes, values: np.ndarray, label: str, title: str = "Histogram") -> None:
    """A histogram with the normal curve of the same mean and standard deviation."""
    bins = int(np.clip(2 * len(values) ** (1 / 3) + 2, 5, 80))
    edges = np.asarray(panel.hist(values, bins, color=INK, alpha=0.75, ec="white", lw=0.4)[1])
    if np.ptp(values) > 0:
        along = np.linspace(edges[0], edges[-1], 400)
        density = stats.norm.pdf(along, values.mean(), values.std(ddof=1))
        panel.plot(along, density * len(values) * (edges[1] - edges[0]), color=ACCENT, lw=1.2)
    panel.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    dress(panel, title, label, "Samples")


def draw_normal_plot(panel: Axes, values: np.ndarray, label: str) -> None:
    """Ordered values against the normal scores expected of them."""
    scores, ordered = normal_positions(len(values)), np.sort(values)
    # Evenly spaced scores keep both tails whole when there are too many values to draw.
    steps = np.linspace(scores[0], scores[-1], MOST_MARKS // 5)
    kept = np.unique(np.searchsorted(scores, steps)) if len(values) > MOST_MARKS else slice(None)
    draw_points(panel, scores[kept], ordered[kept], alpha=0.85)
    dress(panel, "Normal plot", "Normal score", label)


def coordinate(values: xr.DataArray, name: str) -> np.ndarray:
    """One coordinate for every value, with dates as dates and longitudes unbroken."""
    if values[name].dtype.kind == "M":
        return values[name].broadcast_like(values).values.ravel()
    numbers = column(values, name, values.variable)
    return unwrap_longitudes(numbers) if name == "longitude" else numbers


def label_coordinate(axis: Any, values: xr.DataArray, name: str) -> None:
    """Title and ticks for a matplotlib axis that shows one of the samples' coordinates."""
    title = name.capitalize()
    if name in ("depth", "elevation"):
        title = vertical_title(values)
        axis.set_inverted(name == "depth" and axis.axis_name == "y")
    elif name == "time":
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))
    else:
        span = np.ptp(axis.get_data_interval()) if name in ("longitude", "latitude") else 0
        axis.set_major_locator(MaxNLocator(4, steps=degree_steps(span)))
        axis.set_major_formatter(FuncFormatter(lambda at, _: _tick(at, name, axis)))
        title = _length_title(values, name) if name in ("x", "y") else title
    axis.set_label_text(literal(title), fontsize=9)


def frame_map(panel: Axes, values: xr.DataArray) -> None:
    """Label a panel as a map of the samples, with true shape where its sides allow."""
    east, north = (str(name) for name in axes_of(values)[:2])
    label_coordinate(panel.xaxis, values, east)
    label_coordinate(panel.yaxis, values, north)
    panel.set_aspect(map_stretch(values), adjustable="datalim")


def map_stretch(values: xr.DataArray) -> float:
    """How much longer a unit of the north coordinate is than one of the east."""
    if axes_of(values).east != "longitude":
        return 1.0
    return float(1 / max(np.cos(np.radians(np.nanmean(values["latitude"]))), 0.1))


def _length_title(values: xr.DataArray, name: str) -> str:
    crs = crs_of_axes(values, axes_of(values))
    if crs is None:
        return with_units(name, values[name])
    unit = crs.axis_info[0].unit_name.replace("metre", "m")
    return f"{'Easting' if name == 'x' else 'Northing'} ({unit})"


def _tick(number: float, name: str, axis: Any) -> str:
    ticks = axis.get_majorticklocs()
    decimals = max(0, -int(np.floor(np.log10(abs(ticks[1] - ticks[0])) + 1e-6)))
    if name in ("longitude", "latitude"):
        return degree_label(number, int(name == "latitude"), decimals)
    return f"{number:.{decimals}f}".replace("-", "−")
