"""The cells within a greatest distance of the samples."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geovol.messages import GeovolError
from geovol.models.checks import listed, number
from geovol.space.frame import Frame
from geovol.space.grid import Lattice, metres_per_unit
from geovol.space.sites import Sites

# Cells larger than this share of the distance are cut into parts, though not without limit.
_LARGEST_PART, _MOST_PARTS = 0.4, 6


@dataclass(frozen=True, eq=False)
class Reach:
    """An upright ellipsoid about every sample. Positions are in units of its radii."""

    frame: Frame
    across: float
    down: float
    positions: np.ndarray

    @classmethod
    def around(cls, sites: Sites, distance: Any) -> "Reach":
        """`distance` is in metres: one for a sphere, or (horizontal, vertical)."""
        pair = distance if isinstance(distance, tuple | list | np.ndarray) else (distance,) * 2
        wanted = "a distance above zero, or (horizontal, vertical)"
        if len(pair) != 2:
            raise GeovolError(f"max_distance must be {wanted}, not {distance!r}.")
        across, down = (
            np.inf if at == np.inf else number("max_distance", at, wanted, lambda at: at > 0)
            for at in pair
        )
        empty = cls(sites.frame, across, down, np.empty(0))
        positions = sites.frame.positions(sites.places, sites.levels) * empty._scale
        return cls(sites.frame, across, down, positions)

    def describe(self) -> str:
        if self.across == self.down:
            return f"within {listed([self.across])} of a sample"
        return f"within {listed([self.across])} across and {listed([self.down])} down of a sample"

    def check(self, lattice: Lattice) -> None:
        """Refuse cells so large that a sample's ellipsoid could slip between their parts."""
        middle = tuple(np.array([axis.cells // 2]) for axis in lattice.axes[::-1])
        longest = np.linalg.norm(self._cells(lattice, *middle)[1], axis=-1).max()
        if longest > _MOST_PARTS:
            raise GeovolError(
                f"The cells are {longest:.3g} times as large as max_distance, which is in metres. "
                "Give a greater distance or a finer spacing."
            )

    @property
    def _scale(self) -> np.ndarray:
        across = metres_per_unit(self.frame.crs) / self.across
        return np.array([across] * (len(self.frame.origin) - 1) + [1 / self.down])

    @cached_property
    def _tree(self) -> KDTree:
        distinct = np.unique(self.positions, axis=0) if self.down == np.inf else self.positions
        return KDTree(distinct)

    def shares(self, lattice: Lattice, cells: tuple[np.ndarray, ...]) -> np.ndarray:
        """The share within reach of each of the cells, given as (level, row, column) indices."""
        centres, sides = self._cells(lattice, *cells)
        radii = np.linalg.norm(sides, axis=-1).sum(axis=0) / 2
        known = np.isfinite(centres.sum(axis=1) + radii)
        distances = np.full(len(centres), np.inf)
        if known.any():
            bound = 1 + radii[known].max()
            distances[known] = self._tree.query(centres[known], distance_upper_bound=bound)[0]
        shares = (distances + radii <= 1).astype(float)
        cut = np.flatnonzero(np.abs(distances - 1) < radii)
        parts = np.ceil(np.linalg.norm(sides[:, cut], axis=-1) / _LARGEST_PART - 1e-6)
        parts = parts.clip(1, _MOST_PARTS).astype(int).T
        for counts in np.unique(parts, axis=0):
            alike = cut[(parts == counts).all(axis=1)]
            shares[alike] = self._in_parts(centres[alike], sides[:, alike], counts)
        return shares

    def _cells(
        self, lattice: Lattice, levels: np.ndarray, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (n, axes) centres, and the (3, n, axes) vectors across each cell."""
        north, east = (np.arange(at.min(), at.max() + 2) for at in (rows, columns))
        nodes = self.frame.horizontal(lattice.places(north, east))
        row, column = rows - north[0], columns - east[0]
        middles = self.frame.horizontal(lattice.places(north + 0.5, east + 0.5))[row, column]
        centres = np.c_[middles, self.frame.height(lattice.vertical.at(levels + 0.5))]
        sides = np.zeros((3, *centres.shape))
        with np.errstate(invalid="ignore"):
            rising = nodes[row + 1, column + 1] - nodes[row, column]
            falling = nodes[row, column + 1] - nodes[row + 1, column]
        sides[0, :, :-1], sides[1, :, :-1] = (rising + falling) / 2, (rising - falling) / 2
        sides[2, :, -1] = lattice.vertical.size
        return centres * self._scale, sides * self._scale

    def _in_parts(self, centres: np.ndarray, sides: np.ndarray, counts: np.ndarray) -> np.ndarray:
        small = sides / counts[:, None, None]
        total = np.zeros(len(centres))
        for offsets in itertools.product(*(np.arange(count) - (count - 1) / 2 for count in counts)):
            total += self._ramp(centres + np.tensordot(offsets, small, 1), small)
        return total / counts.prod()

    def _ramp(self, centres: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The share of small cells, with the distance taken as evenly spread over each.

        The spread has the true mean and variance, so a total volume is right to second order.
        """
        distances, nearest = self._tree.query(centres)
        outward = (centres - self._tree.data[nearest]) / distances.clip(1e-12)[:, None]
        along = ((sides * outward).sum(axis=-1) ** 2).sum(axis=0)
        mean = np.sqrt(distances**2 + ((sides**2).sum(axis=(0, 2)) - along) / 12)
        return (0.5 + (1 - mean) / np.sqrt(along).clip(1e-12)).clip(0, 1)
