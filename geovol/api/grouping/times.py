"""One volume per season, cruise or other label, stacked on a time that GIS tools read."""

import calendar
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.analysis.labels import labels_of
from geovol.api.grouping.parts import Part, stacked
from geovol.messages import GeovolError, counted, say, warn
from geovol.space.coordinates import axes_of

PERIODS = {"year": "Y", "month": "M", "day": "D"}
_MOST_GROUPS = 1000
_MESES = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
_CYCLES = (
    {
        name: at
        for at in range(1, 13)
        for name in (calendar.month_name[at], calendar.month_abbr[at])
    },
    {name: at for at, whole in enumerate(_MESES.split()) for name in (whole, whole[:3])},
    {"winter": 0, "spring": 1, "summer": 2, "autumn": 3, "fall": 3},
    {"invierno": 0, "primavera": 1, "verano": 2, "otoño": 3},
    {"DJF": 0, "MAM": 1, "JJA": 2, "SON": 3},
)
_NOMINAL = "Not real dates: one day for each group, in order"


@dataclass(frozen=True, eq=False)
class Times:
    """The groups in order, each row's group or -1, and the coordinates of the stack."""

    name: str
    texts: list[str]
    codes: np.ndarray
    dimension: str
    coordinates: dict[str, xr.Variable]

    @classmethod
    def of(cls, values: xr.DataArray, by: Any, grid: xr.Dataset) -> "Times":
        name, labels = _labels(values, by)
        taken = {*grid.coords, *grid.dims, "crs", "domain", "inside"} - {"time"}
        name = (
            f"{name}_group"
            if name in taken or name.endswith(("_sd", "_count", "_status"))
            else name
        )
        codes, groups = _groups(name, labels)
        starts = _starts(values, codes, groups, name)
        if starts is not None and not getattr(labels, "ordered", False):
            order = np.argsort(starts)
            codes, groups, starts = _renumbered(codes, order), groups[order], starts[order]
        texts = [_text(label, name) for label in groups]
        if "time" in grid.coords and grid["time"].ndim:
            dimension = "time_group" if name == "time" else name
            return cls(name, texts, codes, dimension, {dimension: xr.Variable(dimension, groups)})
        coordinates = {"time": _time(starts, name, len(groups))}
        if name != "time" or groups.dtype.kind != "M":
            shown = np.array(texts, dtype=object) if groups.dtype.kind == "M" else groups
            coordinates["group" if name == "time" else name] = xr.Variable("time", shown)
        return cls(name, texts, codes, "time", coordinates)

    def parts(self, whole: Part) -> list[Part]:
        codes = self.codes[whole.rows]
        return [
            whole.subset(codes == at, **{self.name: text}) for at, text in enumerate(self.texts)
        ]

    def joined(self, volumes: list[xr.Dataset], whole: Part) -> xr.Dataset:
        plain = [volume.drop_vars(self.coordinates, errors="ignore") for volume in volumes]
        return stacked(plain, self.dimension).assign_coords(self.coordinates)

    def labelled(self, samples: xr.Dataset) -> xr.Dataset:
        """The samples, each with its group."""
        if self.name not in self.coordinates or self.name in ("time", "station"):
            return samples
        groups = pd.Series(self.coordinates[self.name].values)
        labels = groups.reindex(self.codes, fill_value="" if groups.dtype.kind == "O" else None)
        return samples.assign_coords({self.name: (tuple(samples.dims), labels.to_numpy())})


def _labels(values: xr.DataArray, by: Any) -> tuple[str, Any]:
    if isinstance(by, str) and by in PERIODS and by not in values.coords:
        if "time" not in values.coords:
            raise GeovolError(f"The samples have no dates to group by {by}. Name a column instead.")
        dates = values["time"].broadcast_like(values).values
        return by, dates.astype(f"M8[{PERIODS[by]}]").astype("M8[s]")
    name, labels = labels_of(values, by)
    if name in axes_of(values).names:
        mend = "Use by_level (--by-level)" if name == axes_of(values).vertical else "Use another"
        raise GeovolError(f"{name} is one of the samples' axes, so it cannot label groups. {mend}.")
    if name == values.name:
        raise GeovolError(f"{name} is the variable to krige. Group by another column.")
    return name, labels


def _groups(name: str, labels: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, and the groups in the order that their labels suggest."""
    cells = pd.Series(labels)
    codes, found = pd.factorize(cells.mask(cells == ""), sort=isinstance(labels, pd.Categorical))
    groups = np.asarray(found)
    if not 0 < groups.size <= _MOST_GROUPS:
        raise GeovolError(
            f"{name} has {counted(groups.size, 'different value')}, and there must be from 1 to "
            f'{_MOST_GROUPS:,} groups. Use another column, or "year", "month" or "day".'
        )
    if unlabelled := int((codes < 0).sum()):
        warn(f"Set aside {counted(unlabelled, 'sample')} with no {name}.")
    if groups.dtype.kind == "f" and (groups % 1 == 0).all() and np.abs(groups).max() < 2**53:
        groups = groups.astype(np.int64)
    elif groups.dtype.kind not in "fiubM":
        groups = np.array([str(label) for label in groups], dtype=object)
    if getattr(labels, "ordered", False):
        return codes, groups
    order = _text_order(list(groups)) if groups.dtype == object else np.argsort(groups)
    return _renumbered(codes, order), groups[order]


def _text_order(texts: list[str]) -> np.ndarray:
    """Months and seasons by the calendar; anything else so that leg 2 comes before leg 10.

    >>> _text_order(["Leg 10", "leg 2"]), _text_order(["Summer", "fall", "spring"])
    (array([1, 0]), array([2, 0, 1]))
    """
    words = [text.casefold() for text in texts]
    keys: list[Any] = [
        [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"(\d{1,99})", word))]
        for word in words
    ]
    for cycle in _CYCLES:
        ranks = {name.casefold(): rank for name, rank in cycle.items()}
        if set(words) <= set(ranks):
            keys = [ranks[word] for word in words]
    return np.array(sorted(range(len(texts)), key=lambda at: (keys[at], texts[at])))


def _renumbered(codes: np.ndarray, order: np.ndarray) -> np.ndarray:
    return np.append(np.argsort(order), -1)[codes]


def _starts(
    values: xr.DataArray, codes: np.ndarray, groups: np.ndarray, name: str
) -> np.ndarray | None:
    """When each group began, if every group has a date of its own."""
    if groups.dtype.kind == "M":
        return groups
    if "time" in values.coords and values["time"].dtype.kind == "M" and values["time"].ndim:
        firsts = pd.Series(values["time"].values).groupby(codes).min().drop(-1, errors="ignore")
        if firsts.notna().all() and firsts.is_unique:
            return firsts.to_numpy()
    is_year = name.casefold() in ("year", "yr", "año", "anio") and groups.dtype.kind == "i"
    if is_year and ((groups >= 1700) & (groups <= 2200)).all():
        return (groups - 1970).astype("M8[Y]").astype("M8[s]")
    return None


def _time(starts: np.ndarray | None, name: str, count: int) -> xr.Variable:
    attributes = {"standard_name": "time", "axis": "T", "long_name": f"start of the {name}"}
    if starts is None or (np.diff(starts) <= np.timedelta64(0, "s")).any():
        say(f"No rising dates go with each {name}, so time counts them as days from 1970-01-01.")
        starts = np.arange(count).astype("M8[D]")
        attributes |= {"long_name": f"order of the {name}", "comment": _NOMINAL}
    return xr.Variable("time", starts.astype("M8[us]"), attributes)


def _text(label: Any, name: str) -> str:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit=PERIODS.get(name, "auto")))  # type: ignore[call-overload]
    return str(label)
