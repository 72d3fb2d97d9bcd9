"""The samples before any model: by group, declustered, and against their neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats
from scipy.spatial import KDTree

from geovol import checks
from geovol.analysis import distribution
from geovol.analysis.labels import labels_of
from geovol.analysis.spacing import Spacing
from geovol.messages import GeovolError, counted, say
from geovol.space.coordinates import column
from geovol.space.crs import unwrap_longitudes
from geovol.space.survey import Survey

ALL = "all"
_MOST_GROUPS, _NEIGHBOURS, _ORIGINS, _OUTLYING = 200, 8, 8, 3.5
# Turns a median absolute deviation into the standard deviation of a normal variable.
_MAD_TO_SD = 1 / special.ndtri(0.75)


@dataclass(frozen=True, eq=False)
class Rows:
    """The user's rows that have a value and a position. Nothing is averaged.

    They are sorted by position and value, and `index` leads back to the user's order.
    """

    source: xr.DataArray
    survey: Survey
    index: np.ndarray
    cell_size: Any = None

    @classmethod
    def of(cls, values: xr.DataArray, cell_size: Any = None) -> "Rows":
        survey = Survey.from_values(values, quiet=True)
        index = np.flatnonzero(survey.members >= 0)
        if missing := values.size - len(index):
            say(f"Set aside {counted(missing, 'sample')} with no {survey.name} or no position.")
        order = np.lexsort((values.values.ravel()[index], survey.members[index]))
        return cls(values, survey, index[order], cell_size)

    @cached_property
    def values(self) -> np.ndarray:
        return self.source.values.ravel()[self.index].astype(float)

    def axes(self) -> dict[str, np.ndarray]:
        """The user's own coordinates, with dates as days and longitudes unbroken."""
        names = self.survey.frame.axes.names
        found = {
            name: column(self.source, name, self.source.variable)[self.index] for name in names
        }
        if "longitude" in found:
            found["longitude"] = unwrap_longitudes(found["longitude"])
        return found

    def grouped(self, by: Any) -> tuple[str | None, dict[Any, "Rows"]]:
        """The name of the grouping, and the rows of each group."""
        if by is None:
            return None, {ALL: self}
        name, labels = labels_of(self.source, self._level_name(by))
        codes, found = pd.factorize(labels[self.index], sort=True)
        if not 0 < len(found) <= _MOST_GROUPS:
            raise GeovolError(
                f"{name} makes {counted(len(found), 'group')}. Group by classes instead, as in "
                "by=pandas.cut(values.depth, [-1, 10, 50, 200])."
            )
        if unlabelled := int((codes < 0).sum()):
            say(f"{counted(unlabelled, 'sample')} with no {name} fell in no group.")
        return name, {
            label: Rows(self.source, self.survey, self.index[codes == code], self.cell_size)
            for code, label in enumerate(found)
        }

    def _level_name(self, by: Any) -> Any:
        if isinstance(by, str) and by == "level" and by not in self.source.coords:
            if self.survey.frame.vertical is None:
                raise GeovolError("These samples have no depth or elevation, so no levels.")
            return self.survey.frame.vertical
        return by

    @cached_property
    def in_cells(self) -> np.ndarray:
        """The positions in units of the declustering cell."""
        samples = self.survey.members[self.index]
        positions, distinct = self.survey.positions[samples], np.unique(samples)
        spacing = Spacing(self.survey.positions[distinct], self.survey.stations[distinct])
        across, down = _even_cell(spacing) if self.cell_size is None else _cell(self.cell_size)
        sizes = np.array([across] * (positions.shape[1] - 1) + [down])
        return (positions - positions.min(axis=0)) / np.where(sizes > 0, sizes, 1)

    @cached_property
    def weights(self) -> np.ndarray:
        """Cell-declustering weights with a mean of 1, averaged over several origins."""
        total = np.zeros(len(self.index))
        for shift in (np.arange(_ORIGINS) + 0.5) / _ORIGINS:
            cells = np.zeros(len(total), np.int64)
            for axis in np.floor(self.in_cells + shift).astype(np.int64).T:
                cells = pd.factorize(cells * (axis.max() + 1) + axis)[0]
            counts = np.bincount(cells)
            total += 1 / (counts[cells] * len(counts))
        return total / total.mean()

    @cached_property
    def local(self) -> dict[str, np.ndarray]:
        """Each value against its nearest neighbours."""
        count = min(_NEIGHBOURS, len(self.index) - 1)
        if count < 3:
            names = ("window_mean", "window_sd", "spatial_score")
            return dict.fromkeys(names, np.full(len(self.index), np.nan))
        parts = [_against(self.values[own], self.values[near]) for own, near in self._near(count)]
        mean, sd, excess, spread = np.concatenate(parts, axis=1)
        # In a patch of near-equal values the local spread is too small to judge by.
        usual = _MAD_TO_SD * np.median(np.abs(excess)) or np.sqrt(np.mean(excess**2)) or 1.0
        score = excess / np.maximum(spread, usual)
        return {"window_mean": mean, "window_sd": sd, "spatial_score": score}

    def _near(self, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        tree = KDTree(self.in_cells, balanced_tree=False, compact_nodes=False)
        for own in np.array_split(np.arange(tree.n), 1 + tree.n // 100_000):
            near = tree.query(self.in_cells[own], k=count + 1)[1]
            # Among repeats of one position a row need not come first in its own list.
            others = np.argsort(near == own[:, None], axis=1, kind="stable")[:, :count]
            yield own, np.take_along_axis(near, others, axis=1)


def summary(rows: Rows) -> dict[str, float]:
    """Every statistic of one group."""
    found = distribution.statistics(rows.values)
    found["declustered_mean"] = float(np.average(rows.values, weights=rows.weights))
    found["spatial_outliers"] = float(np.sum(_outlying(rows)))
    found["proportional_effect"] = _line(rows.local["window_mean"], rows.local["window_sd"])[1]
    for name, axis in rows.axes().items():
        parts = (f"{name}_{part}" for part in ("slope", "correlation", "p"))
        found |= dict(zip(parts, _line(axis, rows.values), strict=True))
    return found


def per_sample(rows: Rows) -> dict[str, np.ndarray]:
    """What can be said of each row of one group."""
    lower, upper = distribution.fences(rows.values)
    return {
        "quartile": distribution.quartile_of(rows.values),
        "outside_fences": (rows.values < lower) | (rows.values > upper),
        "spatial_outlier": _outlying(rows),
        **rows.local,
        "weight": rows.weights,
    }


def _outlying(rows: Rows) -> np.ndarray:
    return np.abs(rows.local["spatial_score"]) > _OUTLYING


def _against(own: np.ndarray, near: np.ndarray) -> np.ndarray:
    window, middle = np.column_stack([own, near]), np.median(near, axis=1)
    spread = _MAD_TO_SD * np.median(np.abs(near - middle[:, None]), axis=1)
    return np.array([window.mean(axis=1), window.std(axis=1, ddof=1), own - middle, spread])


def _line(x: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
    """Slope, correlation and p-value, where there is enough to tell."""
    if len(x) < 3 or not (np.ptp(x) > 0 and np.ptp(y) > 0):
        return np.nan, np.nan, np.nan
    line = stats.linregress(x, y)
    return float(line.slope), float(line.rvalue), float(line.pvalue)


def _even_cell(spacing: Spacing) -> tuple[float, float]:
    """The gaps across and down that the samples would have if they filled their box evenly."""
    sites = levels = float(len(spacing.positions))
    if spacing.solid:
        sites = len(spacing.sites) if spacing.casts else sites ** (2 / 3)
        levels = levels / sites
    sides = np.sort(spacing.extents[:-1])[-2:]
    across = max(np.sqrt(sides.prod() / sites), sides[-1] / sites)
    return float(across), spacing.height / levels


def _cell(given: Any) -> tuple[float, float]:
    sizes = [
        checks.number("cell_size", at, "above zero", lambda at: at > 0) for at in np.ravel(given)
    ]
    if len(sizes) not in (1, 2):
        raise GeovolError(f"cell_size is one length, or (across, vertical), not {given!r}.")
    return sizes[0], sizes[-1]
