"""Where an xarray object says its samples or cells are."""

from typing import NamedTuple

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError
from geovol.space.crs import crs_of, transformer
from geovol.space.layout import Layout, layout_of

WGS84 = pyproj.CRS(4326)


class Places(NamedTuple):
    """Horizontal coordinates as arrays of one shape. An absent axis is zero."""

    east: np.ndarray
    north: np.ndarray
    crs: pyproj.CRS | None

    @property
    def geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def to(self, crs: pyproj.CRS | None) -> "Places":
        """The same places in another system; without a system at either end they stay put."""
        if crs is None or self.crs is None or same_crs(self.crs, crs):
            return self
        east, north = transformer(self.crs, crs).transform(self.east, self.north)
        return Places(np.asarray(east), np.asarray(north), crs)


def same_crs(one: pyproj.CRS | None, other: pyproj.CRS | None) -> bool:
    """Whether (east, north) pairs mean the same in both. No system agrees with any."""
    return one is None or other is None or one.equals(other, ignore_axis_order=True)


def axes_of(data: xr.Dataset | xr.DataArray) -> Layout:
    """The coordinates that place the data. A series has only its time, which stands as east."""
    layout = layout_of(data)
    if (layout.east == "longitude") != (layout.north == "latitude"):
        raise GeovolError("A position needs both longitude and latitude, or else x and y.")
    if not layout.names and "time" in data.coords:
        return Layout("time", None, None)
    if not layout.names:
        raise GeovolError(
            "There are no positions here: no coordinate is named longitude, latitude, x, y, "
            "depth, elevation or time. Use read_samples, which finds and names them."
        )
    return layout


def crs_of_axes(data: xr.Dataset | xr.DataArray, axes: Layout) -> pyproj.CRS | None:
    """The system of the horizontal axes."""
    crs = crs_of(data) if axes.east and axes.north else None
    if axes.east == "longitude":
        return (crs.geodetic_crs if crs else None) or WGS84
    return crs


def as_numbers(values: np.ndarray, name: str) -> np.ndarray:
    """A coordinate as float64; dates become days."""
    if values.dtype.kind == "M":
        return np.asarray((values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"))
    if values.dtype.kind not in "fiub":
        raise GeovolError(f"{name} must hold numbers, but holds {values.dtype}. Convert it first.")
    return np.asarray(values, dtype=np.float64)


def column(data: xr.Dataset | xr.DataArray, name: str | None, like: xr.Variable) -> np.ndarray:
    """One coordinate as a flat array with an entry for each of `like`; zeros for no name."""
    if name is None:
        return np.zeros(like.size)
    spread = data[name].variable.set_dims(dict(like.sizes)).transpose(*like.dims)
    return as_numbers(spread.values, name).ravel()


def places_of(data: xr.Dataset | xr.DataArray, axes: Layout, like: xr.Variable) -> Places:
    """The horizontal position of each entry of `like`."""
    east, north = (column(data, name, like) for name in axes[:2])
    return checked(Places(east, north, crs_of_axes(data, axes)))


def checked(places: Places) -> Places:
    """The places, once their latitudes are known to be on the globe."""
    if places.geographic and (beyond := np.abs(places.north) > 90 + 1e-9).any():
        raise GeovolError(
            f"A latitude of {places.north[beyond].flat[0]:g} is impossible. Are longitude and "
            "latitude swapped? If these are projected coordinates, name them x and y."
        )
    return places
