"""Whether a structure is a covariance at all, and in how many dimensions."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from geovol.messages import GeovolError
from geovol.models.kinds import KINDS

if TYPE_CHECKING:
    from geovol.models.structure import Structure

# exp(-h/L) cos(kh) is a covariance in so many dimensions while kL is at most this.
_MOST_TURN = {2: 1.0, 3: 3**-0.5}
# Across less than this share of a range, a structure does not vary enough to matter.
_FLAT = 1e-4
_LAGS, _QUICK_LAGS, _COARSER = 2**16, 2**13, 8
# The frequencies to try: broadly, and closely about the wave's own.
_DECADES, _PEAK = np.geomspace(1e-4, 1e5, 900), np.tan(np.linspace(-1.55, 1.55, 600))
_NUMBERS = ("no", "one", "two", "three")


def most_dimensions(structure: "Structure") -> int:
    """The most dimensions in which the structure is valid."""
    if structure.kind != "damped_cosine":
        return KINDS[structure.kind].dimensions
    return max([1, *(count for count in _MOST_TURN if strain(structure, count) <= 1 + 1e-12)])


def strain(structure: "Structure", dimensions: int, *, quick: bool = False) -> float:
    """A wave's strength as a share of the most that is valid; zero where there is no limit."""
    if structure.kind == "periodic":
        return abs(structure.parameters["amplitude"]) / max(most_amplitude(structure, quick), 1e-9)
    if structure.kind == "damped_cosine" and dimensions > 1:
        turn = math.tau / structure.parameters["period"] * structure.unit / 3
        return turn / _MOST_TURN[dimensions]
    return 0.0


def is_overridden(structure: "Structure") -> bool:
    """Whether the structure is in use though its spectrum is negative."""
    return bool(structure.allow_invalid) and strain(structure, 1) > 1


def check_spectrum(structure: "Structure") -> None:
    """Refuse a periodic structure that is no covariance even along a line."""
    if structure.kind == "periodic" and strain(structure, 1) > 1:
        given, most = structure.parameters["amplitude"], most_amplitude(structure)
        raise GeovolError(
            "This periodic structure is not a valid covariance: its spectrum is negative at some "
            f"frequencies, so kriging variances could be too. Its amplitude is {given:g}, and its "
            f"other parameters allow no more than {math.copysign(_rounded_down(most), given):g}. "
            "Lower it or shorten the damping, or give allow_invalid=True to use it all the same."
        )


def dimensions_spanned(scaled: np.ndarray) -> int:
    """The axes along which positions extend, given in units of a structure's ranges."""
    steps = scaled - scaled.mean(axis=0)
    extents = np.ptp(steps @ np.linalg.svd(steps, full_matrices=False)[2].T, axis=0)
    # The fourth axis of a survey round the globe is only its curvature.
    return min(int((extents > _FLAT).sum()), 3)


def check_dimensions(structure: "Structure", spanned: int) -> None:
    """Refuse a structure that is made to vary along more axes than it is valid in."""
    if spanned <= (most := most_dimensions(structure)):
        return
    subject, mend = f"A {structure.kind} structure", "Choose another kind"
    if structure.kind == "damped_cosine":
        period = structure.parameters["period"]
        subject = f"A damped_cosine structure with range {structure.unit:g} and period {period:g}"
        mend = f"Give it a period of {1.001 * period * strain(structure, spanned):.4g} or more"
    raise GeovolError(
        f"{subject} is valid along {_NUMBERS[most]} {'axis' if most == 1 else 'axes'} only, and "
        f"here it varies along {_NUMBERS[spanned]}, where it can give negative variances. {mend}, "
        "or make its other ranges infinite, as ranges=(inf, inf, 20) does for depth alone."
    )


def most_amplitude(structure: "Structure", quick: bool = False) -> float:
    """The greatest amplitude of this sign at which a periodic spectrum is nowhere negative.

    An exponent of 1 has a closed form. Any other is transformed on lattices from fine to coarse, or
    `quick`ly on one, through a window that is itself a covariance, so nothing valid is refused.
    """
    own = structure.parameters
    period, damping = own["period"] / structure.unit, own["damping"] / structure.unit
    phase = own["phase"] + math.pi * (own["amplitude"] < 0)
    shape = (own["exponent"], period, damping, phase)
    if own["exponent"] == 1:
        return _exact_limit(period, damping, phase)
    if quick:
        step = max(min(period, 1) / 20, 20 * damping / _QUICK_LAGS)
        return _limit_on_lattice(shape, step, _QUICK_LAGS)
    return _limit(shape)


def _exact_limit(period: float, damping: float, phase: float) -> float:
    """The cosine transform of exp(-zh) is z / (z² + k²), also for a complex z."""
    rate = complex(3 / damping, -math.tau / period)
    squares = np.square(np.r_[_DECADES * abs(rate), _PEAK * rate.real - rate.imag])
    wave = rate / (rate**2 + squares) - (rate + 3) / ((rate + 3) ** 2 + squares)
    return _inverse(float(((np.exp(1j * phase) * wave).real * (9 + squares) / 3).max()))


def _inverse(share: float) -> float:
    return 1 / share if share > 0 else math.inf


@lru_cache(maxsize=256)
def _limit(shape: tuple[float, ...]) -> float:
    exponent, period, damping, _ = shape
    # A low exponent stretches the same shape over many more decades of lag.
    spread = 10.0 ** min(max(2 / exponent, 2.5), 8)
    finest, longest = min(period, damping, 1) / spread, max(damping, 1) * spread
    count = 1 + max(math.ceil(math.log(longest / finest / _LAGS, _COARSER)), 0)
    return min(_limit_on_lattice(shape, finest * _COARSER**at, _LAGS) for at in range(count))


def _limit_on_lattice(shape: tuple[float, ...], step: float, count: int) -> float:
    """The covariance is `stable` less the amplitude times `wave`, and so is its spectrum."""
    exponent, period, damping, phase = shape
    powers = (step * np.arange(count)) ** exponent
    stable = np.exp(-3 * powers)
    wave = np.exp(-3 * powers / damping**exponent) * (1 - stable)
    wave *= np.cos(math.tau * powers / period**exponent + phase)
    plain, taken = np.fft.hfft(np.stack([stable, wave]) * _window(count), 2 * count)[:, : count + 1]
    # The first term covers rounding, where a smooth structure's spectrum is all but zero.
    return _inverse(float((taken / (1e-11 * plain[0] + np.abs(plain))).max()))


@lru_cache(maxsize=2)
def _window(count: int) -> np.ndarray:
    """Bohman's, which is flat at the origin and has no negative spectrum."""
    angles = math.pi * np.arange(count) / count
    return (1 - angles / math.pi) * np.cos(angles) + np.sin(angles) / math.pi


def _rounded_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit
