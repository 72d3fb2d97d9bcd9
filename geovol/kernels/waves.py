"""Sums of plane waves over every meeting of a column and a level.

A wave's mean over a block is the real part of (its mean over the column) × (its mean over the
level), so sines are needed per column and per level, and each cell costs two multiplications.
Every cell's sum runs in the same order through the same instructions, whatever its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from geovol.kernels.compiling import helper, inlined, kernel
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    advanced,
    as_pointers,
    filled,
    load,
    polynomial,
    store,
)
from geovol.kernels.points import AXES, aligned

# A wave is its turns per unit along each axis, its phase in turns, and its amplitude.
PHASE, AMPLITUDE, WAVE = AXES, AXES + 1, AXES + 2
# This many waves' sines, for one tile of columns, stay in the nearest cache.
RUN = 64
_TILE, _ROWS, _PART = 2 * WIDTH, 4, (AXES + 1) * WIDTH

# Taylor series in the angle in turns, for half that angle: good to 1e-9 up to half a turn.
_half_cosine = polynomial([(-(math.pi**2)) ** n / math.factorial(2 * n) for n in range(8)])
_half_sine = polynomial(
    [math.pi * (-(math.pi**2)) ** n / math.factorial(2 * n + 1) for n in range(7)]
)


class Groups(NamedTuple):
    """Columns or levels, each a weighted set of points."""

    parts: Pointer  # [group, part, axis then weight, lane]
    groups: int
    part_count: int


class _Space(NamedTuple):
    waves: Pointer  # [wave, WAVE]
    across: Pointer  # [group of the tile, wave, cosine then sine, lane]
    down: Pointer  # [group of levels, wave, cosine then sine, lane]
    sums: Pointer  # [level, column]


def in_groups(points: np.ndarray, weights: np.ndarray | float) -> Groups:
    """From (places, parts, 4) coordinates and the parts' weights."""
    count, parts = points.shape[:2]
    padded = np.zeros((-(-count // _TILE) * _TILE, parts, AXES + 1))
    padded[:count, :, :AXES], padded[:count, :, AXES] = points, weights
    lanes = padded.reshape(-1, WIDTH, parts, AXES + 1).transpose(0, 2, 3, 1)
    return Groups(np.ascontiguousarray(lanes), -(-count // WIDTH), parts)


def sum_waves(waves: np.ndarray, columns: Groups, levels: Groups, level_count: int) -> np.ndarray:
    """The sums as [level, column], with padding after both. `waves` is a multiple of `RUN` long."""
    shape = (-(-level_count // _ROWS) * _ROWS, len(columns.parts) * WIDTH)
    sums = aligned(shape[0] * shape[1])
    sums[:] = 0.0
    space = _Space(waves, aligned(2 * RUN * _TILE), aligned(2 * RUN * WIDTH * levels.groups), sums)
    _sum_waves(space, columns, levels, len(waves), *shape)
    return sums[: shape[0] * shape[1]].reshape(shape)


@kernel
def _sum_waves(
    arrays: _Space, columns: Groups, levels: Groups, count: int, height: int, width: int
) -> None:
    space, across, down = as_pointers(arrays), as_pointers(columns), as_pointers(levels)
    size = 2 * RUN * WIDTH
    for first in range(0, count, RUN):
        waves = advanced(space.waves, first * WAVE)
        for group in range(down.groups):
            _phasors(waves, down, group, advanced(space.down, group * size), 1.0)
        for column in range(0, width, _TILE):
            for half in range(2):
                group = column // WIDTH + half
                _phasors(waves, across, group, advanced(space.across, half * size), 0.0)
            for level in range(0, height, _ROWS):
                factors = advanced(space.down, level // WIDTH * size + level % WIDTH)
                sums = advanced(space.sums, level * width + column)
                _add_tile(space.across, factors, sums, width)


@helper
def _phasors(waves: Pointer, places: Groups, group: int, out: Pointer, levels: float) -> None:
    """Each wave's mean cosine and sine over eight places.

    With `levels` 1 and not 0, they take in the phase and the amplitude, and the sine is negated.
    """
    for at in range(0, 2 * RUN * WIDTH, WIDTH):
        store(out, at, 0.0)
    for index in range(places.part_count):
        part = advanced(places.parts, (group * places.part_count + index) * _PART)
        x, y, z, up = load(part, 0), load(part, WIDTH), load(part, 2 * WIDTH), load(part, 3 * WIDTH)
        for number in range(RUN):
            wave, at = advanced(waves, number * WAVE), 2 * number * WIDTH
            turns = levels * wave[PHASE] + x * wave[0] + y * wave[1] + z * wave[2] + up * wave[3]
            weight = load(part, AXES * WIDTH) * (wave[AMPLITUDE] if levels else 1.0)
            cosine, sine = _cosine_and_sine(turns * (1.0 - 2.0 * levels))
            store(out, at, load(out, at) + weight * cosine)
            store(out, at + WIDTH, load(out, at + WIDTH) + weight * sine)


@inlined
def _cosine_and_sine(turns: Lanes) -> tuple[Lanes, Lanes]:
    rest = turns - math.floor(turns + 0.5)
    sine = rest * _half_sine(rest * rest)
    return 1.0 - (sine + sine) * sine, (sine + sine) * _half_cosine(rest * rest)


@inlined
def _add_tile(across: Pointer, down: Pointer, sums: Pointer, width: int) -> None:
    """Four levels by sixteen columns, held in registers through a run of waves."""
    a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = filled(0.0)
    for at in range(0, 2 * RUN * WIDTH, WIDTH):
        left, right = load(across, at), load(across, 2 * RUN * WIDTH + at)
        level = advanced(down, at)
        a0, a1 = a0 + left * level[0], a1 + right * level[0]
        b0, b1 = b0 + left * level[1], b1 + right * level[1]
        c0, c1 = c0 + left * level[2], c1 + right * level[2]
        d0, d1 = d0 + left * level[3], d1 + right * level[3]
    _add_row(sums, 0, a0, a1)
    _add_row(sums, width, b0, b1)
    _add_row(sums, 2 * width, c0, c1)
    _add_row(sums, 3 * width, d0, d1)


@inlined
def _add_row(sums: Pointer, at: int, left: Lanes, right: Lanes) -> None:
    store(sums, at, load(sums, at) + left)
    store(sums, at + WIDTH, load(sums, at + WIDTH) + right)
