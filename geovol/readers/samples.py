"""The entry point for reading samples."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from geovol.readers.account import Account
from geovol.readers.joining import join
from geovol.readers.options import Options, missing_codes
from geovol.readers.sources import read_tables
from geovol.readers.stations import find_stations
from geovol.readers.survey import interpret, to_samples
from geovol.space.crs import parse_crs


def read_samples(
    source: Any,
    *,
    longitude: str | None = None,
    latitude: str | None = None,
    x: str | None = None,
    y: str | None = None,
    depth: str | None = None,
    elevation: str | None = None,
    pressure: str | None = None,
    station: str | None = None,
    time: str | None = None,
    crs: Any = None,
    vertical: bool = True,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: float | Iterable[float] | None = None,
    below_detection: str = "half",
    flagged: str = "drop",
) -> xr.Dataset:
    """Read samples from files, a DataFrame or a Dataset.

    Parameters
    ----------
    source
        A path, a pattern such as ``"casts/*.csv"``, a DataFrame, a Dataset, or a list of these to
        read as one survey. Files may be text tables, workbooks, Parquet, Geo-EAS, WHP exchange,
        Ocean Data View, PANGAEA, ERDDAP, CF NetCDF or Argo, and may be in a zip or gzip.
    longitude, latitude, x, y
        The columns of the horizontal position. Needed only where their names do not say so.
    depth, elevation, pressure
        The column of the vertical position: positive down, positive up, or sea pressure.
    station
        The column whose labels are the stations, taken as they are. By default a station is one
        visit to one place, worked out from the labels, cruises, times and positions.
    time
        The column of dates.
    crs
        The coordinate system of x and y, such as 32614, or the datum of longitude and latitude.
        A projected one beside longitude and latitude adds x and y.
    vertical
        False reads a map: a column such as "elevation" or "z" is then a measured value.
    sheet
        The name of a workbook's sheet, or its number from 1.
    encoding
        Of a text file that is not Unicode or Windows-1252.
    decimal
        ``"."`` or ``","``: settles numbers such as 1,234, which have two readings.
    date_order
        ``"dmy"`` or ``"mdy"``: settles dates such as 01/02/2024.
    missing
        The codes for "no value"; ``[]`` for none. By default, customary codes such as -999 are
        recognised where they lie far outside a column's other values.
    below_detection
        What "<0.5" becomes: ``"half"`` the limit, the ``"limit"``, ``"zero"`` or ``"missing"``.
    flagged
        ``"drop"`` sets aside values flagged bad or questionable, ``"keep-questionable"`` only the
        bad ones, and ``"keep"`` none.

    Returns
    -------
    xarray.Dataset
        Along ``sample``, in the order of the rows; only rows without a position are left out.
        Position, ``station``, ``time`` and ``crs`` are coordinates, and each other column is a
        variable. The attribute ``geovol_reading`` is a JSON account of the reading.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame(
    ...     {"Lat": ["22°30'N"], "Lon": ["97°45'W"], "Depth (ft)": [10], "Fe (µg/L)": [8.1]}
    ... )
    >>> iron = read_samples(table)["Fe"]
    >>> iron.item(), iron.units, iron.longitude.item(), iron.depth.item()
    (8.1, 'µg/L', -97.75, 3.048)
    """
    roles = {
        "longitude": longitude,
        "latitude": latitude,
        "x": x,
        "y": y,
        "depth": depth,
        "elevation": elevation,
        "pressure": pressure,
        "station": station,
        "time": time,
    }
    options = Options(
        named={role: str(name) for role, name in roles.items() if name is not None},
        vertical=vertical,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        missing=missing_codes(missing),
        below_detection=below_detection,
        flagged=flagged,
    )
    system = None if crs is None else parse_crs(crs)
    tables = read_tables(source, options, Account())
    for table in tables:
        table.crs = system or table.crs
    survey = join([interpret(table) for table in tables])
    return to_samples(survey, find_stations(survey.table, survey.position))
