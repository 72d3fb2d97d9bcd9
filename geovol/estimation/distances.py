"""Inverse distance and nearest sample, on the samples that kriging's own search finds."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geovol.estimation import assembly
from geovol.estimation.cells import Cells
from geovol.estimation.engine import ESTIMATED, MASKED, TOO_FEW, Heights, packed_targets
from geovol.estimation.finder import Finder
from geovol.estimation.latent import Estimates
from geovol.estimation.plans import NOTHING, Known, Plan
from geovol.estimation.targets import Targets
from geovol.kernels.lanes import WIDTH
from geovol.kernels.search import Neighbours
from geovol.models.search import Search
from geovol.space.survey import Survey

# A squared distance of zero becomes this, so that a sample at the target takes all the weight.
_TOUCHING = 1e-290


@dataclass(frozen=True, eq=False)
class DistancePlan(Plan):
    """Weights of ``distance**-power``; None for the nearest sample alone.

    Distances are in units of the search's radii. If it has none, each vertical unit counts as
    `anisotropy` horizontal ones.
    """

    search: Search
    power: float | None
    anisotropy: float = 1.0

    has_sd = False

    @property
    def metric(self) -> np.ndarray:
        if self.search.radii is None:
            return np.diag([1, 1, 1, self.anisotropy]).astype(float)
        return assembly.search_metric(self.search, (), self.survey.frame)

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> "_Weigher":
        survey, metric = self.survey, self.metric
        positions = assembly.four_axes(survey.positions)
        finder = Finder.build(self.search, metric, positions, survey.stations, folds)
        return _Weigher(survey, finder, (positions @ metric.T).T.copy(), self.power or 0.0)

    def checked(self, targets: Targets) -> Targets:
        return targets.grouped(self.metric)

    def recipe(self) -> dict[str, str]:
        method: dict[str, Any] = {"method": "nearest"}
        if self.power is not None:
            method = {"method": "inverse_distance", "power": self.power}
        if self.search.radii is None and self.survey.frame.vertical:
            method["anisotropy"] = self.anisotropy
        return {
            "geovol_method": json.dumps(method),
            "geovol_search": self.search.to_json(),
            "geovol_normalize": self.survey.frame.normalize,
        }


@dataclass(frozen=True, eq=False)
class _Weigher:
    survey: Survey
    finder: Finder
    samples: np.ndarray  # (4, n), in the search's metric
    power: float

    def estimate(
        self, cells: Cells, quantiles: Sequence[float] = (), known: Known = NOTHING
    ) -> Estimates:
        upward = self.survey.frame.height(cells.levels)
        targets = packed_targets(cells, Heights(upward, upward[:, None], np.ones((upward.size, 1))))
        folds = np.full(len(targets.active), -1) if known.left_out is None else known.left_out
        means, counts = np.full((2, len(folds), WIDTH), math.nan)
        for first, stop, lists in self.finder.batches(targets, folds.astype(np.int64)):
            groups = first + np.flatnonzero(np.diff(lists.starts[first : stop + 1]))
            columns, levels = (
                at[groups].astype(np.intp) for at in (targets.columns, targets.levels)
            )
            centres = np.concatenate([targets.centres[columns], upward[levels, None]], axis=-1)
            means[groups] = self._means(lists, groups, centres)
            counts[groups] = lists.counts[groups]
        mean = cells.unpacked(means)
        found = np.isfinite(mean)
        status = np.select([found, cells.inside], [ESTIMATED, TOO_FEW], MASKED).astype(np.int8)
        count = np.where(found, cells.unpacked(counts), 0).astype(np.int32)
        return Estimates(mean, mean * math.nan, [], count, status)

    def _means(self, lists: Neighbours, groups: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """By group and lane, for groups that have samples. Entries run along the last axis."""
        starts, stops = lists.starts[groups], lists.starts[groups + 1]
        sizes, entries = stops - starts, slice(stops.max(initial=0))
        samples, lanes = lists.samples[entries], lists.lanes[entries].astype(np.uint8)
        busy = max(int(np.bitwise_or.reduce(lanes)).bit_length(), 1)
        mapped = (centres[:, :busy] @ self.finder.metric.T).T
        squares = np.full((busy, samples.size), _TOUCHING)
        for own, other in zip(mapped, self.samples, strict=True):
            if own.any() or other[samples].any():
                squares += np.square(own.repeat(sizes, axis=1) - other[samples])
        taken = np.unpackbits(lanes[None], axis=0, count=busy, bitorder="little")
        squares = np.where(taken, squares, np.inf)
        means = np.full((len(groups), WIDTH), math.nan)
        with np.errstate(invalid="ignore", under="ignore"):
            # Against the nearest sample, so that no power overflows.
            nearest = np.minimum.reduceat(squares, starts, axis=1).repeat(sizes, axis=1)
            weights = (nearest / squares) ** (self.power / 2 or 1)
            totals = np.add.reduceat(weights * self.survey.values[samples], starts, axis=1)
            means[:, :busy] = (totals / np.add.reduceat(weights, starts, axis=1)).T
        return means
