"""The options that krige seasons, levels or domains apart, and the run that they ask for."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

from geovol.cli.options import gathered, numbers
from geovol.cli.reading import find_value
from geovol.messages import GeovolError

if TYPE_CHECKING:
    import xarray as xr

    from geovol.api.grouping.parts import Estimate

_OPTIONS: dict[str, dict[str, Any]] = {
    "by": {
        "metavar": "COLUMN",
        "help": "One volume per season or cruise, stacked in time; also year, month or day.",
    },
    "by_level": {"is_flag": True, "default": None, "help": "Krige each sampled level as a map."},
    "levels": {
        "type": numbers,
        "metavar": "A,B,...",
        "help": "The same at these levels, with each sample taken to the nearest.",
    },
    "domains": {"metavar": "FILE", "help": "Polygons to krige apart, each with its own model."},
    "boundary": {
        "metavar": "NUMBER|COLUMN|FILE",
        "multiple": True,
        "help": "A surface between layers to krige apart; repeatable, from the top down.",
    },
}

grouping_options = gathered("grouping", _OPTIONS)


def krige_grouped(
    variables: "list[xr.DataArray]",
    grid: "xr.Dataset",
    options: dict[str, Any],
    krige_one: "Estimate",
    samples: "xr.Dataset",
) -> "xr.Dataset":
    """One volume of all the variables, from `krige_one` of each group, or of all if none is asked.

    `samples` has the columns that the options may name.
    """
    from geovol.api.grouping.cuts import Grouping, any_measured, together

    measured = any_measured(variables)
    by = _column(samples, options["by"]) if "by" in options else None
    levels = options.get("levels", bool(options.get("by_level")))
    grouping = Grouping.of(measured, grid, by, levels, _domains(options, samples, measured, grid))
    return together([grouping.krige(each, krige_one) for each in variables])


def _column(samples: "xr.Dataset", text: str) -> Any:
    from geovol.api.grouping.times import PERIODS

    word = text.strip().casefold()
    if word in ("date", "fecha") and "time" in samples.coords:
        return "day"
    if word in samples.coords:
        return word
    try:
        return find_value(samples, text, numeric=False)
    except GeovolError:
        if word in PERIODS:
            return word
        raise


def _domains(
    options: dict[str, Any], samples: "xr.Dataset", measured: "xr.DataArray", grid: "xr.Dataset"
) -> Any:
    """The zones, the layers, or each layer of each zone."""
    from geovol.api.grouping.domains import limits_of
    from geovol.cli.gridding import surface_named

    zones = limits_of(options["domains"], measured, grid) if "domains" in options else None
    if "boundary" not in options:
        return zones
    surfaces = [surface_named(text, samples) for text in options["boundary"]]
    if all(isinstance(each, float) for each in surfaces):
        surfaces.sort(reverse="elevation" in measured.coords)
    return {
        f"{zone} layer {number}".strip(): limits | {"top": top, "bottom": bottom}
        for zone, limits in (zones or {"": {}}).items()
        for number, (top, bottom) in enumerate(pairwise([None, *surfaces, None]), 1)
    }
