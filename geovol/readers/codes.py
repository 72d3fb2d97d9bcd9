"""Numbers that stand for "no value", told from true values by how far they lie from the rest."""

import numpy as np
import pandas as pd

from geovol.readers.account import listed
from geovol.readers.options import option
from geovol.readers.table import Column, Table

_NINES = (99, 99.9, 99.99, 99.999, 999, 999.25, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99)
_LONG = (888, 8888, 9966699, 99999, 99999.9, 99999.99, 999999, 9999999, 32767, 32768, 2147483647)
_HUGE = (
    1e20,
    1e21,
    *(10.0**power for power in range(30, 39)),
    9.96921e36,
    1.70141e38,
    3.4028235e38,
)
_CODES = np.outer([*_NINES, *_LONG, *_HUGE], [1, -1]).astype(np.float32)
_SMALL = np.array([-9, -9.9, -9.99], np.float32)
_SEA_BIRD = -9.99e-29


def clear_codes(table: Table, column: Column, *, position: bool = False) -> None:
    """Blank a numeric column's missing-value codes and infinities, and count them."""
    values, count = column.numbers, table.account.count
    declared = np.isin(values, (*table.missing, *(table.options.missing or ())))
    count("Missing-value codes", column.name, declared.sum(), routine=True)
    count("Infinite values, set aside", column.name, np.isinf(values).sum())
    values = np.where(declared | np.isinf(values), np.nan, values)
    if table.options.missing is None:
        # A position of -99 is ordinary, and so is a far target in a table that a program made.
        ordinary = (-999, 1e20 if table.in_memory else 9999) if position else (0, 0)
        for code in (code for code in guess_codes(values) if not ordinary[0] < code < ordinary[1]):
            what = f"Took {code:g} for a missing-value code, which {option('missing')} overrules"
            count(what, column.name, (values == code).sum())
            values[values == code] = np.nan
        if not position:
            _warn_of_negative_marks(table, column, values)
    column.cells = pd.Series(values)


def _warn_of_negative_marks(table: Table, column: Column, values: np.ndarray) -> None:
    """Old files have -1 for no value, and assays -0.01 for "<0.01". Either could be measured."""
    marks, repeats = np.unique(values[values < 0], return_counts=True)
    if not 0 < len(marks) <= 3 or repeats.min() < 3 or not (values[values > 0] % 1).any():
        return
    is_grade = column.units.lower() in ("ppm", "ppb", "g/t") or bool(table.having("hole"))
    if is_grade or marks.tolist() == [-1]:
        table.account.warnings.append(
            f"The only negative values of {column.header!r} are {repeats.sum():,} of "
            f"{listed(f'{mark:g}' for mark in marks)}, and they were kept. If they mean no value, "
            f"give them with {option('missing')}; if below detection, write < for the minus sign."
        )


def guess_codes(values: np.ndarray) -> list[float]:
    """The customary codes that lie far outside the other values.

    >>> guess_codes(np.array([3.1, -99, 4.2])), guess_codes(np.array([-130, -99, 4.2]))
    ([-99.0], [])
    """
    with np.errstate(over="ignore"):
        suspect = np.isin(values.astype(np.float32), np.append(_CODES, _SMALL)) | (
            values == _SEA_BIRD
        )
    # Among values of both signs, -9 is one of them.
    suspect &= (values < -10) | (values > -9) | ~((values < 0) & ~suspect).any()
    rest = values[~suspect & ~np.isnan(values)]
    codes, repeats = np.unique(values[suspect], return_counts=True)
    return [
        float(code)
        for code, repeat in zip(codes, repeats, strict=True)
        if _stands_out(code, repeat, rest)
    ]


def _stands_out(code: float, repeats: int, rest: np.ndarray) -> bool:
    if code == _SEA_BIRD:
        return True
    if rest.size == 0:
        return code <= -999 or code >= 1e20
    low, high = float(rest.min()), float(rest.max())
    if -10 < code < 0:
        return repeats > 2 and low >= 0
    if code < 0:
        return low > code / 3 and (code <= -999 or low >= 0 or low - code > high - low)
    if code < 999:
        return repeats > 1 and code != 99 and code > 2 * high and code - high > 5 * (high - low)
    return code > 2 * high and code - high > (3 if repeats > 1 else 10) * (high - low)
