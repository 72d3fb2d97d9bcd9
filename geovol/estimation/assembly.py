"""Models and samples as the arrays that the solver reads."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from geovol.kernels.correlation import NUGGET, SPHERICAL
from geovol.kernels.points import AXES
from geovol.kernels.system import MOST_FRINGE, Covariance
from geovol.messages import GeovolError, warn
from geovol.models import validity
from geovol.models.kinds import encode
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.models.structure import Structure
from geovol.space.frame import Frame

if TYPE_CHECKING:
    from geovol.estimation.targets import Targets

# (least pivot, first jitter). Smooth structures swing wildly long before they lose their digits.
_SMOOTH_GUARD, _ROUGH_GUARD = (1e-6, 1e-4), (1e-11, 1e-8)
_ROUGH = ("spherical", "exponential", "linear", "bounded_linear", "damped_cosine")


def four_axes(values: np.ndarray, *along: int) -> np.ndarray:
    """An array with a zero third coordinate put in, unless it has four already."""
    for axis in along or (-1,):
        if values.shape[axis] < AXES:
            values = np.insert(values, 2, 0.0, axis=axis)
    return np.array(values, dtype=float, order="C")


def pack_covariance(
    structures: Sequence[Structure],
    sills: np.ndarray,
    frame: Frame,
    same_place: np.ndarray,
    at_points: bool,
) -> Covariance:
    """The structures' shapes with `sills` of shape (structures + nugget, variables, variables).

    `same_place` is the distance per axis within which the nugget applies. Targets share in it
    only `at_points`. One variable's nugget among its own samples belongs in the system's noise.
    """
    parts = [(*encode(each), frame.metric(each.ranges, each.angles)) for each in structures]
    if not parts:
        parts, sills = (
            [(SPHERICAL, np.ones(1), np.zeros((3, 3)))],
            np.stack([0 * sills[0], sills[0]]),
        )
    count, variables = len(parts), sills.shape[1]
    # A quarter, so that no target is at the same place as two samples.
    kinds, shapes, metrics = zip(*parts, (NUGGET, np.ones(1), np.diag(4 / same_place)), strict=True)
    return Covariance(
        kinds=np.array(kinds, dtype=np.int64),
        metrics=np.stack([four_axes(metric, 0, 1) for metric in metrics]),
        sills=np.array(sills, dtype=float, order="C"),
        shapes=np.concatenate(shapes),
        shape_starts=np.cumsum([0, *map(len, shapes)], dtype=np.int64),
        variables=variables,
        between_samples=count + (variables > 1),
        with_targets=count + bool(at_points),
    )


def guards(structures: Sequence[Structure]) -> tuple[float, float]:
    """The pivot under which a system is stabilised, and what is then added to its diagonal."""
    return _SMOOTH_GUARD if any(map(_smooth, structures)) else _ROUGH_GUARD


def definite(structures: Sequence[Structure]) -> bool:
    """Whether a negative pivot can only be a sign of a singular system."""
    return not any(map(validity.is_overridden, structures))


def _smooth(structure: Structure) -> bool:
    if structure.smoothness is not None:
        return structure.smoothness > 1.5
    return structure.kind not in _ROUGH and structure.exponent in (None, 2)


def drift_powers(drift: str | None, frame: Frame) -> np.ndarray:
    """Each monomial's power of each axis. The last ones are the first to be dropped."""
    east, north, vertical = (name is not None for name in frame.axes)
    axes = [axis for axis, used in {3: vertical, 0: east, 1: north, 2: frame.wide}.items() if used]
    degrees = range(1, 1 + (None, "linear", "quadratic").index(drift))
    terms = [term for degree in degrees for term in combinations_with_replacement(axes, degree)]
    powers = [np.bincount(term, minlength=AXES) for term in terms]
    return np.array(powers, dtype=np.int64).reshape(-1, AXES)


def search_metric(search: Search, structures: Sequence[Structure], frame: Frame) -> np.ndarray:
    """The 4 × 4 matrix that takes separations to units of the search's radii."""
    if search.radii is not None and min(search.radii) < np.inf:
        return four_axes(frame.metric(search.radii, search.angles), 0, 1)
    metrics = [frame.metric(each.ranges, each.angles) for each in structures]
    if search.radii is not None or not any(each.sill for each in structures):
        # With no edge any scale will do; this one keeps every sample inside an infinite radius.
        return 1e-30 * np.eye(AXES)
    pairs = zip(structures, metrics, strict=True)
    weights, directions = np.linalg.eigh(sum(each.sill * at.T @ at for each, at in pairs))
    # Along a zonal axis the nearer sample still comes first.
    weights = np.maximum(weights, 1e-14 * weights.max())
    return four_axes(np.sqrt(weights)[:, None] * directions.T, 0, 1)


def check_against(
    model: Model,
    search: Search,
    frame: Frame,
    positions: np.ndarray | None = None,
    targets: "Targets | None" = None,
) -> None:
    """Refuse a model or a search that cannot mean what it says in this frame or at these places."""
    lengths = [each.ranges for each in model.structures] + [search.radii or (1, 1, 1)]
    if frame.vertical and min(map(len, lengths)) < 3:
        raise GeovolError(
            f"The samples have a {frame.vertical}, so ranges and radii need three lengths: "
            "(major, minor, vertical)."
        )
    if model.profile and model.profile.vertical != frame.vertical:
        raise GeovolError(
            f"The model has a profile along {model.profile.vertical}, which the samples lack. "
            "Fit a model to these samples, or use model.replace(profile=None)."
        )
    if search.stretched and not model.profile:
        raise GeovolError(
            "This search measures its vertical radius in a depth profile's stretched levels, and "
            "the model has no profile. Use search.replace(stretched=False)."
        )
    if positions is not None:
        _check_dimensions(model.structures, frame, positions, targets)
        if not definite(model.structures):
            _check_overridden(search, len(positions), announce=targets is not None)


def _check_dimensions(
    structures: Sequence[Structure], frame: Frame, positions: np.ndarray, targets: "Targets | None"
) -> None:
    for each in structures:
        if each.sill and validity.most_dimensions(each) < 3:
            places = positions if targets is None else np.vstack([positions, *_probes(targets)])
            scaled = places @ frame.metric(each.ranges, each.angles).T
            validity.check_dimensions(each, validity.dimensions_spanned(scaled))


def _probes(targets: "Targets") -> list[np.ndarray]:
    """The first and last sub-cells of enough targets to show which way they all extend."""
    geometry = targets.geometry
    most = 10 ** (6 // max(sum(size > 1 for size in geometry.shape), 1)) // 5
    cells = geometry.cells(tuple(slice(0, size, size // most + 1) for size in geometry.shape))
    columns, levels = (at.ravel() for at in np.broadcast_arrays(cells.column_of, cells.level_of))
    ends = [
        np.c_[cells.spots[columns, across], geometry.frame.height(cells.slices[levels, up])]
        for across, up in ((0, 0), (-1, 0), (0, -1))
    ]
    return [places[np.isfinite(places).all(axis=1)] for places in ends]


def _check_overridden(search: Search, samples: int, announce: bool) -> None:
    if min(samples, search.max_samples or samples) > MOST_FRINGE:
        raise GeovolError(
            f"A structure with allow_invalid can use at most {MOST_FRINGE} samples for a cell. "
            "Lower max_samples."
        )
    if announce:
        warn(
            "The periodic structure is not a valid covariance, and is used only because of "
            "allow_invalid. Do not rely on the standard deviations: negative variances show as 0."
        )
