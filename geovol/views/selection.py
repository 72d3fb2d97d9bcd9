"""The part of a volume that a picture needs, chosen before anything is computed."""

import math
from collections.abc import Callable, Hashable, Sized

import numpy as np
import xarray as xr

from geovol.messages import GeovolError, say
from geovol.space.layout import choose_variable, layout_of

# A screen shows no more than this, and a few copies of it fit in any memory.
MOST_CELLS = 2_000_000


def limit_asked(volume: xr.Dataset, name: str) -> float | None:
    """The limit of a threshold answer that the volume holds for a variable."""
    about = volume[f"{name}_probability"].attrs if f"{name}_probability" in volume else {}
    limit = about.get("below", about.get("above"))
    return float(limit) if isinstance(limit, int | float | np.number) else None


def is_probability(values: xr.DataArray) -> bool:
    """Whether these are the chances of passing a limit."""
    return str(values.attrs.get("long_name")).startswith("probability that")


def select(volume: xr.Dataset, name: str | None) -> tuple[xr.Dataset, str]:
    """One variable and its standard deviation, still lazy, at the first time or group."""
    name = choose_variable(volume, name)
    axes = layout_of(volume[name]).names
    if not axes or any(volume[axis].dims not in ((), (axis,)) for axis in axes):
        raise GeovolError(
            f"{name} is not on a grid, so it cannot be drawn as a volume. "
            "Krige onto a grid first, as in gv.krige(samples[name])."
        )
    volume = first_along_others(volume, name, axes)
    return volume[[each for each in (name, f"{name}_sd") if each in volume]], name


def first_along_others(volume: xr.Dataset, name: str, axes: list[str]) -> xr.Dataset:
    """The volume at the first value of every dimension of `name` that is not among `axes`."""
    if volume[name].size == 0:
        raise GeovolError(f"{name} has no cells. Check the selection that was made from it.")
    for dimension in [each for each in volume[name].dims if each not in axes]:
        if (count := volume.sizes[dimension]) > 1:
            say(
                f"Showing {dimension} {_text(volume[dimension].values[0])}, the first of {count}. "
                f"Choose another with .sel({dimension}=...), or --select on the command line."
            )
        volume = volume.isel({dimension: 0})
    return volume


def selected_labels(values: xr.DataArray) -> dict[Hashable, xr.DataArray]:
    """The time, group or realization that was selected from a larger volume."""
    others = {"crs", "spatial_ref", *layout_of(values).names}
    return {
        name: label
        for name, label in values.coords.items()
        if not label.ndim and name not in others
    }


def default_title(values: xr.DataArray) -> str:
    """The variable's long name, with the time or group shown."""
    labels = [
        f"{name} {_text(label.values[()])}" for name, label in selected_labels(values).items()
    ]
    return ", ".join([str(values.attrs.get("long_name") or values.name), *labels])


def _text(label: object) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return str(label)


def thin(volume: xr.Dataset, most_cells: int) -> xr.Dataset:
    """Every n-th cell along the longest axes, until no more than `most_cells` are left."""
    steps = thinning(volume, most_cells, _middles)
    if thinned := [f"1 cell in {step} along {axis}" for axis, step in steps.items()]:
        say(f"Showing {', '.join(thinned)}. Select a part with .sel() to see every cell.")
    return volume.isel({axis: slice(step // 2, None, step) for axis, step in steps.items()})


def thinning(
    volume: xr.Dataset, most_cells: int, kept: Callable[[int, int], Sized]
) -> dict[Hashable, int]:
    """The step along each axis that needs one, where `kept(size, step)` are the cells left."""
    steps = dict.fromkeys(volume.dims, 1)

    def count(axis: Hashable) -> int:
        return len(kept(volume.sizes[axis], steps[axis]))

    while math.prod(map(count, steps)) > most_cells:
        steps[max(steps, key=count)] += 1
    return {axis: step for axis, step in steps.items() if step > 1}


def _middles(size: int, step: int) -> range:
    return range(step // 2, size, step)
