"""Grids of cells around samples, and their masks."""

from dataclasses import replace
from typing import Any

import xarray as xr

from geovol.messages import GeovolError
from geovol.space.grid import describe_grid as describe_grid
from geovol.space.masks.checks import check_mask
from geovol.space.masks.lazy import Mask, lazy_inside, sampled_columns
from geovol.space.masks.polygon_sources import load_area
from geovol.space.masks.reach import Reach
from geovol.space.masks.surface_sources import load_surface
from geovol.space.plan import Plan
from geovol.space.sites import Sites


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
    _check_applicable(sites, polygon, top, bottom, positive)
    plan = Plan.around(sites, crs, spacing, shape, bounds, sampled_zone)
    words = []
    if polygon is not None:
        area, text = load_area(polygon, sites.places, plan.crs)
        plan, words = replace(plan, area=area), [f"inside {text}"]
    for role, source in (("top", top), ("bottom", bottom)):
        if source is not None:
            surface, text = load_surface(source, samples, sites, plan.near(), role, positive)
            plan = replace(plan, surfaces={**plan.surfaces, role: surface})
            words.append(f"{'below' if role == 'top' else 'above'} {text}")
    return _masked(plan, words, max_distance)


def _check_applicable(sites: Sites, polygon: Any, top: Any, bottom: Any, positive: Any) -> None:
    if polygon is not None and None in sites.axes[:2]:
        raise GeovolError("A polygon needs samples with x and y, or longitude and latitude.")
    if top is None and bottom is None:
        if positive is not None:
            raise GeovolError("positive says how to read a top or a bottom, but none is given.")
    elif sites.axes.vertical is None:
        raise GeovolError("A top or a bottom needs samples with a depth or an elevation.")


def _masked(plan: Plan, words: list[str], max_distance: Any) -> xr.Dataset:
    lattice, sites, zone = plan.lattice(), plan.sites, plan.zone
    top, bottom = plan.surfaces.get("top"), plan.surfaces.get("bottom")
    mask = Mask(lattice, sites.axes.up, area=plan.area, top=top, bottom=bottom)
    if max_distance is not None:
        reach = Reach.around(sites, max_distance)
        mask, words = replace(mask, reach=reach), [*words, reach.describe()]
    if plan.zoned and zone is not None and (zone.footprint or zone.floor):
        mask = replace(mask, zone=zone, sampled=sampled_columns(lattice, sites, zone.headroom))
        words = ["the sampled zone", *words]
    if not words:
        return lattice.dataset()
    check_mask(mask, sites)
    comment = ("" if mask.zone else "what is ") + ", ".join(words)
    return lattice.dataset().assign(inside=lazy_inside(mask, comment))
