"""The figure of a validation: estimates against observations, and the errors."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from geovol.messages import GeovolError
from geovol.space.coordinates import axes_of
from geovol.views.figure import Figure, literal, new_figure, with_units
from geovol.views.statistics import (
    ACCENT,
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

_STANDARDIZED = "Error / standard deviation"


def plot_validation(result: xr.Dataset) -> Figure:
    """Draw observed against estimated, and the errors' histogram, normal plot, map and profile.

    Parameters
    ----------
    result
        From `cross_validate` or `score_estimates`, or some of its samples.

    Examples
    --------
    >>> import geovol as gv
    >>> model = gv.Model(gv.Structure("gaussian", sill=4.5, ranges=115e3), nugget=2.44)
    >>> result = gv.cross_validate(gv.load_example("coahuila")["temperature"], model)
    >>> gv.plot_validation(result).axes[0].get_title("left")
    'Observed against estimated'
    """
    if not isinstance(result, xr.Dataset) or not {"error", "standardized_error"} <= set(result):
        raise GeovolError("Give the result of cross_validate or of score_estimates.")
    error = result["error"]
    known = np.isfinite(error.values).ravel()
    if not known.any():
        raise GeovolError("None of these samples has an estimate, so there is nothing to draw.")
    axes = axes_of(error)
    mapped = bool(axes.east and axes.north)
    along = axes.vertical or (None if mapped else axes.names[0])
    standardized = result["standardized_error"].values.ravel()
    standardized = standardized[np.isfinite(standardized)]
    figure, panels = _panels(mapped and along is not None, standardized.size > 0)
    _draw_agreement(panels["a"], result, known)
    draw_histogram(panels["b"], error.values.ravel()[known], _error_label(error), "Errors")
    _draw_normality(panels["c"], error, standardized)
    if "f" in panels:
        draw_histogram(panels["f"], standardized, _STANDARDIZED, "Standardised errors")
    if mapped:
        _draw_map(panels["d"], error, known)
    if along is not None:
        _draw_along(panels["e" if mapped else "d"], error, known, along)
    design = f", {result.attrs['design']}" if "design" in result.attrs else ""
    figure.suptitle(literal(f"Validation of {result.attrs.get('variable', '')}{design}"), size=11)
    return figure


def _panels(solid: bool, standardized: bool) -> tuple[Figure, dict[str, Axes]]:
    figure = new_figure(12 if solid else 8.6, 7.6)
    layout = ("abf;dec" if standardized else "abc;dde") if solid else "ab;dc"
    return figure, figure.subplot_mosaic(layout)


def _error_label(error: xr.DataArray) -> str:
    return with_units("Estimate less observed", error)


def _draw_agreement(panel: Axes, result: xr.Dataset, known: np.ndarray) -> None:
    estimate, observed = (result[name].values.ravel()[known] for name in ("estimate", "observed"))
    draw_points(panel, estimate, observed)
    ends = [min(estimate.min(), observed.min()), max(estimate.max(), observed.max())]
    panel.plot(ends, ends, color=ACCENT, linewidth=1, label="equal")
    labels = (with_units(text, result["observed"]) for text in ("Estimated", "Observed"))
    dress(panel, "Observed against estimated", *labels)
    rmse = np.sqrt(np.mean((estimate - observed) ** 2))
    panel.legend(title=f"RMSE {rmse:.3g}", title_fontsize=8, fontsize=8, loc="lower right")


def _draw_normality(panel: Axes, error: xr.DataArray, standardized: np.ndarray) -> None:
    if not standardized.size:
        draw_normal_plot(panel, error.values[np.isfinite(error.values)], _error_label(error))
        return
    draw_normal_plot(panel, standardized, _STANDARDIZED)
    ends = panel.get_xlim()
    panel.plot(ends, ends, color=ACCENT, linewidth=1, label="standard normal")
    panel.legend(fontsize=8, loc="lower right")


def _draw_map(panel: Axes, error: xr.DataArray, known: np.ndarray) -> None:
    east, north = (coordinate(error, name)[known] for name in axes_of(error).names[:2])
    table = pd.DataFrame({"east": east, "north": north, "error": error.values.ravel()[known]})
    keys = [east, north]
    if "station" in error.coords and axes_of(error).vertical:
        labels = error["station"].broadcast_like(error).values.ravel()[known]
        stations = pd.factorize(labels)[0]
        keys = [stations] if stations.min() >= 0 and stations.max() > 0 else keys
    places = table.groupby(keys).mean()
    drawn = places.iloc[shown(len(places))].sort_values("error", key=np.abs)
    limit = np.quantile(np.abs(places["error"]), 0.98, method="higher") or 1.0
    style = {"s": np.clip(4000 / len(places), 3, 80), "linewidths": 0.4 * (len(places) < 2000)}
    style |= {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "edgecolors": "0.2"}
    marks = panel.scatter(drawn["east"], drawn["north"], c=drawn["error"], **style)
    beyond = int(places["error"].min() < -limit) + 2 * int(places["error"].max() > limit)
    bar = panel.figure.colorbar(
        marks, ax=panel, extend=("neither", "min", "max", "both")[beyond], pad=0.02
    )
    bar.set_label(literal(_error_label(error)), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    dress(panel, "Mean error at each station" if len(places) < len(table) else "Errors by place")
    note(panel, f"{len(drawn):,} of {len(places):,} drawn" * (len(drawn) < len(places)))
    frame_map(panel, error)


def _draw_along(panel: Axes, error: xr.DataArray, known: np.ndarray, name: str) -> None:
    errors, places = error.values.ravel()[known], coordinate(error, name)[known]
    if name in ("depth", "elevation"):
        draw_points(panel, errors, places)
        dress(panel, f"Errors by {name}", across=_error_label(error))
        panel.axvline(0, color=ACCENT, linewidth=1)
        label_coordinate(panel.yaxis, error, name)
    else:
        draw_points(panel, places, errors)
        dress(panel, f"Errors by {name}", up=_error_label(error))
        panel.axhline(0, color=ACCENT, linewidth=1)
        label_coordinate(panel.xaxis, error, name)
