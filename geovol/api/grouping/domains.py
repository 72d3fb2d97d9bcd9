"""Zones and layers with hard boundaries, each kriged from its own samples, as one mosaic."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geovol.api.grouping.parts import Part
from geovol.checks import choice
from geovol.messages import GeovolError, counted, warn
from geovol.space.coordinates import Places, axes_of, crs_of_axes
from geovol.space.grid import default_chunks
from geovol.space.layers import spanning
from geovol.space.masks.areas import Area
from geovol.space.masks.features import named_polygons
from geovol.space.masks.polygon_sources import load_area
from geovol.space.masks.surface_sources import load_surface
from geovol.space.masks.surfaces import Surface
from geovol.space.sites import Sites

_LIMITS = ("polygon", "top", "bottom", "positive")


@dataclass(frozen=True, eq=False)
class _Domain:
    area: Area | None = None
    top: Surface | None = None
    bottom: Surface | None = None

    def holds(self, places: Places, heights: np.ndarray) -> np.ndarray:
        inside = np.isfinite(places.east + places.north + heights)
        if self.area is not None:
            inside = inside & self.area.contains(places)
        if self.top is not None:
            inside = inside & (heights <= self.top.heights(places))
        if self.bottom is not None:
            inside = inside & (heights >= self.bottom.heights(places))
        return inside


@dataclass(frozen=True, eq=False)
class Domains:
    """Their names, and the number of the one that holds each row and each target; 0 for none."""

    names: list[str]
    of_rows: np.ndarray
    of_targets: xr.Variable

    @classmethod
    def of(cls, given: Any, values: xr.DataArray, grid: xr.Dataset) -> "Domains":
        """See `geovol.krige_groups`."""
        if axes_of(values).east == "time":
            raise GeovolError("A series in time has no zones or layers. Group it with by instead.")
        sites, crs = Sites.of(values), crs_of_axes(grid, axes_of(grid))
        limits = limits_of(given, values, grid)
        domains = [_domain(name, each, values, sites, grid) for name, each in limits.items()]
        plane = axes_of(values)
        of_rows = _numbered(domains, values, crs_of_axes(values, plane), lazy=False).values
        if lost := int((values.notnull().values & (of_rows == 0)).sum()):
            if lost == values.count():
                raise GeovolError("No sample lies in any of the domains. Check their coordinates.")
            warn(f"Set aside {counted(lost, 'sample')} outside every domain.")
        return cls(list(limits), of_rows, _numbered(domains, grid, crs or sites.places.crs))

    def parts(self, whole: Part) -> list[Part]:
        inside = whole.grid["inside"].variable if "inside" in whole.grid else np.float32(1)
        parts = []
        for number, name in enumerate(self.names, 1):
            part = whole.subset(self.of_rows[whole.rows] == number, domain=name)
            grid = whole.grid.assign(inside=(self.of_targets == number) * inside)
            parts.append(replace(part, grid=grid))
        return parts

    def joined(self, volumes: list[xr.Dataset], whole: Part) -> xr.Dataset:
        # The first result is masked wherever no domain is.
        mosaic = volumes[0].copy()
        for number, volume in enumerate(volumes[1:], 2):
            for name, each in volume.items():
                merged = mosaic[name].variable.where(self.of_targets != number, each.variable)
                mosaic[name] = mosaic[name].copy(data=merged.data)
        return mosaic

    def variable(self) -> xr.Variable:
        """Each target's domain, as CF flags."""
        words = [re.sub(r"[^\w.+@-]+", "_", name, flags=re.ASCII) for name in ["none", *self.names]]
        attributes = {
            "long_name": "domain",
            "flag_values": np.arange(len(words), dtype=np.int16),
            "flag_meanings": " ".join(words),
        }
        return xr.Variable(self.of_targets.dims, self.of_targets.data, attributes)


def limits_of(given: Any, values: xr.DataArray, grid: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Each domain's name and limits, however the domains were given."""
    if isinstance(given, str | os.PathLike) or _is_geojson(given):
        crs = crs_of_axes(grid, axes_of(grid))
        given = named_polygons(given, Sites.of(values).places, crs)
    if not isinstance(given, Mapping) or not given:
        raise GeovolError(
            'domains must be a file of polygons, or names with limits, as in {"bay": polygon} or '
            '{"upper": {"bottom": 10}, "lower": {"top": 10}}.'
        )
    return {
        str(name): dict(each)
        if isinstance(each, Mapping) and not _is_geojson(each)
        else {"polygon": each}
        for name, each in given.items()
    }


def _is_geojson(given: Any) -> bool:
    is_typed = isinstance(given, Mapping) and isinstance(given.get("type"), str)
    return is_typed or hasattr(given, "__geo_interface__")


def _domain(
    name: str, limits: dict[str, Any], values: xr.DataArray, sites: Sites, grid: xr.Dataset
) -> _Domain:
    for key in limits:
        choice(f"limit of domain {name}:", key, _LIMITS)
    found: dict[str, Any] = {}
    if limits.get("polygon") is not None:
        if None in sites.axes[:2]:
            raise GeovolError("A polygon needs samples with x and y, or longitude and latitude.")
        found["area"], _ = load_area(
            limits["polygon"], sites.places, crs_of_axes(grid, axes_of(grid))
        )
    sense = limits.get("positive") and choice("positive", limits["positive"], ("up", "down"))
    for role in (role for role in ("top", "bottom") if limits.get(role) is not None):
        if sites.axes.vertical is None:
            raise GeovolError("A top or a bottom needs samples with a depth or an elevation.")
        # Samples lie on both sides of a boundary, so they say nothing of which way it points.
        found[role], _ = load_surface(
            limits[role], values, sites, spanning(sites, grid), role="boundary", positive=sense
        )
    return _Domain(**found)


def _numbered(
    domains: Sequence[_Domain],
    data: xr.Dataset | xr.DataArray,
    crs: pyproj.CRS | None,
    lazy: bool = True,
) -> xr.Variable:
    axes = axes_of(data)
    east, north, level = (
        data[name].variable.to_base_variable() if name else xr.Variable((), 0.0) for name in axes
    )
    lines = [axes.up * level, north, east]
    if lazy:
        chunks = default_chunks(
            {str(at): size for line in lines for at, size in line.sizes.items()}
        )
        lines = [line.chunk({at: chunks[str(at)] for at in line.dims}) for line in lines]
    numbers = partial(_first_holding, domains, crs)
    return xr.apply_ufunc(numbers, *lines, dask="parallelized", output_dtypes=[np.int16])


def _first_holding(
    domains: Sequence[_Domain],
    crs: pyproj.CRS | None,
    heights: np.ndarray,
    north: np.ndarray,
    east: np.ndarray,
) -> np.ndarray:
    east, north = (np.array(at, float, ndmin=1) for at in np.broadcast_arrays(east, north))
    held = [domain.holds(Places(east, north, crs), heights) for domain in domains]
    return np.select(held, list(np.arange(1, len(held) + 1, dtype=np.int16)), np.int16(0))
