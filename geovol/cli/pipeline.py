"""The steps of ``geovol model``, in order."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr

from geovol.analysis import verdict
from geovol.api.kriging import krige
from geovol.api.validation import cross_validate
from geovol.cli import modelling
from geovol.cli.gridding import grid_from_options
from geovol.cli.reading import read_files
from geovol.cli.selecting import chosen_rows, chosen_variables
from geovol.estimation import tally
from geovol.messages import GeovolError, counted, each_said_once, say
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.grid import describe_grid
from geovol.space.survey import Survey
from geovol.writers import check_destination, write
from geovol.writers.destination import check_writable
from geovol.writers.opening import open_volume

# More held-out samples than this would change no printed digit of the scores.
_MOST_TESTED = 50_000


@dataclass(frozen=True)
class Request:
    """The command line, with each topic's options in a dict."""

    files: tuple[str, ...]
    names: tuple[str, ...]
    output: Path
    units: tuple[str, ...]
    where: tuple[str, ...]
    save_model: Path | None
    validate: bool
    modelling: dict[str, Any]
    kriging: dict[str, Any]
    gridding: dict[str, Any]
    reading: dict[str, Any]

    def check(self) -> None:
        """Refuse now what would otherwise fail, or do harm, after the wait."""
        check_destination(self.output)
        if self.save_model is not None:
            check_writable(self.save_model.absolute())
            if len(self.names) > 1:
                raise GeovolError("--save-model takes one model. Give a single --value.")
        tables = [self.reading[name] for name in ("collar", "survey") if name in self.reading]
        taken = [Path(file).resolve() for file in (*self.files, *tables)]
        for path in filter(None, (self.output, self.save_model)):
            if path.resolve() in taken:
                raise GeovolError(f"{path} is already an input or an output. Choose another name.")
            taken.append(path.resolve())


def run(request: Request) -> None:
    samples = chosen_rows(read_files(request.files, request.reading), request.where)
    variables = chosen_variables(samples, request.names, request.units)
    grid = grid_from_options(samples, request.gridding, _any_measured(variables))
    say(f"Grid: {describe_grid(grid)}")
    volumes = [_krige(values, grid, request) for values in variables]
    write(_together(volumes, variables), request.output)
    _summarise(request.output, variables)
    say(f"Wrote {request.output}")
    if request.save_model is not None:
        Model.from_json(volumes[0].attrs["geovol_model"]).save(request.save_model)
        say(f"Wrote {request.save_model}")


def _any_measured(variables: list[xr.DataArray]) -> xr.DataArray:
    """Has a value wherever one of the variables does."""
    measured = variables[0]
    for values in variables[1:]:
        measured = measured.fillna(values)
    return measured


@each_said_once()
def _krige(values: xr.DataArray, grid: xr.Dataset, request: Request) -> xr.Dataset:
    model, fitted = modelling.choose_model(values, request.modelling)
    survey = Survey.from_values(values, model.normalize or "metric")
    source = f"fitted to {counted(len(survey), 'sample')}" if fitted else "as given"
    say(f"Model of {survey.name}, {source}, in {survey.frame.describe()}: {model}")
    search = modelling.choose_search(survey, model, request.modelling)
    volume = krige(values, grid, model, search, **request.kriging)
    if request.validate:
        _validate(values, survey, model, search, fitted)
    return volume


def _validate(
    values: xr.DataArray, survey: Survey, model: Model, search: Search, fitted: bool
) -> None:
    by = "station" if np.ptp(survey.stations) else "sample"
    tested = _MOST_TESTED if len(survey) > _MOST_TESTED else None
    try:
        scores = cross_validate(values, model, search, by=by, max_tested=tested)
    except GeovolError as error:
        say(f"No validation: {error}")
    else:
        say(verdict.summary_of(scores, verdict.SAME if fitted else None))


def _together(volumes: list[xr.Dataset], variables: list[xr.DataArray]) -> xr.Dataset:
    volume = xr.merge(volumes, compat="override", combine_attrs="drop_conflicts")
    volume.encoding["samples"] = xr.Dataset({values.name: values for values in variables})
    return volume


def _summarise(path: Path, variables: list[xr.DataArray]) -> None:
    """From the file, since on a cluster no one process has seen every chunk."""
    if path.suffix.lower() not in (".nc", ".nc4", ".zarr"):
        return
    with open_volume(path) as volume:
        for values in variables:
            estimates, status = volume[values.name].data, volume[f"{values.name}_status"].data
            filled = dask.array.isfinite(estimates)
            ends = (dask.array.where(filled, estimates, sign * np.inf) for sign in (1, -1))
            counts, cells, low, high = dask.compute(
                tally.tallies(estimates, status), filled.sum(), next(ends).min(), next(ends).max()
            )
            tally.report(str(values.name), np.array(counts), bool(values.min() >= 0))
            span = f", from {low:.4g} to {high:.4g} {values.attrs.get('units', '')}" * bool(cells)
            say(f"Estimated {values.name} in {counted(cells, 'cell')}{span.rstrip()}.")
