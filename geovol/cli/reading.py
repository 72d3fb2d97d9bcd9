"""The options with which commands read samples, and the reading itself."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from geovol.cli.options import flag, gathered
from geovol.messages import GeovolError
from geovol.readers.options import CHOICES

if TYPE_CHECKING:
    import xarray as xr


def _column(text: str) -> dict[str, Any]:
    return {"metavar": "COLUMN", "help": text}


def _choice(name: str, text: str) -> dict[str, Any]:
    return {"type": click.Choice(CHOICES[name]), "help": text}


_TABLES: dict[str, dict[str, Any]] = {
    "longitude": _column("Longitudes. Columns need naming only where they are not recognised."),
    "latitude": _column("Latitudes."),
    "x": _column("Eastings."),
    "y": _column("Northings."),
    "depth": _column("The vertical position, positive down."),
    "elevation": _column("The vertical position, positive up."),
    "pressure": _column("Sea pressure, to be turned into depth."),
    "no_vertical": {"is_flag": True, "default": None, "help": "Read a map, with no vertical."},
    "station": _column("Labels of the stations or holes."),
    "time": _column("Dates."),
    "sheet": {"metavar": "NAME", "help": "The workbook's sheet, by name or number from 1."},
    "date_order": _choice("date_order", "Settles dates such as 01/02/2024."),
}
_COMMON: dict[str, dict[str, Any]] = {
    "crs": {"metavar": "CRS", "help": "The samples' coordinate system, such as EPSG:32614."},
    "encoding": {"metavar": "NAME", "help": "Of text that is not Unicode or Windows-1252."},
    "decimal": _choice("decimal", "The decimal mark; settles numbers such as 1,234."),
    "missing": {
        "metavar": "CODE",
        "multiple": True,
        "help": "A code for no value (repeatable), or 'none'. Default: outlying -999, 1e31, ...",
    },
    "below_detection": _choice("below_detection", "What '<0.5' becomes. Default: half."),
    "flagged": _choice("flagged", "Values flagged bad or questionable. Default: drop."),
}
_DRILLHOLES: dict[str, dict[str, Any]] = {
    "collar": {"metavar": "FILE", "help": "Drillhole collars; FILE is then the assay table."},
    "survey": {"metavar": "FILE", "help": "Drillhole surveys."},
    "composite": {"type": float, "metavar": "LENGTH", "help": "Composite drillholes to this."},
    "length_units": _choice("length_units", "Of the drillhole tables. Default: m."),
    "dip": _choice("dip", "How dips are measured. Default: so that most holes go down."),
    "hole_column": {
        "metavar": "FIELD=COLUMN",
        "multiple": True,
        "help": "A drillhole column: hole, x, y, elevation, at, azimuth, dip, from or to.",
    },
}
reading_options = gathered("reading", _TABLES | _COMMON | _DRILLHOLES)


def read_files(files: Sequence[str], reading: dict[str, Any]) -> "xr.Dataset":
    """Read the files as one survey, and print what was read."""
    from geovol.readers.describe import headline, position_rows

    samples = _read(list(files), dict(reading))
    click.echo(headline(samples))
    echo_rows([(f"  {axis}", *rest) for axis, *rest in position_rows(samples)])
    return samples


def _read(files: list[str], options: dict[str, Any]) -> "xr.Dataset":
    from geovol.readers.drillholes import read_drillholes
    from geovol.readers.samples import read_samples

    if "missing" in options:
        options["missing"] = [code for code in options["missing"] if code.lower() != "none"]
    if "collar" not in options:
        _refuse(options, _DRILLHOLES, "is for drillholes, and needs --collar")
        vertical = not options.pop("no_vertical", False)
        return read_samples(files, vertical=vertical, **options)
    _refuse(options, _TABLES, "does not apply to drillholes; name columns with --hole-column")
    columns = dict(text.partition("=")[::2] for text in options.pop("hole_column", ()))
    collar, survey = options.pop("collar"), options.pop("survey", None)
    return read_drillholes(collar, survey, files, columns=columns, **options)


def _refuse(options: dict[str, Any], unwanted: dict[str, Any], why: str) -> None:
    for name in unwanted:
        if name in options:
            raise GeovolError(f"{flag(name)} {why}.")


def find_value(samples: "xr.Dataset", text: str, *, numeric: bool = True) -> "xr.DataArray":
    """The variable that the user means, whatever its case, spacing or unit."""
    from geovol.readers.describe import find_variable

    return find_variable(samples, text, numeric=numeric)


def echo_rows(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in columns. A row's last cell may run on without widening its column."""
    widths: dict[int, int] = {}
    for row in rows:
        for place, cell in enumerate(row[:-1]):
            widths[place] = max(widths.get(place, 0), len(cell))
    for row in rows:
        click.echo("  ".join(c.ljust(widths.get(n, 0)) for n, c in enumerate(row)).rstrip())
