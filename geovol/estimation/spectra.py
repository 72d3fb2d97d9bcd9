"""Each structure's spectrum, and random plane waves whose sum has the structure's covariance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from geovol.estimation.assembly import four_axes
from geovol.messages import GeovolError
from geovol.models.kinds import _bessel
from geovol.models.structure import Structure
from geovol.space.frame import Frame

WAVES = 1024
# Wavenumbers, in radians per range, are tabulated in narrow bands between these edges.
_STEP = 1 / 128
_EDGES = np.exp(np.arange(-12, 18, _STEP))
_MIDDLES = np.sqrt(_EDGES[1:] * _EDGES[:-1])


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
    if not structure.bounded or kind == "periodic":
        why = "is not sure to be a covariance" if structure.bounded else "has no sill"
        raise GeovolError(
            f"A {kind} structure {why}, so it cannot be simulated. Use spherical, {others}, or "
            "leave the model out."
        )
    most = 1 if kind in ("cosine", "bounded_linear") else 3
    if kind == "damped_cosine" and spanned <= 3:
        return spanned
    if spanned > most:
        wide = ", as on a survey too wide for one plane" if spanned == 4 else ""
        raise GeovolError(
            f"A {kind} structure is not a covariance in {spanned} dimensions{wide}, so it cannot "
            f"be simulated here. Use {others}."
        )
    return most


def _shares(structure: Structure, dimensions: int) -> np.ndarray:
    """The share of the sill in each band. The first and the last hold all that is beyond them."""
    kind = structure.kind
    if kind == "gaussian" or (kind == "stable" and structure.exponent == 2):
        return _between(special.gammaincc(dimensions / 2, _EDGES**2 / 12))
    if kind in ("exponential", "matern"):
        smoothness = structure.smoothness or 0.5
        ratios = _EDGES / _matern_scale(smoothness)
        return _between(special.betainc(smoothness, dimensions / 2, 1 / (1 + ratios**2)))
    if kind == "stable":
        return _between(_stable_tail(structure.parameters["exponent"], dimensions))
    shares = _DENSITIES[kind](structure, dimensions) * _MIDDLES
    return shares / shares.sum()


def _between(tail: np.ndarray) -> np.ndarray:
    """From the share above each edge."""
    return np.maximum(-np.diff([1.0, *tail[1:-1], 0.0]), 0.0)


def _matern_scale(smoothness: float) -> float:
    """The range over the length in the Bessel function: there the correlation is exp(-3)."""
    from scipy.optimize import brentq

    return float(brentq(lambda lag: _bessel(smoothness, lag) - math.exp(-3), 1e-6, 100))


def _stable_tail(exponent: float, dimensions: int) -> np.ndarray:
    """The wavenumber's moments are known, and are the Fourier transform of its log's density."""
    count = 2**18
    powers = -1j * math.tau * np.fft.rfftfreq(count, _STEP)
    logs = (
        powers * (math.log(2) + math.log(3) / exponent - math.log(_MIDDLES[0]) + count * _STEP / 2)
        + special.loggamma((dimensions + powers) / 2)
        - special.loggamma(dimensions / 2)
        + special.loggamma(1 - powers / exponent)
        - special.loggamma(1 - powers / 2)
    )
    shares = np.fft.irfft(np.exp(logs), count)
    return np.cumsum(shares[::-1])[::-1][count // 2 :][: len(_EDGES)]


def _overlap(order: int, power: int) -> Callable[[Structure, int], np.ndarray]:
    """For a covariance that is a bump's overlap with itself: the square of the bump's transform."""

    def density(structure: Structure, dimensions: int) -> np.ndarray:
        half = _MIDDLES / 2
        squares = special.spherical_jn(order, half) ** 2
        # Where it swings faster than the bands can follow, its mean stands for it.
        return np.where(half * _STEP < 1, squares, 0.5 / half**2) / half**power

    return density


def _damped_cosine(structure: Structure, dimensions: int) -> np.ndarray:
    """The exponential's density, at a complex rate of decay."""
    rate = 3 + 1j * math.tau * structure.unit / structure.parameters["period"]
    density = (rate / (rate**2 + _MIDDLES**2) ** ((dimensions + 1) / 2)).real
    if density.min() < 0:
        least = math.tau * structure.unit / 3 / math.tan(math.pi / 2 / dimensions)
        raise GeovolError(
            f"This damped_cosine is not a covariance in {dimensions} dimensions, so it cannot be "
            f"simulated. Its period must be at least {least:.4g} for this range."
        )
    return np.asarray(density * _MIDDLES ** (dimensions - 1))


_DENSITIES = {
    "bounded_linear": _overlap(0, 0),
    "spherical": _overlap(1, 0),
    "cubic": _overlap(2, 2),
    "damped_cosine": _damped_cosine,
}
