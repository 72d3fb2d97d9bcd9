"""What of a volume goes into a file, and the shape of its grid."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError, say
from geovol.space.layout import cell_edges, choose_variable, layout_of, main_names
from geovol.writers.names import label_text


def select(
    volume: xr.Dataset | xr.DataArray, names: str | Iterable[str] | None, *, estimates_only: bool
) -> xr.Dataset:
    """The named variables as a Dataset, with dimensions in the order (other, vertical, y, x)."""
    dataset = _as_dataset(volume)
    if names is not None:
        wanted = [names] if isinstance(names, str) else dict.fromkeys(names)
        dataset = dataset[[choose_variable(dataset, name) for name in wanted]]
    elif estimates_only:
        dataset = _estimates(dataset)
    if not dataset.data_vars:
        raise GeovolError("There is no variable to write. Krige onto the grid first.")
    if empty := [name for name, size in dataset.sizes.items() if size == 0]:
        raise GeovolError(f"The volume has no cells along {empty[0]}. Select a wider range.")
    dataset = _in_numpy_types(dataset)
    dataset = dataset.transpose(..., *space_dimensions(dataset))
    dataset.encoding = dict(volume.encoding)
    return dataset


def space_dimensions(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The grid's axes, in the order of the arrays. Results at points have none."""
    return [name for name in reversed(layout_of(data).names) if name in data.dims]


def other_dimensions(data: xr.Dataset) -> list[Hashable]:
    """The time, group or realization dimensions that come before a grid's axes."""
    space = space_dimensions(data)
    fields = [array for array in data.data_vars.values() if space and space[-1] in array.dims]
    return list(dict.fromkeys(dim for array in fields for dim in array.dims if dim not in space))


def numeric_names(volume: xr.Dataset) -> list[Hashable]:
    """The variables that hold numbers, as opposed to text or dates."""
    return [name for name, array in volume.data_vars.items() if array.dtype.kind in "biuf"]


def check_one_field(volume: xr.Dataset, suffix: str) -> None:
    """Refuse several times, groups or realizations for a format that holds one."""
    for name in other_dimensions(volume):
        if volume.sizes[name] > 1:
            raise GeovolError(
                f"A {suffix} file holds one volume, and there are {volume.sizes[name]} volumes "
                f"along {name}. Choose one, as in --select {name}="
                f"{label_text(volume[name].values[0])} or volume.isel({name}=0)."
            )


def running(volume: xr.Dataset, signs: Mapping[Any, float]) -> xr.Dataset:
    """The volume with these axes reversed as needed to rise (+1) or fall (-1)."""
    axes = {name: sign * volume[name].values for name, sign in signs.items() if name in volume.dims}
    return volume.isel({name: slice(None, None, -1) for name, at in axes.items() if at[0] > at[-1]})


def even_step(axis: xr.DataArray, purpose: str) -> float:
    """The one size that all the cells along an axis have."""
    sizes = np.diff(cell_edges(axis))
    if not sizes.any():
        raise GeovolError(
            f"{purpose} needs the size of the one cell along {axis.name}. "
            f'Set volume["{axis.name}"].attrs["cell_size"].'
        )
    if not np.allclose(sizes, sizes.mean(), rtol=1e-4, atol=0):
        raise GeovolError(
            f"{purpose} needs evenly spaced cells, and those along {axis.name} are not. "
            "Krige onto an even grid, or write .nc, .vtr or .csv."
        )
    return float(abs(sizes.mean()))


def _in_numpy_types(volume: xr.Dataset) -> xr.Dataset:
    """No pandas types: stacked axes become coordinates, categories labels, and zoned times UTC."""
    stacked = [name for name in volume.dims if isinstance(volume.indexes.get(name), pd.MultiIndex)]
    volume = volume.reset_index(stacked) if stacked else volume
    for name, variable in volume.variables.items():
        if not isinstance(variable.dtype, np.dtype):
            values = variable.to_index()
            values = values.tz_convert(None) if isinstance(values, pd.DatetimeIndex) else values
            plain = {name: (variable.dims, values.to_numpy(), variable.attrs)}
            volume = volume.assign_coords(plain) if name in volume.coords else volume.assign(plain)
    return volume


def _estimates(volume: xr.Dataset) -> xr.Dataset:
    names = main_names(volume) or list(map(str, volume.data_vars))
    if others := [str(name) for name in volume.data_vars if name not in names]:
        say(f"Writing {', '.join(names)}. To write {', '.join(others)}, ask for them by name.")
    return volume[names]


def _as_dataset(volume: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(volume, xr.DataArray):
        return volume.to_dataset(name="value" if volume.name is None else volume.name)
    if not isinstance(volume, xr.Dataset):
        raise GeovolError(f"Expected an xarray Dataset or DataArray, not {type(volume).__name__}.")
    # A file opened by plain xarray may hold these as variables.
    edges = [f"{axis}_{end}" for axis in layout_of(volume).names for end in ("bounds", "bnds")]
    volume = volume.drop_vars([name for name in edges if _is_bounds(volume, name)])
    return volume.set_coords([name for name in ("crs", "spatial_ref") if _is_scalar(volume, name)])


def _is_bounds(volume: xr.Dataset, name: str) -> bool:
    return name in volume.variables and volume[name].ndim <= 2 and volume[name].shape[-1:] == (2,)


def _is_scalar(volume: xr.Dataset, name: str) -> bool:
    return name in volume.variables and volume[name].ndim == 0
