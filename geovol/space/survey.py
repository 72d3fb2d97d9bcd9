"""One variable's usable samples, as plain arrays in the working frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError, counted, say, warn
from geovol.space.coordinates import Places, as_numbers, axes_of, column, places_of
from geovol.space.frame import Frame

# Positions closer than this share of the survey's extent are one position.
_SAME_PLACE = 1e-9


@dataclass(frozen=True, eq=False)
class Survey:
    """Samples sorted west to east, south to north, then upward, so row order never matters.

    Attributes
    ----------
    positions : (n, 3) or (n, 4) array
        Working coordinates, with the vertical last.
    values, levels : (n,) arrays
        The variable, and the user's own depth or elevation.
    stations : (n,) array of int
    members : array of int
        For each of the user's rows, the sample that it went into, or -1.
    """

    name: str
    frame: Frame
    positions: np.ndarray
    values: np.ndarray
    levels: np.ndarray
    stations: np.ndarray
    members: np.ndarray

    @classmethod
    def from_values(
        cls,
        values: xr.DataArray,
        normalize: str = "metric",
        *,
        frame: Frame | None = None,
        apart: np.ndarray | None = None,
        quiet: bool = False,
    ) -> "Survey":
        """Set aside what is missing and average what shares a position, and say so unless `quiet`.

        Rows with different integer labels in `apart` are never averaged together. A given `frame`
        is used as it is, for variables that must share one.
        """
        name, numbers = _numbers(values)
        rows, levels, frame, positions = _placed(values, numbers, normalize, frame, name)
        columns, codes = _position_codes(positions)
        codes = codes if apart is None else _refined(codes, np.ravel(apart)[rows])
        stations = _station_codes(values, rows) if "station" in values.coords else columns
        stations = np.where(stations < 0, stations.max() + 1 + columns, stations)
        first, means = _merged(codes, numbers[rows], stations)
        members = np.full(numbers.size, -1)
        members[rows] = codes
        if not quiet:
            _report(name, numbers, members)
        return cls(name, frame, positions[first], means, levels[first], stations[first], members)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: Any) -> "Survey":
        """Some of the samples, by position in this survey or by a mask, in the same frame."""
        index = np.arange(len(self))[index]
        renumbered = np.full(len(self) + 1, -1)
        renumbered[index] = np.arange(index.size)
        arrays = ("positions", "values", "levels", "stations")
        taken = {name: getattr(self, name)[index] for name in arrays}
        return replace(self, members=renumbered[self.members], **taken)

    def averaged(self, per_row: np.ndarray) -> np.ndarray:
        """Something known for each of the user's rows, as its mean for each sample."""
        used = self.members >= 0
        totals = np.bincount(self.members[used], np.ravel(per_row)[used], len(self))
        return totals / np.bincount(self.members[used], minlength=len(self))


def tolerances(positions: np.ndarray) -> np.ndarray:
    """Per axis, the distance within which two positions count as the same."""
    extents = np.array([np.ptp(axis) for axis in positions.T])
    extents[:-1] = extents[:-1].max()
    return _SAME_PLACE * np.where(extents > 0, extents, 1.0)


def _numbers(values: xr.DataArray) -> tuple[str, np.ndarray]:
    if isinstance(values, xr.Dataset):
        example = next(iter(values.data_vars), "name")
        raise GeovolError(f"Give one variable of the samples, such as samples[{example!r}].")
    if not isinstance(values, xr.DataArray):
        raise GeovolError(
            f"Values must be a variable from read_samples, not a {type(values).__name__}: "
            'use read_samples(table)["name"].'
        )
    name = "value" if values.name is None else str(values.name)
    if values.dtype.kind == "M":
        raise GeovolError(f"{name} holds dates, which cannot be kriged. Choose a measured column.")
    numbers = as_numbers(values.values, name).ravel()
    if infinite := int(np.isinf(numbers).sum()):
        raise GeovolError(
            f"{name} is infinite in {counted(infinite, 'sample')}. Mend them, or set them aside "
            "with values.where(np.isfinite(values))."
        )
    return name, numbers


def _placed(
    values: xr.DataArray, numbers: np.ndarray, normalize: str, frame: Frame | None, name: str
) -> tuple[np.ndarray, np.ndarray, Frame, np.ndarray]:
    axes = axes_of(values)
    places = places_of(values, axes, values.variable)
    levels = column(values, axes.vertical, values.variable)
    known = np.isfinite(places.east + places.north + levels)
    rows = np.flatnonzero(known & ~np.isnan(numbers))
    if rows.size == 0:
        raise GeovolError(f"No sample has both a value of {name} and a position. Check the data.")
    # Every row has a say in the projection, so all the variables of one file share it.
    plain = frame or Frame.around(axes, Places(places.east[known], places.north[known], places.crs))
    places, levels = Places(places.east[rows], places.north[rows], places.crs), levels[rows]
    positions = plain.positions(places, levels)
    if frame is None:
        frame = plain.fitted(positions, normalize)
        positions = (positions - frame.origin) / frame.scale
    return rows, levels, frame, positions


def _position_codes(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rank of each horizontal position, and of each whole position."""
    steps = np.rint(positions / tolerances(positions)).astype(np.int64)
    columns = steps[:, 0] - steps[:, 0].min()
    for axis in steps.T[1:-1]:
        columns = _refined(columns, axis)
    return columns, _refined(columns, steps[:, -1])


def _refined(codes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    labels = labels.astype(np.int64) - labels.min()
    return np.unique(codes * (labels.max() + 1) + labels, return_inverse=True)[1]


def _station_codes(values: xr.DataArray, rows: np.ndarray) -> np.ndarray:
    labels = values["station"].broadcast_like(values).transpose(*values.dims).values.ravel()
    return np.asarray(pd.factorize(labels[rows], sort=True)[0])


def _merged(
    codes: np.ndarray, numbers: np.ndarray, stations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each code, one row to stand for it and the mean of its values."""
    counts = np.bincount(codes)
    # Summing in a fixed order keeps even the last bit free of the order of the rows.
    order = np.argsort(codes) if counts.max() == 1 else np.lexsort((numbers, stations, codes))
    starts = np.cumsum(counts) - counts
    ordered = numbers[order]
    steps = np.add.reduceat(ordered - np.repeat(ordered[starts], counts), starts)
    return order[starts], ordered[starts] + steps / counts


def _report(name: str, numbers: np.ndarray, members: np.ndarray) -> None:
    if missing := int(np.isnan(numbers).sum()):
        say(f"Set aside {counted(missing, 'sample')} with no value of {name}.")
    if unplaced := int((members < 0).sum()) - missing:
        warn(f"Set aside {counted(unplaced, 'sample')} of {name} with no position.")
    counts = np.bincount(members[members >= 0])
    if (shared := counts[counts > 1]).size:
        warn(
            f"Averaged {counted(int(shared.sum()), 'sample')} of {name} that duplicate a position, "
            f"at {counted(shared.size, 'position')}."
        )
