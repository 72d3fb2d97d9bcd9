"""Median polish: a robust trend with one effect per axis, and kriging of what it leaves."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geovol.estimation import kriging
from geovol.estimation.cells import Cells
from geovol.estimation.kriger import Kriger
from geovol.estimation.latent import Estimates, Latent
from geovol.estimation.plans import NOTHING, Estimator, Known, Plan
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.search import Search

# Sweeps stop when no effect moves by this share of the values' range.
_SETTLED, _MOST_SWEEPS = 1e-10, 50
# Rows (north) first, then columns (east), then levels. The order is part of the definition.
_ORDER = (1, 0, 2)
# Validation polishes no more samples than this over all its folds, unless the folds are few.
_MOST_POLISHED, _FEW_FOLDS = 1_000_000, 10


class Effect(NamedTuple):
    """Along one working axis: the mean position of each band's samples, and the band's effect."""

    nodes: np.ndarray
    values: np.ndarray

    def at(self, positions: np.ndarray) -> np.ndarray:
        """Linear between the bands, and level beyond the last."""
        return np.interp(positions, self.nodes, self.values)


class Polish(NamedTuple):
    overall: float
    effects: tuple[Effect, ...]

    @classmethod
    def of(cls, positions: np.ndarray, values: np.ndarray, edges: Sequence[np.ndarray]) -> "Polish":
        """`edges` are those between the bands of each axis. Empty bands are passed over."""
        bands = [
            np.unique(np.searchsorted(own, axis), return_inverse=True)[1]
            for own, axis in zip(edges, positions.T, strict=True)
        ]
        overall, effects = _swept(values, bands)
        nodes = [
            np.bincount(at, axis) / np.bincount(at)
            for at, axis in zip(bands, positions.T, strict=True)
        ]
        return cls(overall, tuple(map(Effect, nodes, effects)))

    def at(self, positions: np.ndarray) -> np.ndarray:
        pairs = zip(self.effects, positions.T, strict=True)
        return np.asarray(self.overall + sum(effect.at(axis) for effect, axis in pairs))

    def over(self, cells: Cells, upward: np.ndarray) -> np.ndarray:
        """The mean over each cell's sub-cells, whose slices are at the heights `upward`."""
        east, north, up = self.effects
        columns = (east.at(cells.spots[..., 0]) + north.at(cells.spots[..., 1])).mean(axis=1)
        levels = up.at(upward).mean(axis=1)
        return np.asarray(self.overall + columns[cells.column_of] + levels[cells.level_of])


def _swept(values: np.ndarray, bands: list[np.ndarray]) -> tuple[float, list[np.ndarray]]:
    residuals, effects = values.copy(), [np.zeros(each.max() + 1) for each in bands]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        # An axis with one band takes no part, or it would change the order of the others.
        for axis in [at for at in _ORDER if effects[at].size > 1] or [0]:
            medians = _medians(residuals, bands[axis])
            residuals -= medians[bands[axis]]
            effects[axis] += medians
            moved = max(moved, np.abs(medians).max())
        if moved <= _SETTLED * np.ptp(values):
            break
    middles = [float(np.median(each)) for each in effects]
    return sum(middles), [each - middle for each, middle in zip(effects, middles, strict=True)]


def _medians(values: np.ndarray, bands: np.ndarray) -> np.ndarray:
    ordered, counts = values[np.lexsort((values, bands))], np.bincount(bands)
    starts = np.cumsum(counts) - counts
    return np.asarray(ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


@dataclass(frozen=True, eq=False)
class PolishPlan(Plan):
    """`model` describes the residuals, and any transform in it comes before the polish."""

    edges: tuple[np.ndarray, ...]
    model: Model
    search: Search

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> Estimator:
        return self.polished(with_nugget) if folds is None else _ByFold(self, folds)

    def polished(self, with_nugget: bool) -> "_Polished":
        survey, model = self.survey, Latent.of(self.survey, self.model).model
        scores = model.transform.forward(survey.values) if model.transform else survey.values
        polish = Polish.of(survey.positions, scores, self.edges)
        residuals = replace(survey, values=scores - polish.at(survey.positions))
        plain = model.replace(transform=None)
        kriger = Kriger.build(residuals, plain, self.search, with_nugget=with_nugget)
        return _Polished(polish, replace(kriger, latent=replace(kriger.latent, model=model)))

    def checked(self, targets: Targets) -> Targets:
        return kriging.checked_targets(self.survey, targets, self.model, self.search)

    def recipe(self) -> dict[str, str]:
        pairs = zip(self.survey.frame.axes, self.edges, strict=True)
        method = {"method": "median_polish", "bands": [len(at) + 1 for name, at in pairs if name]}
        model = Latent.of(self.survey, self.model).model
        return kriging.recipe(self.survey, model, self.search) | {
            "geovol_method": json.dumps(method)
        }

    def further_data(self) -> tuple[np.ndarray, ...]:
        return self.edges


@dataclass(frozen=True, eq=False)
class _Polished:
    polish: Polish
    kriger: Kriger

    def estimate(
        self, cells: Cells, quantiles: Sequence[float] = (), known: Known = NOTHING
    ) -> Estimates:
        trend = self.polish.over(cells, self.kriger.latent.frame.height(cells.slices))
        return self.kriger.estimate(cells, quantiles, known, trend)


@dataclass(frozen=True, eq=False)
class _ByFold:
    """The trend has seen every sample, so each fold needs a polish of its own."""

    plan: PolishPlan
    folds: np.ndarray

    def estimate(
        self, cells: Cells, quantiles: Sequence[float] = (), known: Known = NOTHING
    ) -> Estimates:
        assert known.left_out is not None
        table, tested = np.empty((4 + len(quantiles), *cells.shape)), np.unique(known.left_out)
        if len(tested) > max(_MOST_POLISHED / len(self.folds), _FEW_FOLDS):
            raise GeovolError(
                f"That would take {len(tested):,} separate median polishes. Use fewer folds, such "
                f"as by={_FEW_FOLDS}."
            )
        for fold in tested:
            own = np.flatnonzero(known.left_out == fold)
            rest = replace(self.plan, survey=self.plan.survey.take(self.folds != fold))
            points = Cells.at_points(cells.centres[own], cells.levels[own])
            found = rest.polished(False).estimate(
                points, quantiles, Known(None, np.full(own.size, -1))
            )
            table[..., own] = [found.mean, found.sd, found.count, found.status, *found.quantiles]
        mean, sd, count, status, *bounds = table
        return Estimates(mean, sd, bounds, count.astype(np.int32), status.astype(np.int8))
