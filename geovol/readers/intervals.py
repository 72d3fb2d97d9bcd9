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
        for base in table.having("base", "seabed")
        if top.is_number and not top.is_empty and (base.role == "base" or "bot" in key(base.name))
    ]
    if not pairs:
        return None
    top, base = max(pairs, key=lambda pair: _likeness(*pair))
    if not any(_likeness(top, base)):
        return None
    base.role = "base"
    return top, base


def _likeness(top: Column, base: Column) -> tuple[bool, bool, bool]:
    """From the strongest sign that two columns are a pair to the weakest."""
    ends = "top|bottom|bot|base|from|to|upper|lower|start|end|minimum|maximum|min|max|desde|hasta"
    first, second = (re.sub(f"{ends}|(cm|m|ft)$", "", key(end.name)) for end in (top, base))
    loosely = first.replace("depth", "") == second.replace("depth", "") and top.units == base.units
    return first == second, base.role == "base", loosely


def is_of_samples(top: Column) -> bool:
    """A plain "top" may as well be a surface that is to be mapped."""
    return bool(re.search(_OF_SAMPLE, key(top.name)))


def is_below_ground(top: Column) -> bool:
    """Whether an elevation beside this column must be the ground's, and not the sample's."""
    return bool(re.search("screen|bg[sl]", key(top.header)))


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
