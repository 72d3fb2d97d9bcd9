"""What a finished volume holds: which coordinates are its axes, and which variables estimates."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError

_COMPANION = re.compile(r"(.+)_(sd|count|status|p\d[\d_]*)")


class Layout(NamedTuple):
    """The names of the east, north and vertical axes; None where there is no such axis."""

    east: str | None
    north: str | None
    vertical: str | None

    @property
    def names(self) -> list[str]:
        """The axes that exist, east first."""
        return [name for name in self if name is not None]

    @property
    def up(self) -> float:
        """What the vertical coordinate is multiplied by to give a height."""
        return -1.0 if self.vertical == "depth" else 1.0


def layout_of(data: xr.Dataset | xr.DataArray) -> Layout:
    """The axes of a grid or of points. An axis from which one value was selected still counts."""

    def first(*names: str) -> str | None:
        present = [name for name in names if name in data.coords]
        return min(present, key=lambda name: name not in data.dims, default=None)

    return Layout(first("x", "longitude"), first("y", "latitude"), first("depth", "elevation"))


def estimate_names(volume: xr.Dataset) -> list[str]:
    """The variables that are results in their own right, and not an error, count or mask."""
    names = [str(name) for name, values in volume.data_vars.items() if values.dtype.kind in "fiub"]

    def accompanies(name: str) -> bool:
        match = _COMPANION.fullmatch(name)
        return match is not None and match[1] in names

    others = {"inside", "crs", "spatial_ref"}
    others |= {name for name in names if name == "domain" and "flag_values" in volume[name].attrs}
    others |= {f"{axis}_{suffix}" for axis in volume.coords for suffix in ("bounds", "bnds")}
    names = [name for name in names if name not in others and not accompanies(name)]
    return [name for name in names if volume[name].ndim] or names


def main_names(volume: xr.Dataset) -> list[str]:
    """The estimates, less the probability that a threshold adds beside one."""
    names = estimate_names(volume)
    probabilities = {f"{name}_probability" for name in names}
    return [name for name in names if name not in probabilities]


def choose_variable(volume: xr.Dataset, name: str | None) -> str:
    """`name` once it is known to exist, or the only estimate if no name is given."""
    if name is None:
        estimates = main_names(volume)
        if len(estimates) == 1:
            return estimates[0]
        if not estimates:
            raise GeovolError("There is no estimate here. Use a result of krige or `geovol model`.")
        raise GeovolError(f"There are several variables. Name one of: {', '.join(estimates)}.")
    if not isinstance(name, str) or name not in volume.data_vars:
        choices = ", ".join(map(str, volume.data_vars))
        raise GeovolError(f"There is no variable {name!r}. Name one of: {choices}.")
    return name


def one_field(volume: xr.Dataset) -> xr.Dataset:
    """The volume without its time, group or realization dimension, which must have one value."""
    spatial = {volume[name].dims[0] for name in layout_of(volume).names if volume[name].ndim}
    others = [dimension for dimension in volume.dims if dimension not in spatial]
    for dimension in others:
        if volume.sizes[dimension] != 1:
            raise GeovolError(
                f"There are {volume.sizes[dimension]} volumes along {dimension}. Choose one, "
                f"as in volume.isel({dimension}=0)."
            )
    return volume.squeeze(others)


def cell_edges(centres: xr.DataArray) -> np.ndarray:
    """The edges of the cells along an axis, in the order of their centres.

    >>> cell_edges(xr.DataArray([5.0, 15.0, 25.0]))
    array([ 0., 10., 20., 30.])
    """
    values = np.atleast_1d(centres.values).astype(float)
    if values.size == 1:
        return values + np.array([-0.5, 0.5]) * centres.attrs.get("cell_size", 0.0)
    middles = (values[1:] + values[:-1]) / 2
    return np.r_[2 * values[0] - middles[0], middles, 2 * values[-1] - middles[-1]]


def upright(volume: xr.Dataset, layout: Layout) -> xr.Dataset:
    """Dimensions (vertical, north, east), running upward, northward and eastward."""
    for axis, sign in zip(layout, (1, 1, layout.up), strict=True):
        if axis in volume.dims:
            order = np.argsort(sign * volume[axis].values, kind="stable")
            if (np.diff(order) != 1).any():
                reverses = (np.diff(order) == -1).all()
                volume = volume.isel({axis: slice(None, None, -1) if reverses else order})
    return volume.transpose(*layout.names[::-1], missing_dims="ignore")


def checked_levels(levels: ArrayLike) -> np.ndarray:
    """One or more finite numbers, sorted and without repeats."""
    try:
        numbers = np.unique(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.size == 0 or not np.isfinite(numbers).all():
        raise GeovolError(f"Levels must be one or more finite numbers, not {levels!r}.")
    return numbers
