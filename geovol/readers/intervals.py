"""Samples that span an interval, such as soil horizons and well screens, placed at its middle."""

import re

import numpy as np

from geovol.readers.headers import key, metres_per, points_up
from geovol.readers.table import Column, Table
from geovol.readers.values import require_numbers

_OF_DEPTH = "dep|prof|from|desde"
_OF_SAMPLE = f"{_OF_DEPTH}|samp|muestra|screen"


def find_ends(table: Table) -> tuple[Column, Column] | None:
    """The columns of the top and of the base. Beside its own top, a "bottom" is not the seabed."""
    pairs = [
        (top, base)
        for top in table.having("top")
        for base in table.having("base") + table.having("seabed")
        if top.is_number and not top.is_empty
    ]
    twins = [(top, base) for top, base in pairs if _stem(top) == _stem(base)]
    top, base = next(iter(twins or [p for p in pairs if p[1].role == "base"]), (None, None))
    if top is None or base is None:
        return None
    base.role = "base"
    return top, base


def _stem(column: Column) -> str:
    """The name without its unit, "depth" or the word that tells one end from the other."""
    ends = "top|bottom|bot|base|from|to|upper|lower|start|end|minimum|maximum|min|max"
    return re.sub(f"{ends}|desde|hasta|depth|(cm|m|ft)$", "", key(column.name))


def is_of_samples(top: Column) -> bool:
    """A plain "top" may as well be a surface that is to be mapped."""
    return bool(re.search(_OF_SAMPLE, key(top.name)))


def middle(table: Table, top: Column, base: Column) -> Column:
    """In metres. A unit that only one end states holds for both."""
    require_numbers(table, top)
    require_numbers(table, base)
    stated = metres_per(top.units) or metres_per(base.units)
    upper, lower = (end.numbers * (metres_per(end.units) or stated or 1) for end in (top, base))
    if stated is None and not table.in_memory:
        table.account.notes.append(
            f"{top.header!r} and {base.header!r} have no unit, so they were taken as metres. "
            "If they are not, add the unit to their headers, such as (cm)."
        )
    column = Column.of(f"middle of {top.name} and {base.name}", (upper + lower) / 2)
    falling = np.sum(lower < upper) > np.sum(lower > upper)
    upwards = points_up(top.units) or (falling and not re.search(_OF_DEPTH, key(top.name)))
    column.role, column.units = "elevation" if upwards else "depth", "m"
    return column
