"""Simulation as a lazy Dataset, once the model, the search and the targets are settled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from geovol.estimation import results
from geovol.estimation.cells import Cells
from geovol.estimation.kriging import checked_targets, identity, recipe
from geovol.estimation.latent import Latent
from geovol.estimation.lazy import Job, map_cells
from geovol.estimation.simulator import Simulator, spectra_of
from geovol.estimation.tally import Tally
from geovol.estimation.targets import Grid, Region, Targets
from geovol.kernels.lanes import WIDTH
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey

REALIZATION = "realization"
# A chunk holds every realisation of its cells: about this many values, or 32 MB.
_CHUNK_VALUES = 2**22
_FEWEST_CELLS, _MOST_CELLS, _MOST_POINTS, _MOST_LEVELS = 2**9, 2**16, 2**12, 64


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that settles the realisations. `values` lends its attributes."""

    values: xr.DataArray
    survey: Survey
    targets: Targets
    model: Model
    search: Search
    realizations: int
    seed: int

    @classmethod
    def checked(
        cls,
        values: xr.DataArray,
        survey: Survey,
        targets: Targets,
        model: Model,
        search: Search,
        realizations: int,
        seed: int,
    ) -> "Simulation":
        """Raise now what would otherwise be raised in the first chunk."""
        results.check_name(survey.name, targets)
        targets = checked_targets(survey, targets, model, search)
        spectra_of(model, survey)
        model = Latent.of(survey, model).model
        return cls(values, survey, targets, model, search, realizations, seed)

    @property
    def recipe(self) -> dict[str, Any]:
        return recipe(self.survey, self.model, self.search) | {"geovol_seed": self.seed}

    def prepare(self, with_nugget: bool) -> partial[Simulator]:
        draws: dict[str, Any] = {"realizations": self.realizations, "seed": self.seed}
        build = partial(Simulator.build, self.survey, self.model, self.search)
        return partial(build, **draws, with_nugget=with_nugget)

    def lazily(
        self, *, filter_nugget: bool = False, chunks: Any = None, kriged: bool = False
    ) -> xr.Dataset:
        """The realisations and the cells' status; if asked, also ``<name>_kriged``."""
        name, geometry = self.survey.name, self.targets.geometry
        with_nugget = geometry.at_points and not filter_nugget
        outputs: dict[str, type] = {name: np.float64, f"{name}_status": np.int8}
        tally = Tally(name, math.prod(geometry.shape), self.survey.values.min() >= 0 and not kriged)
        job = Job(
            prepare=self.prepare(with_nugget),
            work=partial(_simulate_chunk, name, kriged),
            outputs=outputs | ({f"{name}_kriged": np.float64} if kriged else {}),
            identity=(
                *identity(self.survey, self.model, self.search),
                *(with_nugget, self.realizations, self.seed),
            ),
            leading={name: (REALIZATION, self.realizations)},
            observe=partial(_observe, name, tally),
        )
        unset = chunks is None or (isinstance(chunks, str) and chunks == "auto")
        return self._described(map_cells(self.targets, job, self._chunks() if unset else chunks))

    def _chunks(self) -> Any:
        """Deep ones, because a column's sines serve all of its levels."""
        geometry = self.targets.geometry
        room = min(max(_CHUNK_VALUES // self.realizations, _FEWEST_CELLS), _MOST_CELLS)
        if not isinstance(geometry, Grid):
            return min(room, _MOST_POINTS)
        levels, rows, columns = geometry.shape
        deep = _even_piece(levels, max(min(room / WIDTH**2, _MOST_LEVELS), room / rows / columns))
        tall = _even_piece(rows, max(math.sqrt(room / deep), room / deep / columns))
        sizes = (deep, tall, _even_piece(columns, room / deep / tall))
        return {dim: size for dim, size in zip(self.targets.dims, sizes, strict=True) if dim} or 1

    def _described(self, volume: xr.Dataset) -> xr.Dataset:
        name = self.survey.name
        # Kriging's attributes, from variables that stand in for those that only kriging has.
        stand_ins = {f"{name}_{end}": 0 for end in ("sd", "count")}
        described = results.described(
            volume.assign(stand_ins), self.values, self.targets, (), self.recipe
        )
        volume = described.drop_vars(stand_ins).assign_coords(realization=self.numbers)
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
    values, solution = simulator.simulate(cells)
    outputs = {name: values, f"{name}_status": solution.status}
    if kriged:
        outputs[f"{name}_kriged"] = simulator.latent.restore(cells, solution, ()).mean
    return outputs


def _observe(name: str, tally: Tally, region: Region, outputs: Mapping[str, np.ndarray]) -> None:
    """A cell counts as negative once, however many of its realisations are."""
    tally(region, {**outputs, name: outputs[name].min(axis=0)})


def _even_piece(size: int, most: float) -> int:
    """The length of nearly equal pieces no longer than `most`, in whole groups of cells."""
    if size <= most:
        return size
    pieces = math.ceil(size / max(most // WIDTH * WIDTH, WIDTH))
    return min(WIDTH * math.ceil(size / pieces / WIDTH), size)
