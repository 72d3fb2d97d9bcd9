"""The numbers that the fit moves, and what is believed about them beforehand."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

SPREAD_TERMS, STRETCH_TERMS = 8, 6


class Parameters(NamedTuple):
    """All of them free of units and of bounds.

    Attributes
    ----------
    sills, nugget : array
        Logs of the rough and the smooth structure's variance, and of the nugget.
    across, down : array
        Logs of the two structures' ranges, as shares of the survey's width and height.
    anisotropy : array
        ``(a, b)`` in the squared horizontal distance ``(c + a) x² + 2 b x y + (c - a) y²``, where
        ``c² = 1 + a² + b²``. Unlike an angle and a ratio, they are smooth through isotropy.
    tilt : array
        The slope of the layers to the east and to the north.
    spread, stretch : array
        Weights of the curves in a `Baseline`.
    """

    sills: np.ndarray
    nugget: np.ndarray
    across: np.ndarray
    down: np.ndarray
    anisotropy: np.ndarray
    tilt: np.ndarray
    spread: np.ndarray
    stretch: np.ndarray

    @classmethod
    def unpacked(cls, vector: np.ndarray) -> "Parameters":
        return cls(*(vector[part] for part in _PARTS))

    def packed(self) -> np.ndarray:
        return np.concatenate(self)

    def horizontal_form(self) -> np.ndarray:
        """The matrix of the squared horizontal distance."""
        a, b = self.anisotropy
        c = np.sqrt(1 + a * a + b * b)
        return np.array([[c + a, b], [b, c - a]])


_SIZES = (2, 1, 2, 2, 2, 2, SPREAD_TERMS, STRETCH_TERMS)
_PARTS = [slice(end - size, end) for size, end in zip(_SIZES, np.cumsum(_SIZES), strict=True)]


def _filled(**given: float | np.ndarray) -> Parameters:
    sizes = zip(Parameters._fields, _SIZES, strict=True)
    return Parameters(*(np.zeros(size) + given.get(name, 0.0) for name, size in sizes))


def named(names: Collection[str]) -> np.ndarray:
    """A mask of the named parameters in the packed vector."""
    return _filled(**dict.fromkeys(names, 1.0)).packed() > 0


# Normal priors, weak enough that a dozen stations overrule them.
PRIOR_MEAN = _filled(
    sills=np.log(0.45), nugget=np.log(0.03), across=np.log([0.25, 0.7]), down=np.log([0.25, 0.7])
)
PRIOR_SD = _filled(
    sills=0.9, nugget=2.5, across=1.0, down=1.0, anisotropy=5.0, tilt=3.0, spread=0.7, stretch=1.0
)
# Anisotropy and tilt are usually slight but can be strong, so they also get a sharp peak at zero,
# of this width, with heavy tails.
_USUAL = {"anisotropy": 0.15, "tilt": 0.25}
# A range that does not reach the next stations draws a bull's-eye round each, and the data can
# seldom tell it from a longer one. So ranges below this many station spacings are held back.
_SPACINGS, _SHORT_SD = 3.0, 0.2
# Roughly what one sample tells about each parameter. It only sets the optimiser's first steps.
INFORMATION = _filled(
    sills=0.1,
    nugget=0.02,
    across=0.15,
    down=0.03,
    anisotropy=0.1,
    tilt=0.3,
    spread=0.75 / np.arange(1, SPREAD_TERMS + 1) ** 3,
    stretch=0.05 / np.arange(1, STRETCH_TERMS + 1) ** 3,
)


def noisy_mean(likeness: float) -> Parameters:
    """The prior mean where stations say little of each other.

    Much of the variance is then expected in the nugget. Otherwise a very short range would stand
    in for it, and draw a bull's-eye round each station. But what successive samples of a cast
    have in common, their `likeness`, cannot be nugget.
    """
    nugget, sill = max(0.4 * (1 - likeness), 1e-3), 0.2 + 0.3 * likeness
    return PRIOR_MEAN._replace(sills=np.log([sill, sill]), nugget=np.log([nugget]))


class Prior(NamedTuple):
    """The beliefs that can be given up.

    Attributes
    ----------
    spacing : float
        That of the stations, which the ranges should span. Zero lets them be short.
    doubted : frozenset of str
        Those of "anisotropy" and "tilt" that are drawn towards zero.
    mean : Parameters
    """

    spacing: float
    doubted: frozenset[str] = frozenset(_USUAL)
    mean: Parameters = PRIOR_MEAN

    def loss(self, parameters: Parameters) -> tuple[float, np.ndarray]:
        """The negative log of the priors, and its slope by the packed parameters."""
        surprise = (parameters.packed() - self.mean.packed()) / PRIOR_SD.packed()
        loss, slope = surprise @ surprise / 2, Parameters.unpacked(surprise / PRIOR_SD.packed())
        for name in sorted(self.doubted):
            pair, usual = getattr(parameters, name), _USUAL[name]
            loss += np.log1p(pair @ pair / usual**2)
            getattr(slope, name)[:] += 2 * pair / (usual**2 + pair @ pair)
        shortest = np.log(_SPACINGS * self.spacing + 1e-12)
        short = np.minimum(parameters.across - shortest, 0) / _SHORT_SD
        slope.across[:] += short / _SHORT_SD
        return float(loss + short @ short / 2), slope.packed()
