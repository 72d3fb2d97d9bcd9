"""Volumes whose value at any place is known in closed form, for the tests of views."""

import numpy as np
import pyproj
import xarray as xr

from geovol.space.crs import crs_coordinate

WEST, SOUTH = 500_000.0, 6_000_000.0
TO_DEGREES = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform


def truth(x, y, depth):
    return (x - WEST) / 1000 + (y - SOUTH) / 100 + depth


def ramp(name="v", oblique=False):
    """3 km by 2 km by 50 m in UTM zone 31N, with two casts given in degrees."""
    grid = xr.Dataset(
        coords={
            "depth": np.arange(5.0, 50, 10),
            "y": SOUTH + np.arange(50.0, 2000, 100),
            "x": WEST + np.arange(50.0, 3000, 100),
            "crs": crs_coordinate(pyproj.CRS(32631)),
        }
    )
    values = truth(grid.x, grid.y, grid.depth).transpose("depth", "y", "x")
    if oblique:
        values = values.where(grid.y - SOUTH < 600 + 0.37 * (grid.x - WEST))
    sd = 0 * values + (grid.x - WEST) / 1000
    volume = grid.assign({name: values.assign_attrs(units="µg/L"), f"{name}_sd": sd})
    x, y = WEST + np.repeat([550.0, 2450.0], 2), SOUTH + np.repeat([350.0, 950.0], 2)
    depth = np.tile([5.0, 35.0], 2)
    positions = dict(zip(("longitude", "latitude"), TO_DEGREES(x, y), strict=True), depth=depth)
    volume.encoding["samples"] = xr.Dataset(
        {name: ("sample", truth(x, y, depth))},
        {axis: ("sample", numbers) for axis, numbers in positions.items()},
    )
    return volume


def across_the_date_line():
    grid = xr.Dataset(
        coords={
            "elevation": np.arange(-90.0, 0, 20),
            "latitude": np.arange(59.25, 61, 0.5),
            "longitude": np.arange(178.25, 182, 0.5),
        }
    )
    return grid.assign(v=grid.longitude + 0 * grid.latitude + 0 * grid.elevation)
