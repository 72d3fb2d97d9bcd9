"""Which samples inform each cell."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from geovol import checks
from geovol.messages import GeovolError
from geovol.models.saving import Saveable


@dataclass(frozen=True)
class Search(Saveable):
    """An ellipsoid about each cell's centre, and limits on the samples taken from it.

    Samples are taken nearest first, by distance in units of the radii, passing over those whose
    octant or station is already full. Ties go to the sample furthest west, then south, then down.

    Parameters
    ----------
    radii : float or (major, minor, vertical), optional
        In the units of the coordinates. Left out, the ellipsoid has the shape of the model's
        anisotropy and no edge.
    angles : (azimuth, dip, roll)
        As for a `Structure`.
    min_samples : int
        A cell with fewer samples than this in reach is left empty.
    max_samples : int or None
        None takes every sample in reach.
    max_per_octant, max_per_station : int, optional
        Octants are east or west, north or south, and above or below the centre.
    stretched : bool
        Measure the vertical radius in the stretched levels of the model's depth profile.

    Examples
    --------
    >>> print(Search(radii=(8000, 5000, 50), angles=(30, 0, 0), max_per_station=4))
    1 to 32 samples, at most 4 per station, within radii (8000, 5000, 50), angles (30, 0, 0)
    """

    radii: Any = None
    angles: Any = (0.0, 0.0, 0.0)
    min_samples: int = 1
    max_samples: int | None = 32
    max_per_octant: int | None = None
    max_per_station: int | None = None
    _: KW_ONLY
    stretched: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "radii": None if self.radii is None else checks.lengths("radii", self.radii),
            "angles": checks.angles(self.angles),
            "min_samples": checks.whole_number("min_samples", self.min_samples),
        }
        for name in ("max_samples", "max_per_octant", "max_per_station"):
            if getattr(self, name) is not None:
                checked[name] = checks.whole_number(name, getattr(self, name))
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_together()

    def _check_together(self) -> None:
        if self.stretched not in (True, False):
            raise GeovolError(f"stretched must be True or False, not {self.stretched!r}.")
        if self.radii is None and any(self.angles):
            raise GeovolError("A search's angles turn its radii: give radii too, or no angles.")
        limits = {"max_samples": self.max_samples, "max_per_octant": 8 * (self.max_per_octant or 0)}
        for name, most in limits.items():
            if most and most < self.min_samples:
                raise GeovolError(
                    f"No cell can have min_samples={self.min_samples} when {name} allows only "
                    f"{most}. Lower the one or raise the other."
                )

    def __str__(self) -> str:
        parts = [f"{self.min_samples} to {self.max_samples or 'all'} samples"]
        caps = {"octant": self.max_per_octant, "station": self.max_per_station}
        parts += [f"at most {most} per {name}" for name, most in caps.items() if most]
        if self.radii is None:
            return ", ".join([*parts, "nearest by the model's anisotropy"])
        parts += [f"within radii ({checks.listed(self.radii)})"]
        parts += [f"angles ({checks.listed(self.angles)})"] if any(self.angles) else []
        return ", ".join(parts + ["in stretched levels"] * self.stretched)
