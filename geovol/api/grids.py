"""Grids of cells around samples, and their masks."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError
from geovol.models.checks import choice
from geovol.space import extent
from geovol.space.coordinates import Places
from geovol.space.grid import Axis, Lattice, describe_grid
from geovol.space.masks.checks import check_mask
from geovol.space.masks.lazy import Mask, lazy_inside, sampled_columns
from geovol.space.masks.polygon_sources import load_area
from geovol.space.masks.reach import Reach
from geovol.space.masks.surface_sources import load_surface
from geovol.space.masks.surfaces import Surface
from geovol.space.masks.zone import Zone
from geovol.space.request import Request, Span, requests
from geovol.space.resolution import fill_axes
from geovol.space.sites import Sites
from geovol.space.volumes import cell_volumes

__all__ = ["cell_volumes", "describe_grid", "make_grid"]


def make_grid(
    samples: xr.Dataset | xr.DataArray,
    *,
    spacing: Any = None,
    shape: Any = None,
    bounds: Any = None,
    crs: Any = None,
    sampled_zone: bool | None = None,
    polygon: Any = None,
    top: Any = None,
    bottom: Any = None,
    positive: str | None = None,
    max_distance: float | tuple[float, float] | None = None,
) -> xr.Dataset:
    """A grid of cells around the samples, with a lazy mask.

    Tuples are (east, north, vertical), less any axis that the samples lack. An entry of None
    leaves that axis to geovol. All the masks apply together.

    Parameters
    ----------
    samples
        From `read_samples`, or one of its variables, whose rows without a value do not count.
    spacing
        Cell sizes in the grid's units, or one for every axis. Days or such as ``"6h"`` for dates.
    shape
        Numbers of cells, instead of their sizes.
    bounds
        The outer edges as (low, high) per axis, in the grid's CRS and the samples' vertical.
    crs
        The grid's system; 4326 gives longitude and latitude. By default the samples' projection,
        or one that suits them, or longitude and latitude if they are too wide for a plane.
    sampled_zone
        Whether to mask what lies beside, above and below the samples. By default, yes unless
        horizontal `bounds` are given. If False, the grid spans `polygon`, `top` and `bottom`.
    polygon
        Keep what is inside: GeoJSON, a shapely geometry, a list of corners, or the path of a
        GeoJSON, GeoPackage or shapefile.
    top, bottom
        Keep what is between: a depth or elevation like the samples', the name of one of their
        columns, a DataArray (gridded or scattered), or the path of a GeoTIFF or NetCDF raster.
    positive : {"up", "down"}, optional
        Whether `top` and `bottom` hold elevations or depths. Else it is told from each one.
    max_distance
        Keep what is within so many metres of a sample, or within (horizontal, vertical).

    Returns
    -------
    xarray.Dataset
        Cell centres as coordinates. If masked, ``inside`` is the share of each cell that counts,
        and its ``comment`` says what was masked and what was assumed.

    Examples
    --------
    >>> import geovol as gv
    >>> samples = gv.load_example("outfall")
    >>> grid = gv.make_grid(samples, shape=(40, 30, 10), bottom="seabed depth")
    >>> dict(grid["inside"].sizes)
    {'depth': 10, 'y': 30, 'x': 40}
    """
    sites = Sites.of(samples)
    system = extent.grid_crs(sites, crs)
    layout = extent.grid_layout(sites, system)
    asked = requests(layout, spacing, shape, bounds)
    zoned = asked[0].bounds is None if sampled_zone is None else sampled_zone
    _check_applicable(sites, polygon, top, bottom, positive)
    unbounded = any(request.bounds is None for request in asked)
    zone = Zone.around(sites, limits=zoned) if zoned or unbounded else None
    area, area_words = (None, "") if polygon is None else load_area(polygon, sites.places, system)
    spans = extent.spans(sites, system, zone, None if zoned else area)
    spans |= {request.name: request.bounds for request in asked if request.bounds}
    near = extent.probes(layout, spans, asked, system)
    surfaces, words = _surfaces({"top": top, "bottom": bottom}, samples, sites, near, positive)
    if surfaces and not zoned and asked[-1].bounds is None:
        spans[asked[-1].name] = extent.between(surfaces, layout, spans, system, area)
    lattice = _lattice(sites, asked, spans, system, zone if zoned else None)
    extent.check_overlap(lattice, sites)
    reach = None if max_distance is None else Reach.around(sites, max_distance)
    mask = Mask(lattice, layout.up, None, None, area, *map(surfaces.get, ("top", "bottom")), reach)  # type: ignore[arg-type, call-arg]
    check_mask(mask, sites)
    words = [f"inside {area_words}"] * bool(area) + words + ([reach.describe()] if reach else [])
    if zoned and zone is not None and (zone.footprint or zone.floor):
        mask = replace(mask, zone=zone, sampled=sampled_columns(lattice, sites, zone.headroom))
        words.insert(0, "the sampled zone")
    return _masked(lattice.dataset(), mask, words) if words else lattice.dataset()


def _check_applicable(sites: Sites, polygon: Any, top: Any, bottom: Any, positive: Any) -> None:
    if polygon is not None and None in sites.axes[:2]:
        raise GeovolError("A polygon needs samples with x and y, or longitude and latitude.")
    if top is None and bottom is None:
        if positive is not None:
            raise GeovolError("positive says how to read a top or a bottom, but none is given.")
    elif sites.axes.vertical is None:
        raise GeovolError("A top or a bottom needs samples with a depth or an elevation.")


def _surfaces(
    sources: dict[str, Any],
    samples: xr.Dataset | xr.DataArray,
    sites: Sites,
    near: Places,
    positive: str | None,
) -> tuple[dict[str, Surface], list[str]]:
    sense = None if positive is None else choice("positive", positive, ("up", "down"))
    surfaces, words = {}, []
    for role, source in sources.items():
        if source is not None:
            surfaces[role], text = load_surface(
                source, samples, sites, near, role=role, positive=sense
            )
            words.append(f"{'below' if role == 'top' else 'above'} {text}")
    return surfaces, words


def _lattice(
    sites: Sites,
    asked: list[Request],
    spans: dict[str, Span],
    crs: pyproj.CRS | None,
    zone: Zone | None,
) -> Lattice:
    # The footprint of a lone line of stations is narrow, and must still be a few cells wide.
    coarsest = math.inf
    if zone is not None and zone.footprint is not None:
        coarsest = extent.in_grid_units(zone.margin, zone.footprint.crs, crs) * 0.7
    filled = fill_axes(asked, spans, int(np.size(sites.levels)), coarsest)
    named = {axis.name: axis for axis in filled}
    east, north, vertical = (named.get(name, Axis()) for name in extent.grid_layout(sites, crs))
    return Lattice(east, north, vertical, crs)


def _masked(grid: xr.Dataset, mask: Mask, words: list[str]) -> xr.Dataset:
    inside = lazy_inside(mask)
    comment = ", ".join(words)
    inside.attrs = {"long_name": "share of the cell that counts", "units": "1", "comment": comment}
    return grid.assign(inside=inside)
