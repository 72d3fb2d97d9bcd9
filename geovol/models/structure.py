"""One term of a variogram model."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geovol.kernels.correlation import correlations
from geovol.messages import GeovolError
from geovol.models import checks
from geovol.models.kinds import KINDS, encode
from geovol.models.saving import Saveable
from geovol.space.ellipsoid import metric

_LIMITS: dict[str, tuple[str, Callable[[float], bool]]] = {
    "exponent": ("above 0 and at most 2", lambda at: 0 < at <= 2),
    "smoothness": ("from 0.1 to 20", lambda at: 0.1 <= at <= 20),
    "period": ("a length above zero", lambda at: at > 0),
    "amplitude": ("a finite number", lambda _: True),
    "damping": ("a length above zero", lambda at: at > 0),
    "phase": ("an angle in radians", lambda _: True),
}


@dataclass(frozen=True)
class Structure(Saveable):
    """One term of a variogram model, with its own anisotropy.

    Parameters
    ----------
    kind : str
        "spherical", "exponential", "gaussian", "matern", "power", or another of the kinds in
        the manual's page on models.
    sill : float
        This structure's own share of the variance, in the variable's units squared.
    ranges : float or (major, minor, vertical)
        Practical ranges, in the units of the coordinates. One number serves every direction,
        two serve a map, and an infinite one gives zonal anisotropy.
    angles : (azimuth, dip, roll)
        Degrees: clockwise from north, negative downward, and about the major axis.
    exponent : float
        For "power", which is ``sill * (h / range)**exponent``, and for "stable" and "periodic".
    smoothness : float
        For "matern": 0.5 is the exponential, and large values approach the Gaussian.
    period, amplitude, damping, phase : float
        For "damped_cosine" (the period alone) and "periodic".

    Examples
    --------
    >>> structure = Structure("spherical", sill=2, ranges=(400, 200, 10), angles=(90, 0, 0))
    >>> print(structure)
    spherical: sill 2, ranges (400, 200, 10), angles (90, 0, 0)
    >>> structure.variogram([[200, 0, 0], [0, 200, 0]])
    array([1.375, 2.   ])
    """

    kind: str
    sill: float
    ranges: Any
    angles: Any = (0.0, 0.0, 0.0)
    _: KW_ONLY
    exponent: float | None = None
    smoothness: float | None = None
    period: float | None = None
    amplitude: float | None = None
    damping: float | None = None
    phase: float | None = None

    def __post_init__(self) -> None:
        spelt = self.kind.replace("é", "e") if isinstance(self.kind, str) else self.kind
        self._set("kind", checks.choice("structure", spelt, list(KINDS)))
        self._set("sill", checks.number("sill", self.sill, "zero or more", lambda at: at >= 0))
        self._set("ranges", checks.lengths("ranges", self.ranges))
        self._set("angles", checks.angles(self.angles))
        if min(self.ranges) == math.inf:
            raise GeovolError("At least one of a structure's ranges must be finite.")
        for name in _LIMITS:
            self._set(name, self._parameter(name))
        if self.kind == "power" and self.exponent == 2:
            raise GeovolError('A power exponent must be below 2. For 2, use drift="linear".')

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _parameter(self, name: str) -> float | None:
        given, own = getattr(self, name), KINDS[self.kind].parameters
        if name in own:
            return checks.number(name, own[name] if given is None else given, *_LIMITS[name])
        if given is not None:
            raise GeovolError(f"A {self.kind} structure takes no {name}. Leave it out.")
        return None

    def __str__(self) -> str:
        parts = [f"sill {self.sill:.4g}", f"ranges ({checks.listed(self.ranges)})"]
        parts += [f"angles ({checks.listed(self.angles)})"] if any(self.angles) else []
        parts += [f"{name} {value:.4g}" for name, value in self.parameters.items()]
        return f"{self.kind}: {', '.join(parts)}"

    def __repr__(self) -> str:
        fields = {"sill": self.sill, "ranges": self.ranges, "angles": self.angles}
        typed = ", ".join(f"{name}={value}" for name, value in (fields | self.parameters).items())
        return f"Structure({self.kind!r}, {typed})"

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters that only this kind has, by name."""
        return {name: getattr(self, name) for name in KINDS[self.kind].parameters}

    @property
    def bounded(self) -> bool:
        """Whether the variogram levels off, so that a covariance exists."""
        return self.kind not in ("power", "linear")

    @property
    def unit(self) -> float:
        """The first finite range: `period` and `damping` are measured along its axis."""
        return next(length for length in self.ranges if length < math.inf)

    def variogram(self, separations: ArrayLike) -> np.ndarray:
        """γ for (east, north, up) separations, given along the last axis."""
        vectors = np.asarray(separations, dtype=float)
        if vectors.shape[-1:] != (3,):
            raise GeovolError("Give each separation as three numbers: (east, north, up).")
        squares = np.square(vectors @ metric(self.ranges, self.angles).T).sum(axis=-1)
        return self.sill * (1 - correlations(*encode(self), np.asarray(squares)))
