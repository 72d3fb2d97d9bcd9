"""Kriging as a lazy Dataset, once the model, the search and the targets are settled."""

from collections.abc import Sequence
from functools import partial
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from geovol.estimation import assembly, results
from geovol.estimation.cells import Cells
from geovol.estimation.engine import check_system_fits
from geovol.estimation.kriger import Kriger
from geovol.estimation.latent import Latent
from geovol.estimation.lazy import Job, map_cells
from geovol.estimation.tally import Tally
from geovol.estimation.targets import Targets
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey


def krige_lazily(
    values: xr.DataArray,
    survey: Survey,
    targets: Targets,
    model: Model,
    search: Search,
    *,
    quantiles: Sequence[float] = (),
    filter_nugget: bool = False,
    chunks: Any = None,
) -> xr.Dataset:
    """`values` lends its attributes; `survey` holds the samples."""
    results.check_name(survey.name, targets)
    targets = checked_targets(survey, targets, model, search)
    model = Latent.of(survey, model).model
    with_nugget = targets.geometry.at_points and not filter_nugget
    job = Job(
        prepare=partial(Kriger.build, survey, model, search, with_nugget=with_nugget),
        work=partial(_krige_chunk, survey.name, quantiles),
        outputs=results.output_types(survey.name, quantiles),
        identity=(*identity(survey, model, search), with_nugget),
        observe=Tally(survey.name, prod(targets.geometry.shape), bool(survey.values.min() >= 0)),
    )
    volume = map_cells(targets, job, chunks)
    return results.described(volume, values, targets, quantiles, recipe(survey, model, search))


def checked_targets(survey: Survey, targets: Targets, model: Model, search: Search) -> Targets:
    """Raise now what would otherwise be raised in the first chunk, and group the cells."""
    assembly.check_against(model, search, survey.frame)
    for structure in model.structures:
        survey.frame.metric(structure.ranges, structure.angles)
    metric = assembly.search_metric(search, model.structures, survey.frame)
    check_system_fits(_largest_neighbourhood(survey, search, metric))
    return targets.grouped(metric)


def identity(survey: Survey, model: Model, search: Search) -> tuple[Any, ...]:
    return survey.positions, survey.values, survey.stations, model.to_json(), search.to_json()


def recipe(survey: Survey, model: Model, search: Search) -> dict[str, str]:
    """The attributes by which a result says how it was made."""
    return {
        "geovol_model": model.to_json(),
        "geovol_search": search.to_json(),
        "geovol_normalize": survey.frame.normalize,
    }


def _krige_chunk(
    name: str, quantiles: Sequence[float], kriger: Kriger, cells: Cells
) -> dict[str, np.ndarray]:
    return results.as_outputs(name, quantiles, kriger.estimate(cells, quantiles))


def _largest_neighbourhood(survey: Survey, search: Search, metric: np.ndarray) -> int:
    """The most samples that a cell takes, judged at a few samples if only the radii limit it."""
    caps = [len(survey), search.max_samples, 8 * (search.max_per_octant or 0)]
    if search.max_per_station:
        caps.append(int(np.minimum(np.bincount(survey.stations), search.max_per_station).sum()))
    most = min(cap for cap in caps if cap)
    if search.radii is None or most < 1000:
        return most
    scaled = assembly.four_axes(survey.positions) @ metric.T
    probes = scaled[:: len(scaled) // 8]
    return min(most, max(int((np.square(scaled - at).sum(axis=1) <= 1).sum()) for at in probes))
