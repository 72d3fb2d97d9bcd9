"""What a user asked of each axis of a grid, checked."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geovol.checks import number, whole_number
from geovol.messages import GeovolError
from geovol.space.coordinates import as_numbers
from geovol.space.layout import Layout

Span = tuple[float, float]


class Request(NamedTuple):
    """None stands for whatever is left to geovol."""

    name: str
    size: float | None
    cells: int | None
    bounds: Span | None


def requests(layout: Layout, spacing: Any, shape: Any, bounds: Any) -> list[Request]:
    """One request for each axis that exists, east first."""
    names = layout.names
    if _single(spacing) and spacing is not None and len(names) == 3 and "latitude" in names:
        raise GeovolError(
            "This grid is in degrees across and metres down, so one spacing cannot serve. "
            "Give (longitude, latitude, vertical), such as (0.1, 0.1, 10)."
        )
    if len(names) == 1 and not _single(bounds) and len(bounds) == 2:
        bounds = [bounds]
    if _single(bounds) and bounds is not None:
        raise GeovolError(f"bounds must be a (low, high) pair for each axis, not {bounds!r}.")
    sizes = _each("spacing", spacing, names, _size)
    counts = _each("shape", shape, names, lambda name, at: whole_number(f"shape of {name}", at))
    spans = _each("bounds", bounds, names, _span)
    return [Request(*asked) for asked in zip(names, sizes, counts, spans, strict=True)]


def _single(given: Any) -> bool:
    return np.ndim(given) == 0 if isinstance(given, np.ndarray) else not _listed(given)


def _listed(given: Any) -> bool:
    return isinstance(given, Sequence) and not isinstance(given, str)


def _each(what: str, given: Any, names: list[str], check: Callable[[str, Any], Any]) -> list[Any]:
    entries = [given] * len(names) if _single(given) else list(given)
    if len(entries) != len(names):
        raise GeovolError(
            f"{what} needs one entry for each of ({', '.join(names)}), but has {len(entries)}. "
            "The samples were read with only those axes. An entry of None (auto on the command "
            "line) leaves that axis to geovol."
        )
    pairs = zip(names, entries, strict=True)
    return [None if entry is None else check(name, entry) for name, entry in pairs]


def _size(name: str, given: Any) -> float:
    if name == "time" and isinstance(given, str | timedelta | np.timedelta64):
        try:
            given = pd.Timedelta(given) / pd.Timedelta(days=1)
        except ValueError:
            raise GeovolError(f"spacing must be days, or such as '6h', not {given!r}.") from None
    size = number(f"spacing of {name}", given, "a number above zero", lambda at: at > 0)
    if size > {"longitude": 360, "latitude": 180}.get(name, np.inf):
        raise GeovolError(
            f"This grid is in longitude and latitude, so its spacing is in degrees, and {size:g} "
            "is too many. Give degrees, or a projected CRS for the grid."
        )
    return size


def _span(name: str, given: Any) -> Span:
    if _single(given) or len(given) != 2:
        raise GeovolError(f"bounds of {name} must be a (low, high) pair, not {given!r}.")
    low, high = (_day(at) if name == "time" else number(f"A bound of {name}", at) for at in given)
    if low >= high:
        hint = " To cross 180°, go on past it, as in (170, 190)." if name == "longitude" else ""
        raise GeovolError(f"bounds of {name} must run from low to high, not {given!r}.{hint}")
    if (name == "latitude" and max(-low, high) > 90) or (name == "longitude" and high - low > 360):
        raise GeovolError(
            f"bounds of {name} go beyond the globe: {given!r}. Give degrees, longitude first."
        )
    return low, high


def _day(given: Any) -> float:
    try:
        date = pd.NaT if isinstance(given, int | float | np.number) else pd.Timestamp(given)
    except (TypeError, ValueError):
        date = pd.NaT
    if date is pd.NaT:
        raise GeovolError(f"A bound of time must be a date such as '2024-01-31', not {given!r}.")
    return float(as_numbers(np.array(date.to_datetime64()), "time"))
