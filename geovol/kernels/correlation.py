"""Each structure's correlation, as a function of the squared distance in units of its range."""

import math
from typing import NamedTuple

import numpy as np

from geovol.kernels.compiling import helper, inlined, kernel
from geovol.kernels.elementary import LOG2_E, cosine, exp2, log2
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    advanced,
    as_pointers,
    gather,
    load,
    store,
    where,
)

(
    SPHERICAL,
    EXPONENTIAL,
    GAUSSIAN,
    HALF_INTEGER_MATERN,
    NUGGET,
    CUBIC,
    POWER,
    STABLE,
    BOUNDED_LINEAR,
    CARDINAL_SINE,
    DAMPED_COSINE,
    PERIODIC,
    TABULATED,
) = range(13)

# A TABULATED correlation is a polynomial on each short step of log2(squared distance).
TABLE_START, TABLE_STOP, TABLE_STEPS, TABLE_TERMS = -128, 24, 8, 7
_DECAY = -3 * LOG2_E


@inlined
def correlation(kind: int, shape: Pointer, squares: Lanes) -> Lanes:
    """1 - γ/sill, which for POWER falls without bound. `shape` holds the kind's own numbers."""
    if kind == SPHERICAL:
        within = min(squares, 1.0)
        return 1.0 - math.sqrt(within) * (1.5 - 0.5 * within)
    if kind == EXPONENTIAL:
        return exp2(_DECAY * math.sqrt(squares))
    if kind == GAUSSIAN:
        return exp2(_DECAY * squares)
    if kind == HALF_INTEGER_MATERN:
        lag = shape[0] * math.sqrt(squares)
        return (1.0 + lag * (1.0 + shape[1] * lag)) * exp2(-LOG2_E * lag)
    if kind == NUGGET:
        return where(squares <= 1.0, 1.0, 0.0)
    return _rarer(kind, shape, squares)


@helper
def _rarer(kind: int, shape: Pointer, squares: Lanes) -> Lanes:
    if kind == TABULATED:
        return _tabulated(shape, squares)
    if kind in (POWER, STABLE, PERIODIC):
        return _of_power(kind, shape, where(squares > 0.0, exp2(0.5 * shape[0] * log2(squares)), 0))
    return _of_lag(kind, shape, math.sqrt(squares))


@inlined
def _of_power(kind: int, shape: Pointer, power: Lanes) -> Lanes:
    if kind == POWER:
        return 1.0 - power
    stable = exp2(_DECAY * power)
    if kind == STABLE:
        return stable
    amplitude, damping, frequency, phase = shape[1], shape[2], shape[3], shape[4]
    wave = amplitude * exp2(_DECAY * damping * power) * cosine(frequency * power + phase)
    return 1.0 - (1.0 + wave) * (1.0 - stable)


@inlined
def _of_lag(kind: int, shape: Pointer, lag: Lanes) -> Lanes:
    if kind == DAMPED_COSINE:
        return exp2(_DECAY * shape[0] * lag) * cosine(shape[1] * lag)
    if kind == CARDINAL_SINE:
        angle = math.pi * lag
        # Near zero the quotient loses digits, and three terms of its series are exact.
        series = 1.0 - angle * angle * (1 / 6 - angle * angle / 120)
        return where(angle < 0.01, series, cosine(0.5 * lag - 0.25) / angle)
    lag = min(lag, 1.0)
    if kind == BOUNDED_LINEAR:
        return 1.0 - lag
    return 1.0 - lag * lag * (7.0 - lag * (8.75 - lag * lag * (3.5 - 0.75 * lag * lag)))


@inlined
def _tabulated(table: Pointer, squares: Lanes) -> Lanes:
    place = (min(max(log2(squares), TABLE_START), TABLE_STOP) - TABLE_START) * TABLE_STEPS
    step = math.floor(place)
    total = gather(table, step * TABLE_TERMS)
    for term in range(1, TABLE_TERMS):
        total = total * (place - step) + gather(advanced(table, term), step * TABLE_TERMS)
    return where(squares > 0.0, total, 1.0)


class _Evaluation(NamedTuple):
    shape: Pointer
    values: Pointer


@kernel
def _correlate(kind: int, evaluation: _Evaluation, count: int) -> None:
    shape, values = as_pointers(evaluation)
    for start in range(0, count, WIDTH):
        store(values, start, correlation(kind, shape, load(values, start)))


def correlations(kind: int, shape: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """`correlation` of an array of squared distances."""
    values = np.zeros(squares.size + WIDTH)
    values[: squares.size] = squares.ravel()
    _correlate(kind, _Evaluation(shape, values), squares.size)
    return np.where(np.isnan(squares), np.nan, values[: squares.size].reshape(squares.shape))
