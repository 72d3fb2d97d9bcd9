"""The loss of a set of parameters, priors included, and the search for its minimum."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from geovol.analysis.automatic import scoring
from geovol.analysis.automatic.baseline import Baseline, interpolation
from geovol.analysis.automatic.parameters import (
    INFORMATION,
    PRIOR_MEAN,
    PRIOR_SD,
    Parameters,
    Prior,
    named,
)
from geovol.analysis.automatic.scaled import Scaled
from geovol.analysis.automatic.trials import SILL, ZERO, Trials
from geovol.estimation.assembly import guards
from geovol.models.kinds import encode
from geovol.models.structure import Structure

ROUGH = 0.5
# What one target counts for against the priors. Every sample is met in many trials, and the errors
# down a cast go together, so counting each in full would fit the survey's accidents.
_IN_RUNS, _SINGLY = 0.12, 0.5
# The search ends when a step gains less than this, in nats, or leaves the prior's reach, in sd.
_TOLERANCE, _REACH = 0.01, 8.0


class _State(NamedTuple):
    """What the loss and its slope both need, by sample or by pair."""

    spread: np.ndarray
    field: np.ndarray
    drops: np.ndarray
    squares: np.ndarray
    correlations: np.ndarray
    slopes: np.ndarray
    kriged: scoring.Kriged


class Posterior:
    """A rough and a smooth Matérn structure and a nugget, about a baseline, judged on trials."""

    def __init__(
        self,
        samples: Scaled,
        trials: Trials,
        scores: np.ndarray,
        baseline: Baseline,
        smoothness: float,
        prior: Prior,
    ) -> None:
        self.trials, self.baseline, self.smoothness = trials, baseline, (ROUGH, smoothness)
        self.prior, self.weight = prior, _IN_RUNS if trials.targets.shape[1] > 1 else _SINGLY
        self.hats = interpolation(samples.down[trials.rows], baseline.knots)
        self.residuals = scores[trials.rows] - self.hats @ baseline.mean
        across = samples.across[trials.rows]
        self.plane = across[:, :2]
        steps = (across[trials.pairs[0]] - across[trials.pairs[1]]).T
        east, north = steps[:2]
        self.products = np.array([np.square(steps).sum(0), east**2 - north**2, 2 * east * north])
        weights = trials.weights.repeat(trials.targets.shape[1])
        self.counts = np.bincount(trials.targets.ravel() + 1, weights, len(across) + 1)[1:]

    def minimum(
        self, start: Parameters, free: Collection[str], steps: int
    ) -> tuple[Parameters, float]:
        """The best values of the free parameters, and their loss."""
        vector, moved = start.packed(), named(free)
        centre, sd = PRIOR_MEAN.packed()[moved], PRIOR_SD.packed()[moved]
        unit = (INFORMATION.packed()[moved] * self.weight * self.counts.sum() + sd**-2) ** -0.5
        losses = [np.inf]

        def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
            vector[moved] = point * unit
            loss, slope = self.loss(Parameters.unpacked(vector))
            return loss, slope[moved] * unit

        def stop_when_level(intermediate_result: dict) -> None:
            losses.append(intermediate_result["fun"])
            if losses[-2] - losses[-1] < _TOLERANCE:
                raise StopIteration

        found = minimize(
            objective,
            vector[moved] / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=np.column_stack([centre - _REACH * sd, centre + _REACH * sd]) / unit[:, None],
            callback=stop_when_level,
            options={"maxiter": steps, "maxcor": 30},
        )
        vector[moved] = found.x * unit
        return Parameters.unpacked(vector), float(found.fun)

    def loss(self, parameters: Parameters) -> tuple[float, np.ndarray]:
        """The negative log posterior, and its slope by the packed parameters."""
        state = self._state(parameters)
        loss, by_table, by_field = scoring.score(self.trials, state.kriged)
        slope = self._slope(parameters, state, by_table, by_field).packed()
        surprise, pull = self.prior.loss(parameters)
        loss += self.counts @ np.log(state.spread)
        return self.weight * loss + surprise, self.weight * slope + pull

    def left_out(self, parameters: Parameters) -> tuple[np.ndarray, ...]:
        """The full trials' targets: their rows, errors, variances and gaps, in scores."""
        state, trials = self._state(parameters), self.trials
        kriged, wanted = state.kriged, (trials.targets >= 0) & trials.full[:, None]
        spread = state.spread[trials.targets[wanted]]
        gaps = kriged.variances - 2 * kriged.contrasts[:, trials.known - 1]
        return (
            trials.rows[trials.targets[wanted]],
            kriged.errors[wanted] * spread,
            kriged.variances[wanted] * spread**2,
            gaps[wanted] * spread**2,
        )

    def _state(self, parameters: Parameters) -> _State:
        spread = self.hats @ self.baseline.spread(parameters)
        layers = self.hats @ self.baseline.stretched(parameters) + self.plane @ parameters.tilt
        drops = layers[self.trials.pairs[0]] - layers[self.trials.pairs[1]]
        form = np.append(parameters.horizontal_form().trace() / 2, parameters.anisotropy)
        squares = np.array([form @ self.products, drops**2])
        lags = np.sqrt(_rates(parameters) @ squares)
        correlations, slopes = np.stack(list(map(_matern, self.smoothness, lags)), axis=1)
        sills = np.exp(parameters.sills)
        sill = sills.sum() + nugget_of(parameters, self.smoothness[1])
        table = np.append(sills @ correlations, [0, 1, sill])
        field = self.residuals / spread
        kriged = scoring.solve(self.trials, table, field)
        return _State(spread, field, drops, squares, correlations, slopes, kriged)

    def _slope(
        self, parameters: Parameters, state: _State, by_table: np.ndarray, by_field: np.ndarray
    ) -> Parameters:
        """The chain rule, back through `_state`."""
        sills, rates, baseline = np.exp(parameters.sills), _rates(parameters), self.baseline
        by_pairs, by_sill = by_table[:ZERO], by_table[SILL]
        by_lags = sills[:, None] * state.slopes * by_pairs
        by_ranges = -2 * rates * (by_lags @ state.squares.T)
        by_squares = rates.T @ by_lags
        by_form = self.products @ by_squares[0]
        by_drops, count = 2 * state.drops * by_squares[1], len(state.field)
        upper, lower = (np.bincount(ends, by_drops, count) for ends in self.trials.pairs)
        by_steps = np.cumsum(((upper - lower) @ self.hats)[::-1])[::-1][1:]
        steps = np.diff(baseline.stretched(parameters))
        by_spread = ((self.counts - by_field * state.field) / state.spread) @ self.hats
        floored = 1 + _least_nugget(self.smoothness[1])
        by_mean_square = 2 * by_form[0] / parameters.horizontal_form().trace()
        return Parameters(
            sills=sills * (state.correlations @ by_pairs + by_sill * floored),
            nugget=by_sill * np.exp(parameters.nugget),
            across=by_ranges[:, 0],
            down=by_ranges[:, 1],
            anisotropy=by_form[1:] + by_mean_square * parameters.anisotropy,
            tilt=(upper - lower) @ self.plane,
            spread=(by_spread * baseline.free_spread(parameters)) @ baseline.spread_curves,
            stretch=(steps * (by_steps - by_steps @ steps)) @ baseline.stretch_curves,
        )


def nugget_of(parameters: Parameters, smoothness: float) -> float:
    least = _least_nugget(smoothness) * np.exp(parameters.sills).sum()
    return float(np.exp(parameters.nugget[0]) + least)


@cache
def _least_nugget(smoothness: float) -> float:
    """The share of the sills with which the engine never has to stabilise a system."""
    return max(1e-7, 2 * guards([Structure("matern", 1, 1, smoothness=smoothness)])[0])


def _rates(parameters: Parameters) -> np.ndarray:
    """One over each range squared, by structure and then across or down."""
    return np.exp(-2 * np.column_stack([parameters.across, parameters.down]))


def _matern(smoothness: float, lags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation, and its slope by the squared lag."""
    rate = _decay_rate(smoothness)
    reach = rate * lags
    decay = np.exp(-np.minimum(reach, 60))
    if smoothness == ROUGH:
        return decay, -rate / 2 * decay / (lags + 1e-12)
    if smoothness == 1.5:
        return (1 + reach) * decay, -(rate**2) / 2 * decay
    return (1 + reach + reach**2 / 3) * decay, -(rate**2) / 6 * (1 + reach) * decay


@cache
def _decay_rate(smoothness: float) -> float:
    if smoothness == ROUGH:
        return 3.0
    return float(encode(Structure("matern", 1, 1, smoothness=smoothness))[1][0])
