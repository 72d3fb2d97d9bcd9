"""The directions of a variogram: what users call them, their pairs and their lags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from geovol import checks
from geovol.analysis.spacing import Spacing, default_edges
from geovol.kernels.pairs import Sector
from geovol.messages import GeovolError
from geovol.space import ellipsoid

# The azimuth and dip of each named direction. NaN stands for any.
_NAMED = {
    "omnidirectional": (np.nan, np.nan),
    "horizontal": (np.nan, 0.0),
    "vertical": (np.nan, -90.0),
    "downhole": (np.nan, np.nan),
}
_TOLERANCE, _MOST_LAGS = 22.5, 100_000


@dataclass(frozen=True)
class Direction:
    label: str
    azimuth: float
    dip: float

    @property
    def steep(self) -> bool:
        """Whether lags run along the vertical axis alone."""
        return self.label == "vertical"


@dataclass(frozen=True)
class Window:
    """How far a pair may stray from a direction. None leaves it to the data."""

    tolerance: float | None = None
    dip_tolerance: float | None = None
    bandwidth: float | None = None
    vertical_bandwidth: float | None = None

    def check(self, directions: list[Direction]) -> None:
        """Refuse impossible values, and any that none of these directions would use."""
        aimed = any(np.isfinite(each.azimuth) for each in directions)
        sloped = any(np.isfinite(each.dip) and not each.steep for each in directions)
        steep = any(each.steep for each in directions)
        for name, used, most in (
            ("tolerance", aimed, 90),
            ("dip_tolerance", sloped, 90),
            ("bandwidth", aimed or steep, np.inf),
            ("vertical_bandwidth", sloped, np.inf),
        ):
            given = getattr(self, name)
            if given is not None and not used:
                labels = ", ".join(each.label for each in directions)
                raise GeovolError(
                    f"{name} has no effect on these directions: {labels}. Leave it out, or give "
                    "azimuths, as in directions=[0, 45, 90, 135]."
                )
            if given is not None and not (np.isscalar(given) and given == most):
                _check_width(name, given, most)

    def one_station(self, direction: Direction, spacing: Spacing) -> bool:
        """Whether both samples of a pair must come from the same station."""
        along_casts = direction.steep and self.bandwidth is None and spacing.casts
        return along_casts or direction.label == "downhole"

    def sector(self, direction: Direction, spacing: Spacing) -> Sector:
        """The direction as the kernel takes it."""
        if direction.steep:
            radius = _given(self.bandwidth, spacing.column_radius if spacing.width else np.inf)
            return Sector(0.0, 1.0, 0.0, 1.0, 0.0, 0.0, np.inf, _widened(radius), True)
        east, north, _ = ellipsoid.axes((np.nan_to_num(direction.azimuth), 0, 0))[0]
        _, flat, up = ellipsoid.axes((0, np.nan_to_num(direction.dip), 0))[0]
        level = spacing.down / 2 if direction.dip == 0 and spacing.solid else np.inf
        least_azimuth, band = _limits(direction.azimuth, self.tolerance, self.bandwidth)
        least_dip, dip_band = _limits(
            direction.dip, self.dip_tolerance, _given(self.vertical_bandwidth, level)
        )
        return Sector(east, north, flat, up, least_azimuth, least_dip, band, dip_band, False)


def parse_directions(given: Any, spacing: Spacing) -> list[Direction]:
    """Directions from names, azimuths and (azimuth, dip) pairs."""
    if given is None:
        given = ["horizontal", "vertical"] if spacing.solid else ["omnidirectional"]
    several = isinstance(given, Iterable) and not isinstance(given, str)
    directions = [_direction(item) for item in (given if several else [given])]
    if not directions or len({each.label for each in directions}) < len(directions):
        raise GeovolError(f"Give one or more directions, each only once, not {given!r}.")
    return directions


def lag_edges(
    directions: list[Direction], spacing: Spacing, lags: Any, max_lag: Any
) -> list[np.ndarray]:
    """The edges of each direction's lags. Either option may be a mapping by direction."""
    counts, reaches = _each("lags", lags, directions), _each("max_lag", max_lag, directions)
    return [
        _edges(*_step_and_extent(direction, spacing), count, reach)
        for direction, count, reach in zip(directions, counts, reaches, strict=True)
    ]


def _direction(item: Any) -> Direction:
    if isinstance(item, str):
        name = checks.choice("direction", item, list(_NAMED))
        return Direction(name, *_NAMED[name])
    pair = tuple(item) if isinstance(item, Iterable) else (item, 0)
    if len(pair) != 2:
        raise GeovolError(f"A direction is a name, an azimuth or (azimuth, dip), not {item!r}.")
    azimuth = checks.number("An azimuth", pair[0])
    dip = checks.number("A dip", pair[1], "from -90 to 90", lambda at: abs(at) <= 90)
    return Direction(f"azimuth {azimuth:g}" + (f", dip {dip:g}" if dip else ""), azimuth, dip)


def _each(name: str, given: Any, directions: list[Direction]) -> list[Any]:
    if not isinstance(given, Mapping):
        return [given] * len(directions)
    labels = [each.label for each in directions]
    named = {key if key in labels else _direction(key).label: given[key] for key in given}
    # "horizontal" speaks for every level azimuth too.
    shared = named.get("horizontal")
    known = {*labels, *("horizontal" for each in directions if each.dip == 0)}
    if unknown := set(named) - known:
        raise GeovolError(
            f"{name} names {min(unknown)}, which is not among the directions: {', '.join(labels)}."
        )
    return [named.get(each.label, shared if each.dip == 0 else None) for each in directions]


def _step_and_extent(direction: Direction, spacing: Spacing) -> tuple[float, float]:
    """The usual gap between samples along a direction, and how far they stretch along it."""
    if direction.label == "downhole":
        step, extent = spacing.along_station
    elif np.isnan(direction.dip):
        step = spacing.across if spacing.width else spacing.down
        extent = float(np.hypot(spacing.width, spacing.height))
    else:
        _, flat, up = np.abs(ellipsoid.axes((0, direction.dip, 0))[0])
        parts = [(spacing.across / flat, spacing.width / flat)] if flat else []
        parts += [(spacing.down / up, spacing.height / up)] if up else []
        step, extent = np.min(parts, axis=0)
    if not extent:
        raise GeovolError(
            f"No two samples lie apart in the direction {direction.label!r}. Choose another, "
            'such as "omnidirectional".'
        )
    return step, extent


def _edges(step: float, extent: float, lags: Any, max_lag: Any) -> np.ndarray:
    if max_lag is not None:
        max_lag = checks.number("max_lag", max_lag, "a length above zero", lambda at: at > 0)
    if lags is None:
        return default_edges(step, extent, max_lag)
    if not isinstance(lags, Iterable):
        wanted = f"a count from 1 to {_MOST_LAGS:,}, or a list of edges"
        count = checks.number("lags", lags, wanted, lambda at: at in range(1, _MOST_LAGS + 1))
        return np.linspace(0, max_lag or extent / 2, int(count) + 1)
    if max_lag is not None:
        raise GeovolError("Give the edges of the lags or max_lag, not both.")
    edges = np.array([checks.number("Each edge of the lags", edge) for edge in lags])
    if len(edges) < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
        raise GeovolError(f"The edges of the lags must increase from zero or more, not {lags!r}.")
    return edges


def _check_width(name: str, given: Any, most: float) -> None:
    wanted = "zero or more" if most == np.inf else f"from 0 to {most} degrees"
    checks.number(name, given, wanted, lambda at: 0 <= at <= most)


def _limits(angle: float, tolerance: float | None, band: float | None) -> tuple[float, float]:
    """The least cosine and the widest offset about an angle; no limit if any angle will do."""
    if np.isnan(angle):
        return 0.0, np.inf
    cosine = np.cos(np.radians(_given(tolerance, _TOLERANCE)))
    return max(float(cosine) - 1e-12, 0.0), _widened(_given(band, np.inf))


def _given(value: float | None, default: float) -> float:
    return float(default if value is None else value)


def _widened(width: float) -> float:
    """On a regular net many offsets equal the bandwidth, and rounding must not split them."""
    return width * (1 + 1e-9) + 1e-12
