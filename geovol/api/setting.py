"""The samples as every method takes them, along layers if asked, and the run of a plan."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geovol.api import defaults
from geovol.estimation.plans import Plan, estimate_lazily
from geovol.estimation.targets import Targets
from geovol.messages import GeovolError, counted, say
from geovol.space.coordinates import as_numbers
from geovol.space.survey import Survey

if TYPE_CHECKING:
    from geovol.space.layers import Layers


@dataclass(frozen=True, eq=False)
class Setting:
    """One variable as the user gave it, and as a survey in the coordinates that are kriged."""

    values: xr.DataArray
    survey: Survey
    layers: "Layers | None" = None

    @classmethod
    def of(
        cls, values: xr.DataArray, normalize: str, follow: Any = None, targets: Any = None
    ) -> "Setting":
        """The surfaces to `follow` are read about the samples and any `targets`."""
        if follow is None or not isinstance(values, xr.DataArray):
            return cls(values, Survey.from_values(values, normalize))
        # Imported here because surfaces bring in much of SciPy.
        from geovol.space.layers import Layers

        layers = Layers.of(follow, values, targets)
        say(f"Following layers: levels are {layers.description}.")
        return cls(values, Survey.from_values(layers.flattened(values), normalize), layers)

    @classmethod
    def with_targets(
        cls, values: xr.DataArray, targets: Any, normalize: str, follow: Any, discretization: Any
    ) -> tuple["Setting", Targets]:
        """Call this before any fit, so that a mistake in the targets does not cost the wait."""
        if follow is not None and isinstance(values, xr.DataArray):
            targets = defaults.targets_or_grid(values, targets)
        setting = cls.of(values, normalize, follow, targets)
        targets = defaults.targets_or_grid(values, targets)
        places = Targets.of(targets, setting.survey.frame, discretization)
        if setting.layers is None:
            return setting, places
        from geovol.estimation.layered import along

        return setting, along(setting.layers, places)

    def survey_of(self, other: xr.DataArray) -> Survey:
        """Another variable, in the same coordinates."""
        if self.layers is not None:
            other = self.layers.flattened(other)
        return Survey.from_values(other, frame=self.survey.frame)

    def run(self, plan: Plan, targets: Targets, **options: Any) -> xr.Dataset:
        """The plan's lazy result."""
        return self.recorded(estimate_lazily(self.values, plan, targets, **options))

    def recorded(self, volume: xr.Dataset) -> xr.Dataset:
        """The result, with any layers noted in ``geovol_method``."""
        if self.layers is None:
            return volume
        for each in (volume, *(at for at in volume.values() if "geovol_normalize" in at.attrs)):
            earlier = json.loads(each.attrs.get("geovol_method", '{"method": "kriging"}'))
            each.attrs["geovol_method"] = json.dumps(earlier | {"layers": self.layers.description})
        return volume


def per_row(values: xr.DataArray, given: Any, name: str) -> np.ndarray:
    """A number for each of the samples, from one number, a coordinate's name or an array."""
    if isinstance(given, str):
        if given not in values.coords:
            raise GeovolError(
                f"{name}={given!r} is not a coordinate of the samples. A single variable has no "
                f"other columns: use {name}=samples[{given!r}]."
            )
        given = values[given]
    if isinstance(given, xr.DataArray) and set(given.dims) == set(values.dims):
        given = given.transpose(*values.dims)
    numbers = as_numbers(np.asarray(given), name)
    if numbers.ndim and numbers.size != values.size:
        raise GeovolError(
            f"{name} has {counted(numbers.size, 'number')} for {counted(values.size, 'sample')}. "
            "Select the same rows of both."
        )
    return np.broadcast_to(numbers.ravel(), values.size)


def listed(given: Any) -> Sequence[Any]:
    """One item or several, or a Dataset's variables, as a list."""
    if isinstance(given, xr.Dataset):
        return list(given.values())
    return given if isinstance(given, list | tuple) else [given]
