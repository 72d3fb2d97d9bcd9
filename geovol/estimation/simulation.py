"""Simulation as a lazy Dataset, once the model, the search and the targets are settled."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from geovol.estimation import plans, results
from geovol.estimation.cells import Cells
from geovol.estimation.fields import Sharing
from geovol.estimation.kriging import KrigingPlan
from geovol.estimation.lazy import Job, map_cells
from geovol.estimation.simulator import Simulator, spectra_of
from geovol.estimation.tally import Tally
from geovol.estimation.targets import Grid, Region, Targets
from geovol.kernels.lanes import WIDTH
from geovol.space.survey import Survey

REALIZATION = "realization"
# A chunk holds every realisation of its cells: about this many values, or 32 MB.
_CHUNK_VALUES = 2**22
_FEWEST_CELLS, _MOST_CELLS, _MOST_POINTS, _LONGEST = 2**9, 2**16, 2**12, 2**8


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that settles the realisations. `values` lends its attributes."""

    values: xr.DataArray
    plan: KrigingPlan
    targets: Targets
    realizations: int
    seed: int

    def checked(self) -> "Simulation":
        """Raise now what would otherwise be raised in the first chunk, and group the cells."""
        results.check_name(self.survey.name, self.targets)
        spectra_of(self.plan.model, self.survey)
        return replace(self, targets=self.plan.checked(self.targets))

    @property
    def survey(self) -> Survey:
        return self.plan.survey

    @property
    def recipe(self) -> dict[str, Any]:
        recipe = self.plan.recipe()
        method = json.loads(recipe.get("geovol_method", "{}")) | {"method": "simulation"}
        if layers := getattr(self.targets.geometry, "layers", None):
            method["layers"] = layers.description
        return recipe | {"geovol_method": json.dumps(method), "geovol_seed": self.seed}

    def prepare(self, with_nugget: bool, sharing: Sharing) -> partial[Simulator]:
        return partial(
            Simulator.build, self.plan, self.realizations, self.seed, with_nugget, sharing
        )

    def lazily(
        self, *, filter_nugget: bool = False, chunks: Any = None, kriged: bool = False
    ) -> xr.Dataset:
        """The realisations and the cells' status; if asked, also ``<name>_kriged``."""
        name, geometry = self.survey.name, self.targets.geometry
        with_nugget = geometry.at_points and not filter_nugget
        outputs: dict[str, type] = {name: np.float64, f"{name}_status": np.int8}
        tally = Tally(name, math.prod(geometry.shape), self.survey.values.min() >= 0 and not kriged)
        gaps = plans.gap_census(name, self.targets, "cannot be simulated")
        job = Job(
            prepare=self.prepare(with_nugget, Sharing.of(geometry)),
            work=partial(_simulate_chunk, name, kriged),
            outputs=outputs | ({f"{name}_kriged": np.float64} if kriged else {}),
            identity=(
                *self.plan.identity(),
                *(plans.geometry_identity(self.targets), with_nugget, self.realizations, self.seed),
            ),
            leading={name: (REALIZATION, self.realizations)},
            observe=partial(plans.observe_all, partial(_observe, name, tally), gaps),
        )
        unset = chunks is None or (isinstance(chunks, str) and chunks == "auto")
        return self._described(map_cells(self.targets, job, self._chunks() if unset else chunks))

    def _chunks(self) -> Any:
        """Long on the side along which sines are shared, so that each serves many cells."""
        geometry = self.targets.geometry
        room = min(max(_CHUNK_VALUES // self.realizations, _FEWEST_CELLS), _MOST_CELLS)
        if not isinstance(geometry, Grid):
            return min(room, _MOST_POINTS)
        shape, sizes, first = geometry.shape, [1, 1, 1], Sharing.of(geometry).axis or 0
        second, third = sorted({0, 1, 2} - {first}, key=shape.__getitem__)
        least = min(shape[second], WIDTH) * min(shape[third], WIDTH)
        longest = max(min(room / least, _LONGEST), room / shape[second] / shape[third])
        sizes[first] = _even_piece(shape[first], longest)
        sizes[second] = _even_piece(shape[second], math.sqrt(room / sizes[first]))
        sizes[third] = _even_piece(shape[third], room / sizes[first] / sizes[second])
        return {dim: size for dim, size in zip(self.targets.dims, sizes, strict=True) if dim} or 1

    def _described(self, volume: xr.Dataset) -> xr.Dataset:
        name = self.survey.name
        # Kriging's attributes, with a stand-in for the count that only kriging gives.
        counted = volume.assign({f"{name}_count": 0})
        described = plans.described(counted, self.values, self.targets, (), self.recipe)
        volume = described.drop_vars(f"{name}_count").assign_coords(realization=self.numbers)
        title = volume[name].attrs["long_name"]
        volume[name].attrs |= {
            "long_name": f"simulated {title}",
            "ancillary_variables": f"{name}_status",
        }
        return volume

    @property
    def numbers(self) -> xr.Variable:
        attributes = {"standard_name": REALIZATION, "long_name": REALIZATION, "units": "1"}
        return xr.Variable(REALIZATION, np.arange(self.realizations, dtype=np.int32), attributes)


def _simulate_chunk(
    name: str, kriged: bool, simulator: Simulator, cells: Cells
) -> dict[str, np.ndarray]:
    placed = plans.with_levels(cells)
    values, solution = simulator.simulate(placed)
    outputs = {name: values, f"{name}_status": solution.status}
    if kriged:
        outputs[f"{name}_kriged"] = simulator.latent.restore(placed, solution, ()).mean
    return outputs | plans.gaps(cells, placed, solution.status)


def _observe(name: str, tally: Tally, region: Region, outputs: Mapping[str, np.ndarray]) -> None:
    """A cell counts as negative once, however many of its realisations are."""
    tally(region, {**outputs, name: outputs[name].min(axis=0)})


def _even_piece(size: int, most: float) -> int:
    """The length of nearly equal pieces no longer than `most`, in whole groups of cells."""
    if size <= most:
        return size
    pieces = math.ceil(size / max(most // WIDTH * WIDTH, WIDTH))
    return min(WIDTH * math.ceil(size / pieces / WIDTH), size)
