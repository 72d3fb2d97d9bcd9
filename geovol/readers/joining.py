"""Several files as one survey."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geovol.messages import GeovolError
from geovol.readers.headers import key, metres_per
from geovol.readers.limits import check_shape
from geovol.readers.survey import Survey, unique_names
from geovol.readers.table import TEXT, Column
from geovol.readers.vocabulary import LABELS

_SAME_UNITS = (
    {"c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius"}
    | {"celsiusdegree", "its90"},
    {"psu", "pss78", "ups", "1e3", "0001"},
    {"db", "dbar", "decibar", "decibars"},
)


def join(surveys: list[Survey]) -> Survey:
    """Stack the rows. Columns are matched by name, whatever their case and spacing."""
    first = surveys[0]
    if len(surveys) == 1:
        return first
    for other in surveys[1:]:
        _check_alike(first, other)
    sizes = [len(survey.table.rows) for survey in surveys]
    sources = [survey.table.source for survey in surveys]
    position = _stack([survey.position for survey in surveys], sizes, sources)
    columns = _stack([_by_key(survey.table.columns) for survey in surveys], sizes, sources)
    origin = Column("file", pd.Series(np.repeat(sources, sizes), dtype=TEXT), "file")
    rows = np.concatenate([survey.table.rows for survey in surveys])
    table = replace(first.table, columns=[*columns.values(), origin], rows=rows, attributes={})
    return Survey(table, position)


def _check_alike(first: Survey, other: Survey) -> None:
    axes = [", ".join(sorted(survey.position.keys() - {"time"})) for survey in (first, other)]
    if axes[0] != axes[1]:
        raise GeovolError(
            f"{first.table.source} places its samples by {axes[0] or 'time'}, but "
            f"{other.table.source} by {axes[1] or 'time'}. "
            "Read them separately, or make them alike."
        )
    if first.table.crs != other.table.crs:
        raise GeovolError(
            f"{first.table.source} and {other.table.source} are in different coordinate systems. "
            "Read them separately."
        )


def _by_key(columns: list[Column]) -> dict[str, Column]:
    """Labels are matched by role, since one file's "station" is another's "estación"."""
    keyed: dict[str, Column] = {}
    for name, column in zip(unique_names(columns), columns, strict=True):
        options = [f"role {column.role}"] * (column.role in LABELS) + [key(name), f"name {name}"]
        keyed[next(option for option in options if option not in keyed)] = column
    return keyed


def _stack(
    parts: list[dict[str, Column]], sizes: list[int], sources: list[str]
) -> dict[str, Column]:
    names = dict.fromkeys(name for part in parts for name in part)
    check_shape(sum(sizes), len(names), "The survey")
    stacked = {}
    for name in names:
        found = [(s, part[name]) for s, part in zip(sources, parts, strict=True) if name in part]
        model = _with_common_units(found)
        kinds = {column.cells.dtype.kind for _, column in found}
        as_text = model.role in LABELS or not (kinds <= set("fi") or kinds == {"M"})
        pieces = [
            (part[name].text if as_text else part[name].cells)
            if name in part
            else pd.Series("" if as_text else None, range(size), TEXT if as_text else _gappy(model))
            for part, size in zip(parts, sizes, strict=True)
        ]
        stacked[name] = replace(model, cells=pd.concat(pieces, ignore_index=True))
    return stacked


def _gappy(column: Column) -> str:
    return "float64" if column.is_number else "datetime64[ns]"


def _with_common_units(columns: list[tuple[str, Column]]) -> Column:
    """A column that states the unit, after checking that no other states a different one."""
    stated = [(source, c) for source, c in columns if c.units and c.role is None]
    for source, column in stated[1:]:
        if _unit_key(column.units) != _unit_key(stated[0][1].units):
            raise GeovolError(
                f"{column.name!r} is in {stated[0][1].units} in {stated[0][0]} but in "
                f"{column.units} in {source}. Convert one of them, or read the files separately."
            )
    return stated[0][1] if stated else columns[0][1]


def _unit_key(units: str) -> object:
    plain = key(units.replace("%", "pct")).replace("micro", "u").replace("mole", "mol")
    plain = plain if len(plain) < 4 else plain.removesuffix("1")  # "mg L-1" is "mg/L"
    return metres_per(units) or next((names for names in _SAME_UNITS if plain in names), plain)
