"""How much is past a threshold, and how sure that is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis.answer import answer_variables, condition
from geovol.analysis.thresholds import Limit, Totals, add_up, curve_thresholds
from geovol.api import defaults
from geovol.api.simulation import plan
from geovol.estimation.simulation import Simulation
from geovol.messages import GeovolError, say, warn
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.grid import WHOLE_CELLS
from geovol.space.volumes import cell_volumes

_MOSTLY_NUGGET = 0.8


def threshold_volume(
    values: xr.DataArray,
    grid: xr.Dataset | xr.DataArray | None = None,
    model: Model | None = None,
    search: Search | None = None,
    *,
    below: float | None = None,
    above: float | None = None,
    realizations: int = 100,
    seed: int | None = 0,
    discretization: int | Sequence[int] | None = None,
    error_sd: Any = None,
    follow: Any = None,
    normalize: str | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Find the volume in which a variable is past a threshold, with its uncertainty.

    The blocks of each realisation of `simulate` are compared with the threshold, and count with
    their true size times their share inside the grid's mask. The work is done at once, a chunk at
    a time, and the answer is printed in a sentence.

    Parameters
    ----------
    values, grid, model, search
        As for `krige`. On a map the volume is an area, and along one axis a length.
    below, above : float
        The threshold, in the variable's units. Give one of the two.
    realizations, seed, discretization, error_sd, follow, normalize, chunks
        As for `simulate`.

    Returns
    -------
    xarray.Dataset
        ``volume`` in m³ along ``realization``, with its percentiles ``volume_p10`` (the low one),
        ``volume_p50`` and ``volume_p90``; ``amount``, the variable summed over that volume, with
        the same percentiles; each cell's ``probability``; ``curve``, the volume by realisation
        and ``threshold``; ``kriged_volume`` and ``kriged_curve``, from counting kriged cells; and
        ``total_volume``. The sentence is ``attrs["summary"]``.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> grid = gv.make_grid(temperature, shape=(20, 20))
    >>> answer = gv.threshold_volume(temperature, grid, above=20)
    >>> bool(answer["volume_p10"] < answer["volume_p50"] < answer["volume_p90"])
    True
    >>> answer["volume"].attrs["units"], answer["probability"].dims
    ('m2', ('y', 'x'))
    """
    limit, grid = Limit.of(below, above), masked_grid(defaults.targets_or_grid(values, grid))
    sizes = counted_sizes(grid)
    options = {"discretization": discretization, "error_sd": error_sd, "follow": follow}
    simulation = plan(values, grid, model, search, realizations, seed, normalize, **options)
    answer = measure(simulation, sizes, limit, chunks)
    say(answer.attrs["summary"])
    return answer


def masked_grid(grid: Any) -> Any:
    """The grid with its mask as the variable ``inside``, in whatever form it came."""
    if not isinstance(grid, xr.Dataset | xr.DataArray):
        raise GeovolError(
            f"grid must be a grid from make_grid, not a {type(grid).__name__}. The order is "
            "(values, grid, model, search)."
        )
    if "inside" in grid.coords:
        return grid.coords.to_dataset().reset_coords("inside")
    if isinstance(grid, xr.DataArray) and grid.name == "inside":
        return grid.to_dataset()
    if isinstance(grid, xr.Dataset) and "inside" in grid:
        return grid
    is_result = any(str(key).startswith("geovol_") for key in _first_variable(grid).attrs)
    return _cells_of_result(grid) if is_result else grid


def _first_variable(grid: xr.Dataset | xr.DataArray) -> xr.Dataset | xr.DataArray:
    return grid if isinstance(grid, xr.DataArray) else next(iter(grid.data_vars.values()), grid)


def _cells_of_result(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """All that a result still shows of its mask is which cells have a value."""
    filled, dims = _first_variable(result).notnull(), cell_volumes(result).dims
    filled = filled.any([dim for dim in filled.dims if dim not in dims])
    inside = xr.Variable(filled.dims, filled.values, {"comment": WHOLE_CELLS})
    return xr.Dataset({"inside": inside}, filled.coords)


def counted_sizes(grid: Any) -> xr.DataArray:
    """The size of the part of each cell that is inside the mask."""
    sizes = cell_volumes(grid)
    if not isinstance(grid, xr.Dataset) or "inside" not in grid.data_vars:
        return sizes
    inside = grid["inside"]
    if inside.attrs.get("comment") == WHOLE_CELLS and not inside.all():
        warn(
            "A result does not keep how much of each cell was inside its mask, so cells that the "
            "mask cut count whole and volumes come out too large. Make the grid with its masks "
            "again."
        )
    shares = xr.apply_ufunc(
        _checked_shares, inside.variable, dask="parallelized", output_dtypes=[inside.dtype]
    )
    return (sizes * shares).assign_attrs(sizes.attrs)


def _checked_shares(inside: np.ndarray) -> np.ndarray:
    # The allowance is for shares that were added up in single precision.
    if (wrong := inside[(inside < 0) | (inside > 1 + 1e-5)]).size:
        raise GeovolError(
            f"The grid's inside must be the share of each cell that counts, from 0 to 1, not "
            f'{wrong[0]:g}. For whole cells, use grid.assign(inside=grid["inside"] > 0).'
        )
    return inside


def measure(
    simulation: Simulation, sizes: xr.DataArray, limit: Limit, chunks: Any = None
) -> xr.Dataset:
    """`threshold_volume`, once everything is settled."""
    name, values = simulation.survey.name, simulation.values
    _check_reach(simulation, limit)
    _check_nugget(simulation)
    fields = simulation.lazily(chunks=chunks, kriged=True)
    kriged, thresholds = fields[f"{name}_kriged"], curve_thresholds(simulation.survey.values, limit)
    weights = sizes.variable.transpose(*kriged.dims).chunk(dict(kriged.chunksizes))
    probability, totals = add_up(fields[name].data, kriged.data, weights.data, limit, thresholds)
    _check_totals(totals, name)
    answer = answer_variables(values, limit, thresholds, totals, sizes.attrs["units"])
    title = f"probability that {condition(values, limit)}"
    attributes = {"long_name": title, "units": "1", limit.side: limit.value, **simulation.recipe}
    cells = xr.Dataset({"probability": (kriged.dims, probability, attributes)}, fields.coords)
    whole = cells.assign(answer.data_vars).assign_attrs(fields.attrs | answer.attrs)
    whole.encoding = fields.encoding
    return whole.assign_attrs(title=title)


def _check_reach(simulation: Simulation, limit: Limit) -> None:
    survey, transform = simulation.survey, simulation.plan.model.transform
    low, high = survey.values.min(), survey.values.max()
    if low == limit.value == high:
        raise GeovolError(
            f"Every sample of {survey.name} equals the threshold, {low:g}, so they cannot tell "
            "what is past it. Choose another threshold."
        )
    if low <= limit.value <= high:
        return
    outside = (
        f"The threshold {limit.value:g} is outside the samples of {survey.name}, which run from "
        f"{low:.4g} to {high:.4g}"
    )
    if transform and transform.kind == "normal_score":
        warn(
            f"{outside}. Normal scores stay within the samples, so the answer looks surer than it "
            'is. For a model with tails, fit one with transform="boxcox" or "log".'
        )
    else:
        say(f"{outside}, so the answer rests on the model's tails.")


def _check_nugget(simulation: Simulation) -> None:
    model = simulation.plan.model
    if model.nugget > _MOSTLY_NUGGET * model.sill and not simulation.targets.geometry.at_points:
        warn(
            f"The nugget is {model.nugget / model.sill:.0%} of the model's variance, and it "
            "averages out of a block. Unless it is all measurement error, the answer may be far "
            "off, and looks surer than it is. To count points, nugget included, use "
            "discretization=1 (--discretization 1)."
        )


def _check_totals(totals: Totals, name: str) -> None:
    if not totals.whole:
        raise GeovolError(
            f"No cell of the grid has a value of {name}: all are masked, or out of the search's "
            "reach. Check the grid's bounds and mask, and the search radii."
        )
    if totals.empty:
        share = 100 * totals.empty / (totals.whole + totals.empty)
        warn(f"The answer leaves out {share:.3g}% of the grid, where {name} has no estimate.")
