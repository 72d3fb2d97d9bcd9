"""What every method has in common: a settled plan, and its lazy run over any targets."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any, NamedTuple, Protocol

import numpy as np
import xarray as xr

from geovol.estimation import results
from geovol.estimation.cells import Cells
from geovol.estimation.engine import MASKED
from geovol.estimation.latent import Estimates
from geovol.estimation.lazy import Job, map_cells
from geovol.estimation.tally import Census, Tally
from geovol.estimation.targets import Targets
from geovol.messages import counted, warn
from geovol.space.survey import Survey

# Keys of a chunk's outputs that are counted, and are not variables of the result.
_NO_SURFACE, _BEYOND_METHOD = " no surface", " beyond the method"


class Known(NamedTuple):
    """What is known of each target besides its position."""

    external: np.ndarray | None = None  # the external drifts, along the first axis
    left_out: np.ndarray | None = None  # for samples to validate: the fold that each may not use
    errors: np.ndarray | float = 0.0  # and the variance of its error, on the field's scale


NOTHING = Known()


class Estimator(Protocol):
    def estimate(
        self, cells: Cells, quantiles: Sequence[float] = (), known: Known = NOTHING
    ) -> Estimates:
        """Arrays in the cells' shape. Cells that the method cannot serve come back masked."""


@dataclass(frozen=True, eq=False)
class Plan(ABC):
    """One way of estimating one variable, with every choice made. It is light, and it pickles."""

    survey: Survey

    has_sd = True
    masks_cells_that = "have no value of the external drift"

    @abstractmethod
    def build(self, with_nugget: bool, folds: np.ndarray | None = None) -> Estimator:
        """Do the work that all chunks share. `folds` labels the samples, from zero up."""

    @abstractmethod
    def checked(self, targets: Targets) -> Targets:
        """Raise now what would otherwise be raised in the first chunk, and group the cells."""

    @abstractmethod
    def recipe(self) -> dict[str, str]:
        """The attributes by which a result says how it was made."""

    def further_data(self) -> tuple[Any, ...]:
        """What the results depend on besides the survey and the recipe."""
        return ()

    def known_at(self, samples: np.ndarray | slice) -> Known:
        """For some of the survey's samples as targets, of shape (1, 1, n)."""
        return NOTHING

    def identity(self) -> tuple[Any, ...]:
        survey = self.survey
        return survey.positions, survey.values, survey.stations, self.recipe(), self.further_data()


def estimate_lazily(
    values: xr.DataArray,
    plan: Plan,
    targets: Targets,
    *,
    quantiles: Sequence[float] = (),
    filter_nugget: bool = False,
    chunks: Any = None,
    external: Sequence[xr.Variable] = (),
) -> xr.Dataset:
    """The plan's result. `values` lends its attributes, and `external` has the targets' drifts."""
    name = plan.survey.name
    results.check_name(name, targets)
    targets = plan.checked(targets)
    with_nugget = targets.geometry.at_points and not filter_nugget
    tally = Tally(name, prod(targets.geometry.shape), bool(plan.survey.values.min() >= 0))
    job = Job(
        prepare=partial(plan.build, with_nugget),
        work=partial(_estimate_chunk, name, quantiles),
        outputs=output_types(name, quantiles, plan.has_sd),
        identity=(*plan.identity(), geometry_identity(targets), with_nugget),
        observe=partial(observe_all, tally, gap_census(name, targets, plan.masks_cells_that)),
    )
    volume = map_cells(targets, job, chunks, external)
    return described(volume, values, targets, quantiles, plan.recipe())


def output_types(name: str, quantiles: Sequence[float], has_sd: bool) -> dict[str, type]:
    types = results.output_types(name, quantiles)
    return {at: kind for at, kind in types.items() if has_sd or at != f"{name}_sd"}


def described(
    volume: xr.Dataset,
    values: xr.DataArray,
    targets: Targets,
    quantiles: Sequence[float],
    recipe: dict[str, str],
) -> xr.Dataset:
    """`results.described`, also for a result that has no standard deviation."""
    name, *others = map(str, volume.data_vars)
    if f"{name}_sd" in others:
        return results.described(volume, values, targets, quantiles, recipe)
    volume = results.described(volume.assign({f"{name}_sd": 0}), values, targets, (), recipe)
    volume[name].attrs["ancillary_variables"] = " ".join(others)
    return volume.drop_vars(f"{name}_sd")


def geometry_identity(targets: Targets) -> Any:
    """Whatever places the cells, beyond their own coordinates."""
    layers = getattr(targets.geometry, "layers", None)
    return layers and layers.identity()


def observe_all(*arguments: Any) -> None:
    """Show the last two arguments, a region and its outputs, to each of the others."""
    for observer in arguments[:-2]:
        observer(*arguments[-2:])


def gap_census(name: str, targets: Targets, reason: str) -> Census:
    """Counts the cells that `with_levels` or a method has masked."""
    report = partial(_report_gaps, name, reason)
    return Census(name, targets, (_NO_SURFACE, _BEYOND_METHOD), report)


def with_levels(cells: Cells) -> Cells:
    """The cells, less those whose level among the layers is unknown."""
    known = np.isfinite(cells.slices).all(axis=1)
    if known.all():
        return cells
    levels, slices = np.where(known, cells.levels, 0), np.where(known[:, None], cells.slices, 0)
    return replace(cells, levels=levels, slices=slices, inside=cells.inside & known[cells.level_of])


def gaps(asked: Cells, placed: Cells, status: np.ndarray) -> dict[str, Any]:
    """One chunk's entries for `gap_census`."""
    return {
        _NO_SURFACE: np.count_nonzero(asked.inside) - np.count_nonzero(placed.inside),
        _BEYOND_METHOD: np.count_nonzero(placed.inside & (status == MASKED)),
    }


def _estimate_chunk(
    name: str, quantiles: Sequence[float], estimator: Estimator, cells: Cells, *external: np.ndarray
) -> dict[str, np.ndarray]:
    placed = with_levels(cells)
    found = estimator.estimate(placed, quantiles, Known(np.stack(external) if external else None))
    return results.as_outputs(name, quantiles, found) | gaps(cells, placed, found.status)


def _report_gaps(name: str, reason: str, no_surface: np.ndarray, beyond: np.ndarray) -> None:
    unplaced = "lie where a surface to follow is unknown, or where the layer has no thickness"
    for count, why in ((no_surface.sum(), unplaced), (beyond.sum(), reason)):
        if count:
            warn(f"Masked {counted(int(count), 'cell')} of {name}: those that {why}.")
