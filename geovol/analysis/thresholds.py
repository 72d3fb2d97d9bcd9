"""How much of each realisation lies past a threshold, added up a chunk at a time."""

from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np

from geovol import checks
from geovol.messages import GeovolError

_EVEN_STEPS, _QUANTILE_STEPS = 40, 20


class Limit(NamedTuple):
    """A threshold, and the side of it that counts. A value equal to it is on neither."""

    side: str
    value: float

    @classmethod
    def of(cls, below: Any, above: Any) -> "Limit":
        if (below is None) == (above is None):
            raise GeovolError("Give one threshold: either below= or above=.")
        side, value = ("below", below) if above is None else ("above", above)
        return cls(side, checks.number(side, value))

    def passed_by(self, values: np.ndarray) -> np.ndarray:
        return values < self.value if self.side == "below" else values > self.value


class Totals(NamedTuple):
    """Sums over cells. The rows are the realisations, and last the kriged estimate."""

    curves: np.ndarray  # (rows, thresholds): the volume past each
    amounts: np.ndarray  # (rows,): value × volume, past the limit
    whole: float  # the volume that was estimated
    empty: float  # the volume inside the mask that was not


def curve_thresholds(values: np.ndarray, limit: Limit) -> np.ndarray:
    """Even steps through the samples' range, more where they crowd, and the limit itself."""
    low, high = min(values.min(), limit.value), max(values.max(), limit.value)
    crowded = np.quantile(values, np.linspace(0, 1, _QUANTILE_STEPS + 1))
    return np.unique([*np.linspace(low, high, _EVEN_STEPS + 1), *crowded, limit.value])


def add_up(
    fields: da.Array, kriged: da.Array, sizes: da.Array, limit: Limit, thresholds: np.ndarray
) -> tuple[np.ndarray, Totals]:
    """Each cell's probability and the totals, from one pass in which no chunk is kept."""
    blocks = (each.to_delayed(optimize_graph=False).ravel() for each in (fields, kriged, sizes))
    reduce = dask.delayed(_reduce_chunk, pure=True)
    chunks = dask.compute(*(reduce(*at, limit, thresholds) for at in zip(*blocks, strict=True)))
    probability = np.empty(kriged.shape)
    for region, (shares, _) in zip(da.core.slices_from_chunks(kriged.chunks), chunks, strict=True):
        probability[region] = shares
    sums: list[Any] = [sum(parts) for parts in zip(*(totals for _, totals in chunks), strict=True)]
    return probability, Totals(*sums)


def _reduce_chunk(
    fields: np.ndarray, kriged: np.ndarray, sizes: np.ndarray, limit: Limit, thresholds: np.ndarray
) -> tuple[np.ndarray, Totals]:
    known = np.isfinite(kriged)
    weights, hits, curves, amounts = sizes[known], 0, [], []
    for number, field in enumerate([*fields, kriged]):
        values = field[known]
        past = limit.passed_by(values)
        curves.append(_curve(values, weights, limit.side, thresholds))
        amounts.append((values[past] * weights[past]).sum())
        hits += past * (number < len(fields))
    probability = np.full(known.shape, np.nan)
    probability[known] = hits / len(fields)
    whole, empty = weights.sum(), sizes[~known & (sizes > 0)].sum()
    return probability, Totals(np.array(curves), np.array(amounts), whole, empty)


def _curve(
    values: np.ndarray, weights: np.ndarray, side: str, thresholds: np.ndarray
) -> np.ndarray:
    bins = np.searchsorted(thresholds, values, side="right" if side == "below" else "left")
    sums = np.bincount(bins, weights, len(thresholds) + 1)
    return sums.cumsum()[:-1] if side == "below" else sums[::-1].cumsum()[::-1][1:]
