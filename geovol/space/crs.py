"""Coordinate reference systems as the scalar ``crs`` coordinate, and the choice of a projection."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError

# Beyond this angle from the survey's middle, an equal-area plane misstates distances by over 1%.
_WIDEST_PLANE_DEGREES = 16.0
# A survey may overhang its 6° zone a little: UTM's scale error stays near 0.2% out to here.
_UTM_HALF_WIDTH_DEGREES = 4.0


def parse_crs(crs: Any) -> pyproj.CRS:
    """Anything that pyproj understands, such as 32614, ``"EPSG:4326"`` or WKT."""
    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise GeovolError(
            f"{crs!r} is not a known coordinate reference system. "
            "Give an EPSG code such as 32614, a PROJ string or WKT."
        ) from None
    parsed = parsed.to_2d()
    if not (parsed.is_geographic or parsed.is_projected):
        raise GeovolError(f"{parsed.name} is not a map CRS. Give a projected or geographic one.")
    return parsed


def crs_coordinate(crs: pyproj.CRS) -> xr.Variable:
    """The scalar CF grid mapping, in the form that GDAL and CDO both read."""
    with warnings.catch_warnings():
        # pyproj warns that CF and PROJ strings lose detail; crs_wkt carries all of it.
        warnings.simplefilter("ignore")
        attributes = crs.to_cf()
        try:
            attributes["crs_wkt"] = crs.to_wkt("WKT1_GDAL") or crs.to_wkt()
            # With this word, CDO puts every cell at longitude -9999.
            attributes["proj_params"] = crs.to_proj4().replace(" +type=crs", "")
        except pyproj.exceptions.CRSError:
            attributes["crs_wkt"] = crs.to_wkt()
    return xr.Variable((), np.int32(0), attributes)


def crs_of(data: xr.Dataset | xr.DataArray) -> pyproj.CRS | None:
    """The CRS that an object declares, if any."""
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords
    for name in ("crs", "spatial_ref"):
        attributes = variables[name].attrs if name in variables else {}
        if text := attributes.get("crs_wkt") or attributes.get("spatial_ref"):
            return _from_text(text)
        if "grid_mapping_name" in attributes:
            return pyproj.CRS.from_cf(attributes)
    return None


@lru_cache(maxsize=32)
def _from_text(text: str) -> pyproj.CRS:
    return parse_crs(text)


@lru_cache(maxsize=32)
def transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    """Converts (east, north) pairs, whatever axis order the two systems declare."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def unwrap_longitudes(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes as one unbroken run, cut at the widest gap between them.

    >>> unwrap_longitudes(np.array([179.5, -179.5])), unwrap_longitudes(np.array([240.0, 241.0]))
    (array([179.5, 180.5]), array([-120., -119.]))
    """
    ring = np.unique(longitudes[np.isfinite(longitudes)] % 360)
    if ring.size == 0:
        return longitudes
    gaps = np.diff(ring, append=ring[0] + 360)
    widest = gaps.argmax()
    west = (ring[(widest + 1) % ring.size] + 180) % 360 - 180
    return longitudes - 360 * np.floor((longitudes - west + gaps[widest] / 2) / 360)


def choose_projection(
    longitudes: np.ndarray, latitudes: np.ndarray, datum: pyproj.CRS
) -> pyproj.CRS | None:
    """The survey's UTM zone where it fits, else a local equal-area plane; None if too wide."""
    longitudes = unwrap_longitudes(longitudes)
    middle = (longitudes.min() + longitudes.max()) / 2
    zone = int((middle + 180) // 6)
    fits = np.abs(longitudes - (6 * zone - 177)).max() <= _UTM_HALF_WIDTH_DEGREES
    if fits and latitudes.min() >= -80 and latitudes.max() <= 84 and np.ptp(latitudes) <= 32:
        return _utm(zone % 60 + 1, latitudes.min() + latitudes.max() >= 0, datum)
    return _equal_area(longitudes, latitudes, datum)


def _utm(zone: int, northern: bool, datum: pyproj.CRS) -> pyproj.CRS:
    if datum.equals("EPSG:4326", ignore_axis_order=True):
        return pyproj.CRS((32600 if northern else 32700) + zone)
    hemisphere = "N" if northern else "S"
    conversion = pyproj.crs.coordinate_operation.UTMConversion(str(zone), hemisphere)
    return _projected(conversion, f"{datum.name} / UTM zone {zone}{hemisphere}", datum)


def _equal_area(
    longitudes: np.ndarray, latitudes: np.ndarray, datum: pyproj.CRS
) -> pyproj.CRS | None:
    east, north = np.radians(longitudes), np.radians(latitudes)
    rays = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    middle = rays.min(axis=1) + rays.max(axis=1)
    length = np.linalg.norm(middle)
    if (middle @ rays).min() <= length * np.cos(np.radians(_WIDEST_PLANE_DEGREES)):
        return None
    latitude = round(float(np.degrees(np.arcsin(middle[2] / length))), 1)
    longitude = round(float(np.degrees(np.arctan2(middle[1], middle[0]))), 1)
    conversion = pyproj.crs.coordinate_operation.LambertAzimuthalEqualAreaConversion(
        latitude, longitude
    )
    return _projected(conversion, f"Equal-area plane at {latitude}, {longitude}", datum)


def _projected(conversion: Any, name: str, datum: pyproj.CRS) -> pyproj.CRS:
    # Through WKT1, so that the CRS equals itself when it is read back from a grid or a file.
    crs = pyproj.crs.ProjectedCRS(conversion, name=name, geodetic_crs=datum)
    return pyproj.CRS(crs.to_wkt("WKT1_GDAL"))
