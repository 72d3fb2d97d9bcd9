"""Where the samples are, as grids and masks need to know it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from geovol.messages import GeovolError
from geovol.space.coordinates import Places, axes_of, column, places_of
from geovol.space.frame import Frame
from geovol.space.layout import Layout


@dataclass(frozen=True, eq=False)
class Sites:
    """The rows that have a position, and a value if one variable was given.

    Attributes
    ----------
    frame : Frame
        Chosen from every row, as for kriging.
    places, levels
        In the samples' own coordinates.
    stations : array of int
        -1 where there is no label.
    """

    frame: Frame
    places: Places
    levels: np.ndarray
    stations: np.ndarray

    @classmethod
    def of(cls, samples: xr.Dataset | xr.DataArray) -> "Sites":
        if not isinstance(samples, xr.Dataset | xr.DataArray):
            raise GeovolError(
                f"A grid is made around samples, not a {type(samples).__name__}: "
                "use make_grid(read_samples(table))."
            )
        axes = axes_of(samples)
        rows = _rows(samples, axes)
        places, levels = places_of(samples, axes, rows), column(samples, axes.vertical, rows)
        known = np.isfinite(places.east + places.north + levels)
        used = known & rows.values.ravel()
        if not used.any():
            raise GeovolError("No sample has both a value and a position. Check the data.")
        frame = Frame.around(axes, taken(places, known))
        return cls(frame, taken(places, used), levels[used], _stations(samples, rows)[used])

    @property
    def axes(self) -> Layout:
        return self.frame.axes

    @property
    def heights(self) -> np.ndarray:
        return self.axes.up * self.levels

    def on(self, crs: pyproj.CRS | None) -> Places:
        """The places in a system that must be able to hold them."""
        places = self.places.to(crs)
        if crs is not None and not np.isfinite(places.east + places.north).all():
            raise GeovolError(f"The samples lie outside {crs.name}. Choose another CRS.")
        return places


def taken(places: Places, index: np.ndarray) -> Places:
    """Some of the places."""
    return Places(places.east[index], places.north[index], places.crs)


def _rows(samples: xr.Dataset | xr.DataArray, axes: Layout) -> xr.Variable:
    """True for each row that counts."""
    if isinstance(samples, xr.DataArray):
        return samples.variable.notnull()
    sizes = {dim: samples.sizes[dim] for name in axes.names for dim in samples[name].dims}
    return xr.Variable(tuple(sizes), np.ones(tuple(sizes.values()), dtype=bool))


def _stations(samples: xr.Dataset | xr.DataArray, rows: xr.Variable) -> np.ndarray:
    if "station" not in samples.coords or not set(samples["station"].dims) <= set(rows.dims):
        return np.full(rows.size, -1)
    labels = samples["station"].variable.set_dims(dict(rows.sizes)).transpose(*rows.dims)
    return np.asarray(pd.factorize(labels.values.ravel(), sort=True)[0])
