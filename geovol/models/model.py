"""The whole description of a variable in space."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geovol import checks
from geovol.messages import GeovolError
from geovol.models.profile import DepthProfile
from geovol.models.saving import Saveable, rebuilt
from geovol.models.structure import Structure
from geovol.models.transforms import Transform, as_transform

NORMALIZATIONS = ("metric", "unit")


@dataclass(frozen=True)
class Model(Saveable):
    """A variogram model, with what is known of the mean. It also settles the kind of kriging.

    Parameters
    ----------
    structures : sequence of Structure
        The nested terms of the variogram.
    nugget : float
        The variance at distances too short for the structures.
    mean : float, optional
        A known mean, for simple kriging. It is on the transformed scale if there is a transform,
        and is that of the standardised field if there is a profile.
    drift : {"linear", "quadratic"}, optional
        A polynomial trend, for universal kriging. With no mean or drift, kriging is ordinary.
    transform : {"log", "boxcox", "normal_score"} or Transform, optional
        The scale on which the sills apply. Results come back in the variable's own units.
    profile : DepthProfile, optional
        How the mean, the spread and the vertical range change with depth.
    normalize : {"metric", "unit"}, optional
        The normalisation that the ranges were fitted under, so that no other is used with them.

    Examples
    --------
    >>> model = Model([Structure("spherical", sill=0.9, ranges=(4000, 2500, 25))], nugget=0.1)
    >>> print(model)
    ordinary kriging, nugget 0.1
      spherical: sill 0.9, ranges (4000, 2500, 25)
    >>> Model.from_json(model.to_json()) == model
    True
    """

    structures: Any
    _: KW_ONLY
    nugget: float = 0.0
    mean: float | None = None
    drift: str | None = None
    transform: Any = None
    profile: DepthProfile | None = None
    normalize: str | None = None

    def __post_init__(self) -> None:
        checked = {
            "structures": _structures(self.structures),
            "nugget": checks.number("nugget", self.nugget, "zero or more", lambda at: at >= 0),
            "mean": None if self.mean is None else checks.number("mean", self.mean),
            "drift": _optional("drift", self.drift, ("linear", "quadratic")),
            "transform": as_transform(rebuilt(Transform, self.transform)),
            "profile": rebuilt(DepthProfile, self.profile),
            "normalize": _optional("normalize", self.normalize, NORMALIZATIONS),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_together()

    def _check_together(self) -> None:
        if not isinstance(self.profile, DepthProfile | None):
            raise GeovolError(f"profile must be a DepthProfile, not {self.profile!r}.")
        if self.sill == 0:
            raise GeovolError("This model has no variance. Give a sill or a nugget above zero.")
        if self.mean is not None and self.drift is not None:
            raise GeovolError("Give a mean (simple kriging) or a drift (universal), not both.")
        if self.mean is not None and not self.bounded:
            raise GeovolError(
                "A power or linear structure has no covariance, which simple kriging needs. "
                "Leave out the mean, or use a structure with a sill."
            )

    def __str__(self) -> str:
        kriging = "ordinary kriging"
        if self.mean is not None:
            kriging = f"simple kriging about {self.mean:.6g}"
        elif self.drift:
            kriging = f"universal kriging with a {self.drift} drift"
        scaled = ", axes rescaled to 0..1" if self.normalize == "unit" else ""
        lines = [f"{kriging}, nugget {self.nugget:.4g}{scaled}", *map(str, self.structures)]
        lines += [f"transform: {self.transform}"] if self.transform else []
        lines += str(self.profile).splitlines() if self.profile else []
        return "\n  ".join(lines)

    @property
    def sill(self) -> float:
        """The nugget and the sills of all the structures together."""
        return float(self.nugget + sum(structure.sill for structure in self.structures))

    @property
    def bounded(self) -> bool:
        """Whether the variogram levels off, so that a covariance exists."""
        return all(structure.bounded for structure in self.structures)

    def variogram(self, separations: ArrayLike) -> np.ndarray:
        """γ for (east, north, up) separations, given along the last axis.

        With a transform or a profile, it is the variogram of the standardised field.
        """
        terms = [structure.variogram(separations) for structure in self.structures]
        return np.asarray(sum(terms) + self.nugget * np.any(separations, axis=-1))


def _optional(name: str, given: Any, choices: tuple[str, ...]) -> str | None:
    return None if given is None else checks.choice(name, given, choices)


def _structures(given: Any) -> tuple[Structure, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | dict)
    structures = tuple(rebuilt(Structure, item) for item in (given if several else [given]))
    if not all(isinstance(structure, Structure) for structure in structures):
        raise GeovolError(
            'A model takes a list of structures, such as [Structure("spherical", sill=1, '
            f"ranges=500)], not {given!r}."
        )
    return structures
