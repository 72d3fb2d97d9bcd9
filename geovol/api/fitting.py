"""Fitting a model to samples: automatically, or to a variogram with structures of your choice."""

from typing import Any, Literal, cast

import xarray as xr

from geovol import checks
from geovol.analysis.automatic import fit_automatic
from geovol.analysis.classical import fit_classical
from geovol.messages import GeovolError
from geovol.models.model import NORMALIZATIONS, Model
from geovol.models.transforms import Transform
from geovol.space.survey import Survey


def fit_model(
    values: xr.DataArray | xr.Dataset,
    structures: Any = None,
    *,
    transform: Transform | str | None = "auto",
    profile: bool | Literal["auto"] = "auto",
    normalize: str = "metric",
    **options: Any,
) -> Model:
    """Find a model for one variable.

    By default this is the model that `krige` uses when it is given none: the one that best
    predicts each station from the others. With `structures`, it is the classical least-squares
    fit to an experimental variogram.

    Parameters
    ----------
    values
        One variable of the samples. With `structures`, also a result of `experimental_variogram`.
    structures : optional
        One item or a list. An item is a kind, such as ``"spherical"``; a mapping of ``"kind"``
        and any of ``sill``, ``range``, ``minor_range``, ``vertical_range``, ``azimuth``, ``dip``,
        ``roll`` and the kind's own parameters; or a `Structure` to start from. In a mapping, a
        number fixes a parameter and (low, high) bounds it.
    transform : {"auto", "log", "boxcox", "normal_score"}, Transform or None
        With "auto", the automatic fit transforms where that predicts better, and the classical
        fit does not transform.
    profile : {"auto", True, False}
        Whether the automatic fit lets the mean, spread and vertical range change with depth.
    normalize : {"metric", "unit"}
        With "unit", each axis is rescaled to 0..1 and the ranges are in those units.
    **options
        With `structures` only: ``nugget`` (a number or bounds); ``weights`` ("cressie",
        "laslett", "pairs" or "none"); ``anisotropy`` ("none", "vertical", "horizontal" or
        "full"); ``mean`` or ``drift``; and the options of `experimental_variogram`.

    Returns
    -------
    Model

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> [structure.kind for structure in gv.fit_model(temperature, "gaussian").structures]
    ['gaussian']
    >>> gv.fit_model(gv.load_example("outfall")["iron"], transform="log").transform.kind
    'log'
    """
    if structures is None:
        _refuse_classical(values, options)
        checks.choice("normalize", normalize, NORMALIZATIONS)
        survey = Survey.from_values(cast(xr.DataArray, values), normalize)
        return fit_automatic(survey, transform=transform, profile=profile)
    if profile not in ("auto", False):
        raise GeovolError(
            "Only the automatic fit finds a profile with depth. Leave out structures or profile."
        )
    fixed = None if transform == "auto" else transform
    return fit_classical(values, structures, transform=fixed, normalize=normalize, **options)


def _refuse_classical(values: Any, options: dict[str, Any]) -> None:
    example = 'structures, such as structures="spherical"'
    if options:
        raise GeovolError(
            f"The automatic fit has no option {next(iter(options))!r}. To steer a classical "
            f"variogram fit, give {example}."
        )
    if isinstance(values, xr.Dataset) and "lag" in values.dims:
        raise GeovolError(f"To fit an experimental variogram, give {example}.")
