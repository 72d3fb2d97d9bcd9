"""Conditional simulation, with whatever is left out chosen from the data."""

import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from geovol import checks
from geovol.api import defaults
from geovol.api.kriging import plan_kriging
from geovol.api.setting import Setting
from geovol.estimation.simulation import REALIZATION, Simulation
from geovol.messages import GeovolError, say
from geovol.models.model import Model
from geovol.models.search import Search


def simulate(
    values: xr.DataArray,
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Model | None = None,
    search: Search | None = None,
    *,
    realizations: int = 100,
    seed: int | None = 0,
    discretization: int | Sequence[int] | None = None,
    filter_nugget: bool = False,
    error_sd: Any = None,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Make equally likely fields that agree with the samples and vary as the model does.

    Kriging gives the best value for each cell, and is smoother than the truth. Anything that is
    not a mean, such as a volume past a limit or a maximum, needs realisations.

    Parameters
    ----------
    values, targets, model, search
        As for `krige`. The model's structures must have a sill.
    realizations
        How many fields. Asking for more leaves the first ones as they were.
    seed : int or None
        The same seed gives the same fields, whatever the chunks and workers. None draws a new
        one and prints it. Either way it is kept in ``attrs["geovol_seed"]``.
    discretization, filter_nugget, error_sd, follow, normalize, chunks
        As for `krige`. A chunk holds every realisation of its cells.

    Returns
    -------
    xarray.Dataset
        For a variable ``iron``: ``iron``, with a leading ``realization`` dimension, and
        ``iron_status``. No cell is computed until it is asked for.

    Examples
    --------
    >>> import geovol as gv
    >>> import pandas as pd
    >>> samples = gv.read_samples(pd.DataFrame({"x": [0, 10], "y": [0, 0], "iron": [10.0, 13.0]}))
    >>> points = gv.read_samples(pd.DataFrame({"x": [5, 10], "y": [0, 0]}))
    >>> model = gv.Model([gv.Structure("spherical", sill=1, ranges=40)], nugget=0.1)
    >>> iron = gv.simulate(samples["iron"], points, model, realizations=500)["iron"]
    >>> iron.std("realization").values.round(1)
    array([0.6, 0. ])
    """
    options = {"discretization": discretization, "error_sd": error_sd, "follow": follow}
    simulation = plan(values, targets, model, search, realizations, seed, normalize, **options)
    return simulation.lazily(filter_nugget=filter_nugget, chunks=chunks)


def plan(
    values: xr.DataArray,
    targets: Any,
    model: Model | None,
    search: Search | None,
    realizations: Any,
    seed: Any,
    normalize: str | None = None,
    *,
    discretization: Any = None,
    error_sd: Any = None,
    follow: Any = None,
) -> Simulation:
    """Check what was given and choose the rest, leaving the fit, which is slow, for last."""
    count, seed = checks.whole_number("realizations", realizations), _checked_seed(seed)
    defaults.check_kinds(model, search)
    normalize = defaults.normalization(normalize, model)
    setting, places = Setting.with_targets(values, targets, normalize, follow, discretization)
    if REALIZATION in (setting.survey.name, *places.sizes, *places.coords):
        raise GeovolError(
            f"The result needs the name {REALIZATION}, which the values or the targets have "
            "already. Rename it, or drop it."
        )
    kriging = plan_kriging(setting, model, search, error_sd=error_sd)
    return Simulation(values, kriging, places, count, seed).checked()


def _checked_seed(seed: Any) -> int:
    if seed is None:
        seed = secrets.randbits(31)
        say(f"Seed: {seed}")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise GeovolError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    return int(seed)
