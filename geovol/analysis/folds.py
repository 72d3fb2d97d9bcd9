"""Which samples are left out together. A sample is never estimated from its own position."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from geovol import checks
from geovol.analysis.labels import labels_of
from geovol.analysis.pairing import checked_seed
from geovol.messages import GeovolError, counted, say
from geovol.space.survey import Survey

# Up to this many folds can each be given a search tree, or a fit, of their own.
MOST_SEPARATE = 50


class Split(NamedTuple):
    """The samples to learn from, and the user's rows to estimate from them."""

    training: Survey
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Folds:
    """A fold from zero up for each of the user's rows; -1 for a row that is in none.

    With `chosen`, a mask of the survey's samples, the others inform but are not estimated.
    """

    survey: Survey
    of_rows: np.ndarray
    description: str
    chosen: np.ndarray | None = None

    @classmethod
    def make(
        cls, values: xr.DataArray, survey: Survey, by: Any, seed: int | None = None
    ) -> "Folds":
        """See `geovol.cross_validate`."""
        if len(survey) < 2:
            raise GeovolError(f"Validation needs {survey.name} at two or more positions.")
        dealt = by is None or (np.isscalar(by) and not isinstance(by, str))
        if seed is not None and not dealt:
            raise GeovolError("A seed only deals stations into a count of folds, such as by=5.")
        if isinstance(by, str) and by == "sample":
            return cls._by_sample(survey)
        if isinstance(by, str) and by == "station":
            return cls._by_station(values, survey)
        if dealt:
            wanted = '"station", "sample", a count of two or more folds, or labels'
            count = int(checks.number("by", by, wanted, lambda at: at >= 2 and at % 1 == 0))
            return cls._dealt(cls._by_station(values, survey), count, seed or 0)
        return cls._by_labels(survey, *labels_of(values, by))

    @property
    def count(self) -> int:
        return int(self.of_rows.max()) + 1

    @cached_property
    def tested(self) -> np.ndarray:
        """Which of the user's rows are estimated."""
        inside = self.of_rows >= 0
        return inside if self.chosen is None else inside & self.chosen[self.survey.members]

    def thinned(self, most: int | None) -> "Folds":
        """The same folds, with at most this many positions estimated."""
        if most is None:
            return self
        most = checks.whole_number("max_tested", most)
        samples = np.unique(self.survey.members[self.tested])
        if len(samples) <= most:
            return self
        say(f"Validating a seeded subset of {most:,} of {counted(len(samples), 'sample')}.")
        chosen = np.zeros(len(self.survey), bool)
        chosen[np.random.default_rng(0).choice(samples, most, replace=False)] = True
        return replace(self, chosen=chosen)

    @cached_property
    def of_samples(self) -> np.ndarray | None:
        """The fold of each of the survey's samples, if every one is in exactly one."""
        used = self.survey.members >= 0
        samples, labels = self.survey.members[used], self.of_rows[used]
        folds = np.empty(len(self.survey), np.int64)
        folds[samples] = labels
        return folds if (folds[samples] == labels).all() and folds.min() >= 0 else None

    def splits(self) -> Iterator[Split]:
        """One fold at a time, with every position that the fold visits taken out of the rest."""
        for fold in range(self.count):
            rows = np.flatnonzero(self.of_rows == fold)
            kept = np.ones(len(self.survey), bool)
            kept[self.survey.members[rows]] = False
            if not kept.any():
                raise GeovolError(
                    "One fold has a sample at every position, which leaves nothing to estimate it "
                    'from. Leave out places, as by="station" does.'
                )
            if (rows := rows[self.tested[rows]]).size:
                yield Split(self.survey.take(kept), rows)

    @classmethod
    def _by_sample(cls, survey: Survey) -> "Folds":
        return cls(survey, survey.members, "leaving out one sample at a time")

    @classmethod
    def _by_station(cls, values: xr.DataArray, survey: Survey) -> "Folds":
        labels = _to_rows(survey, survey.stations)
        if "station" in values.coords:
            # The survey keeps one station for each position, and the rows may name several.
            named = pd.factorize(labels_of(values, "station")[1])[0]
            labels = np.where(named < 0, named.max() + 1 + labels, named)
        stations = _joined(survey, labels)
        if stations.max() == 0:
            say("All the samples are from one station, so validation leaves out samples instead.")
            return cls._by_sample(survey)
        lone = "station" not in values.coords and stations.max() + 1 == len(survey)
        return cls(survey, stations, f"leaving out one {'sample' if lone else 'station'} at a time")

    @classmethod
    def _dealt(cls, units: "Folds", count: int, seed: int) -> "Folds":
        noun = "station" if "station" in units.description else "sample"
        if count > units.count:
            raise GeovolError(
                f"{count} folds cannot be made of {counted(units.count, noun)}. Ask for fewer."
            )
        order = np.random.default_rng(checked_seed(seed)).permutation(units.count)
        folds = np.append(order % count, -1)[units.of_rows]
        return cls(units.survey, folds, f"in {count} folds of whole {noun}s")

    @classmethod
    def _by_labels(cls, survey: Survey, name: str, labels: Any) -> "Folds":
        used = survey.members >= 0
        if pd.api.types.infer_dtype(labels, skipna=False) == "boolean":
            return cls._held_out(survey, used & np.asarray(labels, bool))
        codes = np.full(used.size, -1)
        codes[used] = pd.factorize(labels[used], sort=True)[0]
        if missing := int((codes[used] < 0).sum()):
            raise GeovolError(
                f"{name} is missing for {counted(missing, 'sample')}. Label them all."
            )
        folds = cls(survey, codes, f"leaving out one {name} at a time")
        if folds.of_samples is None and folds.count > MOST_SEPARATE:
            say(f"Groups of {name} that share a position are left out together.")
            folds = cls(survey, _joined(survey, codes), folds.description)
        if folds.count < 2:
            raise GeovolError(f"{name} makes one fold, which leaves nothing to estimate it from.")
        return folds

    @classmethod
    def _held_out(cls, survey: Survey, held: np.ndarray) -> "Folds":
        if not held.any():
            raise GeovolError("No sample with a value is held out. Mark some of them True.")
        return cls(survey, np.where(held, 0, -1), "on the samples held out")


def _to_rows(survey: Survey, per_sample: np.ndarray) -> np.ndarray:
    return np.append(per_sample, -1)[survey.members]


def _joined(survey: Survey, labels: np.ndarray) -> np.ndarray:
    """Labels that share a position become one, numbered in the order of the survey's samples."""
    used = survey.members >= 0
    size = len(survey) + labels.max() + 1
    ends = survey.members[used], len(survey) + labels[used]
    links = sparse.coo_array((np.ones(used.sum(), bool), ends), shape=(size, size))
    parts = sparse.csgraph.connected_components(links, directed=False)[1]
    return _to_rows(survey, pd.factorize(parts[: len(survey)])[0])
