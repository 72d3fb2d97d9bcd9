"""Experimental variograms, and the comparison of models fitted to them."""

from typing import Any

import pandas as pd
import xarray as xr

from geovol.analysis.classical import comparison
from geovol.analysis.experimental import cloud_of, map_of, variogram_of
from geovol.analysis.model_space import space_of
from geovol.analysis.subject import MAX_PAIRS, Subject, product_units
from geovol.api.defaults import normalization
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.transforms import Transform
from geovol.space.survey import Survey


def experimental_variogram(
    values: xr.DataArray,
    other: xr.DataArray | None = None,
    *,
    directions: Any = None,
    lags: Any = None,
    max_lag: Any = None,
    tolerance: float | None = None,
    dip_tolerance: float | None = None,
    bandwidth: float | None = None,
    vertical_bandwidth: float | None = None,
    by_level: Any = False,
    estimator: str = "matheron",
    standardize: bool = False,
    transform: Transform | str | None = None,
    model: Model | None = None,
    normalize: str | None = None,
    max_pairs: int | None = MAX_PAIRS,
    seed: int = 0,
) -> xr.Dataset:
    """How much the values differ with distance, by direction and lag.

    Parameters
    ----------
    values
        One variable of the samples.
    other
        A second variable, for a cross-variogram. It may have other positions.
    directions : name, azimuth, or list of names, azimuths and (azimuth, dip) pairs
        The names are "omnidirectional", "horizontal", "vertical", and "downhole" (pairs from one
        station). By default, horizontal and vertical in 3D, and else omnidirectional.
    lags : int, list of edges, or mapping of either by direction
        A count of equal lags, or their edges: a lag holds the distances above its start and up to
        its end. By default they follow the spacing of the samples.
    max_lag : float or mapping by direction
        Where the last lag ends. By default, about half the extent of the samples.
    tolerance, dip_tolerance : float
        Degrees either side of the azimuth and of the dip; 22.5 by default.
    bandwidth : float
        How far a pair may stray sideways. Without it, "vertical" keeps to one cast at a time.
    vertical_bandwidth : float
        How far a pair may stray up or down. For level directions, half a vertical step by default.
    by_level : bool or list of edges
        A 2D variogram for each level, or for each layer between these depths or elevations.
    estimator : str
        "matheron", "cressie_hawkins", "covariogram", "correlogram", "local_relative" or
        "pairwise_relative".
    standardize : bool
        Divide by the variance.
    transform : {"log", "boxcox", "normal_score"} or Transform
        Transform the values first.
    model : Model
        Work where this model's structures do: after its transform, depth profile and drift.
    normalize : {"metric", "unit"}
        "metric" unless the model says otherwise.
    max_pairs : int or None
        Where more pairs than this lie within reach, a subset of the samples is paired, with a
        notice. None pairs them all.
    seed : int
        Draws that subset.

    Returns
    -------
    xarray.Dataset
        ``semivariance`` (or ``covariance``, or ``correlation``), ``pairs`` and their mean
        ``distance``, by ``direction`` and ``lag``. Lags without pairs are NaN.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> variogram = gv.experimental_variogram(temperature, lags=[0, 50e3, 100e3, 150e3])
    >>> variogram["pairs"].values, variogram["semivariance"].values.round(2)
    (array([[90, 98, 20]]), array([[3.31, 5.51, 6.69]]))
    """
    subject = _subject(
        (values, other),
        transform,
        model,
        normalize,
        estimator=estimator,
        standardize=standardize,
        max_pairs=max_pairs,
        seed=seed,
    )
    return variogram_of(
        subject,
        directions=directions,
        lags=lags,
        max_lag=max_lag,
        by_level=by_level,
        tolerance=tolerance,
        dip_tolerance=dip_tolerance,
        bandwidth=bandwidth,
        vertical_bandwidth=vertical_bandwidth,
    )


def variogram_cloud(
    values: xr.DataArray,
    *,
    direction: Any = None,
    max_lag: float | None = None,
    size: int = 10_000,
    transform: Transform | str | None = None,
    model: Model | None = None,
    normalize: str | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    dip_tolerance: float | None = None,
    bandwidth: float | None = None,
    vertical_bandwidth: float | None = None,
) -> xr.Dataset:
    """Half the squared difference of each pair, to find the samples behind a high semivariance.

    Parameters
    ----------
    direction
        One direction. By default, horizontal in 3D and else omnidirectional.
    size : int
        The most pairs to keep. They are drawn with `seed`.

    The other parameters are those of `experimental_variogram`.

    Returns
    -------
    xarray.Dataset
        ``semivariance`` and ``distance`` along ``pair``, and the rows ``tail`` and ``head``.

    Examples
    --------
    >>> import geovol as gv
    >>> cloud = gv.variogram_cloud(gv.load_example("coahuila")["temperature"], max_lag=50e3)
    >>> cloud.sizes["pair"], round(float(cloud["semivariance"].mean()), 2)
    (90, 3.31)
    """
    return cloud_of(
        _subject((values, None), transform, model, normalize, seed=seed),
        direction=direction,
        max_lag=max_lag,
        size=size,
        tolerance=tolerance,
        dip_tolerance=dip_tolerance,
        bandwidth=bandwidth,
        vertical_bandwidth=vertical_bandwidth,
    )


def variogram_map(
    values: xr.DataArray,
    other: xr.DataArray | None = None,
    *,
    lags: int | None = None,
    max_lag: float | None = None,
    vertical_bandwidth: float | None = None,
    estimator: str = "matheron",
    standardize: bool = False,
    transform: Transform | str | None = None,
    model: Model | None = None,
    normalize: str | None = None,
    max_pairs: int | None = MAX_PAIRS,
    seed: int = 0,
) -> xr.Dataset:
    """The variogram for every horizontal separation, in which anisotropy shows as a trough.

    Parameters
    ----------
    lags : int
        The number of cells on each side of the middle one.
    max_lag : float
        From the middle of the map to its edge.

    The other parameters are those of `experimental_variogram`.

    Returns
    -------
    xarray.Dataset
        ``semivariance`` and ``pairs`` by the ``north`` and ``east`` parts of the separation.

    Examples
    --------
    >>> import geovol as gv
    >>> gv.variogram_map(gv.load_example("coahuila")["temperature"], lags=3)["pairs"].shape
    (7, 7)
    """
    subject = _subject(
        (values, other),
        transform,
        model,
        normalize,
        estimator=estimator,
        standardize=standardize,
        max_pairs=max_pairs,
        seed=seed,
    )
    return map_of(subject, lags=lags, max_lag=max_lag, vertical_bandwidth=vertical_bandwidth)


def compare_models(
    values: xr.DataArray | xr.Dataset,
    candidates: Any = ("spherical", "exponential", "gaussian", "linear"),
    *,
    nugget: Any = None,
    weights: str = "cressie",
    anisotropy: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit several models to one experimental variogram, and list them from the closest fit down.

    Parameters
    ----------
    values
        One variable of the samples, or a result of `experimental_variogram`.
    candidates : list, or mapping from names
        Each is what `fit_model` takes as ``structures``, or a `Model` to score as it stands.
    nugget, weights, anisotropy, **options
        As for `fit_model` with ``structures``.

    Returns
    -------
    pandas.DataFrame
        A row for each candidate: ``nugget``, ``total_sill``, ``range``, ``structured_share``,
        ``rss`` (unweighted), ``r2`` (the squared correlation), the weighted ``misfit`` that was
        minimised, the number of free ``parameters``, and the ``model``.

    Examples
    --------
    >>> import geovol as gv
    >>> temperature = gv.load_example("coahuila")["temperature"]
    >>> table = gv.compare_models(temperature, ["spherical", "linear"], lags=3, max_lag=150e3)
    >>> table["r2"].round(3).to_dict()
    {'spherical': 1.0, 'linear': 0.966}
    """
    return comparison(
        values, candidates, nugget=nugget, weights=weights, anisotropy=anisotropy, **options
    )


def _subject(
    variables: tuple[xr.DataArray, xr.DataArray | None],
    transform: Transform | str | None,
    model: Model | None,
    normalize: str | None,
    **options: Any,
) -> Subject:
    values, other = variables
    if isinstance(other, Model):
        raise GeovolError("Give the model by name: model=model.")
    if transform is not None and model is not None:
        raise GeovolError("A model brings its own transform. Give transform or model, not both.")
    space = space_of(model) if transform is None else space_of(None).replace(transform=transform)
    survey = Survey.from_values(values, normalization(normalize, model))
    second = None if other is None else Survey.from_values(other, frame=survey.frame)
    return Subject.of(survey, second, model=space, units=product_units(values, other), **options)
