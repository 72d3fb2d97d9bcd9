"""One term of a variogram model."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from geovol import checks
from geovol.kernels.correlation import correlations
from geovol.messages import GeovolError
from geovol.models import validity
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
    allow_invalid : bool
        Accept a "periodic" structure whose spectrum is negative, which is otherwise refused.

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
    allow_invalid: bool | None = None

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
        self._check_valid()

    def _check_valid(self) -> None:
        if self.allow_invalid not in (None, True, False):
            raise GeovolError(f"allow_invalid must be True or False, not {self.allow_invalid!r}.")
        self._set("allow_invalid", True if self.allow_invalid else None)
        if self.allow_invalid and self.kind != "periodic":
            raise GeovolError(f"A {self.kind} structure takes no allow_invalid. Leave it out.")
        if not self.allow_invalid:
            validity.check_spectrum(self)

    @classmethod
    def chiapas(
        cls,
        *,
        sill: float,
        scale: float,
        amplitude: float,
        omega: float,
        phase: float,
        damping_scale: float,
        alpha: float = 0.5,
        vertical: bool = False,
        allow_invalid: bool = False,
    ) -> Self:
        """A periodic structure from the parameters of the study of rainfall in Chiapas.

        With ``x = (h / scale)**(2 * alpha)``, the variogram is ``sill * (1 - exp(-x))`` times
        ``1 + amplitude * exp(-(h / damping_scale)**(2 * alpha)) * cos(omega * x + phase)``.
        If `vertical`, it varies with depth alone.

        Examples
        --------
        >>> wave = {"amplitude": 0.15, "omega": 0.9, "phase": -3, "damping_scale": 40}
        >>> round(Structure.chiapas(sill=3800, scale=1, **wave).period, 2)
        6.98
        """
        power = 2 * checks.number("alpha", alpha, "from 0.025 to 1", lambda at: 0.025 <= at <= 1)
        scale, omega, damping_scale = (
            checks.number(name, given, "above zero", lambda at: at > 0)
            for name, given in {
                "scale": scale,
                "omega": omega,
                "damping_scale": damping_scale,
            }.items()
        )
        length = scale * 3 ** (1 / power)
        return cls(
            "periodic",
            sill,
            (math.inf, math.inf, length) if vertical else length,
            exponent=power,
            period=scale * (math.tau / omega) ** (1 / power),
            amplitude=amplitude,
            damping=damping_scale * 3 ** (1 / power),
            phase=phase,
            allow_invalid=allow_invalid,
        )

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
        parts += ["allowed though invalid"] * validity.is_overridden(self)
        return f"{self.kind}: {', '.join(parts)}"

    def __repr__(self) -> str:
        fields = {"sill": self.sill, "ranges": self.ranges, "angles": self.angles}
        fields |= self.parameters | ({"allow_invalid": True} if self.allow_invalid else {})
        typed = ", ".join(f"{name}={value}" for name, value in fields.items())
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
