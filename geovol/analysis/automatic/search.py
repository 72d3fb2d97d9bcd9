"""The default search, for any model."""

import math

import numpy as np

from geovol.analysis.automatic.scaled import stations_of
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

_SAMPLES, _STATIONS = 48, 12


def choose_search(model: Model, survey: Survey) -> Search:
    """The nearest samples by the model's anisotropy, however far, and from many stations."""
    counts = np.bincount(stations_of(survey))
    cap = math.ceil(_SAMPLES / min(len(counts), _STATIONS))
    capped = len(survey) > _SAMPLES and counts.max() > cap
    return Search(
        max_samples=_SAMPLES,
        max_per_station=cap if capped else None,
        stretched=model.profile is not None,
    )
