"""The options that ask how much is past a threshold and where to sample next, and the answers."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from geovol.cli.options import gathered
from geovol.cli.reading import echo_rows
from geovol.messages import GeovolError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from geovol.models.model import Model
    from geovol.models.search import Search

_OPTIONS: dict[str, dict[str, Any]] = {
    "below": {
        "type": float,
        "metavar": "LIMIT",
        "help": "Print the volume under this value, and add each cell's probability to the file.",
    },
    "above": {"type": float, "metavar": "LIMIT", "help": "The same for the volume over a value."},
    "realizations": {
        "type": click.IntRange(min=1),
        "metavar": "N",
        "help": "Simulated fields behind that answer. Default: 100.",
    },
    "seed": {"type": click.IntRange(0, 2**63 - 1), "metavar": "N", "help": "Theirs. Default: 0."},
    "next_stations": {
        "type": click.IntRange(1, 50),
        "metavar": "N",
        "help": "Print the N new stations that would remove the most uncertainty.",
    },
}


class Answers(NamedTuple):
    """Each is None unless it was asked for."""

    probability: "xr.DataArray | None" = None  # on the grid, named such as oxygen_probability
    volume: "xr.Dataset | None" = None  # as from threshold_volume
    stations: "pd.DataFrame | None" = None  # as from next_stations


def answering_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add these options to a command, which gets those given as the dict `answering`."""

    @functools.wraps(command)
    def checked(answering: dict[str, Any], **arguments: Any) -> None:
        _check(answering)
        command(answering=answering, **arguments)

    return gathered("answering", _OPTIONS)(checked)


def _check(options: dict[str, Any]) -> None:
    """Before any file is read, so that a slip does not cost the wait for a model."""
    sides = [side for side in ("below", "above") if side in options]
    if len(sides) > 1:
        raise GeovolError("Give one threshold: either --below or --above.")
    if sides and not math.isfinite(options[sides[0]]):
        raise GeovolError(f"--{sides[0]} must be a finite number, not {options[sides[0]]}.")
    if not sides and "realizations" in options:
        raise GeovolError("--realizations is for the volume past --below or --above. Give one.")
    if not sides and "seed" in options and "next_stations" not in options:
        raise GeovolError(
            "Kriging draws nothing: --seed needs --below, --above or --next-stations."
        )


def answer_questions(
    values: "xr.DataArray",
    grid: "xr.Dataset",
    model: "Model",
    search: "Search",
    options: dict[str, Any],
    grouped: bool,
    **settings: Any,
) -> Answers:
    """Print the answers that the options ask for.

    `grouped` says that the values are one of several groups that will share a file.
    `settings` are those given to kriging: `discretization`, `error_sd`, `follow` and `normalize`.
    """
    from dataclasses import replace

    from geovol.analysis.thresholds import Limit
    from geovol.api import next_stations, simulation, thresholds

    sides = options.get("below"), options.get("above")
    limit, sizes = (
        None if sides == (None, None) else Limit.of(*sides),
        thresholds.counted_sizes(grid),
    )
    draws = options.get("realizations", 100), options.get("seed", 0)
    planned = simulation.plan(values, grid, model, search, *draws, **settings)
    answers = Answers()
    if limit is not None:
        volume = thresholds.measure(planned, sizes, limit)
        click.echo(volume.attrs["summary"])
        answers = Answers(_probability(volume, planned.survey.name, grouped), volume)
    if count := options.get("next_stations"):
        planned = replace(planned, realizations=next_stations.realizations_for(values, count))
        answers = answers._replace(
            stations=_echo_stations(next_stations.station_table(planned, sizes, count, limit))
        )
    return answers


def _probability(volume: "xr.Dataset", name: str, grouped: bool) -> "xr.DataArray":
    """With the answer in its attributes, and without the model, which the estimate carries."""
    figures = {key: float(volume[key]) for key in ("volume_p10", "volume_p50", "volume_p90")}
    probability = volume["probability"].rename(f"{name}_probability")
    repeated = ("geovol_model", "geovol_search", "geovol_normalize", "ancillary_variables")
    probability.attrs = {key: at for key, at in probability.attrs.items() if key not in repeated}
    if grouped:
        # The groups are joined under the first one's attributes, which would pass for the whole's.
        return probability
    units = volume["volume"].attrs["units"]
    return probability.assign_attrs(figures, volume_units=units, comment=volume.attrs["summary"])


def _echo_stations(table: "pd.DataFrame") -> "pd.DataFrame":
    click.echo("Where to sample next, with the uncertainty removed by each and those before it:")
    cells = [[_shown(name, at) for at in table[name]] for name in table]
    rows = zip([f"  {number}" for number in table.index], *cells, strict=True)
    echo_rows([("", *table.columns), *rows])
    return table


def _shown(name: str, value: Any) -> str:
    if name == "reduction":
        return f"{value:.1%}"
    if name in ("longitude", "latitude"):
        return f"{value:.6f}"
    return str(value) if name == "time" else f"{value:.{9 if name in ('x', 'y') else 6}g}"
