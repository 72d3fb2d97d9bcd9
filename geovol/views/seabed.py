"""The seabed under a volume, read as a mask's `bottom` is."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from geovol.messages import GeovolError, warn
from geovol.space.coordinates import Places, crs_of_axes
from geovol.space.masks.surface_sources import load_surface
from geovol.space.masks.surfaces import Soundings
from geovol.space.sites import Sites
from geovol.views.field import Field

SeabedSource = xr.DataArray | str | os.PathLike[str]

SAND = (0.76, 0.7, 0.6)
_CELLS_FOR_SENSE = 2000


class Seabed:
    """A surface of any origin, at places on a field's grid."""

    def __init__(self, field: Field, source: SeabedSource) -> None:
        if not isinstance(source, xr.DataArray | str | os.PathLike):
            raise GeovolError(
                "The seabed must be a DataArray, such as samples['seabed depth'], or a raster file."
            )
        source = source if isinstance(source, xr.DataArray) else Path(source)
        self._crs = crs_of_axes(field.volume[field.name], field.layout)
        cells, near = _some_cells(field), self._places(field.level_points(0).reshape(-1, 3))
        self._surface, words = load_surface(source, cells, Sites.of(cells), near)
        self.scattered = isinstance(self._surface, Soundings)
        heights = self._surface.heights(near)
        if not ((heights > field.bounds[2, 0]) & (heights < field.bounds[2, 1])).any():
            warn(f"The seabed, {words}, lies wholly above, below or beside the volume.")

    def heights(self, places: np.ndarray) -> np.ndarray:
        """The height of the seabed at (east, north) places; NaN where it is unknown."""
        return self._surface.heights(self._places(places))

    def _places(self, places: np.ndarray) -> Places:
        return Places(places[..., 0], places[..., 1], self._crs)


def _some_cells(field: Field) -> xr.DataArray:
    """Estimated cells stand in for the samples, which tell depths from elevations."""
    values = field.volume[field.name]
    known = np.argwhere(np.isfinite(values.values))
    known = known[:: -(-len(known) // _CELLS_FOR_SENSE)]
    indices = (xr.Variable("sample", each) for each in known.T)
    return values.isel(dict(zip(values.dims, indices, strict=True)))
