"""The options that choose a method other than plain kriging."""

from collections.abc import Collection
from typing import Any

import click

from geovol.cli.options import flag, gathered, numbers
from geovol.messages import GeovolError

_METHODS = ("kriging", "median-polish", "inverse-distance", "nearest", "triangulation")
_OPTIONS: dict[str, dict[str, Any]] = {
    "method": {"type": click.Choice(_METHODS), "help": "How to estimate. Default: kriging."},
    "with": {
        "metavar": "COLUMN",
        "multiple": True,
        "help": "Cokrige with this related column; repeatable.",
    },
    "error": {
        "metavar": "COLUMN|NUMBER",
        "help": "The standard deviation of each measurement's error, in the value's units.",
    },
    "indicator": {
        "type": numbers,
        "metavar": "T,T",
        "help": "Krige the probability of exceeding each threshold, instead of the value.",
    },
    "follow": {
        "metavar": "COLUMN|FILE",
        "multiple": True,
        "help": "Measure the vertical from this surface. Twice, top first: 0 to 1 between them.",
    },
    "bands": {"type": numbers, "metavar": "E,N,V", "help": "The bands of a median polish."},
    "power": {"type": float, "help": "Of the inverse distance. Default: 2."},
    "anisotropy": {
        "type": float,
        "metavar": "RATIO",
        "help": "For methods with no model: the distance across that counts as one unit down.",
    },
}

_LIMITS = ("min_samples", "max_samples", "max_per_octant", "max_per_station")
SEARCH = ("search", "radii", "angles", *_LIMITS)
WHOLE_MODEL = ("model", "structure", "nugget", "mean", "drift", "transform")
_OUTPUTS = ("discretization", "quantiles", "filter_nugget", "save_model")
# For each way of estimating: what a message calls it, and the options that it has a use for.
_WAYS = {
    "kriging": ("kriging", ("error", *WHOLE_MODEL, *SEARCH, *_OUTPUTS)),
    "cokriging": ("--with", ("with", "model", "structure", "transform", *SEARCH, *_OUTPUTS)),
    "indicator": ("--indicator", ("indicator", *WHOLE_MODEL[:-1], *SEARCH, "discretization")),
    "median_polish": ("median polish", ("bands", *WHOLE_MODEL, *SEARCH, *_OUTPUTS)),
    "inverse_distance": ("inverse distance", ("power", "anisotropy", *SEARCH)),
    "nearest": ("the nearest sample", ("anisotropy", *SEARCH[:3])),
    "triangulation": ("triangulation", ("anisotropy",)),
}

method_options = gathered("method", _OPTIONS)


def way_of(method: dict[str, Any], others: Collection[str] = ()) -> str:
    """The way of estimating, once it is known to have a use for these options and the `others`."""
    way = method.get("method", "kriging").replace("-", "_")
    if way == "kriging":
        way = "indicator" if "indicator" in method else "cokriging" if "with" in method else way
    title, allowed = _WAYS[way]
    for name in (*method, *others):
        if name not in (*allowed, "method", "follow", "normalize"):
            raise GeovolError(f"{flag(name)} does not apply to {title}. Leave it out.")
    return str(way)
