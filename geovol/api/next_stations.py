"""Where to sample next."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol import checks
from geovol.analysis.next_stations import choose_stations
from geovol.analysis.thresholds import Limit
from geovol.api import defaults
from geovol.api.simulation import plan
from geovol.api.thresholds import counted_sizes, masked_grid
from geovol.estimation.simulation import Simulation
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.coordinates import Places, axes_of, crs_of_axes
from geovol.space.grid import as_dates
from geovol.space.layout import Layout

_MOST_STATIONS = 50


def next_stations(
    values: xr.DataArray,
    grid: xr.Dataset | xr.DataArray | None = None,
    model: Model | None = None,
    search: Search | None = None,
    *,
    count: int = 5,
    below: float | None = None,
    above: float | None = None,
    seed: int | None = 0,
    error_sd: Any = None,
    follow: Any = None,
    normalize: str | None = None,
) -> pd.DataFrame:
    """Find the few new stations that would remove the most uncertainty from a grid.

    Each station is the best one given those before it, and is taken to be sampled through the
    whole depth of the grid's mask.

    Parameters
    ----------
    values, grid, model, search, error_sd, follow, normalize
        As for `krige`. Stations stand at the centres of the grid's columns, inside its mask.
    count
        How many stations, up to 50.
    below, above : float, optional
        A threshold, if what matters is which cells are past it and not every cell's value.
    seed
        Of the realisations by which the stations are judged.

    Returns
    -------
    pandas.DataFrame
        A row per station, best first: its position in the samples' coordinates, the depths or
        elevations to sample between, and ``reduction``, the share of the uncertainty (0 to 1) that
        it and those before it would remove.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> table = gv.next_stations(temperature, gv.make_grid(temperature, shape=(15, 15)), count=3)
    >>> list(table.columns), list(table.index)
    (['longitude', 'latitude', 'reduction'], [1, 2, 3])
    """
    limit = None if below is None and above is None else Limit.of(below, above)
    draws = realizations_for(values, count)
    grid = masked_grid(defaults.targets_or_grid(values, grid))
    sizes = counted_sizes(grid)
    options = {"error_sd": error_sd, "follow": follow}
    simulation = plan(values, grid, model, search, draws, seed, normalize, **options)
    return station_table(simulation, sizes, int(count), limit)


def realizations_for(values: xr.DataArray, count: int) -> int:
    """Check the request. The ensemble must be large beside the measurements that it judges."""
    if checks.whole_number("count", count) > _MOST_STATIONS:
        raise GeovolError(f"At most {_MOST_STATIONS} stations can be chosen at once, not {count}.")
    if isinstance(values, xr.DataArray) and not any(axes_of(values)[:2]):
        raise GeovolError("These samples are one profile, with no positions for a new station.")
    return 512 * (1 + int(count) // 20)


def station_table(
    simulation: Simulation, sizes: xr.DataArray, count: int, limit: Limit | None
) -> pd.DataFrame:
    """`next_stations`, once everything is settled."""
    weights = sizes.transpose(*simulation.targets.sizes).data
    places, levels, reductions = choose_stations(simulation, weights, count, limit)
    columns = _coordinates(places, simulation.values)
    if vertical := axes_of(simulation.values).vertical:
        columns |= {f"{vertical}_from": levels[:, 0], f"{vertical}_to": levels[:, 1]}
    table = pd.DataFrame(columns | {"reduction": reductions})
    table.index = pd.RangeIndex(1, count + 1, name="station")
    table.attrs["geovol_seed"] = simulation.seed
    return table


def _coordinates(places: Places, values: xr.DataArray) -> dict[str, np.ndarray]:
    """In the samples' own system, and in degrees too if they have both."""
    layouts = [axes_of(values)]
    if layouts[0].east == "x" and "longitude" in values.coords and places.crs is not None:
        layouts.insert(0, Layout("longitude", "latitude", None))
    columns: dict[str, np.ndarray] = {}
    for layout in layouts:
        east, north, _ = places.to(crs_of_axes(values, layout))
        if layout.east == "longitude":
            west = 0 if float(values["longitude"].max()) > 180 else -180
            east = (east - west) % 360 + west
        pairs = zip(
            layout, (as_dates(east) if layout.east == "time" else east, north), strict=False
        )
        columns |= {name: at for name, at in pairs if name}
    return columns
