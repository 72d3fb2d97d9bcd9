"""Linear interpolation within the segments, triangles or tetrahedra between the samples."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from geovol.estimation.cells import Cells
from geovol.estimation.engine import ESTIMATED, MASKED
from geovol.estimation.latent import Estimates
from geovol.estimation.plans import NOTHING, Known, Plan
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError
from geovol.space.survey import Survey

# Samples that stray from a line or a plane by less than this share of their extent lie in it.
_FLAT = 1e-7


@dataclass(frozen=True, eq=False)
class TriangulationPlan(Plan):
    """A Delaunay mesh, with each vertical unit counted as `anisotropy` horizontal ones."""

    anisotropy: float = 1.0

    has_sd = False
    masks_cells_that = "lie outside the hull of the samples, where triangulation has no value"

    def __post_init__(self) -> None:
        if self.survey.frame.wide:
            raise GeovolError(
                "This survey is too wide for one plane, which triangulation needs. Use inverse "
                "distance, or read the samples with a projected crs=."
            )

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> "_Triangulated":
        scales = np.array([1, 1, self.anisotropy])
        mesh = _Mesh(self.survey.positions * scales, self.survey.values)
        return _Triangulated(self.survey, scales, mesh, folds)

    def checked(self, targets: Targets) -> Targets:
        return targets

    def recipe(self) -> dict[str, str]:
        scaled = {"anisotropy": self.anisotropy} if self.survey.frame.vertical else {}
        return {
            "geovol_method": json.dumps({"method": "triangulation", **scaled}),
            "geovol_normalize": self.survey.frame.normalize,
        }


class _Mesh:
    """In as many dimensions as the points span, so that a lone transect or cast has one too."""

    def __init__(self, points: np.ndarray, values: np.ndarray) -> None:
        self.points, self.values, self._centre = points, values, points.mean(axis=0)
        axes = np.linalg.eigh((points - self._centre).T @ (points - self._centre))[1]
        extents = np.ptp((points - self._centre) @ axes, axis=0)
        self._reach = _FLAT * extents.max()
        spanned = extents > self._reach
        self._along, self._across = (
            np.eye(3) if spanned.all() else axes[:, spanned],
            axes[:, ~spanned],
        )
        self._own = (points - self._centre) @ self._along
        self.corners = int(spanned.sum()) + 1
        self._mesh = Delaunay(self._own) if self.corners > 2 else None
        if self._mesh is not None:
            # Worked out on first use otherwise, which threads would race to do.
            self._mesh.transform  # noqa: B018

    def at(self, points: np.ndarray) -> np.ndarray:
        """NaN outside the hull."""
        own = (points - self._centre) @ self._along
        if self._mesh is not None:
            found = LinearNDInterpolator(self._mesh, self.values)(own)
        elif self.corners == 2:
            order = self._own[:, 0].argsort()
            found = np.interp(own[:, 0], self._own[order, 0], self.values[order], np.nan, np.nan)
        else:
            found = np.full(len(points), self.values[0])
        aside = (np.abs((points - self._centre) @ self._across) > self._reach).any(axis=1)
        return np.where(aside, np.nan, found)

    def without(self, removed: np.ndarray) -> "_Mesh | None":
        """A mesh that is right where the removed points were: only their neighbours can fill it."""
        kept = np.ones(len(self.points), bool)
        if self._mesh is not None:
            starts, neighbours = self._mesh.vertex_neighbor_vertices
            kept[:] = False
            for point in removed:
                kept[neighbours[starts[point] : starts[point + 1]]] = True
        kept[removed] = False
        return _Mesh(self.points[kept], self.values[kept]) if kept.any() else None


@dataclass(frozen=True, eq=False)
class _Triangulated:
    survey: Survey
    scales: np.ndarray
    mesh: _Mesh
    folds: np.ndarray | None

    def estimate(
        self, cells: Cells, quantiles: Sequence[float] = (), known: Known = NOTHING
    ) -> Estimates:
        columns, levels = (
            np.broadcast_to(at, cells.shape)[cells.inside]
            for at in (cells.column_of, cells.level_of)
        )
        upward = self.survey.frame.height(cells.levels)
        points = np.column_stack([cells.centres[columns], upward[levels]]) * self.scales
        mean = np.full(cells.shape, np.nan)
        if known.left_out is None:
            mean[cells.inside] = self.mesh.at(points)
        else:
            mean[cells.inside] = self._left_out(points, known.left_out)
        found = np.isfinite(mean)
        status = np.where(found, ESTIMATED, MASKED).astype(np.int8)
        return Estimates(mean, mean * np.nan, [], found * np.int32(self.mesh.corners), status)

    def _left_out(self, points: np.ndarray, left_out: np.ndarray) -> np.ndarray:
        found = np.full(len(points), np.nan)
        for fold in np.unique(left_out):
            if mesh := self.mesh.without(np.flatnonzero(self.folds == fold)):
                found[left_out == fold] = mesh.at(points[left_out == fold])
        return found
