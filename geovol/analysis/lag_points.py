"""An experimental variogram as the points that a model is compared with."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from geovol.analysis.experimental import MOMENTS
from geovol.analysis.model_space import describe_space, space_of
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.space import ellipsoid

_CORNERS = np.array([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1]])
_SQUARE = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


@dataclass(frozen=True, eq=False)
class LagPoints:
    """One entry for each lag that has pairs.

    `separations` (n, 4, 3) stand for a lag's pairs. They have the pairs' mean distance and their
    spread of directions, so a tolerance does not hide anisotropy from the fit.
    """

    semivariance: np.ndarray
    pairs: np.ndarray
    distance: np.ndarray
    separations: np.ndarray

    @classmethod
    def of(cls, variogram: xr.Dataset) -> "LagPoints":
        variogram = by_direction(variogram)
        semivariance = _in_squared_units(variogram).values
        used = (variogram["pairs"].values > 0) & np.isfinite(semivariance)
        if not used.any():
            raise GeovolError("This variogram has no pairs. Use longer lags or a wider tolerance.")
        distance = variogram["distance"].values[used]
        moments = np.stack([variogram[name].values[used] for name in MOMENTS], axis=-1)
        separations = distance[:, None, None] * _rays(moments)
        return cls(semivariance[used], variogram["pairs"].values[used], distance, separations)

    def expected(self, model: Any) -> np.ndarray:
        """What a model or a structure gives at each lag."""
        return np.asarray(model.variogram(self.separations).mean(axis=1))


def by_direction(variogram: xr.Dataset) -> xr.Dataset:
    """The variogram with the dimensions (direction, lag), even if one direction was selected."""
    if not {"pairs", "distance", *MOMENTS, "direction"} <= set(variogram.variables):
        raise GeovolError(
            "Give one variable of the samples, or the whole result of experimental_variogram."
        )
    if extra := [name for name in variogram.dims if name not in ("direction", "lag")]:
        raise GeovolError(
            f"This holds a variogram for each {extra[0]}. Choose one, as in "
            f"variogram.isel({extra[0]}=0)."
        )
    missing = [name for name in ("direction", "lag") if name not in variogram.dims]
    return variogram.expand_dims(missing).transpose("direction", "lag")


def recorded(variogram: xr.Dataset, name: str, default: Any = None) -> Any:
    """An attribute, or the coordinate that holds it when there is one for each level."""
    return (
        variogram[name].item() if name in variogram.coords else variogram.attrs.get(name, default)
    )


def space_in(variogram: xr.Dataset) -> Model:
    """The transform, profile and drift under which a variogram was taken."""
    return Model.from_json(variogram.attrs["geovol_space"])


def check_comparable(variogram: xr.Dataset, model: Model) -> None:
    """Refuse a model whose curve is on another scale than the variogram's points."""
    taken, wanted = space_in(variogram), space_of(model)
    if taken.transform and wanted.transform and taken.transform.kind == wanted.transform.kind:
        unfitted = wanted.transform.exponent is None and not wanted.transform.values
        if unfitted and wanted.transform.kind != "log":
            wanted = wanted.replace(transform=taken.transform)
    normalize = variogram.attrs["geovol_normalize"]
    if (taken.transform, taken.profile) != (wanted.transform, wanted.profile) or (
        model.normalize not in (None, normalize)
    ):
        raise GeovolError(
            f"The model is not on the scale of this variogram, which is of "
            f"{describe_space(taken, variogram.attrs['variable'])} with normalize={normalize!r}. "
            "Use experimental_variogram(values, model=model)."
        )
    _in_squared_units(variogram)


def model_curve(direction: xr.Dataset, model: Model, distances: np.ndarray) -> np.ndarray:
    """A model along one direction of a variogram, on the scale of that variogram's estimator."""
    curve = model.variogram(distances[:, None, None] * _nominal_rays(direction)).mean(axis=1)
    if "correlation" in direction or "covariance" in direction:
        if not model.bounded:
            raise GeovolError("A power or linear model has no covariance to draw.")
        curve = (model.sill - curve) / (model.sill if "correlation" in direction else 1)
    return np.asarray(curve / recorded(direction, "standardized_by", 1.0))


def _nominal_rays(direction: xr.Dataset) -> np.ndarray:
    azimuth, dip = float(direction["azimuth"]), float(direction["dip"])
    if np.isfinite(azimuth) or abs(dip) == 90:
        return ellipsoid.axes((np.nan_to_num(azimuth), dip, 0))[:1]
    moments = direction[list(MOMENTS)].weighted(direction["pairs"]).mean().to_dataarray().values
    if dip == 0:
        moments = moments * [1, 1, 0, 1, 0, 0]
    rays = _rays(np.nan_to_num(moments[None], nan=1.0))[0]
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def _rays(moments: np.ndarray) -> np.ndarray:
    """Four vectors of equal length that have these second moments."""
    sizes, axes = np.linalg.eigh(moments[:, _SQUARE])
    # The root of what rounding leaves in a flat direction would be far from zero.
    lengths = np.sqrt(np.where(sizes > 1e-14, sizes, 0))
    return np.einsum("nik,nk,ck->nci", axes, lengths, _CORNERS)


def _in_squared_units(variogram: xr.Dataset) -> xr.DataArray:
    if "relative" in variogram.attrs["estimator"] or "other" in variogram.attrs:
        raise GeovolError(
            "A model describes one variable in its own units, and cannot be set against a "
            "relative variogram or a cross-variogram. For skewed values, use a transform."
        )
    scale, variance = recorded(variogram, "standardized_by", 1.0), recorded(variogram, "variance")
    if "correlation" in variogram:
        return variance * (1 - variogram["correlation"])
    if "covariance" in variogram:
        return variance - scale * variogram["covariance"]
    return scale * variogram["semivariance"]
