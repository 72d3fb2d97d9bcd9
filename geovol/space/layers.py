"""A vertical that follows a surface, or runs from one surface to another."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from geovol.messages import GeovolError, counted, warn
from geovol.space.coordinates import Places, axes_of, column, crs_of_axes, places_of
from geovol.space.masks.surface_sources import load_surface
from geovol.space.masks.surfaces import Surface
from geovol.space.sites import Sites


@dataclass(frozen=True, eq=False)
class Layers:
    """One surface, or a top and a bottom. Levels keep the sense of the samples' own.

    With one surface a level is in metres from it. With two it runs from 0 to 1 between them:
    downward for depths, upward for elevations.
    """

    surfaces: tuple[Surface, ...]
    up: float
    description: str

    @classmethod
    def of(cls, follow: Any, values: xr.DataArray, targets: Any = None) -> "Layers":
        """`follow` is what `make_grid` takes as a top or a bottom, or a pair of such."""
        sites = Sites.of(values)
        if sites.axes.vertical is None or sites.axes.east is None:
            raise GeovolError("To follow a surface, samples need a position and a depth or height.")
        sources = list(follow) if isinstance(follow, tuple | list) else [follow]
        if len(sources) not in (1, 2) or any(source is None for source in sources):
            raise GeovolError(f"follow must be one surface or (top, bottom), not {len(sources)}.")
        # A lone surface may lie on either side of the samples, which then say nothing of its sense.
        roles = ("top", "bottom") if len(sources) == 2 else ("follow",)
        near = spanning(sites, targets)
        surfaces, words = zip(
            *(
                load_surface(_named(source), values, sites, near, role=role)
                for source, role in zip(sources, roles, strict=True)
            ),
            strict=True,
        )
        text = f"{sites.axes.vertical}s relative to {words[0]}"
        if len(words) == 2:
            text = "shares from 0 at {} to 1 at {}".format(*words[:: int(-sites.axes.up)])
        return cls(surfaces, sites.axes.up, text)

    def frame_at(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The (start, unit) that make ``(level - start) / unit`` a level among the layers."""
        ends = [self.up * surface.heights(places) for surface in self.surfaces]
        if len(ends) == 1:
            return ends[0], np.ones_like(ends[0])
        start, stop = ends[:: int(-self.up)]
        return start, np.where(stop > start, stop - start, np.nan)

    def flattened(self, values: xr.DataArray) -> xr.DataArray:
        """The samples with their levels among the layers, and none where those are unknown."""
        axes = axes_of(values)
        levels = column(values, axes.vertical, values.variable)
        start, unit = self.frame_at(places_of(values, axes, values.variable))
        flat = (levels - start) / unit
        wanted = np.isfinite(levels) & values.notnull().values.ravel()
        lost = wanted & np.isnan(flat)
        if lost.sum() > wanted.sum() / 2:
            raise GeovolError(
                f"Most samples have no place among the {self.description}. Check that the "
                "surfaces cover the samples, and that the top comes first and is the higher."
            )
        if lost.any():
            warn(
                f"Set aside {counted(int(lost.sum()), 'sample')} where a surface to follow is "
                "unknown, or where the layer has no thickness."
            )
        values = values.where(~lost.reshape(values.shape)) if lost.any() else values
        return values.assign_coords({axes.vertical: (values.dims, flat.reshape(values.shape))})

    def identity(self) -> list[Any]:
        """Plain data that tell these layers from any others."""
        parts = [getattr(each, at.name) for each in self.surfaces for at in fields(each)]  # type: ignore[arg-type]
        return [self.up, *(at.to_wkt() if isinstance(at, pyproj.CRS) else at for at in parts)]


def _named(source: Any) -> Any:
    unnamed = isinstance(source, xr.DataArray) and source.name is None
    return source.rename("the surface given") if unnamed else source


def spanning(sites: Sites, targets: Any) -> Places:
    """Places that span the samples and the targets."""
    axes = axes_of(targets) if isinstance(targets, xr.Dataset | xr.DataArray) else None
    if axes is None or axes.east is None or axes.north is None:
        return sites.places
    lines = [np.linspace(float(targets[at].min()), float(targets[at].max()), 17) for at in axes[:2]]
    east, north = np.meshgrid(*lines)
    box = Places(east.ravel(), north.ravel(), crs_of_axes(targets, axes)).to(sites.places.crs)
    east, north, crs = sites.places
    return Places(np.r_[east, box.east], np.r_[north, box.north], crs)
