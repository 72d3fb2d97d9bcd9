"""One variable kriged part by part, with a record of how each part was made."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import xarray as xr

from geovol.estimation.engine import MASKED, TOO_FEW
from geovol.messages import GeovolError, counted, say, warn
from geovol.space.coordinates import axes_of, places_of
from geovol.space.crs import crs_coordinate
from geovol.space.sites import Sites

# A part this small that cannot be kriged is left empty. In a larger one, the fault is elsewhere.
_FEW_SAMPLES = 10
_RECIPE = ("geovol_model", "geovol_search", "geovol_method")


@dataclass(frozen=True, eq=False)
class Part:
    """Some samples, their `rows` among all, their targets, and the `labels` that tell it apart."""

    values: xr.DataArray
    rows: np.ndarray
    grid: xr.Dataset
    labels: Mapping[str, str] = field(default_factory=dict)

    def subset(self, kept: np.ndarray, **labels: str) -> "Part":
        values = self.values.isel({self.values.dims[0]: kept})
        return Part(values, self.rows[kept], self.grid, {**self.labels, **labels})

    def among(self, samples: xr.Dataset) -> xr.Dataset:
        """This part's rows of the samples' other columns, placed as its values are."""
        rows = samples.isel({self.values.dims[0]: self.rows}).drop_vars(list(samples.coords))
        return rows.assign_coords(self.values.coords)

    @property
    def title(self) -> str:
        return ", ".join([str(self.values.name), *map(" ".join, self.labels.items())])


class Cut(Protocol):
    """One way of cutting: by time, by domain or by level."""

    def parts(self, whole: Part) -> list[Part]: ...

    def joined(self, volumes: list[xr.Dataset], whole: Part) -> xr.Dataset:
        """The lazy results of `parts`, as one."""


Estimate = Callable[[Part], xr.Dataset]


def krige_parts(whole: Part, cuts: Sequence[Cut], estimate: Estimate) -> xr.Dataset:
    """Each cut applied within the one before. The estimate's ``geovol_groups`` lists the parts."""
    if not cuts:
        return estimate(whole)
    run = _Run(estimate)
    volume = run.of(whole, cuts)
    if volume is None:
        raise GeovolError(next(iter(run.failures), f"No group has a value of {whole.values.name}."))
    if run.bare:
        more = f"; and {len(run.bare) - 8:,} more" * (len(run.bare) > 8)
        warn(f"Left empty, having no samples: {'; '.join(run.bare[:8])}{more}.")
    for failure in run.failures:
        warn(f"Left empty: {failure}")
    for attributes in (volume.attrs, volume[whole.values.name].attrs):
        for key in _RECIPE:
            if len({record.get(key.removeprefix("geovol_")) for record in run.records}) > 1:
                attributes.pop(key, None)
        attributes["geovol_groups"] = json.dumps(run.records, ensure_ascii=False)
    return volume


@dataclass
class _Run:
    estimate: Estimate
    records: list[dict[str, Any]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    bare: list[str] = field(default_factory=list)

    def of(self, whole: Part, cuts: Sequence[Cut]) -> xr.Dataset | None:
        if not cuts:
            return self._one(whole)
        parts = cuts[0].parts(whole)
        volumes = [self.of(part, cuts[1:]) for part in parts]
        like = next((volume for volume in volumes if volume is not None), None)
        if like is None:
            return None
        pairs = zip(volumes, parts, strict=True)
        return cuts[0].joined(
            [_empty(like, part) if at is None else at for at, part in pairs], whole
        )

    def _one(self, part: Part) -> xr.Dataset | None:
        if not (count := int(part.values.count())):
            self.bare.append(part.title)
            return None
        say(f"Kriging {part.title}, from {counted(count, 'sample')}.")
        try:
            volume = self.estimate(part)
        except GeovolError as error:
            if count >= _FEW_SAMPLES:
                raise GeovolError(f"{part.title}. {error}") from None
            self.failures.append(f"{part.title}. {error}")
            return None
        recipe = {
            at.removeprefix("geovol_"): volume.attrs[at] for at in _RECIPE if at in volume.attrs
        }
        self.records.append({"labels": dict(part.labels), "samples": count, **recipe})
        return volume


def _empty(like: xr.Dataset, part: Part) -> xr.Dataset:
    """A result with no estimates, which needs nothing of `like` to be computed."""
    fills = {name: np.nan if each.dtype.kind == "f" else 0 for name, each in like.items()}
    empty, name = xr.full_like(like, fills), f"{part.values.name}_status"
    status = xr.full_like(like[name].variable, TOO_FEW)
    if "inside" in part.grid:
        status = status.where(part.grid["inside"].variable > 0, np.int8(MASKED))
    return empty.assign({name: like[name].copy(data=status.data)})


def stacked(volumes: list[xr.Dataset], dimension: str) -> xr.Dataset:
    """Results on the same targets, along a new first dimension."""
    return xr.concat(
        volumes, dimension, data_vars="all", coords="minimal", compat="override", join="override"
    )


def in_one_plane(whole: Part) -> Part:
    """Samples in degrees get the projection of the whole survey, which no part may then change."""
    values, axes = whole.values, axes_of(whole.values)
    if axes.east != "longitude" or (frame := Sites.of(values).frame).wide or frame.crs is None:
        return whole
    east, north, _ = places_of(values, axes, values.variable).to(frame.crs)
    plane = {"x": (values.dims, east), "y": (values.dims, north), "crs": crs_coordinate(frame.crs)}
    return replace(whole, values=values.assign_coords(plane))
