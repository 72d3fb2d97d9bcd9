"""Each sampled level on its own, as a map, and the maps stacked into a volume."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from geovol.api.grouping.parts import Part, stacked
from geovol.checks import listed
from geovol.messages import GeovolError, counted, say, warn
from geovol.space.coordinates import axes_of
from geovol.space.layout import cell_edges, checked_levels

# With fewer samples than this on an average level, the samples were not taken at set levels.
_FEWEST_PER_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels, and each row's place among them or -1."""

    name: str
    levels: np.ndarray
    codes: np.ndarray

    @classmethod
    def of(cls, values: xr.DataArray, wanted: Any) -> "Levels":
        """`wanted` is True for the levels that were sampled, or the levels to gather them to."""
        axes = axes_of(values)
        if axes.vertical is None or axes.east is None:
            raise GeovolError("To krige by level, samples need a position and a depth or height.")
        sampled = values[axes.vertical].broadcast_like(values).values.astype(float)
        used = values.notnull().values & np.isfinite(sampled)
        levels = _as_sampled(sampled[used]) if wanted is True else checked_levels(wanted)
        edges = cell_edges(xr.DataArray(levels))
        codes = np.searchsorted(edges[1:-1], sampled)
        within = (sampled >= edges[0]) & (sampled <= edges[-1])
        if lost := int((used & ~within).sum()):
            warn(
                f"Set aside {counted(lost, 'sample')} beyond the levels {listed(levels.tolist())}."
            )
        if moved := int((used & within & (levels[codes] != sampled)).sum()):
            say(f"Moved {counted(moved, 'sample')} to the nearest level.")
        return cls(axes.vertical, levels, np.where(within, codes, -1))

    def grid_at_levels(self, grid: xr.Dataset) -> xr.Dataset:
        """The grid's maps at these levels, each with the mask of the cells that hold it."""
        axes = axes_of(grid)
        if not all(name in grid.dims for name in axes[:2] if name):
            raise GeovolError("Kriging by level makes maps, so its targets must be a grid.")
        if axes.vertical is None:
            return grid.expand_dims({self.name: self.levels})
        if axes.vertical != self.name:
            raise GeovolError(
                f"The samples have a {self.name}: give the grid one too, or no level."
            )
        grid = grid if self.name in grid.dims else grid.expand_dims(self.name)
        centres, edges = grid[self.name], cell_edges(grid[self.name])
        slack = 1e-9 * np.abs(edges).max()
        held = (self.levels >= edges.min() - slack) & (self.levels <= edges.max() + slack)
        if not held.any():
            raise GeovolError(f"The grid's {self.name} reaches none of the levels. Widen it.")
        levels = self.levels[held]
        left_out = f", without {counted(int((~held).sum()), 'level')} beyond it" * (not held.all())
        say(f"The grid's {self.name} becomes {listed(levels.tolist())}{left_out}.")
        nearest = np.abs(levels[:, None] - centres.values).argmin(axis=1)
        attributes = {key: value for key, value in centres.attrs.items() if key != "cell_size"}
        axis = xr.Variable(self.name, levels, attributes)
        return grid.isel({self.name: nearest}).assign_coords({self.name: axis})

    def parts(self, whole: Part) -> list[Part]:
        parts = []
        for level in whole.grid[self.name].values:
            kept = self.codes[whole.rows] == np.searchsorted(self.levels, level)
            part = whole.subset(kept, **{self.name: f"{level:.10g}"})
            flat = part.values.drop_vars(["depth", "elevation"], errors="ignore")
            grid = whole.grid.sel({self.name: level}, drop=True)
            parts.append(replace(part, values=flat, grid=grid))
        return parts

    def joined(self, volumes: list[xr.Dataset], whole: Part) -> xr.Dataset:
        return stacked(volumes, self.name).assign_coords(
            {self.name: whole.grid[self.name].variable}
        )


def _as_sampled(sampled: np.ndarray) -> np.ndarray:
    levels = np.unique(sampled)
    if levels.size > 1 and sampled.size < _FEWEST_PER_LEVEL * levels.size:
        raise GeovolError(
            f"The {counted(sampled.size, 'sample')} lie at {counted(levels.size, 'level')}, too "
            "many to map each. Name the levels to gather them to, as in by_level=[0, 10, 20] or "
            "--levels 0,10,20."
        )
    return levels
