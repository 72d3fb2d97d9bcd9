"""Which new stations would remove the most uncertainty, judged from an ensemble of realisations.

What a sample does to a Gaussian field's variance does not depend on the value that it will show,
so stations can be chosen one after another, each as if the earlier ones had been sampled.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geovol.analysis.thresholds import Limit
from geovol.estimation.cells import Cells
from geovol.estimation.fields import Sharing
from geovol.estimation.plans import with_levels
from geovol.estimation.simulation import Simulation
from geovol.estimation.targets import Grid
from geovol.messages import GeovolError, counted, warn
from geovol.space.coordinates import Places

# A larger grid is thinned to about this many places for a station, and depths at each.
_MOST_COLUMNS, _MOST_LEVELS = 900, 12
# No measurement is taken to be better than this share of its cell's variance.
_LEAST_NOISE = 1e-6


class Choice(NamedTuple):
    """Stations in the order chosen."""

    places: Places
    levels: np.ndarray  # (stations, 2): the first and the last level that each would sample
    reductions: np.ndarray  # the share of the uncertainty removed by each with those before it


@dataclass(frozen=True, eq=False)
class _Ensemble:
    """Arrays by (column, level), zero where there is no cell."""

    anomalies: np.ndarray  # with a last axis of realisations; its products are covariances
    noise: np.ndarray  # the variance of a measurement about its cell's mean
    worth: np.ndarray  # of removing one unit of the cell's variance


def choose_stations(simulation: Simulation, sizes: Any, count: int, limit: Limit | None) -> Choice:
    """`sizes` is an array, lazy or not, of the part of each cell that counts."""
    grid = simulation.targets.geometry
    assert isinstance(grid, Grid)
    region, weights = _thinned(sizes.reshape(grid.shape))
    ensemble = _simulate(simulation, region, weights, limit)
    usable = ensemble.noise.max(axis=1) > 0
    if usable.sum() < count:
        raise GeovolError(
            f"The grid has only {counted(int(usable.sum()), 'place')} to choose a station from. "
            f"Ask for fewer than {count}, or use a finer grid."
        )
    if not ensemble.worth.any():
        raise GeovolError(
            "Under this model no cell is uncertain, so no station is better than another. Give "
            "the model a structure, or leave the model out."
        )
    chosen, reductions = _one_by_one(ensemble, usable, count)
    levels, north, east = (axis[part] for axis, part in zip(grid.centres, region, strict=True))
    rows, columns = np.argwhere((weights > 0).any(axis=0))[chosen].T
    sampled = [levels[ensemble.noise[column] > 0] for column in chosen]
    spans = np.array([(each.min(), each.max()) for each in sampled])
    return Choice(Places(east[columns], north[rows], grid.crs), spans, reductions)


def _thinned(sizes: Any) -> tuple[tuple[Any, ...], np.ndarray]:
    """Evenly spread levels, rows and columns of the cells that count, and those cells' sizes."""
    active = np.argwhere(np.asarray((sizes > 0).any(axis=0)))
    if not len(active):
        raise GeovolError("Every cell of the grid is masked. Check its bounds and its mask.")
    anchor, step = active[len(active) // 2], 1
    while ((active - anchor) % step == 0).all(axis=1).sum() > _MOST_COLUMNS:
        step += 1
    rows, columns = (slice(int(at) % step, None, step) for at in anchor)
    kept = np.asarray(sizes[:, rows, columns])
    levels = np.flatnonzero((kept > 0).any(axis=(1, 2)))
    parts = min(len(levels), _MOST_LEVELS)
    levels = levels[((np.arange(parts) + 0.5) * len(levels) / parts).astype(int)]
    return (levels, rows, columns), np.nan_to_num(kept[levels])


def _simulate(
    simulation: Simulation, region: tuple[Any, ...], weights: np.ndarray, limit: Limit | None
) -> _Ensemble:
    geometry, columns = simulation.targets.geometry, weights.max(axis=0) > 0
    simulator = simulation.prepare(False, Sharing.of(geometry)._replace(axis=None))()
    cells = _side_by_side(with_levels(geometry.cells(region, weights > 0)), columns)
    batches = list(simulator.scores(cells))
    scores, (_, dispersion, known, _) = np.vstack([each.values for each in batches]), batches[0]
    if not known.any():
        raise GeovolError("No cell of the grid is within the search's reach. Lengthen its radii.")
    values = np.array([simulator.in_units(row, dispersion) for row in scores])
    anomalies = (scores - scores.mean(axis=0)).T / np.sqrt(len(scores) - 1)
    variance = np.maximum(np.square(anomalies).sum(axis=1), 1e-12 * simulation.plan.model.sill)
    worth = weights[:, None, columns][known] * _doubt(values, limit) / variance
    parts = (anomalies, dispersion + _LEAST_NOISE * variance, worth)
    return _Ensemble(*(_by_column(part, known) for part in parts))


def _side_by_side(cells: Cells, columns: np.ndarray) -> Cells:
    """Only these columns, in one row, since a mask may leave few of a large box."""
    parts = np.broadcast_arrays(cells.column_of, cells.level_of, cells.inside)
    column_of, level_of, inside = (part[:, None, columns] for part in parts)
    return replace(cells, column_of=column_of, level_of=level_of, inside=inside, group=(4, 1, 2))


def _doubt(values: np.ndarray, limit: Limit | None) -> np.ndarray:
    """Each cell's variance: of its being past the limit if there is one, else of its value."""
    if limit is not None:
        if (doubt := limit.passed_by(values).var(axis=0)).any():
            return np.asarray(doubt)
        warn(
            f"No cell is in doubt about being {limit.side} {limit.value:g}, so the stations are "
            "chosen for the uncertainty of the values instead."
        )
    return np.asarray(values.var(axis=0))


def _by_column(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    known = known.reshape(len(known), -1)
    whole = np.zeros((*known.T.shape, *values.shape[1:]))
    whole.swapaxes(0, 1)[known] = values
    return whole


def _one_by_one(ensemble: _Ensemble, usable: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
    """The columns, each the best given the last, and the share of the uncertainty then gone."""
    anomalies, size = ensemble.anomalies, ensemble.anomalies.shape[-1]
    weighted = (anomalies * np.sqrt(ensemble.worth)[..., None]).reshape(-1, size)
    stakes = weighted.T @ weighted
    start, kept, chosen, remaining = np.trace(stakes), 1.0, list[int](), []
    for _ in range(count):
        told = _whitened(anomalies, ensemble.noise)
        gains = (told.reshape(-1, size) @ stakes).reshape(told.shape) * told
        # In a finite ensemble a station seems to explain this share of even unrelated cells.
        by_chance = np.square(told).sum(axis=(1, 2)) / (size - 1)
        left = (np.trace(stakes) - gains.sum(axis=(1, 2))) / (1 - by_chance)
        left[~usable], left[chosen] = np.inf, np.inf
        chosen.append(best := int(left.argmin()))
        remaining.append(left[best] / kept / start)
        kept *= 1 - by_chance[best]
        update = _square_root_update(told[best])
        anomalies = (anomalies.reshape(-1, size) @ update).reshape(anomalies.shape)
        stakes = update @ stakes @ update
    return np.array(chosen), 1 - np.array(remaining)


def _whitened(anomalies: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each column's measurements, recombined to be independent and of variance one."""
    covariances = anomalies @ anomalies.swapaxes(1, 2)
    covariances += np.where(noise > 0, noise, 1.0)[..., None] * np.eye(noise.shape[1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariances)) @ anomalies)


def _square_root_update(told: np.ndarray) -> np.ndarray:
    """The matrix that shrinks the anomalies to what is left once these measurements are known."""
    _, strengths, directions = np.linalg.svd(told, full_matrices=False)
    shrinking = 1 - np.sqrt(np.maximum(1 - strengths**2, 0))
    return np.asarray(np.eye(told.shape[1]) - directions.T * shrinking @ directions)
