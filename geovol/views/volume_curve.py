"""The figure of the volume past each threshold."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geovol.analysis.answer import NOUNS, PERCENTILES, readable_unit
from geovol.messages import GeovolError, counted
from geovol.views.figure import Figure, new_figure, with_units
from geovol.views.statistics import ACCENT, INK, dress, note

_NEEDED = {"volume", "curve", "kriged_curve", "kriged_volume"}


def plot_volume_curve(answer: xr.Dataset) -> Figure:
    """Draw the volume against the threshold, and its spread at the threshold that was asked for.

    Parameters
    ----------
    answer
        From `threshold_volume`.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> answer = gv.threshold_volume(temperature, gv.make_grid(temperature, shape=12), above=20)
    >>> gv.plot_volume_curve(answer).axes[0].get_ylabel()
    'Area above the threshold (km²)'
    """
    if not isinstance(answer, xr.Dataset) or not set(answer) >= _NEEDED:
        raise GeovolError("Give the whole result of threshold_volume.")
    attributes = answer["volume"].attrs
    side = "below" if "below" in attributes else "above"
    size, unit = readable_unit(float(answer["curve"].max()), attributes["units"])
    noun, threshold = NOUNS[attributes["units"]].capitalize(), answer["threshold"]
    figure = new_figure(9.5, 4)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_curves(left, answer, size, attributes[side])
    across = with_units(f"Threshold of {threshold.attrs['long_name']}", threshold)
    dress(left, f"{noun} against threshold", across, f"{noun} {side} the threshold ({unit})")
    _draw_spread(right, answer["volume"].values / size, float(answer["kriged_volume"]) / size)
    limit = f"{attributes[side]:.10g} {threshold.attrs.get('units', '')}".strip()
    dress(right, f"{noun} {side} {limit}", f"{noun} ({unit})", "Realisations")
    note(left, counted(answer.sizes["realization"], "realisation"))
    return figure


def _draw_curves(panel: Axes, answer: xr.Dataset, size: float, limit: float) -> None:
    thresholds = answer["threshold"].values
    low, middle, high = np.percentile(answer["curve"].values / size, PERCENTILES, axis=0)
    panel.plot(thresholds, middle, color=INK, label="Simulated, P50")
    panel.fill_between(thresholds, low, high, color=INK, alpha=0.22, lw=0, label="P10 to P90")
    kriged = answer["kriged_curve"].values / size
    panel.plot(thresholds, kriged, color=ACCENT, ls="--", lw=1.2, label="Kriged cells counted")
    panel.axvline(limit, color="0.35", ls=":", lw=1, label="The limit")
    panel.set_ylim(bottom=0)
    panel.legend(fontsize=8, frameon=False)


def _draw_spread(panel: Axes, volumes: np.ndarray, kriged: float) -> None:
    low, middle, high = np.percentile(volumes, PERCENTILES)
    panel.axvspan(low, high, color=INK, alpha=0.22, lw=0)
    panel.hist(volumes, bins="sqrt", color="0.6", edgecolor="white", linewidth=0.5)
    panel.axvline(middle, color=INK)
    panel.axvline(kriged, color=ACCENT, ls="--", lw=1.2)
    panel.locator_params(axis="y", integer=True)
    panel.locator_params(axis="x", nbins=5)
