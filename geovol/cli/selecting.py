"""The rows, variables and slices that a command was told to use."""

from collections.abc import Sequence

import click
import numpy as np
import pandas as pd
import xarray as xr

from geovol.cli.reading import find_value
from geovol.messages import GeovolError, counted, say
from geovol.space.layout import cell_edges, layout_of
from geovol.writers.names import label_text


def chosen_variables(
    samples: xr.Dataset, names: Sequence[str], units: Sequence[str]
) -> list[xr.DataArray]:
    """The variables named, each once, or else the only one, with any units given for them."""
    variables = _named(samples, names)
    if not units:
        return variables
    if len(units) != len(variables):
        raise GeovolError("Give --units once for each --value, in the same order.")
    for values, text in zip(variables, units, strict=True):
        if values.attrs.get("units", text) != text:
            say(f"Labelling {values.name} as {text}, not {values.units}. No value is converted.")
    return [values.assign_attrs(units=text) for values, text in zip(variables, units, strict=True)]


def _named(samples: xr.Dataset, names: Sequence[str]) -> list[xr.DataArray]:
    if names:
        found = [find_value(samples, name) for name in names]
        return list({values.name: values for values in found}.values())
    numeric = [values for values in samples.data_vars.values() if values.dtype.kind in "fiu"]
    if not numeric:
        raise GeovolError("There are positions here, but no column of numbers to krige.")
    if len(numeric) > 1:
        choices = ", ".join(str(values.name) for values in numeric)
        raise GeovolError(f"Say what to krige with --value. The columns are: {choices}.")
    return numeric


def chosen_rows(samples: xr.Dataset, conditions: Sequence[str]) -> xr.Dataset:
    """The rows that have, in each column named, one of the values given for it."""
    wanted: dict[str, np.ndarray] = {}
    for condition in conditions:
        name, equals, label = (part.strip() for part in condition.partition("="))
        if not equals:
            raise GeovolError(f"--where takes COLUMN=VALUE, such as season=dry, not {condition!r}.")
        column = (
            samples[name] if name in samples.coords else find_value(samples, name, numeric=False)
        )
        wanted[name] = wanted.get(name, False) | _matches(column, label)
    if not wanted:
        return samples
    kept = np.logical_and.reduce(list(wanted.values()))
    if not kept.any():
        raise GeovolError(f"No row has {' and '.join(conditions)}. Leave out a --where.")
    say(f"Using the {counted(int(kept.sum()), 'row')} with {', '.join(conditions)}.")
    return samples.isel(sample=kept)


def _matches(column: xr.DataArray, label: str) -> np.ndarray:
    """Numbers match by value, dates by their start (2019-07 is a month), text in any case."""
    cells = pd.Series(np.ravel(column.values))
    if cells.dtype.kind in "fiu":
        matches = cells == pd.to_numeric(label, errors="coerce")
    elif cells.dtype.kind == "M":
        matches = cells.astype(str).str.startswith(label, na=False)
    else:
        matches = cells.astype(str).str.casefold() == label.casefold()
    if not matches.any():
        known = ", ".join(cells.dropna().drop_duplicates().head(12).astype(str))
        raise GeovolError(f"No row has {column.name}={label}. Its values include: {known}.")
    return np.asarray(matches)


def chosen_slice(volume: xr.Dataset, choice: str) -> xr.Dataset:
    """The cell that holds a position, or the time or group with a label."""
    name, equals, label = (text.strip() for text in choice.partition("="))
    known = dict.fromkeys([*volume.dims, *(at for at in volume.coords if volume[at].ndim == 1)])
    if not equals or name not in known:
        axes = ", ".join(map(str, known))
        raise GeovolError(f"--select takes AXIS=LABEL, not {choice!r}. The axes are: {axes}.")
    labels = [label_text(value) for value in volume[name].values]
    if label in labels:
        return volume.isel({volume[name].dims[0]: labels.index(label)})
    if name not in layout_of(volume).names:
        shown = ", ".join(labels if len(labels) <= 12 else [*labels[:6], "...", labels[-1]])
        raise GeovolError(f"There is no {name} {label!r}. Choose one of: {shown}.")
    edges, position = cell_edges(volume[name]), click.FLOAT(label)
    if not edges.min() <= position <= edges.max():
        raise GeovolError(
            f"{name} runs from {edges.min():.10g} to {edges.max():.10g}, not {label}."
        )
    nearest = volume.sel({name: position}, method="nearest")
    say(f"Taking the cell centred at {name} {label_text(nearest[name].item())}.")
    return nearest
