"""Median polish, on its own and as the trend for kriging."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from geovol import checks
from geovol.api import defaults
from geovol.api.setting import Setting
from geovol.estimation.polish import Polish, PolishPlan
from geovol.estimation.results import checked_quantiles
from geovol.messages import GeovolError, say
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey, tolerances

# Samples on up to this many lines, with this many on each, get a band for each line.
_MOST_LINES, _PER_LINE = 50, 2
_MOST_BANDS = 20


def median_polish(values: xr.DataArray, bands: int | Sequence[int] | None = None) -> xr.Dataset:
    """Split a variable into an overall level, an effect along each axis, and residuals.

    The samples are put in bands along each axis. Medians are swept out of the rows (north), the
    columns (east) and the levels in turn, until they settle. Gaps in the table do no harm.

    Parameters
    ----------
    values
        One variable of the samples.
    bands : int or (east, north, vertical)
        How many bands of equal width. By default, one for each line of a regular net and each
        sampled level, and else a number that suits the samples.

    Returns
    -------
    xarray.Dataset
        ``overall``; ``east_effect``, ``north_effect`` and ``vertical_effect`` at the mean position
        of each band's samples; and for each sample the ``trend``, which is linear between the
        bands, and the ``residual``.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> table = {"x": [0, 1, 2] * 3, "y": [0, 0, 0, 1, 1, 1, 2, 2, 2]}
    >>> samples = gv.read_samples(pd.DataFrame(table | {"iron": [1, 2, 3, 11, 12, 13, 21, 22, 90]}))
    >>> polish = gv.median_polish(samples["iron"])
    >>> polish["north_effect"].values, polish["residual"].values[-1]
    (array([-10.,   0.,  10.]), np.float64(67.0))
    """
    survey = Survey.from_values(values)
    polish, frame = Polish.of(survey.positions, survey.values, _edges(survey, bands)), survey.frame
    trend = np.append(polish.at(survey.positions), np.nan)[survey.members].reshape(values.shape)
    result = xr.Dataset({"overall": polish.overall}, values.coords)
    for axis, (word, sign) in enumerate({"east": 1, "north": 1, "vertical": frame.axes.up}.items()):
        if frame.axes[axis]:
            nodes, effect = polish.effects[axis]
            nodes = sign * (nodes + frame.origin[axis])
            result[f"{word}_effect"] = xr.DataArray(effect, {word: nodes}, word).sortby(word)
    result["trend"], result["residual"] = (values.dims, trend), (values.dims, values.values - trend)
    for each in result.values():
        each.attrs = {key: values.attrs[key] for key in ["units"] if key in values.attrs}
    return result.assign_attrs(positions=frame.describe())


def krige_median_polish(
    values: xr.DataArray,
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Model | None = None,
    search: Search | None = None,
    *,
    bands: int | Sequence[int] | None = None,
    discretization: int | Sequence[int] | None = None,
    quantiles: Sequence[float] | None = None,
    filter_nugget: bool = False,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Krige the residuals of a `median_polish`, and add its trend back.

    Parameters
    ----------
    values, targets, search, discretization, quantiles, filter_nugget, follow, normalize, chunks
        As for `krige`.
    model
        Of the residuals, and fitted to them if left out. Its transform comes before the polish.
    bands
        As for `median_polish`.

    Returns
    -------
    xarray.Dataset
        As from `krige`. The standard deviation is that of the residuals, with the trend as known.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> model = gv.Model([gv.Structure("spherical", sill=2, ranges=80e3)])
    >>> found = gv.krige_median_polish(temperature, temperature, model, bands=(3, 4))
    >>> bool(abs(found["temperature"] - temperature).max() < 1e-9)
    True
    """
    shares = checked_quantiles(quantiles)
    defaults.check_kinds(model, search)
    normalize = defaults.normalization(normalize, model)
    setting, places = Setting.with_targets(values, targets, normalize, follow, discretization)
    plan = plan_polish(setting, model, search, bands)
    return setting.run(plan, places, quantiles=shares, filter_nugget=filter_nugget, chunks=chunks)


def plan_polish(
    setting: Setting, model: Model | None, search: Search | None, bands: Any = None
) -> PolishPlan:
    survey, edges = setting.survey, _edges(setting.survey, bands)
    if model is None:
        # Imported here because fitting brings in much of SciPy.
        from geovol.analysis.automatic import fit_automatic

        trend = Polish.of(survey.positions, survey.values, edges).at(survey.positions)
        name = f"the median-polish residuals of {survey.name}"
        residuals = replace(survey, name=name, values=survey.values - trend)
        model = fit_automatic(residuals, transform=None)
        say(f"Model fitted to {name}: {model}")
    return PolishPlan(survey, edges, *defaults.model_and_search(survey, model, search))


def _edges(survey: Survey, bands: Any) -> tuple[np.ndarray, ...]:
    """For each working axis, the edges between its bands."""
    if survey.frame.wide:
        raise GeovolError(
            "This survey is too wide for one plane, so it has no rows and columns to polish. Read "
            "the samples with a projected crs=."
        )
    if bands is not None:
        return tuple(map(_even_edges, survey.positions.T, _counts(survey, bands)))
    same_place = tolerances(survey.positions)
    steps = np.rint(survey.positions / same_place)
    places = len(np.unique(steps[:, :2], axis=0))
    across = round(places**0.5)
    edges = [_usual_edges(steps[:, axis], places, across, even=True) for axis in (0, 1)]
    edges.append(_usual_edges(steps[:, 2], len(survey), round(len(survey) ** 0.5), even=False))
    counts = [str(len(at) + 1) for name, at in zip(survey.frame.axes, edges, strict=True) if name]
    say(f"Median polish in {' × '.join(counts)} bands.")
    return tuple(each * step for each, step in zip(edges, same_place, strict=True))


def _counts(survey: Survey, bands: Any) -> list[int]:
    axes = survey.frame.axes
    counts = [checks.whole_number("bands", at) for at in np.atleast_1d(bands).tolist()]
    if len(counts) not in (1, len(axes.names)) or max(counts) > len(survey):
        raise GeovolError(
            f"bands must be one count, or one for each of {', '.join(axes.names)}, and no more "
            f"than there are samples, not {bands!r}."
        )
    named = dict(zip(axes.names, counts * len(axes.names), strict=False))
    return [named.get(name or "", 1) for name in axes]


def _even_edges(positions: np.ndarray, count: int) -> np.ndarray:
    # Nudged, so that rounding does not decide the side of a sample that is on an edge.
    return positions.min() + np.ptp(positions) * (np.arange(1, count) / count + 1e-8)


def _usual_edges(positions: np.ndarray, places: int, count: int, even: bool) -> np.ndarray:
    lines, count = np.unique(positions), min(count, _MOST_BANDS)
    if len(lines) <= min(_MOST_LINES, max(places / _PER_LINE, 1)):
        return np.asarray(lines[1:] + lines[:-1]) / 2
    if even:
        return _even_edges(positions, count)
    # People sample more closely at the levels where things change faster.
    return np.unique(np.quantile(positions, np.arange(1, count) / count, method="lower")) + 0.5
