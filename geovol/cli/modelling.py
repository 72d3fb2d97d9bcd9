"""The options that set a model and a search, and the choice of whatever they leave open."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geovol.cli.options import gathered, numbers
from geovol.messages import GeovolError, say

if TYPE_CHECKING:
    import xarray as xr

    from geovol.models.model import Model
    from geovol.models.search import Search
    from geovol.space.survey import Survey

_EXAMPLE = '"spherical sill=0.9 ranges=4000,2500,25 angles=30,0,0"'


def _count(text: str) -> dict[str, Any]:
    return {"type": click.IntRange(min=1), "metavar": "N", "help": text}


_MODEL: dict[str, dict[str, Any]] = {
    "model": {"metavar": "FILE", "help": "A saved model (.json), or a volume to take it from."},
    "structure": {
        "metavar": "TEXT",
        "multiple": True,
        "help": f"A term of the variogram, such as {_EXAMPLE}; a kind alone is fitted. Repeatable.",
    },
    "nugget": {"type": float, "help": "The nugget variance."},
    "mean": {"type": float, "help": "A known mean, for simple kriging."},
    "drift": {"type": click.Choice(["linear", "quadratic"]), "help": "For universal kriging."},
    "transform": {
        "type": click.Choice(["none", "log", "boxcox", "normal_score"]),
        "help": "Default: whichever predicts best.",
    },
    "normalize": {
        "type": click.Choice(["metric", "unit"]),
        "help": "'unit' rescales each axis to 0..1, ranges and radii too. Default: metric.",
    },
}
_SEARCH: dict[str, dict[str, Any]] = {
    "search": {"metavar": "FILE", "help": "A saved search (.json), or a volume to take it from."},
    "radii": {"type": numbers, "metavar": "A,B,V", "help": "The search ellipsoid's radii."},
    "angles": {"type": numbers, "metavar": "AZ,DIP,ROLL", "help": "The search ellipsoid's angles."},
    "min_samples": _count("Leave cells with fewer samples in reach empty."),
    "max_samples": _count("The most samples for one cell."),
    "max_per_octant": _count("The most samples from one octant."),
    "max_per_station": _count("The most samples from one station."),
}

modelling_options = gathered("modelling", _MODEL | _SEARCH)


def choose_model(values: "xr.DataArray", options: dict[str, Any]) -> tuple["Model", bool]:
    """The model that the options give or leave to be fitted, and whether it was fitted."""
    from geovol.api.defaults import normalization
    from geovol.api.fitting import fit_model
    from geovol.models.model import Model

    given = {name: value for name, value in options.items() if name in ("nugget", "mean", "drift")}
    if "transform" in options:
        given["transform"] = None if options["transform"] == "none" else options["transform"]
    terms = [_term(text) for text in options.get("structure", ())]
    if "model" in options and terms:
        raise GeovolError("--model brings its own structures. Give --model or --structure.")
    if "model" in options:
        model = load_saved(Model, options["model"], str(values.name)).replace(**given)
        return model.replace(normalize=normalization(options.get("normalize"), model)), False
    normalize = options.get("normalize", "metric")
    if terms and all({"sill", "ranges"} <= set(term) for term in terms):
        return Model(terms, normalize=normalize, **given), False
    if not terms and (fixed := [name for name in given if name != "transform"]):
        raise GeovolError(
            f"The automatic model settles --{fixed[0]} itself. To set it, also name the kind of "
            "variogram to fit, as in --structure spherical."
        )
    structures = [_partly_fixed(term) for term in terms] or None
    model = fit_model(values, structures, normalize=normalize, **given)
    return model.replace(normalize=normalize), True


def choose_search(survey: "Survey", model: "Model", options: dict[str, Any]) -> "Search":
    """A saved search, or one with radii of its own, or the default; then the limits given."""
    from geovol.analysis import automatic
    from geovol.models.search import Search

    given = {name: options[name] for name in _SEARCH if name in options and name != "search"}
    if "search" in options:
        search = load_saved(Search, options["search"], survey.name)
    elif "radii" in given:
        search = Search()
    else:
        search = automatic.choose_search(model, survey)
    if "max_samples" not in given and "search" not in options and search.max_samples:
        given["max_samples"] = max(search.max_samples, given.get("min_samples", 1))
    search = search.replace(**given)
    say(f"Search: {search}")
    return search


def _term(text: str) -> dict[str, Any]:
    kind, *settings = text.replace(", ", ",").split() or [""]
    term: dict[str, Any] = {"kind": kind}
    for name, _, value in (setting.partition("=") for setting in settings):
        try:
            found = numbers(value)
        except click.BadParameter:
            raise GeovolError(
                f"Cannot read --structure {text!r}. Write it as {_EXAMPLE}."
            ) from None
        term[name] = found[0] if len(found) == 1 else found
    return term


def _partly_fixed(term: dict[str, Any]) -> dict[str, Any]:
    """A term in the classical fit's words, which name each range and angle."""
    from geovol import checks

    fixed = dict(term)
    if "ranges" in fixed:
        names = ("range", "minor_range", "vertical_range")
        fixed |= dict(zip(names, checks.lengths("ranges", fixed.pop("ranges")), strict=False))
    if "angles" in fixed:
        fixed |= dict(
            zip(("azimuth", "dip", "roll"), checks.angles(fixed.pop("angles")), strict=True)
        )
    return fixed


def load_saved(kind: Any, path: str, name: str) -> Any:
    """A Model or a Search from its own file, or from the attributes of a volume."""
    from geovol.writers.opening import open_volume

    if Path(path).suffix.lower() not in (".nc", ".nc4", ".zarr"):
        return kind.load(path)
    attribute = f"geovol_{kind.__name__.lower()}"
    with open_volume(path) as volume:
        text = (volume[name].attrs if name in volume else {}).get(attribute)
        text = text or volume.attrs.get(attribute)
    if not isinstance(text, str):
        raise GeovolError(f"{path} holds no {kind.__name__.lower()} for {name}. Give another file.")
    return kind.from_json(text)
