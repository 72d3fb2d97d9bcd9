"""The default search, for any model."""

import math

import numpy as np

from geovol.analysis.automatic.stations import has_unnamed_holes, stations_of
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

_SAMPLES, _STATIONS, _PER_OCTANT = 48, 12, 8


def choose_search(model: Model, survey: Survey) -> Search:
    """The nearest samples by the model's anisotropy, however far, and from many stations."""
    stretched = model.profile is not None
    if has_unnamed_holes(survey):
        # A hole passes through few octants, so a cap on those stands in for one on stations.
        return Search(max_samples=_SAMPLES, max_per_octant=_PER_OCTANT, stretched=stretched)
    counts = np.bincount(stations_of(survey))
    cap = math.ceil(_SAMPLES / min(len(counts), _STATIONS))
    capped = len(survey) > _SAMPLES and counts.max() > cap
    return Search(
        max_samples=_SAMPLES, max_per_station=cap if capped else None, stretched=stretched
    )
