"""How much a variable varies between blocks of one size within a larger one."""

import itertools
from typing import Any

import numpy as np

from geovol import checks
from geovol.messages import GeovolError
from geovol.models.model import Model

# Gauss points in each panel, by the number of axes that the box extends along.
_POINTS = {1: 200, 2: 32, 3: 6}
# Panels halve towards no separation, since a range may be far shorter than the box.
_PANELS = np.r_[0.0, 0.5 ** np.arange(9, -1, -1)]


def dispersion_variance(model: Model, block: Any, region: Any) -> float:
    """The variance of the means of blocks within a region: γ̄(region) − γ̄(block).

    Parameters
    ----------
    model
        With a transform or a profile, the result is for the standardised field.
    block, region : (east, north, vertical)
        The sides of two boxes, in the units of the ranges. Sides that are left out are zero, so
        ``block=0`` is a point, and a point's dispersion includes the nugget.

    Examples
    --------
    >>> import geovol as gv
    >>> model = gv.Model([gv.Structure("linear", sill=1, ranges=1)])
    >>> round(gv.dispersion_variance(model, block=3, region=30), 6)
    9.0
    """
    if not isinstance(model, Model):
        raise GeovolError(f"model must be a geovol.Model, not a {type(model).__name__}.")
    small, large = _sides("block", block), _sides("region", region)
    if (small > large).any():
        raise GeovolError("The block must fit in the region. The order is (model, block, region).")
    return _mean_variogram(model, large) - _mean_variogram(model, small)


def _sides(name: str, given: Any) -> np.ndarray:
    sides = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if not 1 <= len(sides) <= 3:
        raise GeovolError(f"{name} must be up to three sides, (east, north, vertical).")
    found = [checks.number(name, at, "sides of zero or more", lambda at: at >= 0) for at in sides]
    return np.array([*found, 0, 0][:3], dtype=float)


def _mean_variogram(model: Model, sides: np.ndarray) -> float:
    """Along each side, the separation of two random points has a triangular density."""
    if not sides.any():
        return 0.0
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS[int(np.count_nonzero(sides))])
    halves = np.diff(_PANELS)[:, None] / 2
    shares = (_PANELS[:-1, None] + halves * (1 + nodes)).ravel()
    weights = (halves * weights).ravel() * 2 * (1 - shares)
    lags = np.meshgrid(*(side * shares if side else [0.0] for side in sides), indexing="ij")
    weight = np.einsum("i,j,k", *(weights if side else np.ones(1) for side in sides))
    # A variogram is even, so half of the eight octants stand for all.
    octants = itertools.product([1], [1, -1], [1, -1])
    means = [(weight * model.variogram(np.stack(lags, axis=-1) * at)).sum() for at in octants]
    return float(np.mean(means))
