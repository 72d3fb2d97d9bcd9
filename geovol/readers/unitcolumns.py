"""Units that have a column of their own, as in exports from a laboratory's database."""

import re

import pandas as pd

from geovol.readers.account import listed
from geovol.readers.headers import is_unit, key, metres_per
from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import LENGTHS, is_result

_UNIT_COLUMN = re.compile(r"(.*?)(?:measure)?(?:units?(?:code)?|uom|unidad(?:es)?)")


def apply_unit_columns(table: Table) -> None:
    """Give columns of numbers the units that "Depth unit" or a lone "Unit" states for them."""
    for stated in table.columns:
        if stated.is_text and (match := _UNIT_COLUMN.fullmatch(key(stated.name))):
            for column in table.columns:
                if column.is_number and not column.units and _is_meant(column, match[1]):
                    _apply(table, column, stated)


def _is_meant(column: Column, stem: str) -> bool:
    if stem in ("", "result", "resultmeasure"):
        return is_result(column.name)
    if stem in ("depth", "profundidad") and column.role in ("depth", "top", "base"):
        return True
    return key(column.name) in (stem, f"{stem}value", f"{stem}measurevalue")


def _apply(table: Table, column: Column, stated: Column) -> None:
    units = list(stated.cells[~column.blank & ~stated.blank].unique())
    if not any(map(is_unit, units)):  # a geological unit
        return
    if len({unit.casefold() for unit in units}) == 1:
        column.units = units[0]
    elif column.role in LENGTHS and all(map(metres_per, units)):
        sizes = stated.cells.map({unit: metres_per(unit) for unit in units}).astype(float)
        column.cells, column.units = pd.Series(column.numbers * sizes.to_numpy()), "m"
        what = f"Lengths converted to metres from the units in {stated.header!r}"
        table.account.count(what, column.name, column.cells.count(), routine=True)
    else:
        table.account.warnings.append(
            f"{stated.header!r} gives {column.header!r} several units: {listed(units)}. "
            "Nothing was converted, so use the rows of one quantity and unit at a time (--where)."
        )
