"""Weighted least squares for variogram models, from many starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from geovol.analysis.lag_points import LagPoints
from geovol.analysis.parameters import Parameters
from geovol.messages import GeovolError
from geovol.models import validity
from geovol.models.structure import Structure

_STARTS_PER_PARAMETER, _POLISHED = 40, 5
# A wave that is too strong to be valid is pressed back to this share of its limit, this hard.
_MOST_STRAIN, _PRESSURE = 0.98, (1.0, 100.0)


def _cressie(found: np.ndarray, expected: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Gamma deviance residuals, least where refitting with weights N/γ² changes nothing."""
    excess = found / expected - 1
    return np.sign(excess) * np.sqrt(2 * pairs * np.maximum(excess - np.log1p(excess), 0))


# Weights that depend on the model are usually reached by refitting until they settle. Each
# function here has its least sum of squares at that same point, so no loop is needed.
RESIDUALS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "none": lambda found, expected, pairs: found - expected,
    "pairs": lambda found, expected, pairs: np.sqrt(pairs) * (found - expected),
    "cressie": _cressie,
    "laslett": lambda found, expected, pairs: np.sqrt(pairs) * (found / expected - 1),
}


def residuals(points: LagPoints, expected: np.ndarray, weights: str) -> np.ndarray:
    """The weighted misfit at each lag, free of the variable's units and of the number of pairs."""
    height = np.abs(points.semivariance).max()
    found, expected = (np.maximum(each / height, 1e-12) for each in (points.semivariance, expected))
    return RESIDUALS[weights](found, expected, points.pairs / points.pairs.mean())


def dimensions_of(structure: Structure, dimensions: int) -> int:
    """Of the samples' dimensions, those along which the structure varies."""
    return min(dimensions, int(np.isfinite(structure.ranges).sum()))


@dataclass(frozen=True)
class Problem:
    """A model's free parameters against a variogram's points."""

    points: LagPoints
    parameters: Parameters
    weights: str
    axes: int
    dimensions: int

    def solve(self) -> np.ndarray:
        """The best coded parameters."""
        free = self.parameters.free
        if not free:
            return np.zeros(0)
        limits = np.array([each.coded(each.limits) for each in free]).T
        fits = [self._polished(start, limits) for start in self._starts()]
        best = min(fits, key=lambda fit: fit.cost)
        if max(self._strains(best.x, quick=False), default=0) > 1:
            best = self._best_valid(fits, limits)
        return np.where(
            best.active_mask < 0, limits[0], np.where(best.active_mask, limits[1], best.x)
        )

    def _polished(self, start: np.ndarray, limits: np.ndarray, pressure: float = 0.0) -> Any:
        def misfits(coded: np.ndarray) -> np.ndarray:
            if not pressure:
                return self._residuals(coded)
            strains = np.maximum(np.array(self._strains(coded)) / _MOST_STRAIN, 1)
            return np.r_[self._residuals(coded), pressure * np.log(strains)]

        tolerances = {"xtol": 1e-10, "ftol": 1e-6 if pressure else 1e-10, "gtol": 1e-12}
        return optimize.least_squares(misfits, start, bounds=limits, max_nfev=80, **tolerances)

    def _best_valid(self, fits: list[Any], limits: np.ndarray) -> Any:
        """The best few of the different fits, each brought back to where it is valid."""
        different = {float(f"{fit.cost:.3g}"): fit for fit in fits}
        fits = [different[cost] for cost in sorted(different)[:3]]
        for pressure in _PRESSURE:
            fits = [self._polished(fit.x, limits, pressure) for fit in fits]
        return min(fits, key=lambda fit: fit.cost)

    def _strains(self, coded: np.ndarray, quick: bool = True) -> list[float]:
        structures = self.parameters.model_parts(coded, self.axes)[1]
        return [
            validity.strain(each, dimensions_of(each, self.dimensions), quick=quick)
            for each in structures
        ]

    def _starts(self) -> list[np.ndarray]:
        free = self.parameters.free
        curved = sum(each.name not in ("sill", "nugget") for each in free)
        # A wave can lock on to many wrong periods and phases.
        effort = 4 if any(each.name == "period" for each in free) else 1
        count = 1 + effort * _STARTS_PER_PARAMETER * curved
        draws = np.random.default_rng(0).random((count, len(free)))
        starts = sorted(map(self._with_best_sills, draws), key=self._cost)[: effort * _POLISHED]
        if any(each.start is not None for each in free):
            given = zip(free, starts[0], strict=True)
            starts += [np.array([at if f.start is None else f.coded(f.start) for f, at in given])]
        return starts

    def _with_best_sills(self, coded: np.ndarray) -> np.ndarray:
        """A start is only judged fairly once its sills, which are linear, suit its ranges."""
        free, points = self.parameters.free, self.points
        slots = [self.parameters.nugget, *(own["sill"] for _, own in self.parameters.terms)]
        try:
            nugget, structures = self.parameters.model_parts(coded, self.axes)
        except GeovolError:
            return coded
        columns = [np.full(len(points.pairs), nugget), *map(points.expected, structures)]
        sills = np.array([nugget, *(each.sill for each in structures)])
        loose = np.array([isinstance(slot, int) for slot in slots])
        if not loose.any():
            return coded
        design, height = np.column_stack(columns), points.semivariance.max()
        weights = np.sqrt(points.pairs) / np.maximum(points.semivariance, height / 20)
        target = points.semivariance - design[:, ~loose].sum(axis=1)
        factors = optimize.nnls(weights[:, None] * design[:, loose], weights * target)[0]
        improved = coded.copy()
        for slot, sill in zip(
            np.array(slots)[loose].astype(int), factors * sills[loose], strict=True
        ):
            improved[slot] = free[slot].coded(max(sill, 1e-4 * height))
        return improved

    def _cost(self, coded: np.ndarray) -> float:
        return float(np.sum(self._residuals(coded) ** 2))

    def _residuals(self, coded: np.ndarray) -> np.ndarray:
        try:
            nugget, structures = self.parameters.model_parts(coded, self.axes)
        except GeovolError:
            # Some combinations of a kind's own parameters are not valid.
            return np.full(len(self.points.pairs), 1e6)
        expected = sum(
            map(self.points.expected, structures), np.full(len(self.points.pairs), nugget)
        )
        return residuals(self.points, expected, self.weights)
