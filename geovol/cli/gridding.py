"""The options with which commands lay out a grid and mask it, and the making of that grid."""

import os
import re
from typing import TYPE_CHECKING, Any

import click

from geovol.cli.options import flag, gathered
from geovol.cli.reading import find_value
from geovol.messages import GeovolError

if TYPE_CHECKING:
    import xarray as xr

_SURFACE = "NUMBER|COLUMN|FILE"
_OPTIONS: dict[str, dict[str, Any]] = {
    "spacing": {
        "metavar": "E,N,V",
        "help": "Cell sizes east, north and vertical, such as 5000,5000,10. Any may be 'auto'.",
    },
    "shape": {"metavar": "E,N,V", "help": "Numbers of cells, instead of their sizes."},
    "bounds": {
        "metavar": "W,E,S,N,LOW,HIGH",
        "help": "Outer edges in the grid's CRS; 'auto' stands for a pair, as in auto,auto,0,200.",
    },
    "grid_crs": {"metavar": "CRS", "help": "Of the grid; 4326 for longitude and latitude."},
    "grid": {"metavar": "FILE", "help": "Reuse the grid and mask of a saved volume."},
    "polygon": {"metavar": "FILE", "help": "Keep what is inside: GeoJSON, GeoPackage or .shp."},
    "top": {"metavar": _SURFACE, "help": "Keep what is below this level, column or raster."},
    "bottom": {"metavar": _SURFACE, "help": "Keep what is above it, such as the seabed."},
    "positive": {
        "type": click.Choice(("up", "down")),
        "help": "Whether --top and --bottom are elevations or depths. Default: told from each.",
    },
    "max_distance": {
        "metavar": "M[,M]",
        "help": "Keep what is within so many metres of a sample; or horizontal,vertical.",
    },
    "no_mask": {
        "is_flag": True,
        "default": None,
        "help": "Do not mask to the sampled zone. Masks that are asked for still apply.",
    },
    "sampled_zone": {
        "is_flag": True,
        "default": None,
        "help": "Mask to the sampled zone even though --bounds are given.",
    },
}
gridding_options = gathered("gridding", _OPTIONS)


def grid_from_options(
    samples: "xr.Dataset", gridding: dict[str, Any], values: "xr.DataArray | None" = None
) -> "xr.Dataset":
    """The grid around `values`, or else all the samples. Describing it is left to the caller."""
    from geovol.api.grids import make_grid

    options = dict(gridding)
    if "grid" in options:
        return _saved_grid(options.pop("grid"), options)
    if options.pop("no_mask", False):
        if "sampled_zone" in options:
            raise GeovolError("--no-mask and --sampled-zone contradict each other. Give one.")
        options["sampled_zone"] = False
    for name in options.keys() & {"spacing", "shape", "max_distance"}:
        entries = _entries(options[name])
        options[name] = entries[0] if len(entries) == 1 else entries
    if "bounds" in options:
        options["bounds"] = _pairs(options["bounds"])
    for name in options.keys() & {"top", "bottom"}:
        options[name] = surface_named(options[name], samples)
    crs = options.pop("grid_crs", None)
    return make_grid(samples if values is None else values, crs=crs, **options)


def _saved_grid(path: str, others: dict[str, Any]) -> "xr.Dataset":
    from geovol.space.grid import grid_of
    from geovol.writers.opening import open_volume

    if others:
        other = flag(next(iter(others)))
        raise GeovolError(f"--grid takes the grid and mask from {path}, so leave out {other}.")
    return grid_of(open_volume(path))


def _number_or_text(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word


def _entries(text: str) -> tuple[float | str | None, ...]:
    """Numbers, None for 'auto', and other words as they are, for they may be dates."""
    words = re.split(r"\s*,\s*|\s+", text.strip())
    return tuple(None if word.lower() == "auto" else _number_or_text(word) for word in words)


def _pairs(text: str) -> list[tuple[Any, Any] | None]:
    entries = iter(_entries(text))
    pairs = [None if low is None else (low, next(entries, None)) for low in entries]
    if any(pair is not None and pair[1] is None for pair in pairs):
        raise GeovolError(
            f"--bounds needs a low and a high edge for each axis, or one 'auto', not {text!r}."
        )
    return pairs


def surface_named(text: str, samples: "xr.Dataset") -> Any:
    if isinstance(level := _number_or_text(text), float):
        return level
    if text not in samples and (os.path.isfile(text) or re.search(r"\.[a-zA-Z]\w{1,3}$", text)):
        return text
    return find_value(samples, text)
