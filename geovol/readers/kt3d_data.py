"""The files that a kt3d run reads, by column number and within its trimming limits."""

from pathlib import Path

import numpy as np
import xarray as xr

from geovol.messages import GeovolError, counted, say
from geovol.readers.account import Account
from geovol.readers.geoeas import count_columns, read_geoeas
from geovol.readers.kt3d import Columns, Parameters, lines_of
from geovol.readers.numbers import plain_numbers
from geovol.readers.options import Options
from geovol.readers.table import Table

_AXES = ("x", "y", "elevation")


def read_data(parameters: Parameters) -> xr.Dataset:
    """Every row of the data file, with its ``title``. A ``value`` that is trimmed is NaN."""
    if not parameters.columns.value:
        raise GeovolError("The column of the variable is 0. Give its number in the data file.")
    rows = _rows(parameters.data, parameters.columns, parameters)
    used = rows["value"].notnull()
    if not used.any():
        raise GeovolError(
            f"No value of {parameters.data.name} is within the trimming limits. Widen them."
        )
    if parameters.has_secondary and (lost := int((used & rows["secondary"].isnull()).sum())):
        raise GeovolError(
            f"The secondary variable is beyond the trimming limits in {counted(lost, 'row')} of "
            f"{parameters.data.name}. It must be known at every sample."
        )
    trimmed = f"; {int((~used).sum()):,} beyond the trimming limits" * bool((~used).any())
    say(f"Read {counted(int(used.sum()), 'sample')} from {parameters.data.name}{trimmed}.")
    return rows


def read_jackknife(parameters: Parameters) -> xr.Dataset:
    """The places to estimate, in the same form as the data."""
    return _rows(parameters.jackknife, parameters.jackknife_columns, parameters)


def read_grid(parameters: Parameters) -> xr.Dataset:
    """The cells, with the gridded ``secondary`` variable if the run has one."""
    axes = {
        name: (name, axis.first + axis.size * np.arange(axis.cells), {"cell_size": axis.size})
        for name, axis in zip(_AXES[::-1], parameters.axes[::-1], strict=True)
    }
    grid = xr.Dataset(coords=axes)
    if not parameters.has_secondary:
        return grid
    table, shape = _table(parameters.secondary), tuple(grid.sizes.values())
    values = _trimmed(_column(table, parameters.secondary_column, "secondary"), parameters)
    if values.size != np.prod(shape):
        raise GeovolError(
            f"{table.source} has {counted(values.size, 'row')}, but the grid has "
            f"{counted(int(np.prod(shape)), 'cell')}. Give one row for each cell."
        )
    return grid.assign(secondary=(tuple(axes), values.reshape(shape)))


def _rows(path: Path, columns: Columns, parameters: Parameters) -> xr.Dataset:
    table, numbers = _table(path), columns._asdict()
    absent = {name: axis.first for name, axis in zip(_AXES, parameters.axes, strict=True)}
    found = {
        name: np.full(len(table.rows), at) for name, at in (absent | {"value": np.nan}).items()
    }
    names = [name for name in ("hole", *_AXES, "value") if numbers[name]]
    for name in names + ["secondary"] * parameters.has_secondary:
        found[name] = _column(table, numbers[name], name)
    for name in found.keys() & {"value", "secondary"}:
        found[name] = _trimmed(found[name], parameters)
    variables = {name: ("sample", values) for name, values in found.items()}
    return xr.Dataset(variables, attrs={"title": table.preamble[0]}).set_coords(_AXES)


def _table(path: Path) -> Table:
    lines, account = lines_of(path), Account()
    if not count_columns(lines):
        raise GeovolError(
            f"{path.name} is not a Geo-EAS file: a title, the number of columns, their names, then "
            "the rows. For other tables, use `geovol model`."
        )
    table = read_geoeas(lines, path.name, Options(), account)
    account.publish()
    if not len(table.rows):
        raise GeovolError(f"{path.name} has no rows of data below its header.")
    table.preamble = lines[:1]
    return table


def _column(table: Table, number: int, role: str) -> np.ndarray:
    if not 1 <= number <= len(table.columns):
        raise GeovolError(
            f"The parameters take the {role} column from column {number} of {table.source}, which "
            f"has columns 1 to {len(table.columns)}. Give one of those."
        )
    column = table.columns[number - 1]
    values = plain_numbers(column.text.str.lower().str.replace("d", "e"), ".")
    if (faulty := np.flatnonzero(~np.isfinite(values))).size:
        raise GeovolError(
            f"{table.cell(column, faulty[0])} is not a number. Mark a missing value with a number "
            "beyond the trimming limits."
        )
    return values


def _trimmed(values: np.ndarray, parameters: Parameters) -> np.ndarray:
    low, high = parameters.limits
    return np.where((values >= low) & (values < high), values, np.nan)
