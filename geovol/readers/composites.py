"""Length-weighted composites of drillhole intervals."""

import numpy as np
import pandas as pd

from geovol.messages import GeovolError
from geovol.readers.desurvey import cut
from geovol.readers.limits import check_shape
from geovol.readers.table import Column, Table

# A mean over less of a composite than this would not have the composite's support.
_LEAST_COVER = 0.5


def make_composites(table: Table, hole: Column, top: Column, base: Column, length: float) -> None:
    """Replace the table's intervals by composites of `length`, counted from each collar."""
    if not 0 < length < np.inf:
        raise GeovolError(f"The composite length must be positive, not {length}.")
    total = (base.numbers - top.numbers).sum()
    check_shape(int(min(total / length, 1e18)), len(table.columns), "The table of composites")
    interval, step, tops, bases = cut(top.numbers, base.numbers, length)
    pieces = pd.DataFrame({"hole": pd.factorize(hole.cells)[0][interval], "step": step})
    group = pieces.groupby(["hole", "step"]).ngroup().to_numpy()
    weights, assayed = bases - tops, np.zeros(len(interval), bool)
    measured = [c for c in table.columns if c.is_number and c not in (hole, top, base)]
    for column in table.columns:
        cells = column.cells.iloc[interval].reset_index(drop=True)
        if column in measured:
            assayed |= cells.notna().to_numpy()
            column.cells = _mean(table, column, cells.to_numpy(float), weights, group, length)
        else:
            column.cells = _longest(cells, weights, group)
    # A composite lies where its assays are, which at a hole's end is not its whole length.
    top.cells = pd.Series(tops).where(assayed).groupby(group).min()
    base.cells = pd.Series(bases).where(assayed).groupby(group).max()
    table.rows = table.rows[interval[np.unique(group, return_index=True)[1]]]
    kept = np.zeros(len(table.rows), bool)
    for column in measured:
        kept |= ~column.blank
    if not kept.any():
        raise GeovolError(
            f"No composite of length {length:g} is at least half assayed. Choose a shorter one."
        )
    table.keep_rows(kept)


def _mean(
    table: Table,
    column: Column,
    values: np.ndarray,
    weights: np.ndarray,
    group: np.ndarray,
    length: float,
) -> pd.Series:
    cover = np.bincount(group, weights * ~np.isnan(values))
    enough = cover >= _LEAST_COVER * length * (1 - 1e-9)
    what = "Composites that are less than half assayed, set aside"
    table.account.count(what, column.name, ((cover > 0) & ~enough).sum())
    sums = np.bincount(group, weights * np.nan_to_num(values))
    return pd.Series(sums / np.where(enough, cover, np.nan))


def _longest(cells: pd.Series, weights: np.ndarray, group: np.ndarray) -> pd.Series:
    """The label that covers most of each composite."""
    cover = pd.Series(weights).groupby([group, pd.factorize(cells)[0]]).transform("sum")
    return cells.iloc[cover.groupby(group).idxmax().to_numpy()].reset_index(drop=True)
