"""From samples and wishes to a grid's axes: its coordinate system, and what it must span."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyproj

from geovol.checks import listed
from geovol.messages import GeovolError, warn
from geovol.space.coordinates import Places
from geovol.space.crs import parse_crs, unwrap_longitudes
from geovol.space.grid import Axis, Lattice, metres_per_unit
from geovol.space.layout import Layout
from geovol.space.masks.areas import Area
from geovol.space.masks.surfaces import Surface
from geovol.space.masks.zone import Zone
from geovol.space.request import Request, Span, requests
from geovol.space.resolution import fill_axes
from geovol.space.sites import Sites, taken

_PROBES = 129
# As a share of the footprint's margin: a lone line of stations must still be a few cells wide.
_COARSEST = 0.7


@dataclass(frozen=True, eq=False)
class Plan:
    """What decides a grid's extent.

    Bounds come first. Without them the grid spans the sampled zone, or, if it is not `zoned` (to be
    masked to that zone), the area and the surfaces where there are any.
    """

    sites: Sites
    crs: pyproj.CRS | None
    layout: Layout
    asked: list[Request]
    zone: Zone | None
    zoned: bool
    area: Area | None = None
    surfaces: Mapping[str, Surface] = field(default_factory=dict)

    @classmethod
    def around(
        cls, sites: Sites, crs: Any, spacing: Any, shape: Any, bounds: Any, zoned: bool | None
    ) -> "Plan":
        system, layout = _system(sites, crs), sites.axes
        if system is not None:
            east, north = ("longitude", "latitude") if system.is_geographic else ("x", "y")
            layout = Layout(east, north, layout.vertical)
        asked = requests(layout, spacing, shape, bounds)
        if zoned is None:
            zoned = not any(at.bounds for at in asked if at.name != layout.vertical)
        needed = zoned or any(request.bounds is None for request in asked)
        zone = Zone.around(sites, limits=zoned) if needed else None
        return cls(sites, system, layout, asked, zone, zoned)

    def lattice(self) -> Lattice:
        spans, coarsest = self._spans(), math.inf
        if self.surfaces and not self.zoned and self.asked[-1].bounds is None:
            spans[self.asked[-1].name] = self._between_surfaces(spans[self.asked[-1].name])
        if self.zoned and self.zone is not None and self.zone.footprint is not None:
            units = metres_per_unit(self.zone.footprint.crs) / metres_per_unit(self.crs)
            coarsest = _COARSEST * self.zone.margin * units
        filled = iter(fill_axes(self.asked, spans, self.sites.levels.size, coarsest))
        east, north, vertical = (next(filled) if name else Axis() for name in self.layout)
        lattice = Lattice(east, north, vertical, self.crs)
        _check_overlap(lattice, self.sites)
        return lattice

    def near(self, beyond: bool = True) -> Places:
        """A mesh of places over the grid to be, and `beyond` it as far as its cells could go."""
        spans, lines = self._spans(), []
        sizes = {request.name: request.size or 0.0 for request in self.asked}
        for name in self.layout[:2]:
            low, high = spans[name] if name else (0.0, 0.0)
            margin = max(0.1 * (high - low), sizes[name]) if name and beyond else 0.0
            limit = 90 if name == "latitude" else np.inf
            lines.append(np.linspace(low - margin, high + margin, _PROBES).clip(-limit, limit))
        east, north = np.meshgrid(*lines)
        return Places(east, north, self.crs)

    def _spans(self) -> dict[str, Span]:
        bounds = {request.name: request.bounds for request in self.asked if request.bounds}
        if self.zone is None:
            return bounds
        named = zip(self.layout, [*self._across(self.zone), self.zone.levels], strict=True)
        return {name: (float(low), float(high)) for name, (low, high) in named if name} | bounds

    def _across(self, zone: Zone) -> list[Span]:
        if self.area is not None and not self.zoned:
            return list(self.area.spans(self.crs))
        places = self.sites.on(self.crs)
        east = unwrap_longitudes(places.east) if places.geographic else places.east
        across = [(at.min(), at.max()) for at in (east, places.north)]
        if zone.footprint is not None:
            # An axis along which the samples do not spread keeps a single cell.
            pairs = zip(across, zone.footprint.spans(self.crs), strict=True)
            return [own if own[0] == own[1] else wider for own, wider in pairs]
        if places.geographic and self.sites.frame.wide:
            return [(-180, 180), (max(across[1][0] - 2, -90), min(across[1][1] + 2, 90))]
        return across

    def _between_surfaces(self, span: Span) -> Span:
        """The vertical span, with either end moved to the furthest that its surface goes."""
        places, up = self.near(beyond=False), self.layout.up
        if self.area is not None and (held := self.area.contains(places)).any():
            places = taken(places, held)
        ends = dict(zip(("bottom", "top"), sorted(up * level for level in span), strict=True))
        for role, surface in self.surfaces.items():
            if np.isfinite(heights := surface.heights(places)).any():
                ends[role] = np.nanmax(heights) if role == "top" else np.nanmin(heights)
        low, high = sorted(up * float(height) + 0.0 for height in ends.values())
        return (low, high) if ends["bottom"] < ends["top"] else span


def _system(sites: Sites, crs: Any) -> pyproj.CRS | None:
    """The system asked for, or else the one that the samples are kriged in."""
    if crs is None:
        return sites.frame.crs
    if sites.places.crs is None:
        raise GeovolError(
            "The samples have no coordinate system, so a grid in another cannot be placed. "
            "Give theirs when reading them: read_samples(..., crs=...), or --crs."
        )
    return parse_crs(crs)


def _check_overlap(lattice: Lattice, sites: Sites) -> None:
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
