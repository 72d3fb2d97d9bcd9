"""One label for each of the user's rows, however it was given."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError, counted


def labels_of(values: xr.DataArray, by: Any) -> tuple[str, Any]:
    """The name and the flat labels of a coordinate's name, a variable, or an array."""
    if isinstance(by, str):
        if by not in values.coords:
            names = ", ".join(str(name) for name in values.coords if values[name].ndim)
            raise GeovolError(
                f"The values have no coordinate {by!r}, only {names}. For another column of the "
                f"samples, give the column itself: by=samples[{by!r}]."
            )
        by = values[by]
    name = getattr(by, "name", None)
    if isinstance(by, xr.DataArray) and all(values.sizes.get(at) == by.sizes[at] for at in by.dims):
        by = _in_order_of(values, by).variable.set_dims(dict(values.sizes)).transpose(*values.dims)
    ordered = isinstance(getattr(by, "dtype", None), pd.CategoricalDtype)
    labels = pd.Categorical(by) if ordered else np.ravel(np.asarray(by))
    if len(labels) != values.size:
        raise GeovolError(
            f"by has {counted(len(labels), 'label')} for {counted(values.size, 'sample')}. Give "
            "one for each sample."
        )
    return "group" if name is None else str(name), labels


def _in_order_of(values: xr.DataArray, by: xr.DataArray) -> xr.DataArray:
    for name in by.indexes.keys() & values.indexes.keys():
        if not by.indexes[name].equals(values.indexes[name]):
            raise GeovolError(f"by and the values differ along {name}. Take both from one Dataset.")
    return by
