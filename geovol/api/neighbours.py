"""Which samples a search takes for one cell."""

import numpy as np
import xarray as xr

from geovol.api import defaults
from geovol.estimation.engine import packed_targets
from geovol.estimation.kriger import finder_for, is_stretched
from geovol.estimation.latent import Latent
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey


def find_neighbours(
    values: xr.DataArray,
    target: xr.Dataset | xr.DataArray,
    search: Search,
    model: Model | None = None,
    normalize: str | None = None,
) -> xr.DataArray:
    """The rows of `values` that `search` takes for a target with a single position.

    The `model` matters only to a search that follows its anisotropy or its stretch.
    """
    if model is None and is_stretched(search):
        raise GeovolError("This search takes its shape from a model. Give the model too.")
    survey = Survey.from_values(values, defaults.normalization(normalize, model), quiet=True)
    geometry = Targets.of(target, survey.frame, discretization=1).geometry
    if geometry.shape != (1, 1, 1):
        raise GeovolError("Give one target, such as grid.isel(x=0, y=0, depth=0).")
    latent, cells = (
        Latent(model or Model([], nugget=1), survey.frame),
        geometry.cells((slice(1),) * 3),
    )
    targets = packed_targets(cells, latent.heights(cells, is_stretched(search)))
    taken = finder_for(survey, latent, search).all_at_once(targets, np.full(1, -1)).samples
    return values[np.isin(survey.members, taken)]
