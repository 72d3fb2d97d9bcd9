"""The ``crs`` variable of a file: pyproj's CF description, completed where readers need more."""

import math
from typing import Any

import pyproj
import xarray as xr

from geovol.space.crs import crs_coordinate


def grid_mapping(crs: pyproj.CRS) -> xr.Variable:
    """The scalar variable from which GDAL, CDO and CF-only readers each find the same place."""
    variable = crs_coordinate(crs)
    attributes = variable.attrs
    attributes["long_name"] = "coordinate reference system"
    if "grid_mapping_name" not in attributes:
        attributes |= _nearest_cf_mapping(crs, attributes.get("proj_params", ""))
    _complete(attributes)
    return variable


def _complete(attributes: dict[str, Any]) -> None:
    name, parallel = attributes.get("grid_mapping_name"), attributes.get("standard_parallel")
    if name == "polar_stereographic" and parallel is not None:
        attributes.setdefault("latitude_of_projection_origin", math.copysign(90.0, parallel))
    elif name == "lambert_conformal_conic":
        attributes.setdefault("latitude_of_projection_origin", parallel)
    elif name == "mercator" and "scale_factor_at_projection_origin" in attributes:
        attributes.pop("standard_parallel", None)
    elif name == "oblique_mercator":
        # The IOOS checker looks for the azimuth under this name.
        attributes["azimuth"] = attributes["azimuth_of_central_line"]


def _nearest_cf_mapping(crs: pyproj.CRS, proj_text: str) -> dict[str, Any]:
    """CF has no name for web Mercator or the double stereographic; ``crs_wkt`` stays exact."""
    terms = dict(term[1:].split("=", 1) for term in proj_text.split() if "=" in term)
    name = {"merc": "mercator", "sterea": "stereographic"}.get(terms.get("proj", ""))
    if name is None or crs.ellipsoid is None:
        return {}
    shared = {
        "grid_mapping_name": name,
        "longitude_of_projection_origin": float(terms.get("lon_0", 0)),
        "scale_factor_at_projection_origin": float(terms.get("k", 1)),
        "false_easting": float(terms.get("x_0", 0)),
        "false_northing": float(terms.get("y_0", 0)),
    }
    if name == "mercator":
        return shared | {"earth_radius": crs.ellipsoid.semi_major_metre}
    return shared | {
        "latitude_of_projection_origin": float(terms.get("lat_0", 0)),
        "semi_major_axis": crs.ellipsoid.semi_major_metre,
        "semi_minor_axis": crs.ellipsoid.semi_minor_metre,
    }
