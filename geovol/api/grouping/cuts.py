"""All the cuts of one run, settled once for every variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from geovol.api.grouping.domains import Domains
from geovol.api.grouping.levels import Levels
from geovol.api.grouping.parts import Cut, Estimate, Part, in_one_plane, krige_parts
from geovol.api.grouping.times import Times
from geovol.messages import GeovolError


@dataclass(frozen=True, eq=False)
class Grouping:
    """Cuts by time, then by domain, then by level, for the variables of one set of samples."""

    grid: xr.Dataset
    times: Times | None
    domains: Domains | None
    levels: Levels | None

    @classmethod
    def of(
        cls, measured: xr.DataArray, grid: xr.Dataset, by: Any, by_level: Any, domains: Any
    ) -> "Grouping":
        """`measured` has a value in every row where one of the variables does."""
        if measured.ndim != 1:
            raise GeovolError("To be grouped, samples must be a list. Use read_samples on them.")
        levels = None if by_level is None or by_level is False else Levels.of(measured, by_level)
        grid = grid if levels is None else levels.grid_at_levels(grid)
        times = None if by is None else Times.of(measured, by, grid)
        zones = None if domains is None else Domains.of(domains, measured, grid)
        return cls(grid, times, zones, levels)

    @property
    def labels(self) -> list[str]:
        """Every label that a part can have."""
        times, domains, levels = self.times, self.domains, self.levels
        heights = [f"{level:.10g}" for level in levels.levels] if levels else []
        return [*(times.texts if times else []), *(domains.names if domains else []), *heights]

    def krige(self, values: xr.DataArray, estimate: Estimate) -> xr.Dataset:
        """One variable's lazy result, from `estimate` of each part."""
        cuts: list[Cut] = [cut for cut in (self.times, self.domains, self.levels) if cut]
        whole = Part(values, np.arange(values.size), self.grid)
        if not cuts:
            return estimate(whole)
        volume = krige_parts(in_one_plane(whole), cuts, estimate)
        if self.domains is not None:
            if values.name == "domain":
                raise GeovolError("The result has its own variable named domain. Rename yours.")
            volume["domain"] = self.domains.variable()
        if "inside" in volume and "inside" in self.grid:
            volume["inside"] = self.grid["inside"].variable
        if values.dims == ("sample",):
            samples = values.to_dataset()
            volume.encoding["samples"] = self.times.labelled(samples) if self.times else samples
        return volume


def any_measured(variables: Sequence[xr.DataArray]) -> xr.DataArray:
    """Has a value wherever one of the variables does."""
    measured = variables[0]
    for values in variables[1:]:
        measured = measured.fillna(values.variable)
    return measured


def together(volumes: Sequence[xr.Dataset]) -> xr.Dataset:
    """The results for several variables of the same samples, as one Dataset."""
    names = [name for volume in volumes for name in volume if name not in ("inside", "domain")]
    if twice := [name for name in names if names.count(name) > 1]:
        raise GeovolError(
            f"Two results would be named {twice[0]}. Rename that variable, or leave it out."
        )
    merging: dict[str, Any] = {"compat": "override", "join": "override"}
    volume = xr.merge(volumes, combine_attrs="drop_conflicts", **merging)
    if samples := [each.encoding["samples"] for each in volumes if "samples" in each.encoding]:
        volume.encoding["samples"] = xr.merge(samples, **merging)
    return volume
