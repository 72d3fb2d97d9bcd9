"""NetCDF and Datasets as tables: CF's orthogonal, incomplete and ragged layouts, and grids."""

import math
import re
import warnings
from collections.abc import Hashable, Iterable
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from geovol.messages import GeovolError
from geovol.readers.account import Account, listed
from geovol.readers.flags import is_flag
from geovol.readers.headers import tidy
from geovol.readers.limits import check_shape
from geovol.readers.options import Options
from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import HORIZONTAL, VERTICAL, role_of
from geovol.space.crs import crs_of, parse_crs

_DESCRIPTIVE = ("title", "source", "references", "institution", "license")
_BOOKKEEPING = ("_sigfig", "_sigfigs", "_origflag", "_WODprofileflag", "z_WODflag")

Dimensions = tuple[Hashable, ...]
Links = dict[Hashable, tuple[Hashable, np.ndarray]]  # a ragged dimension's parent, and its index


def read_netcdf(path: Path, source: str, options: Options, account: Account) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fill values that are declared twice
            with xr.open_dataset(
                path, engine="netcdf4", decode_times=False, decode_timedelta=False
            ) as dataset:
                _check_complete(dataset, path, source)
                table = flatten(dataset, source, options, account)
    except GeovolError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GeovolError(
            f"{source} cannot be read as NetCDF ({cause}). "
            "It is damaged or breaks the CF conventions."
        ) from None
    if len(table.rows) == 0:
        raise GeovolError(f"{source} holds no observations: its variables are empty.")
    table.format = f"NetCDF {dataset.attrs.get('featureType', '')}".strip()
    return table


def _check_complete(dataset: xr.Dataset, path: Path, source: str) -> None:
    """The library reads the missing end of a classic file as zeros."""
    with path.open("rb") as file:
        classic = file.read(3) == b"CDF"
    needed = sum(
        variable.size * np.dtype(variable.encoding.get("dtype", "i1")).itemsize
        for variable in dataset.variables.values()
    )
    if classic and needed > path.stat().st_size:
        raise GeovolError(f"{source} is cut short. Fetch or copy it again.")


def flatten(dataset: xr.Dataset, source: str, options: Options, account: Account) -> Table:
    """One row per observation, with what belongs to its profile or station repeated."""
    variables = _variables(dataset)
    links = _ragged_links(variables, dataset, source)
    roles = {name: _role(name, variable, options) for name, variable in variables.items()}
    dimensions = _observation_dimensions(variables, roles, links)
    shape = [dataset.sizes[dimension] for dimension in dimensions]
    check_shape(math.prod(shape), len(variables), source)
    indices = _indices(dimensions, shape, links)
    rows = np.arange(1, math.prod(shape) + 1)
    table = Table(source, "Dataset", [], rows, options, account, in_memory=True, crs=_crs(dataset))
    table.attributes = {n: str(dataset.attrs[n]) for n in _DESCRIPTIVE if n in dataset.attrs}
    left_out = []
    for name, variable in variables.items():
        if variable.size == 1 and not indices.keys() & set(variable.dims):
            if roles[name] is not None or ((variable.ndim or not dimensions) and len(rows) == 1):
                table.columns.append(_column(name, variable, np.zeros(len(rows), int), account))
        elif (index := _flat_index(variable, indices, links)) is not None:
            table.columns.append(_column(name, variable, index, account))
        elif variable.dtype.kind == "f" and variable.size:
            left_out.append(name)
    if left_out:
        account.notes.append(f"Not read, as they are not given per sample: {listed(left_out)}.")
    if dimensions == ("sample",) and "station" in dataset.coords:
        table.require("station", "station").declare("hole")  # geovol's own stations are final
    if len(dimensions) > 1:
        _drop_padding(table, [n for n, v in variables.items() if v.ndim == len(dimensions)])
    return table


def _variables(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """The variables, less cell bounds, with OceanSITES' position dimensions tied to its time."""
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    gridded = {d for v in dataset.variables.values() if v.ndim > 1 for d in v.dims}
    variables = {}
    for name, variable in dataset.variables.items():
        if variable.dims in (("LATITUDE",), ("LONGITUDE",), ("POSITION",)):
            free = variable.dims[0] not in gridded
            if free and variable.size == dataset.sizes.get("TIME"):
                variable = xr.Variable("TIME", variable.values, variable.attrs)
        mapping = variable.attrs.keys() & {"grid_mapping_name", "crs_wkt"}
        if name not in bounds and not mapping and not str(name).endswith(_BOOKKEEPING):
            variables[str(name)] = variable
    return variables


def _role(name: str, variable: xr.Variable, options: Options) -> str | None:
    named = [role for role, column in options.named.items() if column == name]
    units = str(variable.attrs.get("units", ""))
    return named[0] if named else role_of(name, units, variable.attrs)


def _ragged_links(variables: dict[str, xr.Variable], dataset: xr.Dataset, source: str) -> Links:
    """Read the count and index variables of ragged arrays, and remove them from `variables`."""
    links: Links = {}
    for name, variable in list(variables.items()):
        samples = variable.attrs.get("sample_dimension")
        instances = variable.attrs.get("instance_dimension")
        if variable.ndim != 1 or (samples is None and instances is None):
            continue
        del variables[name]
        numbers = np.nan_to_num(variable.values, nan=-1).astype(np.int64)
        if samples in dataset.sizes:
            counts, size = numbers.clip(0), dataset.sizes[samples]
            if counts.sum() > size:
                raise GeovolError(
                    f"The row sizes in {name!r} of {source} add up to {counts.sum():,}, "
                    f"but there are only {size:,} observations. The file is damaged."
                )
            index = np.repeat(np.arange(len(counts)), counts)
            links[samples] = (
                variable.dims[0],
                np.pad(index, (0, size - len(index)), constant_values=-1),
            )
        elif instances in dataset.sizes:
            valid = (numbers >= 0) & (numbers < dataset.sizes[instances])
            links[variable.dims[0]] = (instances, np.where(valid, numbers, -1))
    return links


def _reach(dimensions: Iterable[Hashable], links: Links) -> set[Hashable]:
    reached = set(dimensions)
    for _ in links:
        reached |= {links[dimension][0] for dimension in reached if dimension in links}
    return reached


def _observation_dimensions(
    variables: dict[str, xr.Variable], roles: dict[str, str | None], links: Links
) -> Dimensions:
    """The dimensions that lead to most kinds of position, and then hold most variables."""
    numeric = [v for v in variables.values() if v.dtype.kind in "fiuM" and v.ndim]

    def merit(dimensions: Dimensions) -> tuple[int, int, int]:
        reached = _reach(dimensions, links)
        found = {roles[name] for name, v in variables.items() if set(v.dims) <= reached}
        placed = 8 * len(found & set(HORIZONTAL)) + 4 * bool(found & set(VERTICAL))
        placed += 2 * bool(found & {"depth", "elevation"}) + ("time" in found)
        return placed, sum(set(v.dims) <= reached for v in numeric), len(dimensions)

    own = {variable.dims: sum(v.dims == variable.dims for v in numeric) for variable in numeric}
    # A few variables with one more dimension, such as spectra, must not multiply the rows.
    usual = [
        dimensions
        for dimensions in own
        if not any(
            set(other) < set(dimensions)
            and merit(other)[0] == merit(dimensions)[0]
            and own[other] > own[dimensions]
            and not {"time", *VERTICAL} & {roles.get(str(d)) for d in set(dimensions) - set(other)}
            for other in own
        )
    ]
    return max(usual, key=merit, default=())


def _indices(dimensions: Dimensions, shape: list[int], links: Links) -> dict[Hashable, np.ndarray]:
    """Each row's index along every dimension that it reaches; -1 where it has none."""
    indices = dict(zip(dimensions, (axis.ravel() for axis in np.indices(shape)), strict=True))
    for _ in links:
        for child, (parent, index) in links.items():
            if child in indices and parent not in indices:
                indices[parent] = np.append(index, -1)[indices[child]]
    return indices


def _flat_index(
    variable: xr.Variable, indices: dict[Hashable, np.ndarray], links: Links
) -> np.ndarray | None:
    own = [
        dimension for dimension, size in variable.sizes.items() if size != 1 or dimension in indices
    ]
    if all(dimension in indices for dimension in own):
        parts = [indices[dimension] for dimension in own]
        if variable.size == 0:
            return np.full(len(parts[0]), -1)
        flat = np.ravel_multi_index(parts, [variable.sizes[d] for d in own], mode="clip")
        return np.where(np.min(parts, axis=0) < 0, -1, flat)
    return _sibling_index(own[0], indices, links) if len(own) == 1 and own[0] in links else None


def _sibling_index(
    dimension: Hashable, indices: dict[Hashable, np.ndarray], links: Links
) -> np.ndarray | None:
    """The World Ocean Database gives each variable its own row sizes: all of a cast, or none."""
    parent, owners = links[dimension]
    if parent not in indices:
        return None
    present = np.isin(indices[parent], owners[owners >= 0])
    if not np.array_equal(indices[parent][present], owners[owners >= 0]):
        return None
    return np.where(present, np.cumsum(present) - 1, -1)


def _column(name: str, variable: xr.Variable, index: np.ndarray, account: Account) -> Column:
    values = variable.values.ravel()
    if values.dtype.kind in "fiu":
        default_fill = netCDF4.default_fillvals.get(values.dtype.str[1:])
        if values.itemsize > 1 and default_fill is not None and (values == default_fill).any():
            values = np.where(values == default_fill, np.nan, values)
    column = Column.of(
        name, values.astype(object) if values.dtype.kind == "S" else values, variable.attrs
    )
    if re.fullmatch(r"(meta)?var\d+", name) and "long_name" in variable.attrs:  # Ocean Data View
        column.name = tidy(variable.attrs["long_name"])
        column.role = role_of(column.name, column.units, variable.attrs)
    if column.is_number:
        _clear_written_code(column, variable, account)
        if column.role is None:
            _clear_invalid(column, _valid_range(variable), account)
    cells = column.cells.reindex(index).reset_index(drop=True)
    column.cells = cells.fillna("") if column.is_text else cells
    return column


def _clear_written_code(column: Column, variable: xr.Variable, account: Account) -> None:
    """A missing_value that is stored as text matches no number when the file is decoded."""
    code = (variable.encoding | variable.attrs).get("missing_value")
    if isinstance(code, str):
        absent = np.isclose(column.numbers, pd.to_numeric(code, errors="coerce"), 1e-7, 0)
        account.count("Missing-value codes", column.name, absent.sum(), routine=True)
        column.cells = column.cells.mask(absent)


def _valid_range(variable: xr.Variable) -> list[float]:
    """The limits in the values' unit; none if they are not two numbers."""
    declared, encoding = variable.attrs, variable.encoding
    ends = [declared.get("valid_min", -np.inf), declared.get("valid_max", np.inf)]
    ends = list(np.ravel(declared["valid_range"])) if "valid_range" in declared else ends
    stated = [np.ravel(end) for end in ends]
    if len(stated) != 2 or any(end.size != 1 or end.dtype.kind not in "fiu" for end in stated):
        return []
    limits = [float(end[0]) for end in stated]
    if not encoding.keys() & {"scale_factor", "add_offset"}:
        return limits
    # CF wants a packed variable's limits packed too. Limits of another type could be either.
    if any(end.dtype != encoding.get("dtype") for end in stated if np.isfinite(end[0])):
        return []
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    return sorted(limit * scale + offset for limit in limits)


def _clear_invalid(column: Column, limits: list[float], account: Account) -> None:
    if limits:
        # Limits are often stored with less precision than the values.
        low, high = (
            limit + side * 1e-6 * abs(limit) for limit, side in zip(limits, (-1, 1), strict=True)
        )
        outside = (column.cells < low) | (column.cells > high)
        account.count(
            "Values outside the file's valid range, set aside", column.name, outside.sum()
        )
        column.cells = column.cells.mask(outside)


def _drop_padding(table: Table, names: list[str]) -> None:
    """Short profiles are padded to the length of the longest."""
    measured = [
        column.blank
        for column in table.columns
        if column.header in names and column.is_number and not is_flag(column.name)
    ]
    if measured:
        table.keep_rows(~np.logical_and.reduce(measured))


def _crs(dataset: xr.Dataset) -> pyproj.CRS | None:
    for name, variable in dataset.variables.items():
        declared = variable.attrs
        if "crs_wkt" in declared or "spatial_ref" in declared or "grid_mapping_name" in declared:
            code = re.search(r"\d+", str(declared.get("epsg_code", "")))
            if "crs_wkt" not in declared and code:
                return parse_crs(int(code[0]))
            if (
                "crs_wkt" not in declared
                and declared.get("grid_mapping_name") == "latitude_longitude"
            ):
                return None
            try:
                return crs_of(xr.Dataset(coords={"crs": variable}))
            except (pyproj.exceptions.CRSError, KeyError):
                raise GeovolError(
                    f"The grid mapping {name!r} is incomplete. Mend or drop it."
                ) from None
    return None
