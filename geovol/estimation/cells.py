"""One chunk of targets in the working frame, and its packing into the kernels' groups of eight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geovol.kernels.lanes import WIDTH


@dataclass(frozen=True, eq=False)
class Cells:
    """Blocks or points, each the meeting of a column and a level.

    Attributes
    ----------
    centres : (columns, 2 or 3) array
        Horizontal working coordinates.
    spots : (columns, spots, 2 or 3) array
        The same for the sub-cells.
    levels : (levels,) array
        Depths or elevations, like the samples' own.
    slices : (levels, slices) array
        The same for the sub-cells.
    column_of, level_of : arrays of int
        Three-dimensional, broadcasting to the chunk's shape.
    inside : array of bool
        The cells to estimate, in the chunk's shape.
    group : tuple of int
        The shape of the neighbouring cells that are solved together: eight at most.
    """

    centres: np.ndarray
    spots: np.ndarray
    levels: np.ndarray
    slices: np.ndarray
    column_of: np.ndarray
    level_of: np.ndarray
    inside: np.ndarray
    group: tuple[int, ...] = (1, 1, 1)

    @classmethod
    def at_points(cls, horizontal: np.ndarray, levels: np.ndarray) -> "Cells":
        """Points, of shape (1, 1, n). Those with no position are left out."""
        index = np.arange(len(levels)).reshape(1, 1, -1)
        known = np.isfinite(horizontal.sum(axis=1) + levels).reshape(index.shape)
        return cls(horizontal, horizontal[:, None], levels, levels[:, None], index, index, known)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.inside.shape

    @property
    def _counts(self) -> list[int]:
        return [-(-size // step) for size, step in zip(self.shape, self.group, strict=True)]

    def packed(self, values: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Per-cell values as [group, lane], with zeros in the idle lanes."""
        packed: np.ndarray = np.zeros((*self._counts, WIDTH), dtype=dtype)
        values = np.broadcast_to(values, self.shape)
        for lane, cells, groups in self._lanes:
            packed[..., lane][groups] = values[cells]
        return packed.reshape(-1, WIDTH)

    def unpacked(self, packed: np.ndarray) -> np.ndarray:
        """[group, lane] values in the chunk's shape."""
        values, packed = np.empty(self.shape), packed.reshape(*self._counts, WIDTH)
        for lane, cells, groups in self._lanes:
            values[cells] = packed[..., lane][groups]
        return values

    @cached_property
    def _lanes(self) -> list[tuple[int, tuple[slice, ...], tuple[slice, ...]]]:
        """For each lane, its cells and the groups that have one."""
        found = []
        for lane, starts in enumerate(np.ndindex(self.group)):
            steps = list(zip(starts, self.shape, self.group, strict=True))
            cells = tuple(slice(*step) for step in steps)
            found.append((lane, cells, tuple(slice(len(range(*step))) for step in steps)))
        return found
