"""Kriging, with whatever is left out chosen from the data."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from geovol.api import defaults
from geovol.estimation.kriging import krige_lazily
from geovol.estimation.results import checked_quantiles
from geovol.estimation.targets import Targets
from geovol.models.model import Model
from geovol.models.search import Search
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
    survey = Survey.from_values(values, defaults.normalization(normalize, model))
    # Before the fit, so that a mistake in the targets does not cost the wait.
    places = Targets.of(defaults.targets_or_grid(values, targets), survey.frame, discretization)
    model, search = defaults.model_and_search(survey, model, search)
    options = {"quantiles": shares, "filter_nugget": filter_nugget, "chunks": chunks}
    return krige_lazily(values, survey, places, model, search, **options)
