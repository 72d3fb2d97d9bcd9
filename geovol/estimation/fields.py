"""Unconditional Gaussian fields that can be evaluated anywhere, in any order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from geovol.estimation.assembly import four_axes
from geovol.estimation.cells import Cells
from geovol.estimation.engine import Heights
from geovol.estimation.spectra import Spectrum
from geovol.estimation.targets import Grid, Points
from geovol.kernels.points import AXES
from geovol.kernels.waves import AMPLITUDE, WAVE, Groups, in_groups, sum_waves
from geovol.space.coordinates import same_crs


class Sharing(NamedTuple):
    """Which cells share their sines. It follows from all the targets, never from one chunk.

    Attributes
    ----------
    columns : bool
        Whether all the columns have the same levels.
    axis : int or None
        For a grid that is square in the working frame, its longer side: 1 north, 2 east.
    parts : tuple of int
        The sub-cells along north and east.
    offsets : (spots, 4) array or None
        For layers: the sub-cells about a column's centre, if every column has the same.
    """

    columns: bool
    axis: int | None = None
    parts: tuple[int, ...] = ()
    offsets: np.ndarray | None = None

    @classmethod
    def of(cls, geometry: Grid | Points) -> "Sharing":
        if not isinstance(geometry, Grid):
            return cls(False)
        flat = type(geometry) is Grid
        if geometry.frame.wide or not same_crs(geometry.crs, geometry.frame.crs):
            return cls(flat)
        if not flat:
            return cls(False, offsets=_common_offsets(geometry))
        axis = 1 if geometry.shape[1] > geometry.shape[2] else 2
        return cls(True, axis, tuple(at.shape[1] for at in geometry.parts[1:]))


def _common_offsets(grid: Grid) -> np.ndarray | None:
    """For a grid that is square in the working frame. None if its columns differ in size."""
    for centres, parts in zip(grid.centres[1:], grid.parts[1:], strict=True):
        steps = parts - centres[:, None]
        if np.abs(steps + steps[0, ::-1]).max() > 1e-8 * np.abs(steps).max():
            return None
    first = grid.cells((slice(1),) * 3)
    return _level(first.spots[0] - first.centres)


def _level(horizontal: np.ndarray) -> np.ndarray:
    """Horizontal working coordinates as points at zero height."""
    return four_axes(np.insert(horizontal, horizontal.shape[-1], 0.0, axis=-1))


class _Places(NamedTuple):
    """Weighted sets of points, and for each cell the set that is one factor of its mean."""

    points: np.ndarray  # (sets, parts, 4)
    weights: np.ndarray  # (sets, parts)
    set_of: np.ndarray  # (cells,)

    @classmethod
    def even(cls, points: np.ndarray, index: np.ndarray) -> "_Places":
        return cls(points, np.full(points.shape[:2], 1 / points.shape[1]), index)

    def used(self) -> tuple[Groups, np.ndarray]:
        kept, index = np.unique(self.set_of, return_inverse=True)
        return in_groups(self.points[kept], self.weights[kept]), index

    def crossed(self, other: "_Places") -> "_Places":
        """One set for each pair that a cell has: every point of the one plus every other's."""
        pairs, index = np.unique(
            self.set_of * len(other.points) + other.set_of, return_inverse=True
        )
        own, others = np.divmod(pairs, len(other.points))
        points = self.points[own, :, None] + other.points[others, None]
        weights = self.weights[own, :, None] * other.weights[others, None]
        return _Places(points.reshape(len(pairs), -1, AXES), weights.reshape(len(pairs), -1), index)


@dataclass(frozen=True, eq=False)
class Fields:
    """Some realisations of a model's structures, each a sum of its own plane waves.

    Attributes
    ----------
    waves : (realisations, waves, WAVE) array
    keys : (realisations,) array of uint64
        Each one's key to its white noise.
    """

    waves: np.ndarray
    keys: np.ndarray

    @classmethod
    def draw(cls, spectra: Sequence[Spectrum], seed: int, numbers: range) -> "Fields":
        """Each realisation has a stream of its own, so none depends on which others are made."""
        waves, keys = [], []
        for number in numbers:
            generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
            keys.append(generator.integers(2**64, dtype=np.uint64))
            waves.append(np.vstack([np.empty((0, WAVE)), *(at.draw(generator) for at in spectra)]))
        return cls(np.array(waves), np.array(keys))

    def at_points(self, positions: np.ndarray) -> np.ndarray:
        """(realisations, points) values."""
        return self._sums(_Places.even(four_axes(positions)[:, None], np.arange(len(positions))))

    def over(
        self, cells: Cells, heights: Heights, wanted: np.ndarray, sharing: Sharing
    ) -> np.ndarray:
        """(realisations, wanted cells): each cell's mean of the field times the factors."""
        column_of, level_of = indexes(cells, wanted)
        spots = _level(cells.spots)
        weights = heights.factors / heights.factors.shape[1]
        levels = _Places(heights.slices[..., None] * np.eye(AXES)[-1], weights, level_of)
        if sharing.offsets is not None:
            centres = _Places.even(_level(cells.centres)[:, None], column_of)
            return self._averaged(sharing.offsets)._sums(centres.crossed(levels))
        if sharing.axis is None:
            columns = _Places.even(spots, column_of)
            return self._sums(
                *([columns, levels] if sharing.columns else [columns.crossed(levels)])
            )
        spots = spots.reshape(*cells.shape[1:], *sharing.parts, AXES)
        north_of, east_of = np.divmod(column_of, cells.shape[2])
        north = _Places.even(spots[:, 0, :, 0] * np.eye(AXES)[1], north_of)
        east = _Places.even(spots[0, :, 0, :] * np.eye(AXES)[0], east_of)
        longer, shorter = (north, east) if sharing.axis == 1 else (east, north)
        return self._sums(longer, levels.crossed(shorter))

    def noise(self, codes: np.ndarray) -> np.ndarray:
        """(realisations, places): standard normal values that depend only on rounded rows."""
        labels = np.zeros(len(codes), dtype=np.uint64)
        for column in np.rint(codes).astype(np.int64).view(np.uint64).T:
            labels = _scrambled(labels + column)
        bits = _scrambled(labels ^ self.keys[:, None]) >> np.uint64(12)
        return np.asarray(special.ndtri((bits + 0.5) / 2**52))

    def _averaged(self, offsets: np.ndarray) -> "Fields":
        """The fields' means over symmetric offsets, which only make each wave smaller."""
        waves = self.waves.copy()
        for one in waves:
            turns = (one[:, None, :AXES] * offsets).sum(axis=-1)
            one[:, AMPLITUDE] *= np.cos(math.tau * turns).mean(axis=1)
        return Fields(waves, self.keys)

    def _sums(self, across: _Places, down: _Places | None = None) -> np.ndarray:
        down = down or _Places.even(np.zeros((1, 1, AXES)), 0 * across.set_of)
        (columns, column_of), (levels, level_of) = across.used(), down.used()
        values, height = np.empty((len(self.waves), len(level_of))), int(level_of.max()) + 1
        for row, waves in zip(values, self.waves, strict=True):
            row[:] = sum_waves(waves, columns, levels, height)[level_of, column_of]
        return values


def indexes(cells: Cells, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The column and the level of each wanted cell."""
    columns, levels, _ = np.broadcast_arrays(cells.column_of, cells.level_of, wanted)
    return columns[wanted], levels[wanted]


def _scrambled(bits: np.ndarray) -> np.ndarray:
    """One step of the SplitMix64 generator, as a hash: every bit in moves every bit out."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(31)
