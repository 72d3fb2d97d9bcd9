"""Filling in what the user left out, and saying what was chosen."""

from typing import Any

import xarray as xr

from geovol import checks
from geovol.messages import GeovolError, counted, say
from geovol.models.model import NORMALIZATIONS, Model
from geovol.models.search import Search
from geovol.space.survey import Survey


def settle(
    values: xr.DataArray, model: Model | None, search: Search | None, normalize: str | None
) -> tuple[Survey, Model, Search]:
    """The samples as a survey, with the model and the search that were given or chosen."""
    check_kinds(model, search)
    survey = Survey.from_values(values, normalization(normalize, model))
    return survey, *model_and_search(survey, model, search)


def check_kinds(model: Any, search: Any) -> None:
    for given, kind in ((model, Model), (search, Search)):
        if not isinstance(given, kind | None):
            raise GeovolError(
                f"{kind.__name__.lower()} must be a geovol.{kind.__name__}, not a "
                f"{type(given).__name__}. Check the order of the arguments, or name them."
            )


def normalization(asked: str | None, model: Model | None) -> str:
    """The normalisation asked for, else the one that the model was fitted under, else metric."""
    fitted = model.normalize if model else None
    chosen = checks.choice("normalize", asked or fitted or "metric", NORMALIZATIONS)
    if fitted and fitted != chosen:
        raise GeovolError(
            f'The model\'s ranges were fitted with normalize="{fitted}", and mean something else '
            f'with "{chosen}". Leave normalize out, or fit the model again with it.'
        )
    return chosen


def model_and_search(
    survey: Survey, model: Model | None, search: Search | None
) -> tuple[Model, Search]:
    if model is not None and search is not None:
        return model, search
    # Imported here because fitting brings in much of SciPy.
    from geovol.analysis.automatic import choose_search, fit_automatic

    if model is None:
        model = fit_automatic(survey).replace(normalize=survey.frame.normalize)
        say(
            f"Model fitted to {counted(len(survey), 'sample')} of {survey.name}, in "
            f"{survey.frame.describe()}: {model}"
        )
    if search is None:
        search = choose_search(model, survey)
        say(f"Search: {search}")
    return model, search


def targets_or_grid(values: xr.DataArray, targets: Any) -> Any:
    if targets is not None:
        return targets
    from geovol.api.grids import make_grid
    from geovol.space.grid import describe_grid

    grid = make_grid(values)
    say(f"Grid: {describe_grid(grid)}")
    return grid
