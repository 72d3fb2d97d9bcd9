"""Stations: a station is one visit to one place, or one drillhole."""

import numpy as np
import pandas as pd

from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import LABELS

# Longer than a day, so that a visit over midnight stays one visit where only dates are given.
_LONGEST_PAUSE = np.timedelta64(36, "h")
# A step this long, as a share of the survey's width, is a move to another place...
_LONGEST_DRIFT = 0.01
# ...unless it comes with a change of depth, as along a slanted hole.
_FLATTEST_SLOPE = 20


def find_stations(table: Table, position: dict[str, Column]) -> Column | None:
    """Take the column whose labels are visits, or else split the best one, or group by position."""
    columns = [
        column for role in LABELS[:3] for column in table.having(role) if not column.is_empty
    ]
    columns.sort(key=lambda column: (not column.declared, column.role != "hole"))
    if not position.keys() & {"x", "longitude"}:
        return columns[0] if columns else None
    rows = _Rows(table, position)
    if "station" in table.options.named or (columns and columns[0].role == "hole"):
        return rows.completed(columns[0])
    splits = []
    for column in columns:
        visits, reasons = rows.split(column)
        if not reasons:
            return rows.completed(column)
        splits.append((column, visits, reasons))
    if splits and splits[0][0].role == "station":
        column, visits, reasons = splits[0]
        return Column(" + ".join([column.header, *reasons]), _numbered(column, visits, rows))
    # Casts that are numbered afresh at each place still tell a drifting cast's rows together.
    visits = splits[0][1] if splits else rows.by_time(rows.places)
    return Column("position", pd.Series(visits + 1))


class _Rows:
    """The rows' places and times. Groups of rows are arrays of codes that count from 0."""

    def __init__(self, table: Table, position: dict[str, Column]) -> None:
        self.points = _metres(position)
        self.places = _codes(*self.points.T)
        vertical = position.get("depth") or position.get("elevation")
        self.levels = np.zeros(len(self.places)) if vertical is None else vertical.numbers
        self.times = position["time"].cells.to_numpy() if "time" in position else None
        self.cruises = table.having("cruise")[:1]

    def completed(self, column: Column) -> Column:
        """The column, with rows that have no label grouped by their position."""
        blank = column.blank
        if blank.any():
            column.cells = column.text.mask(
                blank, pd.Series(self.places + 1).map("place {}".format)
            )
        return column

    def split(self, column: Column) -> tuple[np.ndarray, list[str]]:
        """The visits within each label, and what it took to tell them apart."""
        groups = _codes(column.cells, np.where(column.blank, self.places, -1))
        reasons = []
        for reason, refine in (
            *((c.header, lambda old, c=c: _codes(old, c.cells)) for c in self.cruises),
            ("time", self.by_time),
            ("position", lambda old: self.by_place(old, trusted=column.role == "station")),
        ):
            refined = refine(groups)
            if refined.max(initial=0) > groups.max(initial=0):
                groups = refined
                reasons.append(reason)
        return groups, reasons

    def by_time(self, groups: np.ndarray) -> np.ndarray:
        if self.times is None or len(groups) == 0:
            return groups
        order = np.lexsort((self.times, groups))
        starts = (np.diff(groups[order]) != 0) | (np.diff(self.times[order]) > _LONGEST_PAUSE)
        visits = np.empty_like(groups)
        visits[order] = np.cumsum(np.r_[False, starts])
        return visits

    def by_place(self, groups: np.ndarray, trusted: bool) -> np.ndarray:
        spots = _codes(groups, self.places)
        if spots.max(initial=0) == groups.max(initial=0):
            return groups
        order = np.lexsort((self.places, self.levels, groups))
        steps = np.linalg.norm(np.diff(self.points[order], axis=0), axis=1)
        drift = _LONGEST_DRIFT * np.linalg.norm(np.ptp(self.points, axis=0))
        far = (steps > drift) & (steps > _FLATTEST_SLOPE * np.diff(self.levels[order]))
        scattered = np.isin(groups, groups[order][1:][far & (np.diff(groups[order]) == 0)])
        if trusted:
            # A station whose every sample has its own position is a track, not several profiles.
            spot_counts = np.bincount(groups[np.unique(spots, return_index=True)[1]])
            scattered &= (2 * spot_counts <= np.bincount(groups))[groups]
        return _codes(groups, np.where(scattered, self.places, -1))


def _metres(position: dict[str, Column]) -> np.ndarray:
    if "x" in position:
        return np.column_stack([position[role].numbers for role in "xy" if role in position])
    east = np.radians(position["longitude"].numbers % 360)
    north = np.radians(position["latitude"].numbers)
    rays = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return 6_371_000 * np.column_stack(rays)


def _codes(*keys: np.ndarray | pd.Series) -> np.ndarray:
    """Number the distinct combinations in sorted order, so that row order does not matter."""
    codes = np.zeros(len(keys[0]), np.int64)
    for values in keys:
        own, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own, sort=True)[0]
    return codes


def _numbered(column: Column, visits: np.ndarray, rows: _Rows) -> pd.Series:
    """Labels such as "E01 (2)" for the second visit under the label E01."""
    first_rows = np.unique(visits, return_index=True)[1]
    labels = column.text.iloc[first_rows].reset_index(drop=True).replace("", "place")
    order = labels.index if rows.times is None else np.argsort(rows.times[first_rows], stable=True)
    turn = labels.iloc[order].groupby(labels).cumcount().sort_index() + 1
    labels = labels.mask(labels.duplicated(keep=False), labels + " (" + turn.astype(str) + ")")
    return labels.iloc[visits].reset_index(drop=True)
