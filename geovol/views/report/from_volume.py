"""A report of a volume that was made in Python, from what the volume records of itself."""

import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.layout import estimate_names
from geovol.views.report.findings import Finding
from geovol.views.report.page import checked_path, write_page


def report(
    volume: xr.Dataset,
    path: str | os.PathLike[str],
    validation: xr.Dataset | None,
    answer: xr.Dataset | None,
) -> Path:
    """See `GeovolAccessor.report`."""
    target, samples = checked_path(path).absolute(), volume.encoding.get("samples")
    if not estimate_names(volume):
        raise GeovolError("There is no estimate here. Use a result of krige or open_volume.")
    variables = {} if samples is None else {str(name): at for name, at in samples.items()}
    validations = _placed(variables, validation, "cross_validate", lambda at: at.attrs["variable"])
    answers = _placed(variables, answer, "threshold_volume", lambda at: at["threshold"].long_name)
    findings = [
        Finding(
            name, values, *_recipe(volume, name), None, validations.get(name), answers.get(name)
        )
        for name, values in variables.items()
    ]
    write_page(target, samples, volume, findings)
    return target


def _placed(
    variables: dict[str, xr.DataArray],
    result: xr.Dataset | None,
    maker: str,
    name_in: Callable[[xr.Dataset], str],
) -> dict[str, xr.Dataset]:
    """A result under the name of the variable that it is about."""
    if result is None:
        return {}
    try:
        name = name_in(result)
    except (KeyError, AttributeError, TypeError):
        raise GeovolError(f"Give the whole result of {maker}.") from None
    if name not in variables:
        raise GeovolError(
            f"That result of {maker} is about {name}, of which this volume has no samples. Report "
            "on the whole Dataset that krige or open_volume gave for it."
        )
    return {name: result}


def _recipe(volume: xr.Dataset, name: str) -> tuple[Model | None, Search | None]:
    """Only for plain kriging: another method's model is not that of the samples themselves."""
    attributes = volume[name].attrs if name in volume else {}
    if "geovol_model" not in attributes or attributes.keys() & {"geovol_method", "geovol_groups"}:
        return None, None
    return Model.from_json(attributes["geovol_model"]), Search.from_json(
        attributes["geovol_search"]
    )
