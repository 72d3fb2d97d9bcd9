"""Unconditional Gaussian fields that can be evaluated anywhere, in any order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from geovol.estimation.assembly import four_axes
from geovol.estimation.cells import Cells
from geovol.estimation.engine import Heights
from geovol.estimation.spectra import Spectrum
from geovol.kernels.points import AXES
from geovol.kernels.waves import WAVE, Groups, in_groups, sum_waves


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
        return self._means(four_axes(positions)[:, None], 1.0)

    def over(self, cells: Cells, heights: Heights, wanted: np.ndarray) -> np.ndarray:
        """(realisations, wanted cells): each cell's mean of the field times the factors."""
        column_of, level_of = indexes(cells, wanted)
        spots = four_axes(np.insert(cells.spots, cells.spots.shape[-1], 0.0, axis=-1))
        slices = heights.slices[..., None] * np.eye(AXES)[-1]
        weights = heights.factors / (spots.shape[1] * slices.shape[1])
        if cells.level_of.shape[1:] != (1, 1) or cells.column_of is cells.level_of:
            # Each cell has a level of its own, so there is nothing to share.
            parts = spots[column_of, :, None] + slices[level_of, None]
            weights = np.tile(weights[level_of], spots.shape[1])
            return self._means(parts.reshape(*weights.shape, AXES), weights)
        columns, column_of = np.unique(column_of, return_inverse=True)
        levels, level_of = np.unique(level_of, return_inverse=True)
        across, down = in_groups(spots[columns], 1.0), in_groups(slices[levels], weights[levels])
        return self._sums(across, down, level_of, column_of)

    def noise(self, codes: np.ndarray) -> np.ndarray:
        """(realisations, places): standard normal values that depend only on rows of integers."""
        labels = np.zeros(len(codes), dtype=np.uint64)
        for column in codes.astype(np.int64).view(np.uint64).T:
            labels = _scrambled(labels + column)
        bits = _scrambled(labels ^ self.keys[:, None]) >> np.uint64(12)
        return np.asarray(special.ndtri((bits + 0.5) / 2**52))

    def _means(self, parts: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
        origin, places = in_groups(np.zeros((1, 1, AXES)), 1.0), np.arange(len(parts))
        return self._sums(in_groups(parts, weights), origin, 0 * places, places)

    def _sums(
        self, columns: Groups, levels: Groups, level_of: np.ndarray, column_of: np.ndarray
    ) -> np.ndarray:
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
