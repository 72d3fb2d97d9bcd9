"""``geovol kt3d``: run a parameter file of GSLIB's kt3d."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from geovol.messages import GeovolError, counted, say

if TYPE_CHECKING:
    import xarray as xr

    from geovol.estimation.kt3d import Run
    from geovol.readers.kt3d import Parameters


@click.command("kt3d")
@click.argument("file", type=click.Path(path_type=Path), metavar="FILE.par")
def command(file: Path) -> None:
    """Run a GSLIB kt3d parameter file, and write kt3d's output.

    Grids, cross-validation and the jackknife are all run. The paths in the file start from the
    working folder or, if the data are not there, from the parameter file's own.
    """
    from geovol.estimation.kt3d import Run
    from geovol.readers.kt3d import read_parameters
    from geovol.readers.kt3d_data import read_data, read_grid, read_jackknife
    from geovol.writers.kt3d import write_kt3d

    parameters = read_parameters(file)
    _check_output(parameters, file)
    samples = read_data(parameters)
    _describe(parameters)
    run = Run(samples, parameters.model, parameters.search, parameters.monomials)
    if parameters.mode == "grid":
        result = run.on_grid(read_grid(parameters), parameters.discretization)
    else:
        places = read_jackknife(parameters) if parameters.mode == "jackknife" else samples
        result = _validate(run, places, parameters)
    write_kt3d(result, parameters.output, samples.attrs["title"])
    say(f"Wrote {parameters.output}")


def _check_output(parameters: "Parameters", file: Path) -> None:
    from geovol.writers.destination import check_writable

    check_writable(parameters.output)
    if parameters.output.resolve() in [path.resolve() for path in (file, *parameters.inputs)]:
        raise GeovolError(
            f"The output, {parameters.output}, is also an input. Choose another name."
        )


def _describe(parameters: "Parameters") -> None:
    roles = {"varying mean": "is added to the mean", "external drift": "is an external drift"}
    say(f"Model: {parameters.model}")
    if parameters.monomials:
        say(f"  drift terms: {', '.join(parameters.monomials)}")
    if parameters.has_secondary:
        say(f"  the secondary variable {roles[parameters.method]}")
    say(f"Search: {parameters.search}")


def _validate(run: "Run", places: "xr.Dataset", parameters: "Parameters") -> "xr.Dataset":
    import numpy as np

    if not 1 <= (parts := np.prod(parameters.discretization, dtype=float)) <= 4096:
        raise GeovolError("A block can have at most 4,096 sub-cells. Lower the discretization.")
    if parts > 1:
        say("As in kt3d, each estimate is of a block. For points, set the discretization to 1 1 1.")
    offsets = [
        axis.size * ((np.arange(count) + 0.5) / count - 0.5)
        for axis, count in zip(parameters.axes, parameters.discretization, strict=True)
    ]
    result = run.at_places(places, offsets)
    if (errors := (result["estimate"] - result["value"]).dropna("sample").values).size:
        say(
            f"{parameters.mode.capitalize()} of {counted(errors.size, 'sample')}: mean error "
            f"{errors.mean():.4g}, mean squared error {np.square(errors).mean():.4g}."
        )
    return result
