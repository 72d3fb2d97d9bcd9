"""Targets on flat levels, handed out with their levels among the layers."""

from dataclasses import dataclass, fields, replace

import numpy as np

from geovol.estimation.cells import Cells
from geovol.estimation.targets import Grid, Points, Region, Targets
from geovol.space.coordinates import Places
from geovol.space.layers import Layers


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredGrid(Grid):
    """Each block takes the surfaces at its centre, so its sub-cells lie along the layers."""

    layers: Layers

    def cells(self, region: Region, inside: np.ndarray | None = None) -> Cells:
        cells = super().cells(region, inside)
        east, north = np.meshgrid(self.centres[2][region[2]], self.centres[1][region[1]])
        start, unit = self.layers.frame_at(Places(east.ravel(), north.ravel(), self.crs))
        levels = (cells.levels[:, None] - start) / unit
        slices = (cells.slices[:, None] - start[:, None]) / unit[:, None]
        return replace(
            cells,
            levels=levels.ravel(),
            slices=slices.reshape(levels.size, -1),
            level_of=np.arange(levels.size).reshape(cells.shape),
        )

    def grouped(self, metric: np.ndarray) -> Grid:
        """Grouped like a flat grid in a layer of the usual thickness."""
        east, north = np.meshgrid(*(at[:: len(at) // 8 + 1] for at in self.centres[:0:-1]))
        unit = self.layers.frame_at(Places(east, north, self.crs))[1]
        usual = np.nanmedian(unit) if np.isfinite(unit).any() else 1.0
        flat = Grid(self.frame, self.crs, self.centres, self.parts)
        return replace(self, group=flat.grouped(metric / [1, 1, 1, usual]).group)


@dataclass(frozen=True, eq=False, kw_only=True)
class LayeredPoints(Points):
    layers: Layers

    def cells(self, region: Region, inside: np.ndarray | None = None) -> Cells:
        cells = super().cells(region, inside)
        east, north, crs = self.places
        start, unit = self.layers.frame_at(Places(east[region[2]], north[region[2]], crs))
        levels = (cells.levels - start) / unit
        return replace(cells, levels=levels, slices=levels[:, None])


def along(layers: Layers, targets: Targets) -> Targets:
    """The same targets. A cell's level is NaN where the surfaces do not give it one."""
    flat = targets.geometry
    kind = LayeredGrid if isinstance(flat, Grid) else LayeredPoints
    parts = {each.name: getattr(flat, each.name) for each in fields(flat)}
    return replace(targets, geometry=kind(**parts, layers=layers))
