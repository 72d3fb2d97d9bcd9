"""External drifts: variables that are known at the samples and at every target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from geovol.api.setting import listed, per_row
from geovol.messages import GeovolError, counted, warn
from geovol.space.coordinates import axes_of, column, crs_of_axes, places_of
from geovol.space.layout import cell_edges, layout_of
from geovol.space.survey import Survey

_RUN = 2**18


@dataclass(frozen=True, eq=False)
class Drifts:
    """By drift: its name, its value in each of the user's rows, and the field that it came from."""

    names: tuple[str, ...]
    rows: np.ndarray
    fields: tuple[xr.DataArray | None, ...]

    @classmethod
    def of(cls, given: Any, values: xr.DataArray, targets: Any = None) -> "Drifts":
        """See `geovol.krige`."""
        arrays = [_array(each, values, targets) for each in listed(given)]
        if not arrays:
            raise GeovolError("external_drift is empty. Give a variable, or leave it out.")
        fields = [None if set(each.dims) <= set(values.dims) else each for each in arrays]
        rows = [
            per_row(values, each, "external_drift") if field is None else _read_at(field, values)
            for each, field in zip(arrays, fields, strict=True)
        ]
        names = tuple("the drift" if each.name is None else str(each.name) for each in arrays)
        return cls(names, np.array(rows), tuple(fields))

    def usable(self, values: xr.DataArray) -> xr.DataArray:
        """The values, less those that lack a drift."""
        known = np.isfinite(self.rows).all(axis=0).reshape(values.shape)
        present, names = values.notnull().values, " or ".join(self.names)
        if present.any() and not (present & known).any():
            raise GeovolError(f"No sample has a value of {names}. Check that it covers them.")
        if lost := int((present & ~known).sum()):
            warn(f"Set aside {counted(lost, 'sample')} with no value of {names}.")
            return values.where(known)
        return values

    def at_samples(self, survey: Survey) -> np.ndarray:
        """Standardised, as (samples, drifts)."""
        raw = self._averaged(survey)
        for name, each in zip(self.names, raw, strict=True):
            if np.ptp(each) <= 1e-12 * np.abs(each).max():
                raise GeovolError(f"{name} is the same at every sample, so it cannot be a drift.")
        scaled = (raw.T - raw.mean(axis=1)) / raw.std(axis=1)
        if np.linalg.matrix_rank(scaled, tol=1e-8 * len(survey) ** 0.5) < len(raw):
            raise GeovolError(
                f"At the samples, one of {', '.join(self.names)} follows from the others. Leave "
                "it out."
            )
        return np.asarray(scaled)

    def at_targets(self, survey: Survey, targets: Any) -> list[xr.Variable]:
        """Standardised alike, and still lazy if they were."""
        parts = zip(self.names, self.fields, self._averaged(survey), strict=True)
        return [
            (_on_targets(name, field, targets).astype(float) - raw.mean()) / raw.std()
            for name, field, raw in parts
        ]

    def _averaged(self, survey: Survey) -> np.ndarray:
        return np.array([survey.averaged(each) for each in self.rows])


def own_grid(given: Any) -> xr.Dataset | None:
    """The grid of the first drift that is a field, which is then the default target."""
    for each in listed(given):
        if isinstance(each, xr.DataArray) and set(layout_of(each).names) & set(each.dims):
            return each.coords.to_dataset()
    return None


def _variables(targets: Any) -> dict[Any, xr.DataArray]:
    if isinstance(targets, xr.DataArray):
        return {**targets.coords, targets.name: targets}
    return {**targets.coords, **targets.data_vars} if isinstance(targets, xr.Dataset) else {}


def _array(given: Any, values: xr.DataArray, targets: Any) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return given
    if isinstance(given, str) and given in values.coords:
        return values[given]
    field = _variables(targets).get(given) if isinstance(given, str) else None
    if field is None or set(field.dims) <= set(values.dims):
        shown = repr(given) if isinstance(given, str) else f"a {type(given).__name__}"
        raise GeovolError(
            'An external drift is a variable of the samples, such as samples["height"], or a '
            f"variable of the grid or its name, not {shown}."
        )
    return field


def _on_targets(name: str, field: xr.DataArray | None, targets: Any) -> xr.Variable:
    if field is None:
        if name not in (variables := _variables(targets)):
            raise GeovolError(
                f"The drift must be known at the targets too, and they have no variable {name}. "
                f"Add it: targets[{name!r}] = ..."
            )
        field = variables[name]
    elif not all(
        at in targets.dims and np.array_equal(field[at], targets[at]) for at in field.dims
    ):
        return _read_on(name, field, targets)
    if field.dtype.kind not in "fiub":
        raise GeovolError(f"{name} must hold numbers to be a drift, but holds {field.dtype}.")
    return field.variable


def _read_on(name: str, field: xr.DataArray, targets: Any) -> xr.Variable:
    """A field at targets other than its own cells."""
    axes = axes_of(targets)
    wanted = axes if layout_of(field).vertical in field.dims else axes[:2]
    like = xr.broadcast(*(targets[at] for at in wanted[::-1] if at))[0]
    if like.ndim > 2:
        raise GeovolError(
            f"{name} is a volume on another grid than the targets. Use its own grid, or put it on "
            "theirs with .interp_like(grid)."
        )
    return xr.Variable(like.dims, _read_at(field, like).reshape(like.shape))


def _read_at(field: xr.DataArray, values: xr.DataArray) -> np.ndarray:
    """A gridded field at each of the values' positions: linear, out to its cells' edges."""
    own, axes = axes_of(field), axes_of(values)
    if odd := [str(dim) for dim in field.dims if dim not in own.names]:
        raise GeovolError(
            f"The drift varies along {odd[0]}, which is neither an axis nor the samples' dimension."
        )
    if field.dtype.kind not in "fiub":
        raise GeovolError(f"A drift must hold numbers, but this one holds {field.dtype}.")
    if own.vertical in field.dims and axes.vertical is None:
        raise GeovolError(f"The drift varies with {own.vertical}, which the samples lack.")
    places = places_of(values, axes, values.variable).to(crs_of_axes(field, own))
    levels = own.up * axes.up * column(values, axes.vertical, values.variable)
    wanted = dict(zip(own, (places.east, places.north, levels), strict=True))
    if own.east == "longitude":
        middle = float(field["longitude"].mean())
        wanted["longitude"] = places.east - 360 * np.rint((places.east - middle) / 360)
    runs = [slice(start, start + _RUN) for start in range(0, values.size, _RUN)]
    parts = [_linear(field, [wanted[str(dim)][run] for dim in field.dims]) for run in runs]
    return np.concatenate(parts)


def _linear(field: xr.DataArray, positions: list[np.ndarray]) -> np.ndarray:
    """Only the nodes about the positions are read, so a lazy field is never held whole."""
    pairs = zip(field.dims, positions, strict=True)
    places = np.array([_place(field[dim], at) for dim, at in pairs])
    covered = np.isfinite(places).all(axis=0)
    places = np.nan_to_num(places)
    corners = np.array(list(np.ndindex((2,) * field.ndim))).T[..., None]
    index = np.floor(places).astype(int)[:, None] + corners
    weights = (1 - np.abs(index - places[:, None])).prod(axis=0)
    nodes = {
        dim: xr.Variable("node", np.minimum(at, size - 1).ravel())
        for (dim, size), at in zip(field.sizes.items(), index, strict=True)
    }
    found = np.asarray(field.variable.isel(nodes).values, dtype=float).reshape(weights.shape)
    weights = weights * np.isfinite(found)
    total = np.where(covered & (weights.sum(axis=0) >= 0.5), weights.sum(axis=0), np.nan)
    return np.asarray((weights * np.nan_to_num(found)).sum(axis=0) / total)


def _place(axis: xr.DataArray, positions: np.ndarray) -> np.ndarray:
    """Fractional indexes along one axis, NaN beyond its cells."""
    order, edges = np.argsort(axis.values), cell_edges(axis)
    within = (positions >= edges.min()) & (positions <= edges.max())
    return np.where(within, np.interp(positions, axis.values[order], order), np.nan)
