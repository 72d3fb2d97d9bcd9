"""Kriging of several variables, seasons, levels or domains in one call."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from geovol.api import defaults
from geovol.api.grouping.cuts import Grouping, any_measured, together
from geovol.api.grouping.parts import Part
from geovol.api.kriging import krige
from geovol.messages import GeovolError


def krige_groups(
    values: xr.DataArray | xr.Dataset | Sequence[xr.DataArray],
    targets: xr.Dataset | xr.DataArray | None = None,
    model: Any = None,
    search: Any = None,
    *,
    by: Any = None,
    by_level: bool | Sequence[float] = False,
    domains: Any = None,
    **options: Any,
) -> xr.Dataset:
    """Krige variables, seasons, domains or levels apart, and put them in one lazy volume.

    Parameters
    ----------
    values
        One variable of the samples, a list of them, or a Dataset of them.
    targets
        As for `krige`. Left out, it is one grid over all the samples.
    model, search
        Left out, each part gets its own. Else one for all; or a mapping from a variable's name or
        a part's label to one, to None, or to a further mapping; or a function of a part's values.
    by : str or DataArray
        A column that labels seasons or cruises, or "year", "month" or "day". The volumes are
        stacked along ``time``, with the labels as a coordinate.
    by_level : bool or sequence of float
        Krige each sampled level as a map. If levels are given, samples go to the nearest.
    domains : mapping or path
        Names with a polygon each, or with a mapping of any of "polygon", "top", "bottom" and
        "positive", as `make_grid` takes them; or a file of polygons. A sample, or a cell's
        centre, belongs to the first that holds it.
    **options
        Any other option of `krige`.

    Returns
    -------
    xarray.Dataset
        The variables that `krige` gives, and ``domain`` if there are domains. Each estimate's
        attribute ``geovol_groups`` lists, as JSON, every part's labels, model and search.

    Examples
    --------
    >>> import geovol as gv
    >>> samples = gv.load_example("outfall")
    >>> model = gv.Model([gv.Structure("spherical", sill=1, ranges=(3000, 3000, 20))], nugget=0.1)
    >>> volume = gv.krige_groups(samples[["iron", "manganese"]], model=model, by=samples["season"])
    >>> volume["iron"].dims, volume["season"].values.tolist()
    (('time', 'depth', 'y', 'x'), ['dry', 'rainy', 'northers'])
    """
    if unknown := sorted(options.keys() - inspect.signature(krige).parameters.keys()):
        raise GeovolError(f"Neither krige_groups nor krige has an option {unknown[0]!r}.")
    if isinstance(values, xr.Dataset) and isinstance(by, str) and by in values.data_vars:
        values, by = values.drop_vars(by), values[by]
    variables = _variables(values)
    measured = any_measured(variables)
    grouping = Grouping.of(measured, _grid(measured, targets), by, by_level, domains)
    models, searches = _Choices("model", model), _Choices("search", search)

    def estimate(part: Part) -> xr.Dataset:
        own = {name: _of_rows(option, measured, part) for name, option in options.items()}
        return krige(part.values, part.grid, models.of(part), searches.of(part), **own)

    for choices in (models, searches):
        choices.check([str(each.name) for each in variables] + grouping.labels)
    return together([grouping.krige(each, estimate) for each in variables])


def _variables(values: Any) -> list[xr.DataArray]:
    given = list(values.values()) if isinstance(values, xr.Dataset) else values
    given = list(given) if isinstance(given, list | tuple) else [given]
    if not given or not all(isinstance(each, xr.DataArray) for each in given):
        raise GeovolError(
            'Give variables of the samples, such as samples["iron"] or samples[["iron", "zinc"]].'
        )
    variables = [each.rename("value" if each.name is None else str(each.name)) for each in given]
    for each in variables:
        if each.dtype.kind not in "fiub":
            raise GeovolError(
                f"{each.name} does not hold numbers. Choose the variables to krige, as in "
                'samples[["iron", "zinc"]].'
            )
        if each.sizes != variables[0].sizes or not each.coords.equals(variables[0].coords):
            raise GeovolError(
                f"{each.name} and {variables[0].name} have different samples. Take both from one "
                "Dataset, with NaN where one was not measured."
            )
    return variables


def _grid(measured: xr.DataArray, targets: Any) -> xr.Dataset:
    targets = defaults.targets_or_grid(measured, targets)
    if isinstance(targets, xr.DataArray):
        return targets.to_dataset(name="value" if targets.name is None else targets.name)
    if not isinstance(targets, xr.Dataset):
        raise GeovolError(
            f"Targets must be a grid or points, not a {type(targets).__name__}. The order is "
            "(values, targets, model, search)."
        )
    return targets


def _of_rows(option: Any, values: xr.DataArray, part: Part) -> Any:
    """An option that has a value for each sample, for one part's samples."""
    if isinstance(option, xr.Dataset):
        option = list(option.values())
    if isinstance(option, list | tuple) and any(isinstance(at, xr.DataArray) for at in option):
        return [_of_rows(each, values, part) for each in option]
    if isinstance(option, xr.DataArray):
        return option[part.rows] if option.sizes == values.sizes else option
    per_row = isinstance(option, np.ndarray) and option.shape == values.shape
    return option[part.rows] if per_row else option


class _Choices:
    """A model or a search for each part."""

    def __init__(self, what: str, given: Any) -> None:
        self._what, self._given = what, given

    def check(self, labels: list[str], given: Any = ...) -> None:
        """Refuse a key that no part answers to."""
        given = self._given if given is ... else given
        for key, inner in given.items() if isinstance(given, Mapping) else ():
            if _as_label(key) not in labels:
                known = ", ".join(labels[:20])
                raise GeovolError(
                    f"A {self._what} is given for {key!r}, which is none of: {known}."
                )
            self.check(labels, inner)

    def of(self, part: Part) -> Any:
        given, labels = self._given, [str(part.values.name), *part.labels.values()]
        while isinstance(given, Mapping):
            by_label = {_as_label(key): inner for key, inner in given.items()}
            if not (found := [label for label in labels if label in by_label]):
                raise GeovolError(
                    f"No {self._what} is given for it. Give one, or None to choose it."
                )
            given = by_label[found[0]]
        return given(part.values) if callable(given) else given


def _as_label(key: Any) -> str:
    return f"{key:.10g}" if isinstance(key, float) else str(key)
