"""The steps of ``geovol model``, in order."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from geovol.analysis import verdict
from geovol.api.grouping.cuts import any_measured
from geovol.api.grouping.parts import Part
from geovol.api.kriging import krige
from geovol.api.validation import cross_validate
from geovol.cli import estimating, modelling
from geovol.cli.answering import Answers, answer_questions
from geovol.cli.gridding import grid_from_options
from geovol.cli.grouping import krige_grouped
from geovol.cli.reading import read_files
from geovol.cli.reporting import Finding, write_report
from geovol.cli.request import Request
from geovol.cli.selecting import chosen_rows, chosen_variables
from geovol.estimation import tally
from geovol.messages import GeovolError, counted, each_said_once, say
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.grid import describe_grid
from geovol.space.layout import estimate_names
from geovol.space.survey import Survey
from geovol.writers import write
from geovol.writers.opening import open_volume


def run(request: Request) -> None:
    findings: list[Finding] = []
    with _warnings_kept() as messages:
        samples = chosen_rows(read_files(request.files, request.reading), request.where)
        variables = chosen_variables(samples, request.names, request.units)
        grid = grid_from_options(samples, request.gridding, any_measured(variables))
        say(f"Grid: {describe_grid(grid)}")
        estimate = partial(_estimate, request, samples, findings)
        volume = krige_grouped(variables, grid, request.grouping, estimate, samples)
        write(volume, request.output)
        say(f"Wrote {request.output}")
        if request.save_model is not None:
            estimating.save_model(volume, request.save_model)
            say(f"Wrote {request.save_model}")
        with _written(request, volume) as written:
            _summarise(written, variables)
            if request.report is not None:
                write_report(
                    request.report,
                    samples=samples,
                    volume=written,
                    findings=findings,
                    messages=messages,
                    command=list(request.arguments),
                )
                say(f"Wrote {request.report}")


@contextmanager
def _warnings_kept() -> Iterator[list[str]]:
    """The warnings that are shown meanwhile, each once."""
    kept: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, *details: Any) -> None:
        kept.extend({str(message)} - set(kept))
        show(message, *details)

    warnings.showwarning = keep  # type: ignore[assignment]
    try:
        yield kept
    finally:
        warnings.showwarning = show


@each_said_once()
def _estimate(
    request: Request, samples: xr.Dataset, findings: list[Finding], part: Part
) -> xr.Dataset:
    """The lazy result for one variable of one group. What was learnt goes into `findings`."""
    if request.plain:
        volume, finding = _krige(request, part)
    else:
        options = request.modelling | request.kriging
        volume, scores = estimating.estimate(
            part.among(samples), part.values, part.grid, request.method, options, request.validate
        )
        finding = Finding(part.title, part.values, validation=scores)
    if request.answering:
        answers = _answers(request, part.among(samples), part, volume)
        finding = replace(finding, answer=answers.volume)
        if answers.probability is not None:
            volume[answers.probability.name] = answers.probability
    findings.append(finding)
    return volume


def _krige(request: Request, part: Part) -> tuple[xr.Dataset, Finding]:
    values = part.values
    model, fitted = modelling.choose_model(values, request.modelling)
    survey = Survey.from_values(values, model.normalize or "metric")
    source = f"fitted to {counted(len(survey), 'sample')}" if fitted else "as given"
    say(f"Model of {survey.name}, {source}, in {survey.frame.describe()}: {model}")
    search = modelling.choose_search(survey, model, request.modelling)
    volume = krige(values, part.grid, model, search, **request.kriging)
    scores = _validate(values, survey, model, search, fitted) if request.validate else None
    return volume, Finding(part.title, values, model, search, fitted, scores)


def _answers(request: Request, samples: xr.Dataset, part: Part, volume: xr.Dataset) -> Answers:
    """From the model and the search that made the volume."""
    return answer_questions(
        part.values,
        part.grid,
        Model.from_json(volume.attrs["geovol_model"]),
        Search.from_json(volume.attrs["geovol_search"]),
        request.answering,
        grouped=bool(request.grouping),
        discretization=request.kriging.get("discretization"),
        normalize=volume.attrs["geovol_normalize"],
        **estimating.layers_and_errors(samples, request.method),
    )


def _validate(
    values: xr.DataArray, survey: Survey, model: Model, search: Search, fitted: bool
) -> xr.Dataset | None:
    by = "station" if np.ptp(survey.stations) else "sample"
    tested = estimating.MOST_TESTED if len(survey) > estimating.MOST_TESTED else None
    try:
        scores = cross_validate(values, model, search, by=by, max_tested=tested)
    except GeovolError as error:
        say(f"No validation: {error}")
        return None
    say(verdict.summary_of(scores, verdict.SAME if fitted else None))
    return scores


def _written(request: Request, volume: xr.Dataset) -> xr.Dataset:
    """The result as its file holds it. Other formats cannot be read back, so it is kriged again."""
    readable = request.output.suffix.lower() in (".nc", ".nc4", ".zarr")
    return open_volume(request.output) if readable else volume


def _summarise(volume: xr.Dataset, variables: list[xr.DataArray]) -> None:
    """From the whole result, since on a cluster no one process has seen every chunk."""
    never_negative = {values.name for values in variables if values.min() >= 0}
    for name in estimate_names(volume):
        if f"{name}_status" not in volume:
            continue
        estimates, status = volume[name].data, volume[f"{name}_status"].data
        filled = da.isfinite(estimates)
        ends = da.where(filled, estimates, np.inf).min(), da.where(filled, estimates, -np.inf).max()
        counts, cells, (low, high) = da.compute(
            tally.tallies(estimates, status), filled.sum(), ends
        )
        tally.report(name, np.array(counts), name in never_negative)
        span = f", from {low:.4g} to {high:.4g} {volume[name].attrs.get('units', '')}" * bool(cells)
        say(f"Estimated {name} in {counted(cells, 'cell')}{span.rstrip()}.")
