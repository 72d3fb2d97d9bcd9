"""From a table to samples."""

import re
from typing import Any

import pandas as pd
import xarray as xr

from geovol.messages import GeovolError
from geovol.space.crs import crs_coordinate, crs_of, parse_crs, transformer

_NAMES = {
    "longitude": ("longitude", "lon"),
    "latitude": ("latitude", "lat"),
    "x": ("x",),
    "y": ("y",),
    "depth": ("depth",),
    "elevation": ("elevation",),
    "station": ("cast", "station"),
    "time": ("time", "date"),
}


def read_samples(source: Any, *, crs: Any = None, **named: str | None) -> xr.Dataset:
    """Read samples from a CSV file, a DataFrame or a Dataset."""
    if isinstance(source, xr.Dataset):
        crs = crs or crs_of(source)
        source = source.drop_vars("crs", errors="ignore").to_dataframe()
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source, comment="#")
    columns = {}
    for header in table:
        name, _, units = re.sub(r"\)$", "", str(header)).partition(" (")
        attributes = {"long_name": name} | ({"units": units} if units else {})
        if name in ("seabed depth", "bottomd"):
            attributes["standard_name"] = "sea_floor_depth_below_sea_surface"
        columns[name] = xr.Variable("sample", table[header].to_numpy(), attributes)
    coordinates = {}
    for role, names in _NAMES.items():
        found = named.get(role) or next((name for name in names if name in columns), None)
        if found is not None:
            if found not in columns:
                raise GeovolError(f"There is no column {found!r}.")
            column = columns.pop(found)
            kind = {"station": column.dtype, "time": "datetime64[ns]"}.get(role, float)
            coordinates[role] = column.astype(kind)
    columns.pop("station", None)
    if crs is not None or ("longitude" in coordinates and "x" not in coordinates):
        system = parse_crs(4326 if crs is None else crs)
        coordinates["crs"] = crs_coordinate(system)
        if system.is_projected and "x" not in coordinates:
            x, y = transformer(parse_crs(4326), system).transform(
                coordinates["longitude"].values, coordinates["latitude"].values
            )
            coordinates |= {"x": xr.Variable("sample", x), "y": xr.Variable("sample", y)}
    return xr.Dataset(columns, coordinates)
