"""Each structure's spectrum, and random plane waves whose sum has the structure's covariance."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geovol.estimation.assembly import four_axes
from geovol.messages import GeovolError
from geovol.models import validity
from geovol.models.kinds import _bessel
from geovol.models.structure import Structure
from geovol.space.frame import Frame

WAVES = 1024
# Wavenumbers, in radians per range, are tabulated in narrow bands between these edges.
_STEP = 1 / 128
_EDGES = np.exp(np.arange(-12, 18, _STEP))
_MIDDLES = np.sqrt(_EDGES[1:] * _EDGES[:-1])
# For each of these kinds, the order of the Bessel function in its density, and the power under it.
_BUMPS = {"bounded_linear": (0, 0), "spherical": (1, 0), "cubic": (2, 2)}


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One structure's variance by wavenumber.

    Attributes
    ----------
    edges, variances : arrays
        The bands of wavenumbers, and the variance in each.
    axes : (dimensions, 4) array
        Takes wave vectors from the space where the structure is isotropic to the working frame.
    """

    edges: np.ndarray
    variances: np.ndarray
    axes: np.ndarray

    @classmethod
    def of(cls, structure: Structure, frame: Frame) -> "Spectrum":
        axes = _axes(structure, frame)
        if structure.kind in ("cardinal_sine", "cosine"):
            edges, shares = np.full(2, math.pi), np.ones(1)
        else:
            edges, shares = _EDGES, _shares(structure, len(axes))
        return cls(edges, structure.sill * shares, axes)

    @cached_property
    def _chances(self) -> tuple[np.ndarray, np.ndarray]:
        """Each band's claim on the waves, and the running total.

        Weak bands get more waves than their variance would earn, and smaller ones: the longest
        waves decide a total over the grid, and the shortest the error near a sample.
        """
        chances = np.cbrt(self.variances)
        return chances, np.cumsum(chances)

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """Waves as the kernel reads them. Over many draws their covariance is the structure's."""
        chances, ends = self._chances
        # One wave from each equal part of the whole, so that no draw misses a scale.
        marks = (np.arange(WAVES) + generator.random(WAVES)) * (ends[-1] / WAVES)
        bands = np.searchsorted(ends, marks).clip(max=len(ends) - 1)
        low, high = self.edges[bands], self.edges[bands + 1]
        turns = (low + (high - low) * generator.random(WAVES)) / math.tau
        directions = generator.standard_normal((len(self.axes), WAVES))
        directions *= turns / np.sqrt(np.square(directions).sum(axis=0))
        vectors = (directions[:, :, None] * self.axes[:, None]).sum(axis=0)
        amplitudes = np.sqrt(2 * self.variances[bands] / chances[bands] * ends[-1] / WAVES)
        return np.column_stack([vectors, generator.random(WAVES), amplitudes])


def _axes(structure: Structure, frame: Frame) -> np.ndarray:
    """A row for each dimension of the spectrum; those that the samples do not span are zero."""
    east, north, vertical = (name is not None for name in frame.axes)
    metric = four_axes(frame.metric(structure.ranges, structure.angles), 0, 1)
    _, rates, directions = np.linalg.svd(metric * [east, north, frame.wide, vertical])
    spanned = rates > 1e-13 * rates[0]
    dimensions = _dimensions(structure, max(int(spanned.sum()), 1))
    return ((rates * spanned)[:, None] * directions)[:dimensions]


def _dimensions(structure: Structure, spanned: int) -> int:
    """Those of the spectrum that serves a structure which varies along so many axes."""
    kind, others = structure.kind, "exponential, matern, gaussian or stable"
    if kind in ("exponential", "matern", "gaussian", "stable"):
        return spanned
    if not structure.bounded or validity.is_overridden(structure):
        why = "is not a valid covariance" if structure.bounded else "has no sill"
        raise GeovolError(
            f"This {kind} structure {why}, so it cannot be simulated. Use spherical, {others}, or "
            "leave the model out."
        )
    if spanned > 3:
        raise GeovolError(
            f"A {kind} structure cannot be simulated in depth on a survey too wide for one plane. "
            f"Use {others}."
        )
    validity.check_dimensions(structure, spanned)
    return validity.most_dimensions(structure)


def _shares(structure: Structure, dimensions: int) -> np.ndarray:
    """The share of the sill in each band. The first and the last hold all that is beyond them."""
    kind = structure.kind
    if kind == "gaussian" or (kind == "stable" and structure.exponent == 2):
        return _between(special.gammaincc(dimensions / 2, _EDGES**2 / 12))
    if kind in ("exponential", "matern"):
        smoothness = structure.smoothness or 0.5
        ratios = _EDGES / _matern_scale(smoothness)
        return _between(special.betainc(smoothness, dimensions / 2, 1 / (1 + ratios**2)))
    if kind in _BUMPS:
        shares = _overlap_density(*_BUMPS[kind]) * _MIDDLES
        return np.asarray(shares / shares.sum())
    exponent = structure.parameters.get("exponent", 1.0)
    return _between(_stable_tail(_decays(structure), exponent, dimensions))


def _between(tail: np.ndarray) -> np.ndarray:
    """From the share above each edge."""
    return np.maximum(-np.diff([1.0, *tail[1:-1], 0.0]), 0.0)


def _matern_scale(smoothness: float) -> float:
    """The range over the length in the Bessel function: there the correlation is exp(-3)."""
    from scipy.optimize import brentq

    return float(brentq(lambda lag: _bessel(smoothness, lag) - math.exp(-3), 1e-6, 100))


def _decays(structure: Structure) -> list[tuple[complex, complex]]:
    """The correlation as the real part of a sum of ``factor * exp(-rate * lag**exponent)``."""
    own, unit = structure.parameters, structure.unit
    if structure.kind == "stable":
        return [(1, 3)]
    if structure.kind == "damped_cosine":
        return [(1, complex(3, math.tau * unit / own["period"]))]
    damping, turns = ((unit / own[name]) ** own["exponent"] for name in ("damping", "period"))
    factor, rate = (
        cmath.rect(own["amplitude"], -own["phase"]),
        complex(3 * damping, math.tau * turns),
    )
    return [(1, 3), (-factor, rate), (factor, rate + 3)]


def _stable_tail(
    decays: list[tuple[complex, complex]], exponent: float, dimensions: int
) -> np.ndarray:
    """The wavenumber's moments are known, and are the Fourier transform of its log's density."""
    count = 2**16
    frequencies = np.fft.rfftfreq(count)
    powers = -1j * math.tau * frequencies / _STEP
    logs = (
        powers * (math.log(2 / _MIDDLES[0]) + count * _STEP / 2)
        + special.loggamma((dimensions + powers) / 2)
        - special.loggamma(dimensions / 2)
        + special.loggamma(1 - powers / exponent)
        - special.loggamma(1 - powers / 2)
    )
    pairs = [*decays, *((factor.conjugate(), rate.conjugate()) for factor, rate in decays)]
    moments = sum(at / 2 * np.exp(logs + powers * cmath.log(rate) / exponent) for at, rate in pairs)
    # The taper keeps a peak that is narrower than a band from ringing.
    shares = np.fft.irfft(moments * np.exp(-32 * frequencies**2), count)
    return np.cumsum(shares[::-1])[::-1][count // 2 :][: len(_EDGES)]


def _overlap_density(order: int, power: int) -> np.ndarray:
    """For a covariance that is a bump's overlap with itself: the square of the bump's transform."""
    half = _MIDDLES / 2
    squares = special.spherical_jn(order, half) ** 2
    # Where it swings faster than the bands can follow, its mean stands for it.
    return np.asarray(np.where(half * _STEP < 1, squares, 0.5 / half**2) / half**power)
