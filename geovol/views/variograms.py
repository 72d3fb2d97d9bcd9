"""Figures of variograms: by direction with the model, as a cloud, and as a map."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from geovol.analysis.estimators import ESTIMATORS
from geovol.analysis.lag_points import by_direction, check_comparable, model_curve, recorded
from geovol.api.variograms import experimental_variogram
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.views.figure import Figure, literal, new_figure, with_units
from geovol.views.statistics import ACCENT, INK, draw_points, dress, note

_MOST_COLUMNS, _MOST_IN_LEGEND = 3, 10


def plot_variogram(
    values: xr.DataArray | xr.Dataset, model: Model | None = None, **options: Any
) -> Figure:
    """Draw a variogram with its pair counts and a model; or a variogram cloud or map.

    Parameters
    ----------
    values
        One variable of the samples, or a result of `experimental_variogram`, `variogram_cloud`
        or `variogram_map`.
    model
        Drawn as a curve. Samples are first taken through its transform, depth profile and drift,
        so that the points and the curve are on one scale.
    **options
        Those of `experimental_variogram`, when `values` are samples.

    Examples
    --------
    >>> import geovol as gv
    >>> model = gv.Model(gv.Structure("gaussian", sill=4.5, ranges=115e3), nugget=2.44)
    >>> figure = gv.plot_variogram(gv.load_example("coahuila")["temperature"], model)
    >>> figure.get_suptitle()
    'Semivariance of temperature'
    """
    if not isinstance(values, xr.Dataset):
        return _by_direction(_variogram_for(values, model, options), model)
    if "geovol_space" not in values.attrs:
        raise GeovolError("Give one variable of the samples, or a variogram, cloud or map.")
    if options:
        raise GeovolError(f"{next(iter(options))} cannot change a finished variogram.")
    if "distance" in values and "pair" not in values.dims:
        return _by_direction(values, model)
    if model is not None:
        raise GeovolError("A model is drawn on a variogram by direction, not on a cloud or a map.")
    return _cloud(values) if "pair" in values.dims else _map(values)


def _variogram_for(values: xr.DataArray, model: Model | None, options: dict) -> xr.Dataset:
    """Along the model's own axes, where it has horizontal anisotropy."""
    structures = model.structures if isinstance(model, Model) else ()
    skewed = [each for each in structures if each.ranges[0] != each.ranges[1]]
    if skewed and options.get("directions") is None and {"y", "latitude"} & set(values.coords):
        azimuth = round(max(skewed, key=lambda each: each.sill).angles[0])
        levels = [values[name] for name in ("depth", "elevation") if name in values.coords]
        solid = any(at.max() > at.min() for at in levels) and options.get("by_level") in (
            None,
            False,
        )
        directions = [azimuth % 180, (azimuth + 90) % 180, *["vertical"] * solid]
        options = options | {"directions": directions}
    return experimental_variogram(values, model=model, **options)


def _by_direction(variogram: xr.Dataset, model: Model | None) -> Figure:
    vertical = next((str(at) for at in variogram.dims if at in ("depth", "elevation")), None)
    layers = (
        [variogram.sel({vertical: at}) for at in variogram[vertical]] if vertical else [variogram]
    )
    layers = [by_direction(layer) for layer in layers]
    if model is not None:
        check_comparable(layers[0], model)
    count = layers[0].sizes["direction"]
    figure, cells = _grid(count)
    for number, (panel, bars) in enumerate(cells):
        parts = [layer.isel(direction=number) for layer in layers]
        _draw_direction(panel, bars, parts, vertical)
        if model is not None:
            _draw_model(panel, parts[0], model)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(literal(_quantity(variogram)), fontsize=9)
            bars.set_ylabel("Pairs", fontsize=9)
    if not (_values(variogram) < 0).any():
        cells[0][0].set_ylim(bottom=0)
    handles, labels = cells[0][0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, fontsize=8, frameon=False)
    return _titled(figure, variogram)


def _grid(count: int) -> tuple[Figure, list[tuple[Axes, Axes]]]:
    """For each direction a panel, and a strip for its pair counts below."""
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    rows = -(-count // columns)
    figure = new_figure(max(3.7 * columns + 0.5, 5.8), 3.6 * rows + 0.7)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[4, 1] * rows)
    cells: list[tuple[Axes, Axes]] = []
    for number in range(count):
        row, column = divmod(number, columns)
        panel = figure.add_subplot(grid[2 * row, column], sharey=cells[0][0] if cells else None)
        panel.tick_params(labelbottom=False)
        cells.append((panel, figure.add_subplot(grid[2 * row + 1, column], sharex=panel)))
    return figure, cells


def _draw_direction(panel: Axes, bars: Axes, parts: list[xr.Dataset], vertical: str | None) -> None:
    first = parts[0]
    divisor, units = _lag_scale(first, float(first["lag_end"].max()))
    for number, part in enumerate(parts):
        part = part.isel(lag=part["pairs"].values > 0)
        points = part["distance"].values / divisor, _values(part).values
        if vertical is None:
            areas = 8 + 40 * np.sqrt(part["pairs"].values / max(float(first["pairs"].max()), 1))
            panel.scatter(*points, s=areas, color=INK, lw=0, zorder=3, label="experimental")
            continue
        colour = colormaps["viridis"](0.9 * number / max(len(parts) - 1, 1))
        named = number % -(-len(parts) // _MOST_IN_LEGEND) == 0
        label = f"{vertical} {float(part[vertical]):g}" if named else None
        panel.plot(*points, "o-", color=colour, markersize=3.5, linewidth=1, label=label)
    if vertical is None:
        _draw_variance(panel, first)
    starts, ends = (first[name].values / divisor for name in ("lag_start", "lag_end"))
    counts = sum(part["pairs"].values for part in parts)
    bars.bar(starts, counts, ends - starts, align="edge", color="0.7", ec="white", lw=0.5)
    dress(panel, str(first["direction"].item()).capitalize())
    dress(bars, across=f"Distance ({units})" if units else "Distance")
    bars.set_xlim(0, np.nanmax(ends))
    bars.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    bars.yaxis.set_major_formatter(EngFormatter(sep=""))
    if "share" in first and first["share"].min() < 1:
        note(panel, "a subset of the pairs")


def _draw_variance(panel: Axes, variogram: xr.Dataset) -> None:
    level = recorded(variogram, "variance") / recorded(variogram, "standardized_by", 1.0)
    if ESTIMATORS[variogram.attrs["estimator"]].scaled and np.isfinite(level):
        label = "covariance" if "other" in variogram.attrs else "variance"
        panel.axhline(level, color="0.45", linestyle=":", linewidth=1, label=f"{label} of all")


def _draw_model(panel: Axes, direction: xr.Dataset, model: Model) -> None:
    reach = float(direction["lag_end"].max())
    distances = reach * np.linspace(1e-4, 1, 400) ** 2
    curve = model_curve(direction, model, distances)
    panel.plot(distances / _lag_scale(direction, reach)[0], curve, color=ACCENT, label="model")


def _cloud(cloud: xr.Dataset) -> Figure:
    figure = new_figure(6.2, 4.4)
    panel, distances = figure.subplots(), cloud["distance"].values
    divisor, units = _lag_scale(cloud, distances.max(initial=0))
    draw_points(panel, distances / divisor, _values(cloud).values)
    title = f"{str(cloud['direction'].item()).capitalize()}: {cloud.sizes['pair']:,} pairs"
    dress(panel, title, f"Distance ({units})" if units else "Distance", _quantity(cloud))
    panel.set(xlim=(0, None), ylim=(0, None))
    return _titled(figure, cloud)


def _map(surface: xr.Dataset) -> Figure:
    figure = new_figure(6, 5.1)
    panel, values = figure.subplots(), _values(surface).transpose("north", "east")
    divisor, units = _lag_scale(surface, float(surface["east"].max()))
    east, north = (surface[name].values / divisor for name in ("east", "north"))
    # A few cells at the rim, with a pair or two each, would take up the whole colour scale.
    known = values.values[np.isfinite(values.values)]
    high = np.quantile(known, 0.95) if known.size else None
    cells = panel.pcolormesh(east, north, values.values, vmax=high, cmap="viridis")
    bar = figure.colorbar(cells, extend="max", shrink=0.85)
    bar.set_label(literal(_quantity(surface)), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    suffix = f" ({units})" if units else ""
    dress(panel, "", f"Separation east{suffix}", f"Separation north{suffix}")
    panel.plot(0, 0, "+", color="0.55", markeredgewidth=1)
    panel.set(aspect="equal", facecolor="0.92")
    note(panel, "grey: no pairs" * (known.size < values.size))
    return _titled(figure, surface)


def _values(variogram: xr.Dataset) -> xr.DataArray:
    return variogram[ESTIMATORS[variogram.attrs["estimator"]].variable]


def _quantity(variogram: xr.Dataset) -> str:
    values = _values(variogram)
    name, units = str(values.name).capitalize(), values.attrs.get("units", "")
    return f"{name}, {units}" if units.startswith("(") else with_units(name, values)


def _titled(figure: Figure, variogram: xr.Dataset) -> Figure:
    title = _values(variogram).attrs["long_name"]
    title = textwrap.fill(title[0].upper() + title[1:], int(10 * figure.get_figwidth()))
    figure.suptitle(literal(title), fontsize=11)
    return figure


def _lag_scale(variogram: xr.Dataset, reach: float) -> tuple[float, str]:
    """What distances are divided by, and their units then."""
    steep = "direction" in variogram.coords and variogram["direction"].item() == "vertical"
    down = steep or variogram.attrs["geometry"].endswith("column")
    units = variogram.attrs["vertical_units" if down else "horizontal_units"]
    return (1000, "km") if units == "m" and reach >= 5000 and not down else (1, units)
