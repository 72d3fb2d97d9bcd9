"""What of a volume goes into a file, and which of its dimensions are space."""

from collections.abc import Iterable

import xarray as xr

from geovol.messages import GeovolError

EAST, NORTH, VERTICAL = ("x", "longitude"), ("y", "latitude"), ("depth", "elevation")
SPACE = (*VERTICAL, *NORTH, *EAST)


def select(volume: xr.Dataset | xr.DataArray, names: str | Iterable[str] | None) -> xr.Dataset:
    """The named variables as a Dataset, with dimensions in the order (other, vertical, y, x)."""
    dataset = _as_dataset(volume)
    if names is not None:
        wanted = [names] if isinstance(names, str) else list(dict.fromkeys(names))
        if absent := [name for name in wanted if name not in dataset.data_vars]:
            held = ", ".join(map(str, dataset.data_vars))
            raise GeovolError(f"The volume has no variable {absent[0]!r}. It has: {held}.")
        dataset = dataset[wanted]
    if not dataset.data_vars:
        raise GeovolError("There is no variable to write. Krige onto the grid first.")
    if empty := [name for name, size in dataset.sizes.items() if size == 0]:
        raise GeovolError(f"The volume has no cells along {empty[0]}. Select a wider range.")
    dataset = dataset.transpose(..., *space_dimensions(dataset))
    dataset.encoding = dict(volume.encoding)
    return dataset


def space_dimensions(data: xr.Dataset | xr.DataArray) -> list[str]:
    """The grid's axes, in the order of the arrays. Results at points have none."""
    return [name for name in SPACE if name in data.dims]


def _as_dataset(volume: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(volume, xr.DataArray):
        return volume.to_dataset(name="value" if volume.name is None else volume.name)
    if not isinstance(volume, xr.Dataset):
        raise GeovolError(f"Expected an xarray Dataset or DataArray, not {type(volume).__name__}.")
    return volume
