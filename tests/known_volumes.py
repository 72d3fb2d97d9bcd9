"""Synthetic lazy volumes whose every value is known: column + 10 × row + 100 × level."""

import dask.array
import numpy as np
import pyproj
import xarray as xr

from geovol.space.crs import crs_coordinate

STATUS = {"flag_values": np.int8([0, 1]), "flag_meanings": "estimated masked"}


def known_volume(
    crs=32614,
    corner=(500_000.0, 6_000_000.0, 0.0),
    spacing=(100.0, 50.0, 2.0),
    shape=(4, 3, 2),
    vertical="depth",
    name="iron",
    units="mg/L",
    chunks=(1, 2, 3),
):
    """`shape` is (east, north, vertical). The last cell of all is empty."""
    crs = crs and pyproj.CRS(crs)
    plane = ("longitude", "latitude") if crs and crs.is_geographic else ("x", "y")
    axes = zip((*plane, vertical), corner, spacing, shape, strict=True)
    coordinates = {
        axis: (axis, low + step * (np.arange(size) + 0.5), {"cell_size": step})
        for axis, low, step, size in axes
    }
    dims = tuple(coordinates)[::-1]
    level, row, column = np.indices(shape[::-1])
    values = (column + 10.0 * row + 100 * level).copy()
    values[-1, -1, -1] = np.nan
    lazy = dask.array.from_array(values, chunks=chunks)
    unit = {"units": units} if units else {}
    companions = f"{name}_sd {name}_status"
    volume = xr.Dataset(
        {
            name: (dims, lazy, {"long_name": name, "ancillary_variables": companions, **unit}),
            f"{name}_sd": (dims, lazy / 4, {"long_name": f"error of {name}", **unit}),
            f"{name}_status": (dims, np.isnan(lazy).astype("int8"), STATUS),
        },
        coordinates | ({"crs": crs_coordinate(crs)} if crs else {}),
    )
    volume.encoding["samples"] = known_samples(name, unit)
    return volume


def known_samples(name, unit):
    return xr.Dataset(
        {name: ("sample", [0.1, np.nan, 99.7], unit)},
        {
            "longitude": ("sample", [-98.999, -98.998, -98.997]),
            "latitude": ("sample", [54.148, 54.149, 54.149]),
            "depth": ("sample", [0.5, 1.0, 3.0]),
            "station": ("sample", ["Ría 1", "=2+2", ""]),
            "time": ("sample", np.array(["2020-01-01T10:30", "NaT", "2020-03-01"], "M8[ns]")),
            "crs": crs_coordinate(pyproj.CRS(4326)),
        },
    )


def stacked(dimension, labels, **options):
    """Two volumes along a leading dimension; the second is higher by 1000."""
    first = known_volume(**options)
    both = xr.concat(
        [first, first.assign(iron=first["iron"] + 1000)], xr.Variable(dimension, labels)
    )
    both.encoding = first.encoding
    return both
