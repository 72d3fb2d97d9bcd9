"""Kriging as GSLIB's kt3d asks for it: a drift term by term, and blocks about any places."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from geovol.estimation import tally
from geovol.estimation.cells import Cells
from geovol.estimation.kriger import Kriger
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.plans import estimate_lazily
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

# The place of each axis among the solver's four.
_AXES = {"x": 0, "y": 1, "z": 3}
# kt3d's own: a sample nearer than this to a place is that place's sample.
_SAME_PLACE = 1e-6
_RUN = 2**14


@dataclass(frozen=True, eq=False)
class _TermsPlan(KrigingPlan):
    monomials: Sequence[str] = ()

    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> Kriger:
        kriger = super().build(with_nugget, folds)
        assert isinstance(kriger, Kriger)
        terms = [np.bincount([_AXES[at] for at in term], minlength=4) for term in self.monomials]
        powers = np.array(terms, dtype=np.int64).reshape(-1, 4)
        system = kriger.engine.system._replace(powers=powers, monomials=len(powers))
        return replace(kriger, engine=replace(kriger.engine, system=system))

    def further_data(self) -> tuple[Any, ...]:
        return *super().further_data(), self.monomials


class Run:
    """Samples with a ``value``, and perhaps a ``hole`` and a ``secondary`` variable.

    The secondary variable is the local mean if the model has a mean, and else an external drift.
    """

    def __init__(
        self, samples: xr.Dataset, model: Model, search: Search, monomials: Sequence[str]
    ) -> None:
        self._samples = samples = samples.isel(sample=samples["value"].notnull())
        self._has_means = "secondary" in samples and model.mean is not None
        self._values = (samples["value"] - self._mean(samples)).rename("the variable")
        self._survey, external = Survey.from_values(self._values), None
        if "secondary" in samples and not self._has_means:
            if np.ptp(samples["secondary"].values) == 0:
                raise GeovolError("The secondary variable is constant, so it cannot be a drift.")
            external = self._survey.averaged(self._drift(samples).values)[:, None]
        self._plan = _TermsPlan(self._survey, model, search, external, monomials=monomials)

    def on_grid(self, grid: xr.Dataset, discretization: Sequence[int]) -> xr.Dataset:
        """Lazy ``estimate`` and ``variance``."""
        if self._has_means:
            grid = grid.assign(inside=grid["secondary"].notnull())
        targets = Targets.of(grid, self._survey.frame, discretization)
        external = [] if self._plan.external is None else [self._drift(grid)]
        found = estimate_lazily(self._values, self._plan, targets, external=external)
        name = self._survey.name
        estimate = found[name] + self._mean(grid)
        return xr.Dataset({"estimate": estimate, "variance": found[f"{name}_sd"] ** 2})

    def at_places(self, places: xr.Dataset, offsets: Sequence[np.ndarray]) -> xr.Dataset:
        """Blocks with sub-cells at these offsets, each without its own hole or its own sample."""
        targets = self._plan.checked(Targets.of(places, self._survey.frame))
        folds, left_out = self._folds(places)
        kriger = self._plan.build(False, folds)
        drift = None if self._plan.external is None else self._drift(places).values
        runs = []
        for run in (slice(start, start + _RUN) for start in range(0, len(left_out), _RUN)):
            cells = _blocks(targets.geometry.cells((run, run, run)), offsets)
            external = None if drift is None else drift[None, None, None, run]
            found = kriger.latent.restore(cells, kriger.solve(cells, external, left_out[run]), ())
            runs.append((found.mean, found.sd, found.status))
        estimate, sd, status = (np.concatenate(at, axis=None) for at in zip(*runs, strict=True))
        tally.report(self._survey.name, np.array(tally.tallies(estimate, status)), False)
        estimate = xr.Variable("sample", estimate) + self._mean(places)
        nugget = self._plan.model.nugget * all(len(at) == 1 for at in offsets)
        variance = np.where(estimate.isnull(), np.nan, sd**2 + nugget)
        return places.assign(estimate=estimate, variance=("sample", variance))

    def _mean(self, data: xr.Dataset) -> Any:
        return data["secondary"].variable if self._has_means else 0.0

    def _drift(self, data: xr.Dataset) -> xr.Variable:
        known = self._samples["secondary"].values
        return (data["secondary"].variable - known.mean()) / known.std()

    def _folds(self, places: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
        """A label for each sample, and the label that each place may not use, or -1."""
        members, folds = self._survey.members, np.arange(len(self._survey))
        if "hole" in places and "hole" in self._samples:
            holes, folds[members] = np.unique(self._samples["hole"].values, return_inverse=True)
            found = np.searchsorted(holes, places["hole"].values).clip(max=holes.size - 1)
            return folds, np.where(holes[found] == places["hole"].values, found, -1)
        rows, wanted = (
            np.column_stack([data[name] for name in ("x", "y", "elevation")])
            for data in (self._samples, places)
        )
        _, nearest = KDTree(rows).query(wanted, p=1, distance_upper_bound=_SAME_PLACE)
        return folds, np.append(members, -1)[nearest]


def _blocks(points: Cells, offsets: Sequence[np.ndarray]) -> Cells:
    across = np.stack(np.meshgrid(*offsets[:2]), axis=-1).reshape(-1, 2)
    return replace(points, spots=points.spots + across, slices=points.slices + offsets[2])
