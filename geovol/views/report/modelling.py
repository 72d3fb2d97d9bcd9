"""The chapters on how the estimates were made, and on how well that works."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis import verdict
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.layout import estimate_names, layout_of
from geovol.space.survey import Survey
from geovol.views.report.blocks import Block, attempt, number, picture, points, table, text
from geovol.views.report.chapters import each_finding, measured
from geovol.views.report.findings import Finding
from geovol.views.validation import plot_validation
from geovol.views.variograms import plot_variogram

_MOST_PROFILE_ROWS = 8
_METHODS = {
    "kriging": "kriging",
    "cokriging": "cokriging, which also draws on the samples of related variables",
    "indicator_kriging": "indicator kriging, which gives the probability of passing a threshold",
    "median_polish": "a median polish, with kriging of what that leaves",
    "inverse_distance": "inverse distance weighting, which gives no measure of uncertainty",
    "simulation": "simulation, as the share of the simulated fields that pass the limit",
    "nearest": "the nearest sample, which gives no measure of uncertainty",
    "triangulation": "linear interpolation between samples, which gives no measure of uncertainty",
}
_KRIGING = (
    "Kriging estimates each cell as a weighted mean of the samples near it. The weights come from "
    "a variogram model, which says how much two values tend to differ at a given distance. The "
    "nugget is the variance that no distance explains, such as error of measurement. Each "
    "structure adds its sill to that, over about its range."
)


def models(volume: xr.Dataset, findings: Sequence[Finding]) -> list[Block]:
    described = {each.values.name for each in findings if each.model is not None}
    estimates = [volume[name] for name in estimate_names(volume)]
    recipes = [(each.name, recipe) for each in estimates for recipe in _recipes(each)]
    blocks = [text(_KRIGING)] * bool(described or any("model" in at for _, at in recipes))
    methods = (_method(name, recipe["method"]) for name, recipe in recipes if "method" in recipe)
    blocks += map(text, dict.fromkeys(methods))
    for name, recipe in recipes:
        blocks += [] if name in described else _recorded(name, recipe)
    return blocks + each_finding(findings, _modelled, len(findings) > 1)


def _recipes(values: xr.DataArray) -> list[dict[str, Any]]:
    """How an estimate's attributes say that it was made, or each of its groups."""
    if "geovol_groups" in values.attrs:
        return json.loads(values.attrs["geovol_groups"])
    return [{key.removeprefix("geovol_"): at for key, at in values.attrs.items()}]


def _method(name: object, recorded: str) -> str:
    settings = json.loads(recorded)
    method = settings.pop("method")
    details = "; ".join(f"{key.replace('_', ' ')}: {_setting(at)}" for key, at in settings.items())
    words = f"{name} was estimated by {_METHODS.get(method, method)}."
    return words + f" Settings: {details}." * bool(details)


def _recorded(name: object, recipe: dict[str, Any]) -> list[Block]:
    """A model and a search that no finding has, as the command line prints them."""
    label = ", ".join([str(name), *map(" ".join, recipe.get("labels", {}).items())])
    lines = [
        f"{key.capitalize()} of {label}: {kind.from_json(recipe[key])}"
        for key, kind in (("model", Model), ("search", Search))
        if key in recipe
    ]
    return [text("\n".join(lines), "code")] if lines else []


def _setting(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _modelled(finding: Finding, pictured: bool) -> list[Block]:
    model = finding.model
    blocks = [] if model is None else attempt("The model's table", partial(_model, finding, model))
    if finding.search is not None:
        blocks.append(text(f"Each cell is estimated from {finding.search}."))
    if pictured:
        blocks += picture(
            "The variogram", partial(plot_variogram, measured(finding), model), _on_variogram(model)
        )
    return blocks


def _on_variogram(model: Model | None) -> str:
    words = "Dots are half the mean squared difference between samples, by their distance apart."
    if model is None:
        return words
    return (
        f"{words} The red line is the model, on the same scale. A model that is chosen to predict "
        "stations left out, as geovol's automatic one is, need not follow the dots, least of all "
        "down a station or at long distances. Its test is the validation."
    )


def _model(finding: Finding, model: Model) -> list[Block]:
    survey = Survey.from_values(finding.values, model.normalize or "metric", quiet=True)
    kriging = str(model).partition(", nugget")[0]
    source = {True: " The model was fitted to these samples.", False: " The model was given."}
    words = f"The method is {kriging}, with distances in {survey.frame.describe()}."
    words += "" if finding.fitted is None else source[bool(finding.fitted)]
    if model.transform:
        words += f" The values are transformed ({model.transform}), kriged, and transformed back."
    return [text(words), *_structures(model, finding.values), *_profile(model)]


def _structures(model: Model, values: xr.DataArray) -> list[Block]:
    layout = layout_of(values)
    axes = [index for index, name in enumerate(layout) if name] or [0]
    names = ("Major range", "Minor range", "Vertical range") if len(axes) > 1 else ("Range",) * 3
    header = ["Term", "Sill", *(names[index] for index in axes), "Azimuth, dip, roll (°)"]
    rows = [["nugget", number(model.nugget), *[""] * (len(axes) + 1)]]
    for each in model.structures:
        kind = ", ".join([each.kind, *(f"{key} {at:.4g}" for key, at in each.parameters.items())])
        ranges = (number(each.ranges[index]) for index in axes)
        angles = ", ".join(map(number, each.angles)) * any(each.angles)
        rows.append([kind, number(each.sill), *ranges, angles])
    caption = f"The variogram model. Ranges are {_range_units(model, values)}."
    if model.profile:
        caption += " Sills are of the standardised values, and vertical ranges in stretched levels."
    elif model.transform:
        caption += " Sills are of the transformed values."
    return table(header, rows, caption)


def _range_units(model: Model, values: xr.DataArray) -> str:
    layout = layout_of(values)
    if model.normalize == "unit":
        return "shares of the survey's extent along each axis"
    if not layout.names:
        return "in days"
    return "in metres" if "crs" in values.coords else "in the units of the coordinates"


def _profile(model: Model) -> list[Block]:
    if (profile := model.profile) is None:
        return []
    columns = np.array([profile.levels, profile.mean, profile.spread, profile.stretched])
    count = len(profile.levels)
    shown = np.linspace(0, count - 1, min(count, _MOST_PROFILE_ROWS)).round().astype(int)
    labels = ("Mean", "Spread", "Stretched level")
    rows = [(name, *map(number, at[shown])) for name, at in zip(labels, columns[1:], strict=True)]
    caption = (
        f"How the model changes with {profile.vertical}, at {len(shown)} of its {count} levels. "
        "Values are standardised by this mean and spread, and change faster where levels stretch."
    )
    return table((profile.vertical.capitalize(), *map(number, columns[0, shown])), rows, caption)


def validations(findings: Sequence[Finding]) -> list[Block]:
    if all(finding.validation is None for finding in findings):
        return [text("No validation was made, so the accuracy is untested.", "missing")]
    method = text(
        "Samples were left out and estimated from the others, and the estimates were compared with "
        "what had been measured. This tests the method at the spacing of the survey: errors are "
        "likely to be smaller beside a sample, and larger beyond the outermost ones."
    )
    return [method, *each_finding(findings, _validated, len(findings) > 1)]


def _validated(finding: Finding, pictured: bool) -> list[Block]:
    if finding.validation is None:
        return [text("No validation was made.", "missing")]
    summary = verdict.summary_of(finding.validation, verdict.SAME if finding.fitted else None)
    design, *lines = summary.split("\n  ")
    caption = (
        "Sound estimates lie along the red line in the first panel, and their errors show no "
        "pattern from place to place."
    )
    draw = partial(plot_validation, finding.validation)
    figure = picture("The validation figure", draw, caption) if pictured else []
    return points(lines, design.removesuffix(":")) + figure
