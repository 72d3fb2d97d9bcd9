"""A grid's coordinate system, and what it must span."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyproj

from geovol.messages import GeovolError, warn
from geovol.models.checks import listed
from geovol.space.coordinates import Places
from geovol.space.crs import parse_crs, unwrap_longitudes
from geovol.space.grid import Lattice, metres_per_unit
from geovol.space.layout import Layout
from geovol.space.masks.areas import Area
from geovol.space.masks.surfaces import Surface
from geovol.space.masks.zone import Zone
from geovol.space.request import Request, Span
from geovol.space.sites import Sites, taken

_PROBES = 129


def grid_crs(sites: Sites, crs: Any) -> pyproj.CRS | None:
    """The system asked for, or else the one that the samples are kriged in."""
    if crs is None:
        return sites.frame.crs
    if sites.places.crs is None:
        raise GeovolError(
            "The samples have no coordinate system, so a grid in another cannot be placed. "
            "Give theirs when reading them: read_samples(..., crs=...), or --crs."
        )
    return parse_crs(crs)


def grid_layout(sites: Sites, crs: pyproj.CRS | None) -> Layout:
    if crs is None:
        return sites.axes
    east, north = ("longitude", "latitude") if crs.is_geographic else ("x", "y")
    return Layout(east, north, sites.axes.vertical)


def spans(
    sites: Sites, crs: pyproj.CRS | None, zone: Zone | None, area: Area | None
) -> dict[str, Span]:
    """Per axis, the extent of the area if there is one, or else of the sampled zone."""
    if zone is None:
        return {}
    places = sites.on(crs)
    east = unwrap_longitudes(places.east) if places.geographic else places.east
    across = [(at.min(), at.max()) for at in (east, places.north)]
    if area is not None:
        across = list(area.spans(crs))
    elif zone.footprint is not None:
        # An axis along which the samples do not spread keeps a single cell.
        pairs = zip(across, zone.footprint.spans(crs), strict=True)
        across = [own if own[0] == own[1] else wider for own, wider in pairs]
    elif places.geographic and sites.frame.wide:
        across = [(-180, 180), (across[1][0] - 2, across[1][1] + 2)]
        across[1] = (max(across[1][0], -90), min(across[1][1], 90))
    named = zip(grid_layout(sites, crs), [*across, zone.levels], strict=True)
    return {name: (float(low), float(high)) for name, (low, high) in named if name}


def in_grid_units(length: float, source: pyproj.CRS | None, crs: pyproj.CRS | None) -> float:
    """A length on one plane in the units of another, or in metres for a grid in degrees."""
    return length * metres_per_unit(source) / metres_per_unit(crs)


def probes(
    layout: Layout, spans: Mapping[str, Span], asked: Sequence[Request], crs: pyproj.CRS | None
) -> Places:
    """A mesh of places over the spans, and past them as far as the cells `asked` for may go."""
    sizes = {request.name: request.size or 0.0 for request in asked}
    lines = []
    for name in layout[:2]:
        low, high = spans[name] if name else (0.0, 0.0)
        margin = max(0.1 * (high - low), sizes[name]) if name in sizes else 0.0
        limit = 90 if name == "latitude" else np.inf
        lines.append(np.linspace(low - margin, high + margin, _PROBES).clip(-limit, limit))
    east, north = np.meshgrid(*lines)
    return Places(east, north, crs)


def between(
    surfaces: Mapping[str, Surface],
    layout: Layout,
    spans: Mapping[str, Span],
    crs: pyproj.CRS | None,
    area: Area | None,
) -> Span:
    """The vertical span, with either end moved to the furthest that its surface goes."""
    places = probes(layout, spans, (), crs)
    if area is not None and (held := area.contains(places)).any():
        places = taken(places, held)
    low, high = sorted(layout.up * level for level in spans[str(layout.vertical)])
    ends = {"bottom": low, "top": high}
    for role, surface in surfaces.items():
        heights = surface.heights(places)
        if np.isfinite(heights).any():
            ends[role] = np.nanmax(heights) if role == "top" else np.nanmin(heights)
    if ends["bottom"] >= ends["top"]:
        return spans[str(layout.vertical)]
    low, high = sorted(layout.up * float(height) + 0.0 for height in ends.values())
    return low, high


def check_overlap(lattice: Lattice, sites: Sites) -> None:
    """Speak up about a grid that is far from the samples, or that does not resolve their depths."""
    places = sites.on(lattice.crs)
    for axis, values in zip(lattice.axes, (places.east, places.north, sites.levels), strict=True):
        index = axis.cell_of(values)
        if (index < 0).all() or (index >= axis.cells).all():
            _far_away(lattice, sites)
            ranges = f"{listed([axis.low])} to {listed([axis.high])}"
            warn(
                f"The grid's {axis.name} runs from {ranges}, but all the samples lie from "
                f"{listed([values.min()])} to {listed([values.max()])}. Check the bounds."
            )
    vertical, height = lattice.vertical, np.ptp(sites.levels)
    if 0 < 2 * height < vertical.size == lattice.east.size:
        warn(
            f"Cells are {vertical.size:g} m thick, and the samples span only {height:g} m. "
            "Give the spacing as (east, north, vertical)."
        )


def _far_away(lattice: Lattice, sites: Sites) -> None:
    if lattice.crs is None or not sites.places.geographic or lattice.crs.is_geographic:
        return
    east, north = lattice.east._replace(name="longitude"), lattice.north
    columns, rows = east.cell_of(sites.places.east), north.cell_of(sites.places.north)
    small = max(abs(north.low), abs(east.low)) <= 360 and abs(north.high) <= 360 + north.size
    if small and ((columns < east.cells) & (rows >= 0) & (rows < north.cells)).any():
        raise GeovolError(
            f"The bounds look like degrees, but the grid is in {lattice.crs.name}. For a grid in "
            "longitude and latitude, give crs=4326 (--grid-crs 4326)."
        )
