"""Several variables in space: a linear model of coregionalisation."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geovol import checks
from geovol.messages import GeovolError
from geovol.models.model import Model
from geovol.models.saving import Saveable

# How far a correlation may pass what is valid, as typed or rounded numbers do.
_ROUNDING = 1e-9
_PER_VARIABLE = ("variables", "means", "transforms", "profiles")


@dataclass(frozen=True)
class Coregionalization(Saveable):
    """Structures that several variables share, each with a matrix of sills.

    Every matrix must be positive semidefinite, which makes the whole model valid.

    Parameters
    ----------
    structures : sequence of Structure
        The shapes. Each one's own sill multiplies its matrix, and is usually 1.
    sills : (structures, variables, variables) array
        The variables' own sills on the diagonals, and the cross sills beside them.
    nugget : (variables, variables) array, optional
        Its cross terms apply between samples at one position.
    variables : sequence of str, optional
        With names, any of the variables can be estimated from any others. Without, the order is
        that of the arguments of `cokrige`.
    means : sequence of float, optional
        Known means, for simple cokriging.
    transforms, profiles : sequence, optional
        One for each variable, as for a `Model`. The profiles must share one stretch.
    normalize : {"metric", "unit"}, optional
        The normalisation that the ranges were fitted under.

    Examples
    --------
    >>> import geovol as gv
    >>> shape = gv.Structure("spherical", sill=1, ranges=500)
    >>> model = Coregionalization([shape], [[[4, 1.5], [1.5, 1]]], variables=["iron", "zinc"])
    >>> print(model)
    ordinary cokriging of iron, zinc
      spherical: ranges (500, 500, 500)
        sills 4, 1; correlation 0.75
    >>> model.model_of("zinc").sill
    1.0
    """

    structures: Any
    sills: Any
    _: KW_ONLY
    nugget: Any = None
    variables: Any = None
    means: Any = None
    transforms: Any = None
    profiles: Any = None
    normalize: str | None = None

    def __post_init__(self) -> None:
        shapes = Model(self.structures, nugget=1, normalize=self.normalize)
        sills = _matrices("sills", self.sills, len(shapes.structures))
        nugget = 0 * sills[:1] if self.nugget is None else _matrices("nugget", self.nugget, 1)
        if nugget.shape[1] != sills.shape[1]:
            raise GeovolError("The nugget and the sills must be matrices of one size.")
        self._set(structures=shapes.structures, normalize=shapes.normalize)
        self._set(sills=_tuples(sills), nugget=_tuples(nugget[0]))
        self._set(**{name: self._one_each(name) for name in _PER_VARIABLE})
        models = [self.model_of(index) for index in range(self.count)]
        for name in _PER_VARIABLE[1:]:
            each = tuple(getattr(model, name[:-1]) for model in models)
            self._set(**{name: each if any(at is not None for at in each) else None})
        self._check_together()

    def _set(self, **fields: Any) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _one_each(self, name: str) -> tuple[Any, ...] | None:
        given = getattr(self, name)
        if given is None:
            return None
        if not isinstance(given, list | tuple | np.ndarray) or len(given) != self.count:
            raise GeovolError(f"{name} must be a list of {self.count}, one for each variable.")
        return tuple(map(str, given) if name == "variables" else given)

    def _check_together(self) -> None:
        if self.variables and len(set(self.variables)) < self.count:
            raise GeovolError("The variables must have different names.")
        if self.means and None in self.means:
            raise GeovolError("Simple cokriging needs a mean for every variable.")
        if len({each and (each.levels, each.stretched) for each in self.profiles or ()}) > 1:
            raise GeovolError(
                "The variables share their structures, so either each has a profile, all with the "
                "same levels and stretch, or none has."
            )

    def __str__(self) -> str:
        names = self.variables or [f"variable {index + 1}" for index in range(self.count)]
        kind = f"simple cokriging about ({checks.listed(self.means)})" if self.means else None
        lines = [f"{kind or 'ordinary cokriging'} of {', '.join(names)}"]
        titles = [str(each.replace(sill=1)).replace("sill 1, ", "") for each in self.structures]
        for title, matrix in zip([*titles, "nugget"], self.matrices, strict=True):
            lines += [title, f"  {_described(matrix)}"] if matrix.any() else []
        for name, transform in zip(names, self.transforms or (), strict=False):
            lines += [f"transform of {name}: {transform}"] if transform else []
        lines += [f"each with a profile along {at.vertical}" for at in (self.profiles or ())[:1]]
        lines += ["axes rescaled to 0..1"] if self.normalize == "unit" else []
        return "\n  ".join(lines)

    @property
    def count(self) -> int:
        """The number of variables."""
        return len(self.nugget)

    @property
    def matrices(self) -> np.ndarray:
        """The sills of each structure, times its own, and then the nugget."""
        own = np.array([each.sill for each in self.structures])[:, None, None]
        return np.concatenate([own * np.array(self.sills), [self.nugget]])

    def model_of(self, variable: str | int) -> Model:
        """One variable's own model, by name or by number from zero."""
        index = self._index(variable)
        *sills, nugget = self.matrices[:, index, index]
        own = {at[:-1]: getattr(self, at)[index] for at in _PER_VARIABLE[1:] if getattr(self, at)}
        structures = [
            at.replace(sill=sill) for at, sill in zip(self.structures, sills, strict=True)
        ]
        return Model(structures, nugget=nugget, normalize=self.normalize, **own)

    def select(self, variables: Sequence[str | int]) -> "Coregionalization":
        """The model of two or more of the variables, in this order."""
        order = [self._index(each) for each in variables]
        own = {name: getattr(self, name) for name in _PER_VARIABLE}
        return self.replace(
            sills=np.array(self.sills)[:, order][:, :, order],
            nugget=np.array(self.nugget)[order][:, order],
            **{name: each and [each[index] for index in order] for name, each in own.items()},
        )

    def variogram(self, separations: ArrayLike, one: str | int, other: str | int) -> np.ndarray:
        """The cross-variogram of two variables, for (east, north, up) separations."""
        *sills, nugget = self.matrices[:, self._index(one), self._index(other)]
        shapes = (each.replace(sill=1).variogram(separations) for each in self.structures)
        total = sum(sill * shape for sill, shape in zip(sills, shapes, strict=True))
        return np.asarray(total + nugget * np.any(separations, axis=-1))

    def _index(self, variable: str | int) -> int:
        if variable in (self.variables or ()):
            return int(self.variables.index(variable))
        if variable in range(self.count):
            return int(variable)
        known = ", ".join(self.variables or map(str, range(self.count)))
        raise GeovolError(f"This model has no variable {variable!r}. It has: {known}.")


def _matrices(name: str, given: Any, count: int) -> np.ndarray:
    try:
        found = np.array(given, dtype=float, ndmin=3)
    except (TypeError, ValueError):
        found = np.empty((0, 0, 0))
    square = found.shape == (count, found.shape[1], found.shape[1]) and found.shape[1] > 1
    if not square or not np.isfinite(found).all():
        each = " for each structure" if name == "sills" else ""
        raise GeovolError(
            f"{name} must be one square matrix{each}, with a row for each of two or more "
            f"variables, not {given!r}."
        )
    for matrix in found:
        _check_valid(name, matrix)
    return (found + found.transpose(0, 2, 1)) / 2


def _check_valid(name: str, matrix: np.ndarray) -> None:
    """Judged as correlations, so that the variables' units do not matter."""
    correlations = _correlations(matrix)
    if np.abs(correlations - correlations.T).max() > _ROUNDING:
        raise GeovolError(f"The {name} matrix {matrix.tolist()} must be symmetric.")
    stray = matrix[matrix.diagonal() == 0].any()
    if stray or np.linalg.eigvalsh(correlations)[0] < -_ROUNDING:
        raise GeovolError(
            f"The {name} matrix {matrix.tolist()} is not positive semidefinite, so variances could "
            "be negative. Lower the cross terms: none may pass the root of the product of the two "
            "variables' own. Or use fit_coregionalization."
        )


def _correlations(matrix: np.ndarray) -> np.ndarray:
    scales = np.sqrt(np.abs(matrix.diagonal()))
    scales[scales == 0] = 1.0
    return np.asarray(matrix / scales / scales[:, None])


def _described(matrix: np.ndarray) -> str:
    pairs = _correlations(matrix)[np.triu_indices(len(matrix), 1)].round(3).tolist()
    noun = "correlation" if len(pairs) == 1 else "correlations"
    return f"sills {checks.listed(matrix.diagonal().tolist())}; {noun} {checks.listed(pairs)}"


def _tuples(array: np.ndarray) -> tuple[Any, ...]:
    return tuple(map(_tuples, array) if array.ndim > 1 else array.tolist())
