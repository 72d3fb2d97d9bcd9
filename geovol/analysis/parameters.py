"""The numbers that a classical fit may change, and the model that they stand for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geovol import checks
from geovol.messages import GeovolError
from geovol.models.kinds import KINDS
from geovol.models.structure import Structure

RANGES = ("range", "minor_range", "vertical_range")
ANGLES = ("azimuth", "dip", "roll")
_LENGTHS = (*RANGES, "period", "damping")
_LIMITS = {
    "azimuth": ((-360, 360), (0, 180)),
    "dip": ((-90, 90), (-45, 45)),
    "roll": ((-180, 180), (-45, 45)),
    "exponent": ((0.05, 1.99), (0.5, 1.9)),
    "smoothness": ((0.1, 20), (0.5, 3)),
    "amplitude": ((-1, 1), (-0.9, 0.9)),
    "phase": ((-2 * np.pi, 2 * np.pi), (-np.pi, np.pi)),
}


class Scales(NamedTuple):
    """The size of a variogram: its values, and its shortest and longest lags across and down."""

    height: float
    across: tuple[float, float]
    down: tuple[float, float]


@dataclass(frozen=True)
class Free:
    """One free number. The optimiser sees it as 0 to 1 over `usual`, where starts are drawn."""

    name: str
    limits: tuple[float, float]
    usual: tuple[float, float]
    start: float | None = None

    def value(self, coded: float) -> float:
        low, high = self._warped(self.usual)
        warped = low + coded * (high - low)
        return float(np.clip(np.exp(warped) if self.name in _LENGTHS else warped, *self.limits))

    def coded(self, values: Any) -> np.ndarray:
        low, high = self._warped(self.usual)
        return (self._warped(np.clip(values, *self.limits)) - low) / (high - low)

    def _warped(self, values: Any) -> np.ndarray:
        return np.log(values) if self.name in _LENGTHS else np.asarray(values, dtype=float)


@dataclass(frozen=True)
class Term:
    """What the user asked of one structure."""

    kind: str
    given: Mapping[str, Any]
    starts: Mapping[str, float]


def parse_terms(structures: Any) -> list[Term]:
    """Terms from kinds, mappings of fixed or bounded parameters, and structures to start from."""
    several = isinstance(structures, Iterable) and not isinstance(structures, str | Mapping)
    return [_term(item) for item in (structures if several else [structures])]


class Parameters:
    """Each parameter of a model is a fixed float, or the int that is its place in `free`."""

    def __init__(
        self, terms: list[Term], nugget: Any, scales: Scales, shape: Mapping[str, float | None]
    ) -> None:
        """`shape` has the anisotropy's parameters, with None for those that are free."""
        self.free: list[Free] = []
        self._scales, self._shape = scales, shape
        self._angles: dict[str, float | int] = {}
        self.nugget = self._slot("nugget", nugget, None)
        self.terms = [(term.kind, self._slots(term)) for term in terms]

    def model_parts(self, coded: np.ndarray, axes: int) -> tuple[float, list[Structure]]:
        """The nugget and the structures, which have `axes` ranges."""
        numbers = [free.value(at) for free, at in zip(self.free, coded, strict=True)]

        def read(slot: float | int) -> float:
            return numbers[slot] if isinstance(slot, int) else slot

        return read(self.nugget), [
            _structure(kind, {name: read(slot) for name, slot in slots.items()}, axes)
            for kind, slots in self.terms
        ]

    def _slots(self, term: Term) -> dict[str, float | int]:
        given = {name: at for name, at in self._shape.items() if at is not None} | dict(term.given)
        if term.kind in ("power", "linear") and not _is_fixed(given.get("sill")):
            # The sill and the range would only trade against each other.
            given.setdefault("range", self._scales.across[1])
        if term.kind == "periodic":
            # Few variograms can settle a seventh parameter. Bounds or None free it.
            given.setdefault("exponent", term.starts.get("exponent", 1.0))
        if given.get("range") == np.inf and "minor_range" not in given:
            # A structure that does not vary along its major axis is taken to vary only downward.
            given |= {"minor_range": np.inf} if "vertical_range" in self._shape else {}
        names = dict.fromkeys(["sill", "range", *self._shape, *given, *KINDS[term.kind].parameters])
        slots = {}
        for name in names:
            if name in ANGLES and name not in given:
                # Nested structures turn together unless told otherwise.
                if name not in self._angles:
                    self._angles[name] = self._slot(name, None, term.starts.get(name))
                slots[name] = self._angles[name]
            else:
                slots[name] = self._slot(name, given.get(name), term.starts.get(name))
        return slots

    def _slot(self, name: str, given: Any, start: float | None) -> float | int:
        if _is_fixed(given):
            endless = name in RANGES and given == np.inf
            return np.inf if endless else checks.number(name, given, "a number, or (low, high)")
        limits, usual = self._natural(name)
        if given is not None:
            limits = _bounds(name, given, limits)
            if limits[0] == limits[1]:
                return limits[0]
            overlap = max(usual[0], limits[0]), min(usual[1], limits[1])
            usual = overlap if overlap[0] < overlap[1] and name not in ANGLES else limits
        self.free.append(Free(name, limits, usual, start))
        return len(self.free) - 1

    def _natural(self, name: str) -> tuple[tuple[float, float], tuple[float, float]]:
        """The limits of a parameter when the user gives none, and where it usually lies."""
        if name in ("sill", "nugget"):
            return (0, 1e4 * self._scales.height), (0, self._scales.height)
        if name in _LENGTHS:
            first, last = self._scales.down if name == "vertical_range" else self._scales.across
            if name == "period":
                # A wave shorter than two lags looks, at those lags, just like a longer one.
                return (2 * first, 10 * last), (2 * first, max(last, 4 * first))
            return (first / 4, 10 * last), (first, 2 * last)
        return _LIMITS[name]


def _is_fixed(given: Any) -> bool:
    return given is not None and not isinstance(given, tuple | list | np.ndarray)


def _bounds(name: str, given: Any, natural: tuple[float, float]) -> tuple[float, float]:
    """The user's (low, high), with geovol's own limit for an open end."""
    if len(given) != 2:
        raise GeovolError(f"{name} is one number to fix it, or (low, high), not {given!r}.")
    open_ends = (None, -np.inf, np.inf, *[0] * (name in _LENGTHS))
    low, high = (None if end in open_ends else checks.number(name, end) for end in given)
    if low is None:
        low = natural[0] if high is None else min(natural[0], high / 10 if high > 0 else high)
    if high is None:
        high = max(natural[1], 10 * low if name in _LENGTHS else low)
    if low > high or (low < 0 and name in (*_LENGTHS, "sill", "nugget")):
        raise GeovolError(f"The bounds {given!r} on {name} must be possible values, low then high.")
    return float(low), float(high)


def _term(item: Any) -> Term:
    if isinstance(item, Structure):
        starts = dict(zip(RANGES, item.ranges, strict=False))
        endless = {name: at for name, at in starts.items() if at == np.inf}
        angles = dict(zip(ANGLES, item.angles, strict=True))
        if endless:
            endless = dict.fromkeys(starts) | endless
        return Term(item.kind, endless, starts | angles | item.parameters | {"sill": item.sill})
    given = dict(item) if isinstance(item, Mapping) else {"kind": item}
    kind = checks.choice("structure", given.pop("kind", None), list(KINDS))
    known = ["sill", *RANGES, *ANGLES, *KINDS[kind].parameters]
    if unknown := [name for name in given if name not in known]:
        raise GeovolError(
            f"A {kind} structure has no parameter {unknown[0]!r} to fit. Use: {', '.join(known)}."
        )
    return Term(kind, given, {})


def _structure(kind: str, numbers: dict[str, float], axes: int) -> Structure:
    major = numbers["range"]
    ranges = [numbers.get(name, major) for name in RANGES[:axes]]
    angles = [numbers.get(name, 0.0) for name in ANGLES]
    if ranges[0] == ranges[:2][-1] and not any(angles[1:]):
        angles[0] = 0.0
    own = {name: numbers[name] for name in KINDS[kind].parameters}
    # A trial may stray from what is valid; the fit checks where it ends.
    return Structure(kind, numbers["sill"], ranges, angles, allow_invalid=kind == "periodic", **own)
