"""A user's top or bottom, from a number, a raster or soundings, as a `Surface`."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from geovol.checks import choice, number
from geovol.messages import GeovolError, warn
from geovol.space.coordinates import Places, as_numbers, places_of
from geovol.space.layout import layout_of
from geovol.space.masks import rasters
from geovol.space.masks.files import existing
from geovol.space.masks.surfaces import Level, Raster, Soundings, Surface
from geovol.space.sites import Sites, taken

_METRES = {
    r"|m|met(er|re|ro)s?|m ?[ab]\.?[sg]\.?l\.?|msnm": 1.0,
    r"km": 1000.0,
    r"cm": 0.01,
    r"ft|feet|foot|pies?": 0.3048,
    r"us[ _]survey[ _]f(oo|ee)t|ftus": 1200 / 3937,
    r"fathoms?|fm": 1.8288,
}
_SIGNS = {"up": 1.0, "down": -1.0}


def load_surface(
    source: Any,
    samples: xr.Dataset | xr.DataArray,
    sites: Sites,
    near: Places,
    role: str = "bottom",
    positive: str | None = None,
) -> tuple[Surface, str]:
    """The surface, and a few words on it that say which way it was read.

    Parameters
    ----------
    source
        A number, the name of a column of `samples`, a DataArray or a raster's path.
    near
        Places that span where the surface is needed. Only that part of a raster is read.
    role
        "top" or "bottom": the side on which the samples should lie helps to tell the sense.
    positive
        "up" for elevations or "down" for depths, if known.
    """
    positive = None if positive is None else choice("positive", positive, tuple(_SIGNS))
    if isinstance(source, Level | Raster | Soundings):
        return source, "the surface"
    if not isinstance(source, str | os.PathLike | xr.DataArray):
        level = number(role, source, "a number, a column's name, a DataArray or a raster file")
        sign = _SIGNS[positive] if positive else sites.axes.up
        return Level(sign * level), f"{'elevation' if sign > 0 else 'depth'} {level:g} m"
    surface, label, name, about = _read(source, samples, near, role)
    if not np.isfinite(surface.values).any():
        raise GeovolError(f"{label} has no values near the grid. Check it, or give another {role}.")
    surface = replace(surface, values=surface.values * _metres(about, label))
    positive = positive or str(about.get("positive")).lower()
    sign = _SIGNS.get(positive) or _likely_sign(surface, name, sites, role)
    sense = "elevations" if sign > 0 else "depths"
    return replace(surface, values=sign * surface.values), f"{label} (read as {sense})"


def _read(
    source: Any, samples: xr.Dataset | xr.DataArray, near: Places, role: str
) -> tuple[Raster | Soundings, str, str, Mapping[Any, Any]]:
    """The values as they stand, what to call them, and their own name and attributes."""
    columns = samples.variables if isinstance(samples, xr.Dataset) else samples.coords
    if isinstance(source, str) and source in columns:
        source = samples[source]
    if isinstance(source, xr.DataArray):
        label = f"the {role}" if source.name is None else str(source.name)
        return _from_array(source, near, label), label, str(source.name), source.attrs
    if isinstance(source, str) and not Path(source).suffix and not os.path.exists(source):
        raise GeovolError(
            f"{role}={source!r} is neither a file nor a column here. A single variable has no "
            f"other columns: give all the samples, or {role}=samples[{source!r}]."
        )
    raster, name, about = rasters.from_file(existing(source), near)
    return raster, Path(source).name, name, about


def _from_array(array: xr.DataArray, near: Places, label: str) -> Raster | Soundings:
    array = rasters.with_standard_axes(array)
    if array.dtype.kind not in "fiu":
        raise GeovolError(f"{label} must hold numbers to be a surface, but holds {array.dtype}.")
    if rasters.is_gridded(array.squeeze()):
        return rasters.from_array(array.squeeze(), near, label)
    axes = layout_of(array)
    spanned = {dim for name in axes[:2] if name for dim in array[name].dims}
    if not spanned or not spanned >= {dim for dim in array.dims if array.sizes[dim] > 1}:
        raise GeovolError(
            f"{label} must have one value at each x/y or longitude/latitude to be a surface, but "
            f"its dimensions are {array.dims} and its coordinates {tuple(array.coords)}."
        )
    places, values = places_of(array, axes, array.variable), as_numbers(array.values, label).ravel()
    known = np.isfinite(places.east + places.north + values)
    if not known.any():
        raise GeovolError(f"{label} has no values, so it cannot be a surface. Give another.")
    places = Places(places.east, places.north, places.crs or near.crs)
    return Soundings.at(taken(places, known), values[known])


def _metres(about: Mapping[Any, Any], label: str) -> float:
    units = str(about.get("units", "")).strip().lower()
    for pattern, metres in _METRES.items():
        if re.fullmatch(pattern, units):
            return metres
    warn(f"{label} is in {units!r}, which is not a known length. It was taken to be in metres.")
    return 1.0


def _likely_sign(surface: Raster | Soundings, name: str, sites: Sites, role: str) -> float:
    """1 for elevations or -1 for depths, from where the samples lie, then the name and values."""
    step = max(len(sites.levels) // 5_000, 1)
    values = surface.heights(taken(sites.places, np.arange(0, len(sites.levels), step)))
    known = np.isfinite(values)
    values, heights = values[known], sites.heights[::step][known]
    if values.size == 0:
        values, heights = np.nanmedian(surface.values)[None], np.median(sites.heights)[None]
    side = 1 if role == "top" else -1
    fit = {sign: np.mean(side * (sign * values - heights) >= 0) for sign in (1.0, -1.0)}
    sign = 1.0 if np.median(values) < 0 else sites.axes.up
    if re.search("elev|altit|height|cota|topo", name.lower()):
        sign = 1.0
    elif re.search("depth|prof", name.lower()) and np.median(values) >= 0:
        sign = -1.0
    return -sign if role == "bottom" and fit[sign] < 0.05 and fit[-sign] > 0.5 else sign
