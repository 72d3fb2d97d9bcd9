"""The cells within a greatest distance of the samples."""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geovol.checks import listed, number
from geovol.messages import GeovolError
from geovol.space.frame import Frame
from geovol.space.grid import Lattice, metres_per_unit
from geovol.space.sites import Sites

# Cells larger than this share of the distance are cut into parts, though not without limit.
_LARGEST_PART, _MOST_PARTS = 0.4, 6
_BLOCK = 4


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
        shares = self._by_blocks(lattice, cells)
        if (unsure := np.isnan(shares)).any():
            shares[unsure] = self._by_cells(lattice, tuple(index[unsure] for index in cells))
        return shares

    def _by_blocks(self, lattice: Lattice, cells: tuple[np.ndarray, ...]) -> np.ndarray:
        """Most cells are settled at once, with the block of cells that they belong to."""
        east, north, vertical = (axis._replace(size=axis.size * _BLOCK) for axis in lattice.axes)
        first = [index.min() // _BLOCK for index in cells]
        offsets = tuple(index // _BLOCK - at for index, at in zip(cells, first, strict=True))
        shape = [index.max() + 1 for index in offsets]
        blocks = np.indices(shape).reshape(3, -1) + np.array(first)[:, None]
        centres, sides = self._cells(Lattice(east, north, vertical, lattice.crs), *blocks)
        # A block in degrees may bulge, or be cut short by a pole.
        slack = 2 if north.name == "latitude" else 1
        return self._wholly(centres, slack * sides).reshape(shape)[offsets]

    def _wholly(self, centres: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """1 for cells wholly in reach, 0 for those wholly out of it, and NaN for the rest."""
        across = np.linalg.norm([sides[0] + sides[1], sides[0] - sides[1]], axis=-1).max(axis=0)
        radii = np.hypot(across, sides[2, :, -1]) / 2
        known = np.isfinite(centres.sum(axis=1) + radii)
        distances = np.full(len(centres), np.inf)
        if known.any():
            bound = 1 + radii[known].max()
            distances[known] = self._tree.query(centres[known], distance_upper_bound=bound)[0]
        return np.where(np.abs(distances - 1) < radii, np.nan, distances <= 1)

    def _by_cells(self, lattice: Lattice, cells: tuple[np.ndarray, ...]) -> np.ndarray:
        centres, sides = self._cells(lattice, *cells)
        shares = self._wholly(centres, sides)
        cut = np.flatnonzero(np.isnan(shares))
        parts = np.ceil(np.linalg.norm(sides[:, cut], axis=-1) / _LARGEST_PART - 1e-6)
        parts = parts.clip(1, _MOST_PARTS).astype(int).T
        kinds = parts @ (100, 10, 1)
        for kind in np.unique(kinds):
            alike, counts = cut[kinds == kind], parts[np.argmax(kinds == kind)]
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
