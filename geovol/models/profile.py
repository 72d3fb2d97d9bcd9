"""How the mean, the spread and the vertical range of a variable change with depth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geovol.messages import GeovolError

_COLUMNS = ("levels", "mean", "spread", "stretched")
_MOST_ROWS_SHOWN = 8


@dataclass(frozen=True)
class DepthProfile:
    """The part of a model that depends on depth alone, linear between its levels.

    The variable, after any transform, is ``mean + spread * Y``, where Y is the stationary field
    of the model's structures, with its vertical distances measured in stretched levels.

    Parameters
    ----------
    levels : tuple of float
        Increasing depths or elevations.
    mean, spread : tuple of float
        One value per level. Both stay constant beyond the first and the last level.
    stretched : tuple of float
        Where each level lies for the structures, increasing. Levels that are drawn apart have a
        shorter vertical range. The stretch goes on linearly beyond the ends.
    vertical : {"depth", "elevation"}
        What the levels are.

    Examples
    --------
    >>> profile = DepthProfile((0, 100), mean=(18, 10), spread=(2, 1), stretched=(0, 50))
    >>> profile.mean_at([50, 200]), profile.stretch([50, 200])
    (array([14., 10.]), array([ 25., 100.]))
    """

    levels: tuple[float, ...]
    mean: tuple[float, ...]
    spread: tuple[float, ...]
    stretched: tuple[float, ...]
    vertical: str = "depth"

    def __post_init__(self) -> None:
        if self.vertical not in ("depth", "elevation"):
            raise GeovolError(
                f'A profile\'s vertical is "depth" or "elevation", not {self.vertical!r}.'
            )
        for name in _COLUMNS:
            object.__setattr__(self, name, _column(name, getattr(self, name)))
            if len(getattr(self, name)) != len(self.levels):
                raise GeovolError(f"A profile needs one value of {name} for each of its levels.")
        for name in ("levels", "stretched"):
            if np.any(np.diff(getattr(self, name)) <= 0):
                raise GeovolError(f"A profile's {name} must increase from each value to the next.")
        if min(self.spread) <= 0:
            raise GeovolError("A profile's spread must be above zero at every level.")

    def __str__(self) -> str:
        count = len(self.levels)
        rows = np.linspace(0, count - 1, min(count, _MOST_ROWS_SHOWN)).round().astype(int)
        shown = f", {len(rows)} shown" if len(rows) < count else ""
        lines = [
            f"profile of {count} levels{shown}",
            "".join(f"{name:>12}" for name in (self.vertical, *_COLUMNS[1:])),
        ]
        lines += ["".join(f"{getattr(self, name)[row]:12.5g}" for name in _COLUMNS) for row in rows]
        return "\n".join(lines)

    def mean_at(self, levels: ArrayLike) -> NDArray[np.float64]:
        """The mean at these depths or elevations."""
        return np.interp(np.asarray(levels, dtype=np.float64), self.levels, self.mean)

    def spread_at(self, levels: ArrayLike) -> NDArray[np.float64]:
        """The factor on the field's standard deviation at these depths or elevations."""
        return np.interp(np.asarray(levels, dtype=np.float64), self.levels, self.spread)

    def stretch(self, levels: ArrayLike) -> NDArray[np.float64]:
        """These depths or elevations as the structures see them."""
        levels = np.asarray(levels, dtype=np.float64)
        slopes = np.diff(self.stretched) / np.diff(self.levels)
        before = slopes[0] * np.minimum(levels - self.levels[0], 0)
        after = slopes[-1] * np.maximum(levels - self.levels[-1], 0)
        return np.interp(levels, self.levels, self.stretched) + before + after


def _column(name: str, given: ArrayLike) -> tuple[float, ...]:
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != 1 or numbers.size < 2 or not np.isfinite(numbers).all():
        raise GeovolError(f"A profile's {name} must be two or more finite numbers, not {given!r}.")
    return tuple(numbers.tolist())
