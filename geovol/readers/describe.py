"""Samples in words, and the variable that a user's words mean."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError, counted
from geovol.readers.account import account_of, listed, quoted
from geovol.readers.headers import key, split_header, tidy
from geovol.space.crs import crs_of, unwrap_longitudes

_AXES = ("longitude", "latitude", "x", "y", "depth", "elevation", "station", "time")


def find_variable(samples: xr.Dataset, text: str, *, numeric: bool = True) -> xr.DataArray:
    """The variable of that name, or else of that name in another case, spacing or with its unit."""
    names = [str(name) for name in samples.data_vars]
    usable = [name for name in names if _has_numbers(samples[name]) or not numeric]
    matches = _matches(names, text)
    if len(matches) > 1:
        raise GeovolError(
            f"{quoted(text)} could be {listed(map(quoted, matches))}. Give one in full."
        )
    if matches and matches[0] in usable:
        return samples[matches[0]]
    roles = [
        r for r, header in account_of(samples).get("roles", {}).items() if _matches([header], text)
    ]
    if matches:
        cause = f"{quoted(matches[0])} holds no numbers."
    elif roles:
        mend = " To use it as a value, give --no-vertical." * (roles[0] in ("depth", "elevation"))
        cause = f"{quoted(text)} was read as the samples' {roles[0]}.{mend}"
    else:
        cause = f"There is no variable {quoted(text)}."
    choices = f"Choose from: {listed(map(quoted, usable), most=60)}."
    raise GeovolError(f"{cause} {choices if usable else 'The samples have no measured values.'}")


def _matches(names: list[str], text: str) -> list[str]:
    bare = key(split_header(tidy(text))[0])
    tests: list[Callable[[str], bool]] = [
        lambda name: name == text,
        lambda name: key(name) == key(text),
        lambda name: key(split_header(name)[0].removesuffix("_column")) == bare,
        lambda name: key(re.split(r"[ _,(]", name)[0]) == bare and _is_description(name),
    ]
    return next((found for test in tests if (found := list(filter(test, names)))), [])


def _is_description(name: str) -> bool:
    """Whether what follows the first word is a unit or a remark, as in "Cu_ppm" or "Sal (CTD)"."""
    return bool(split_header(name)[1] or re.search(r"[(,]| in ", name))


def _has_numbers(variable: xr.DataArray) -> bool:
    return variable.dtype.kind in "fiu" and bool(variable.notnull().any())


def headline(samples: xr.Dataset) -> str:
    """How many samples and stations came from which files."""
    files = account_of(samples).get("files", [])
    sources = listed((f"{file['name']} ({file['format']})" for file in files), most=3)
    stations = (
        counted(len(pd.unique(samples["station"].values)), "station")
        if "station" in samples.coords
        else ""
    )
    amount = counted(samples.sizes["sample"], "sample") + (stations and f" at {stations}")
    return f"Read {amount} from {sources}." if files else f"{amount}."


def position_rows(samples: xr.Dataset) -> list[tuple[str, ...]]:
    """For each coordinate: its name, the columns it came from, and its extent."""
    roles = account_of(samples).get("roles", {})
    rows: list[tuple[str, ...]] = [
        (axis, roles.get(axis, ""), _extent(samples[axis]))
        for axis in _AXES
        if axis in samples.coords
    ]
    if "seabed" in roles:
        rows.append(("seabed", roles["seabed"], "kept as a variable"))
    if "x" in samples.coords or "longitude" in samples.coords:
        crs = crs_of(samples)
        rows.append(
            ("crs", "", "unknown (give --crs to put results on a map)" if crs is None else crs.name)
        )
    return rows


def _extent(axis: xr.DataArray) -> str:
    values = pd.Series(axis.values).dropna()
    if axis.name == "station":
        return _labels(values)
    if values.empty:
        return ""
    if axis.name == "time":
        return " to ".join(
            f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for t in (values.min(), values.max())
        )
    digits = 5 if axis.name in ("longitude", "latitude") else 2
    digits = digits if np.ptp(values) > 1 or np.ptp(values) == 0 else 6
    order = unwrap_longitudes(values.to_numpy()) if axis.name == "longitude" else values.to_numpy()
    ends = values.iloc[order.argmin()], values.iloc[order.argmax()]
    low, high = (f"{round(value, digits) + 0:.12g}" for value in ends)
    if ends[0] > ends[1]:
        return f"{low} eastward to {high}"
    return f"{low} to {high}" + " m" * (axis.attrs.get("units") == "m")


def _labels(values: pd.Series) -> str:
    labels = [label for label in values.unique() if label != ""]
    return f"{len(labels):,} different: " + listed((tidy(label)[:30] for label in labels), most=3)


def variable_rows(samples: xr.Dataset) -> list[tuple[str, ...]]:
    """For each variable: name, unit, count, and least, median and greatest value or its labels."""
    rows: list[tuple[str, ...]] = []
    for name, variable in samples.data_vars.items():
        values = pd.Series(variable.values).dropna()
        values = values[values != ""]
        row = (str(name), variable.attrs.get("units", ""), f"{len(values):,}")
        if values.empty:
            rows.append(row)
        elif variable.dtype.kind in "fiu":
            rows.append(
                (*row, *(f"{v:.7g}" for v in (values.min(), values.median(), values.max())))
            )
        else:
            rows.append((*row, f"text, {_labels(values)}"))
    return rows
