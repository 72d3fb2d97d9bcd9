"""Results in the form that GSLIB's kt3d writes."""

from pathlib import Path

import xarray as xr

from geovol.writers.names import one_line
from geovol.writers.tables import write_geoeas

_UNESTIMATED = -999.0
_GRID = {"estimate": "Estimate", "variance": "EstimationVariance"}
_PLACES = {"x": "X", "y": "Y", "elevation": "Z", "value": "True", **_GRID}


def write_kt3d(result: xr.Dataset, path: Path, title: str) -> None:
    """Two columns for a grid, x fastest; seven for cross-validation and the jackknife."""
    if "sample" in result.dims:
        result = result.assign(error=result["estimate"] - result["value"])
        columns, shape = _PLACES | {"error": "Error: est-true"}, []
    else:
        columns, shape = _GRID, [result.sizes[name] for name in ("x", "y", "elevation")]
    counts = "".join(f" {count:4d}" for count in (len(columns), *shape))
    header = [f"KT3D ESTIMATES WITH:  {one_line(title)}".strip(), counts, *columns.values()]
    write_geoeas(result[list(columns)], path, header, list(columns), _UNESTIMATED)
