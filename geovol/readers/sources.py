"""From whatever the user passes to tables. A file's kind is told by its content, not its name."""

import glob
import gzip
import io
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import xarray as xr

from geovol.messages import GeovolError
from geovol.readers import limits
from geovol.readers.account import Account
from geovol.readers.decoding import decode_lines
from geovol.readers.delimited import read_delimited
from geovol.readers.geoeas import count_columns, read_geoeas
from geovol.readers.layout import trim
from geovol.readers.netcdf import flatten, read_netcdf
from geovol.readers.options import Options
from geovol.readers.spreadsheets import read_workbook
from geovol.readers.table import Column, Table

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".nc", ".xlsx", ".parquet")


def read_tables(source: Any, options: Options, account: Account) -> list[Table]:
    """One table for each file, frame or Dataset in `source`, without units rows and footers."""
    parts = source if isinstance(source, list | tuple) else [source]
    tables = [table for part in parts for table in _tables(part, options, account)]
    if not tables:
        raise GeovolError("There is nothing to read: give at least one file.")
    if options.sheet is not None and not any(t.format.startswith("sheet") for t in tables):
        raise GeovolError(f"A sheet was chosen, but {tables[0].source} is not a workbook.")
    if options.encoding is not None and all(table.in_memory for table in tables):
        raise GeovolError(f"An encoding was given, but {tables[0].source} is not a text file.")
    for table in tables:
        trim(table)
    if not any(table.in_memory or len(table.rows) for table in tables):
        raise GeovolError(f"{tables[0].source} has no rows of data below its header.")
    return tables


def _tables(source: Any, options: Options, account: Account) -> Iterator[Table]:
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name="value" if source.name is None else source.name)
    if isinstance(source, xr.Dataset):
        yield flatten(source, "the Dataset", options, account)
    elif isinstance(source, pd.DataFrame | Mapping):
        yield _from_frame(_as_frame(source), "the DataFrame", options, account)
    elif isinstance(source, str | os.PathLike):
        for path in _paths(source):
            yield from _from_path(path, options, account)
    elif hasattr(source, "read"):
        data = source.read()
        data = data.encode() if isinstance(data, str) else data
        yield from _from_bytes(data, "the file", options, account)
    else:
        raise GeovolError(
            f"Samples cannot be read from a {type(source).__name__}. "
            "Give a path, a list of paths, a DataFrame or a Dataset."
        )


def _as_frame(source: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(source)
    except ValueError as error:
        raise GeovolError(f"The columns do not make a table: {error}.") from None


def _from_frame(frame: pd.DataFrame, source: str, options: Options, account: Account) -> Table:
    limits.check_shape(len(frame), len(frame.columns), source)
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    columns = [Column.of(name, frame.index.get_level_values(name)) for name in levels]
    columns += [Column.of(name, cells) for name, cells in frame.items()]
    rows = np.arange(1, len(frame) + 1)
    return Table(source, "table", columns, rows, options, account, in_memory=True)


def _paths(source: str | os.PathLike[str]) -> list[Path]:
    name = os.path.expanduser(source)
    if "://" in name:
        raise GeovolError(f"geovol reads local files only. Download {name} first.")
    matches = [name] if os.path.exists(name) else sorted(glob.glob(name.replace("\0", "")))
    if not matches:
        raise GeovolError(f"There is no file {name!r}. Check its name and folder.")
    return [Path(match) for match in matches]


def _from_path(path: Path, options: Options, account: Account) -> Iterator[Table]:
    if path.is_dir():
        raise GeovolError(f"{path} is a folder. Name the files in it, such as {path / '*.csv'}.")
    name = path.name.encode("utf-8", "replace").decode()
    try:
        with path.open("rb") as file:
            data = file.read(4)
            if not (data.startswith(_NETCDF) and path.is_file()):
                limits.check_bytes(path.stat().st_size, name)
                data += file.read() if path.is_file() else file.read(limits.MOST_BYTES)
    except OSError as error:
        raise GeovolError(f"{path} cannot be opened: {error.strerror}.") from None
    if data in _NETCDF:
        yield read_netcdf(path, name, options, account)
    else:
        yield from _from_bytes(data, name, options, account)


def _from_bytes(data: bytes, source: str, options: Options, account: Account) -> Iterator[Table]:
    limits.check_bytes(len(data), source)
    try:
        for name, content in _unpacked(data, source):
            yield _parse(content, name, options, account)
    except _DAMAGE as error:
        if isinstance(error, GeovolError) or not data.startswith((b"PK", b"\x1f\x8b")):
            raise
        raise GeovolError(f"{source} is damaged or locked ({error}). Save it again.") from None


def _unpacked(data: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    """The file itself, or what it holds if it is compressed; CCHDO zips a cruise's casts."""
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MOST_BYTES + 1)
        limits.check_bytes(len(data), source)
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                limits.check_bytes(sum(member.file_size for member in archive.infolist()), source)
                names = [name for name in sorted(archive.namelist()) if _is_data(Path(name))]
                yield from ((Path(name).name, archive.read(name)) for name in names)
                return
    yield source, data


def _is_data(path: Path) -> bool:
    return path.suffix.lower() in _DATA_SUFFIXES and not path.name.lower().startswith(
        (".", "readme")
    )


def _parse(data: bytes, source: str, options: Options, account: Account) -> Table:
    if data.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        return read_workbook(data, source, options, account)
    if data.startswith(b"PAR1"):
        return _from_parquet(data, source, options, account)
    if data.startswith(_NETCDF):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "unpacked.nc")
            path.write_bytes(data)
            return read_netcdf(path, source, options, account)
    lines = decode_lines(data, source, options.encoding, account)
    read = read_geoeas if count_columns(lines) else read_delimited
    return read(lines, source, options, account)


def _from_parquet(data: bytes, source: str, options: Options, account: Account) -> Table:
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        limits.check_shape(file.metadata.num_rows, file.metadata.num_columns, source)
        frame = file.read().to_pandas()
    except GeovolError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise GeovolError(f"{source} cannot be read as Parquet ({error}). Save it again.") from None
    table = _from_frame(frame, source, options, account)
    table.format = "Parquet"
    return table
