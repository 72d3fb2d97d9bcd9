"""Grids of cells around samples."""

from typing import Any

import xarray as xr

from geovol.space.crs import parse_crs, unwrap_longitudes
from geovol.space.grid import Axis, Lattice
from geovol.space.layout import Layout
from geovol.space.request import requests
from geovol.space.resolution import fill_axes
from geovol.space.sites import Sites


def make_grid(
    samples: xr.Dataset | xr.DataArray,
    *,
    spacing: Any = None,
    shape: Any = None,
    bounds: Any = None,
    crs: Any = None,
) -> xr.Dataset:
    """A grid of cells around the samples."""
    sites = Sites.of(samples)
    system = sites.frame.crs if crs is None else parse_crs(crs)
    layout, places = sites.axes, sites.on(system)
    east = unwrap_longitudes(places.east) if places.geographic else places.east
    if system is not None:
        names = ("longitude", "latitude") if system.is_geographic else ("x", "y")
        layout = Layout(*names, layout.vertical)
    columns = zip(layout, (east, places.north, sites.levels), strict=True)
    spans = [(float(at.min()), float(at.max())) for name, at in columns if name]
    filled = iter(fill_axes(requests(layout, spacing, shape, bounds), spans, len(sites.levels)))
    one, two, three = (next(filled) if name else Axis() for name in layout)
    return Lattice(one, two, three, system).dataset()
