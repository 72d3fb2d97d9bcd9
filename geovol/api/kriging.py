"""Kriging, with whatever is left out chosen from the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis import residuals
from geovol.api import defaults
from geovol.api.drifts import Drifts, own_grid
from geovol.api.setting import Setting, per_row
from geovol.estimation import measurement
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.results import checked_quantiles
from geovol.messages import GeovolError, counted, say
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.coordinates import axes_of
from geovol.space.survey import Survey


def krige(
    values: xr.DataArray,
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Model | None = None,
    search: Search | None = None,
    *,
    discretization: int | Sequence[int] | None = None,
    quantiles: Sequence[float] | None = None,
    filter_nugget: bool = False,
    external_drift: Any = None,
    error_sd: Any = None,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Estimate a variable over the blocks of a grid, or at points.

    Parameters
    ----------
    values
        One variable of the samples, such as ``samples["oxygen"]``.
    targets
        A grid from `make_grid`, any xarray object with such coordinates, or other samples.
        Left out, it is a grid over the sampled zone.
    model, search
        Left out, they are chosen from the data, and printed.
    discretization : (east, north, vertical)
        The sub-cells that a block is the mean of. (2, 2, 2) by default; (1, 1, 1) gives points.
    quantiles : sequence of float
        Probabilities whose quantiles are wanted, such as ``(0.05, 0.95)``.
    filter_nugget
        At points, estimate the signal without the nugget, which no longer honours the samples.
    external_drift : DataArray, str, or a list of them
        Variables that the mean follows linearly. Each is a variable of the samples that the
        targets have under the same name, or a gridded field or its name among the targets.
    error_sd : DataArray or float
        The standard deviation of each measurement's error, in the variable's units.
    follow : surface or (top, bottom)
        Measure the vertical from this surface, or from 0 to 1 between two. Each is given as for
        `make_grid`. The model and the search are in those coordinates; the result is not.
    normalize : {"metric", "unit"}
        "metric", unless the model was fitted with "unit", which rescales each axis to 0..1.
    chunks : int, (east, north, vertical) or mapping by dimension
        The size of dask's chunks. No result depends on it.

    Returns
    -------
    xarray.Dataset
        For a variable ``iron``: ``iron``, ``iron_sd``, ``iron_count``, ``iron_status`` and any
        ``iron_p05`` and so on. No cell is computed until it is asked for.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> samples = gv.read_samples(pd.DataFrame({"x": [0, 10], "y": [0, 0], "iron": [1.0, 3.0]}))
    >>> middle = gv.read_samples(pd.DataFrame({"x": [5], "y": [0]}))
    >>> model = gv.Model([gv.Structure("spherical", sill=1, ranges=40)])
    >>> gv.krige(samples["iron"], middle, model)["iron"].values.round(6)
    array([2.])
    """
    shares = checked_quantiles(quantiles)
    defaults.check_kinds(model, search)
    normalize, drifts = defaults.normalization(normalize, model), None
    if external_drift is not None and isinstance(values, xr.DataArray):
        targets = _targets_for(external_drift, values, targets)
        drifts = Drifts.of(external_drift, values, targets)
        values = drifts.usable(values)
    setting, places = Setting.with_targets(values, targets, normalize, follow, discretization)
    external = drifts.at_targets(setting.survey, targets) if drifts else []
    plan = plan_kriging(setting, model, search, drifts, error_sd)
    options = {"quantiles": shares, "filter_nugget": filter_nugget, "chunks": chunks}
    return setting.run(plan, places, external=external, **options)


def plan_kriging(
    setting: Setting,
    model: Model | None,
    search: Search | None,
    drifts: Drifts | None = None,
    error_sd: Any = None,
) -> KrigingPlan:
    """Kriging with every choice made. A model that is left out is fitted to what it describes."""
    survey, sd, external = setting.survey, None, None
    notes: dict[str, Any] = {}
    if error_sd is not None:
        survey, sd = _with_errors(setting, error_sd)
        notes["error_sd"] = _error_label(error_sd)
    if drifts is not None:
        external, notes["external_drift"] = drifts.at_samples(survey), drifts.names
        if model is not None and model.mean is not None:
            raise GeovolError("A known mean cannot follow a drift. Use model.replace(mean=None).")
    if model is None and (drifts is not None or sd is not None):
        model = _fitted(survey, drifts, sd)
    model, search = defaults.model_and_search(survey, model, search)
    errors = None if sd is None else measurement.field_variances(survey, model, sd)
    return KrigingPlan(survey, model, search, external, errors, notes)


def _targets_for(external_drift: Any, values: xr.DataArray, targets: Any) -> Any:
    """Left out, the targets are the drift's own grid, if it has all the samples' axes."""
    grid = own_grid(external_drift) if targets is None else None
    if grid is not None and len(axes_of(grid).names) == len(axes_of(values).names):
        return grid
    return defaults.targets_or_grid(values, targets)


def _with_errors(setting: Setting, error_sd: Any) -> tuple[Survey, np.ndarray]:
    survey, sd = setting.survey, per_row(setting.values, error_sd, "error_sd")
    used = sd[survey.members >= 0]
    if faulty := int((~(np.isfinite(used) & (used >= 0))).sum()):
        raise GeovolError(
            f"error_sd is missing, negative or infinite for {counted(faulty, 'sample')} of "
            f"{survey.name}. Give each a standard deviation, as with .fillna(0) for exact ones."
        )
    if used.size > len(survey):
        say("Samples that share a position are weighted by their errors.")
    return measurement.weighted(survey, setting.values.values.astype(float).ravel(), sd)


def _error_label(error_sd: Any) -> str:
    named = getattr(error_sd, "name", None) or (error_sd if np.ndim(error_sd) == 0 else None)
    return "given for each sample" if named is None else str(named)


def _fitted(survey: Survey, drifts: Drifts | None, sd: np.ndarray | None) -> Model:
    # Imported here because fitting brings in much of SciPy.
    from geovol.analysis.automatic import fit_automatic

    if sd is not None:
        kept = residuals.well_measured(survey, sd)
        survey, sd = survey.take(kept), sd[kept]
    if drifts is not None:
        survey = residuals.about_drifts(survey, drifts.at_samples(survey), ", ".join(drifts.names))
    # The drift is linear in the variable's own units, which a transform would bend.
    model = fit_automatic(survey, transform=None if drifts else "auto")
    if sd is not None:
        model = residuals.less_errors(model, survey, sd)
    apart = "" if sd is None else ", less their errors"
    say(f"Model fitted to {counted(len(survey), 'sample')} of {survey.name}{apart}: {model}")
    return model
