"""A volume as the CF conventions want it in a file, and back again."""

import json
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from geovol._version import FORMAT_VERSION, __version__
from geovol.messages import GeovolError, say
from geovol.space.crs import crs_of
from geovol.space.grid import AXIS_ATTRIBUTES, map_units
from geovol.space.layout import cell_edges, layout_of
from geovol.writers.grid_mapping import grid_mapping
from geovol.writers.names import distinct_names, netcdf_name
from geovol.writers.selection import space_dimensions
from geovol.writers.units import cf_units

SAMPLES_GROUP = "samples"
_SIDE = "cell_side"
# These describe how some other file stored the values, and would corrupt them in this one.
_STALE = ("_FillValue", "missing_value", "scale_factor", "add_offset", "coordinates", "bounds")


def to_cf(volume: xr.Dataset, legal: Callable[[str], str] = netcdf_name) -> xr.Dataset:
    """The volume with legal names, CF units and types, cell bounds and a grid mapping."""
    dataset = _encoded(volume, legal, announce=True)
    for name in space_dimensions(dataset):
        dataset = _with_bounds(dataset, name)
    _link_variables(dataset)
    _name_uniquely(dataset)
    title = ", ".join(
        str(name) for name in volume.data_vars if "geovol_model" in volume[name].attrs
    )
    dataset.attrs = {
        "title": f"Kriged {title}" if title else "geovol volume",
        "history": f"Written by geovol {__version__}",
        "geovol_version": __version__,
        **dataset.attrs,
        "Conventions": "CF-1.11",
        "geovol_format_version": np.int32(FORMAT_VERSION),
    }
    return dataset


def samples_to_cf(
    volume: xr.Dataset, legal: Callable[[str], str] = netcdf_name
) -> xr.Dataset | None:
    """The samples that the volume was kriged from, if it has them, ready for their own group."""
    samples = volume.encoding.get("samples")
    return None if samples is None else _encoded(samples.compute(), legal, announce=False)


def from_cf(stored: xr.Dataset) -> xr.Dataset:
    """Undo `to_cf`: the user's own names and units, and no bounds variables."""
    bounds = [variable.attrs.pop("bounds", None) for variable in stored.variables.values()]
    dataset = stored.drop_vars([name for name in bounds if name in stored.variables])
    names = {}
    for name, variable in dataset.variables.items():
        for key in ("grid_mapping", "_CRS"):
            variable.attrs.pop(key, None)
        for key in ("units", "standard_name"):
            if f"original_{key}" in variable.attrs:
                variable.attrs[key] = variable.attrs.pop(f"original_{key}")
        if "original_name" in variable.attrs:
            names[name] = variable.attrs.pop("original_name")
    return dataset.set_coords(["crs"] if "crs" in dataset else []).rename(names)


def _encoded(source: xr.Dataset, legal: Callable[[str], str], *, announce: bool) -> xr.Dataset:
    crs = crs_of(source)
    dataset = source.drop_vars(["crs", "spatial_ref"] if crs else [], errors="ignore")
    order = [*dataset.coords, *dataset.data_vars]
    reserved = [SAMPLES_GROUP, _SIDE, *(f"{axis}_bounds" for axis in space_dimensions(dataset))]
    names = distinct_names(order, legal, [*reserved, "crs"] if crs else reserved)
    variables = {name: _encode(name, source) for name in order}
    renamed = {name: new for name, new in names.items() if new != name}
    for name in renamed:
        variables[name].attrs["original_name"] = str(name)
    if renamed and announce:
        changes = ", ".join(f"{name!r} as {new!r}" for name, new in renamed.items())
        say(f"The file cannot use every name as it is, so it stores {changes}.")
    coordinates = {name: variables.pop(name) for name in dataset.coords}
    if crs and None not in layout_of(dataset)[:2]:
        coordinates["crs"] = grid_mapping(crs)
    return xr.Dataset(variables, coordinates, _storable(source.attrs)).rename(renamed)


def _encode(name: Hashable, dataset: xr.Dataset) -> xr.Variable:
    source, is_coordinate = dataset.variables[name], name in dataset.coords
    variable = _in_cf_type(name, source.compute() if is_coordinate else source)
    attributes = {key: value for key, value in _storable(source.attrs).items() if key not in _STALE}
    attributes.pop("grid_mapping", None)
    if is_coordinate and name in AXIS_ATTRIBUTES and name != "time":
        attributes = {"units": map_units(crs_of(dataset))} | AXIS_ATTRIBUTES[str(name)] | attributes
        variable.encoding["_FillValue"] = None
        if name not in dataset.dims:
            del attributes["axis"]
    elif variable.dtype.kind == "M":
        attributes |= {"standard_name": "time", "units_metadata": "leap_seconds: none"}
        attributes |= {"axis": "T"} if name in dataset.dims else {}
        attributes.pop("units", None)
        variable.encoding = {"dtype": "float64", "calendar": "proleptic_gregorian"}
    else:
        _translate_units(attributes)
    if name in dataset.dims:
        variable.encoding["_FillValue"] = None
    variable.attrs = {"long_name": str(name)} | attributes
    return variable


def _in_cf_type(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """A copy in a type that all readers take: no booleans or objects, and integers of 32 bits."""
    data, kind = variable.data, variable.dtype.kind
    if kind == "c":
        raise GeovolError(f"{name} holds complex numbers. Write its real and imaginary parts.")
    if kind == "b":
        data = data.astype("int8")
    elif kind in "iu" and not (kind == "i" and variable.dtype.itemsize <= 4):
        known = isinstance(data, np.ndarray)
        small = np.abs(data).max(initial=0) < 2**31 - 1 if known else data.itemsize < 4
        data = data.astype("int32") if small else data
    elif kind not in "ifmM":
        texts = variable.fillna("") if kind == "O" else variable
        data = np.array(texts.values.astype(object), dtype=str)
    return xr.Variable(variable.dims, data)


def _translate_units(attributes: dict[str, Any]) -> None:
    text = str(attributes.pop("units", ""))
    if (units := cf_units(text)) is not None:
        attributes["units"] = units
    if text and units != text:
        attributes["original_units"] = text
    if text and units is None and "standard_name" in attributes:
        # A standard name promises units that convert to its own.
        attributes["original_standard_name"] = attributes.pop("standard_name")
    if "temperature" in (standard := str(attributes.get("standard_name"))):
        is_change = any(word in standard for word in ("standard_error", "anomaly", "difference"))
        sense = "difference" if is_change else "on_scale"
        attributes.setdefault("units_metadata", f"temperature: {sense}")


def _storable(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        netcdf_name(str(key)): _storable_value(value)
        for key, value in attributes.items()
        if value is not None and str(value) and not str(key).startswith("_")
    }


def _storable_value(value: Any) -> Any:
    if isinstance(value, str):
        return value
    if type(value) is int and abs(value) < 2**31:
        return np.int32(value)
    items = value if isinstance(value, list | tuple) else np.ravel(value)
    if all(isinstance(item, int | float | np.number) and type(item) is not bool for item in items):
        return value
    return json.dumps(value, default=str, ensure_ascii=False)


def _with_bounds(dataset: xr.Dataset, name: str) -> xr.Dataset:
    edges = cell_edges(dataset[name]) if name in dataset.coords else None
    if edges is None or edges[0] == edges[1]:
        return dataset
    edges = edges.clip(-90, 90) if name == "latitude" else edges
    pairs = np.column_stack([edges[:-1], edges[1:]])
    dataset[name].attrs["bounds"] = f"{name}_bounds"
    bounds = xr.Variable((name, _SIDE), pairs, encoding={"_FillValue": None})
    return dataset.assign_coords({f"{name}_bounds": bounds})


def _link_variables(dataset: xr.Dataset) -> None:
    """Point each variable at its CRS, and at those of its companions that are in the file."""
    for variable in dataset.data_vars.values():
        if "crs" in dataset.coords:
            variable.attrs["grid_mapping"] = "crs"
        listed = variable.attrs.pop("ancillary_variables", "").split()
        if present := [name for name in listed if name in dataset and name != variable.name]:
            variable.attrs["ancillary_variables"] = " ".join(present)


def _name_uniquely(dataset: xr.Dataset) -> None:
    uses = Counter(variable.attrs["long_name"] for variable in dataset.data_vars.values())
    for name, variable in dataset.data_vars.items():
        if uses[variable.attrs["long_name"]] > 1:
            variable.attrs["long_name"] = f"{variable.attrs['long_name']} ({name})"
