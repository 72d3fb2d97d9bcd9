"""One row per cell: CSV block models and GSLIB grids."""

import codecs
import math
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv
import xarray as xr

from geovol.messages import GeovolError, counted, warn
from geovol.space.layout import cell_edges, estimate_names, layout_of
from geovol.writers.chunks import cell_count
from geovol.writers.destination import check_room, disk_errors, replacing
from geovol.writers.names import distinct_names, label_text, one_line, spreadsheet_text
from geovol.writers.rows import row_blocks
from geovol.writers.selection import (
    even_step,
    numeric_names,
    other_dimensions,
    running,
    space_dimensions,
)

# A number's text, and its copy in the scratch file.
_BYTES_PER_VALUE = 20


def write_csv(
    volume: xr.Dataset, path: Path, *, drop_empty: bool = False, progress: bool | None = None
) -> None:
    """Write each cell's centre, size and values; or each point's position and values."""
    volume = _with_cell_sizes(volume.drop_vars(["crs", "spatial_ref"], errors="ignore"))
    axes = layout_of(volume).names
    columns = list(dict.fromkeys([*axes, *volume.coords, *volume.data_vars]))
    columns = [*(d for d in other_dimensions(volume) if d not in columns), *columns]
    header = distinct_names(columns, spreadsheet_text)
    check_room(volume, path, cell_count(volume) * len(columns) * _BYTES_PER_VALUE)
    with replacing(path) as temporary, closing(row_blocks(volume, path, progress)) as blocks:
        for number, block in enumerate(blocks):
            rows = block.dropna(how="all", subset=estimate_names(volume)) if drop_empty else block
            rows = rows[columns].apply(_as_text_where_needed).rename(columns=header)
            with disk_errors(path), temporary.open("ab") as file:
                if number == 0:
                    file.write(_csv_header(list(header.values()), volume))
                _write_rows(file, rows, ",")


def write_gslib(
    volume: xr.Dataset, path: Path, *, missing: float = -999.0, progress: bool | None = None
) -> None:
    """Write a Geo-EAS file: x fastest, then y, then z upward, then realization or time."""
    volume, title, columns = _gslib_layout(volume)
    if not isinstance(missing, int | float) or not math.isfinite(missing):
        raise GeovolError(f"The code for missing values must be a finite number, not {missing!r}.")
    header = [title, str(len(columns)), *(one_line(str(name)) for name in columns)]
    write_geoeas(volume, path, header, columns, missing, progress)


def write_geoeas(
    volume: xr.Dataset,
    path: Path,
    header: list[str],
    columns: list[Any],
    missing: float,
    progress: bool | None = None,
) -> None:
    """Write the lines of the header, then the columns in the order of the volume's arrays."""
    check_room(volume, path, cell_count(volume) * len(columns) * _BYTES_PER_VALUE)
    hidden = 0
    with replacing(path) as temporary, closing(row_blocks(volume, path, progress)) as blocks:
        with disk_errors(path):
            temporary.write_bytes("\n".join([*header, ""]).encode())
        for block in blocks:
            values = block[[name for name in columns if name in volume.data_vars]]
            hidden += int((values <= missing if missing < 0 else values == missing).sum().sum())
            with disk_errors(path), temporary.open("ab") as file:
                _write_rows(file, block[columns].fillna(missing), " ")
    if hidden:
        warn(
            f"{counted(hidden, 'value')} in {path.name} would be trimmed along with the code for "
            f"empty cells, {missing:g}. Write it with another, such as missing=-1e21."
        )


def _gslib_layout(volume: xr.Dataset) -> tuple[xr.Dataset, str, list[Any]]:
    """The volume in GSLIB's order, the title line, and the columns."""
    if text := [name for name in volume.data_vars if name not in numeric_names(volume)]:
        raise GeovolError(f"GSLIB files hold only numbers, and {text[0]} is not. Leave it out.")
    layout = layout_of(volume)
    if not space_dimensions(volume):
        return volume, "geovol points", [*layout.names, *volume.data_vars]
    volume = running(volume, dict(zip(layout, (1, 1, layout.up), strict=True)))
    terms = []
    for letter, name, sign in zip("xyz", layout, (1, 1, layout.up), strict=True):
        centres = np.atleast_1d(sign * volume[name].values) if name else np.zeros(1)
        sized = name and np.ptp(cell_edges(volume[name])) > 0
        size = even_step(volume[name], "A GSLIB grid") if sized else 1.0
        terms.append(
            f"n{letter}={centres.size} {letter}mn={centres[0]:.12g} {letter}siz={size:.12g}"
        )
    terms += [f"{one_line(str(name))}={volume.sizes[name]}" for name in other_dimensions(volume)]
    return volume, " ".join(["geovol", *terms]), list(volume.data_vars)


def _with_cell_sizes(volume: xr.Dataset) -> xr.Dataset:
    sizes = {}
    for name in reversed(space_dimensions(volume)):
        widths = np.abs(np.diff(cell_edges(volume[name])))
        if widths.any() and f"{name}_size" not in volume.variables:
            # Centres at a UTM northing leave noise in the last digits of their differences.
            sizes[f"{name}_size"] = name, [float(f"{width:.7g}") for width in widths]
    return volume.assign_coords(sizes)


def _as_text_where_needed(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "biuf":
        return column
    codes, values = pd.factorize(column)
    texts = [*(spreadsheet_text(label_text(value)) for value in values.to_numpy()), None]
    return pd.Series(np.array(texts, object)[codes], column.index)


def _csv_header(names: list[str], volume: xr.Dataset) -> bytes:
    """Excel takes a file for UTF-8 only if it starts with a mark; plain ASCII needs none."""
    line = pd.DataFrame(columns=names).to_csv(index=False, lineterminator="\n")
    texts = (
        array.values.ravel() for array in volume.variables.values() if array.dtype.kind in "OUT"
    )
    plain = line.isascii() and all(str(text).isascii() for array in texts for text in array)
    return (b"" if plain else codecs.BOM_UTF8) + line.encode()


def _write_rows(file: BinaryIO, rows: pd.DataFrame, delimiter: str) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter)
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(rows, preserve_index=False), file, options)
