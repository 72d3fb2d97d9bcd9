"""From sums over pairs to a variogram, by each estimator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geovol.kernels import pairs
from geovol.kernels.pairs import HEAD, HEAD_SQUARE, PAIRS, TAIL, TAIL_SQUARE, TERM, TERMS


class Estimator(NamedTuple):
    """`formula` takes the sums with their columns first. `scaled` marks squared units."""

    terms: int
    formula: Callable[[np.ndarray], np.ndarray]
    variable: str
    long_name: str
    scaled: bool = True
    cross: bool = False


def _matheron(sums: np.ndarray) -> np.ndarray:
    return sums[TERM] / (2 * sums[PAIRS])


def _cressie_hawkins(sums: np.ndarray) -> np.ndarray:
    return (sums[TERM] / sums[PAIRS]) ** 4 / (2 * (0.457 + 0.494 / sums[PAIRS]))


def _local_relative(sums: np.ndarray) -> np.ndarray:
    return _matheron(sums) / (sums[TAIL] / sums[PAIRS]) ** 2


def _covariogram(sums: np.ndarray) -> np.ndarray:
    means = sums / sums[TERMS]
    return means[TERM] - means[TAIL] * means[HEAD]


def _correlogram(sums: np.ndarray) -> np.ndarray:
    means = sums / sums[TERMS]
    squares = means[[TAIL_SQUARE, HEAD_SQUARE]]
    variances = squares - means[[TAIL, HEAD]] ** 2
    # Where the tails or the heads are all alike, what is left of their variance is rounding.
    varied = (variances > 1e-12 * squares).all(axis=0)
    return np.where(varied, _covariogram(sums) / np.sqrt(variances.prod(axis=0)), np.nan)


_GAMMA = "semivariance"
ESTIMATORS = {
    "matheron": Estimator(pairs.DIFFERENCES, _matheron, _GAMMA, _GAMMA, cross=True),
    "cressie_hawkins": Estimator(pairs.ROOTS, _cressie_hawkins, _GAMMA, f"robust {_GAMMA}"),
    "covariogram": Estimator(pairs.PRODUCTS, _covariogram, "covariance", "covariance", cross=True),
    "correlogram": Estimator(
        pairs.PRODUCTS, _correlogram, "correlation", "correlation", scaled=False, cross=True
    ),
    "local_relative": Estimator(
        pairs.DIFFERENCES, _local_relative, _GAMMA, f"local relative {_GAMMA}", scaled=False
    ),
    "pairwise_relative": Estimator(
        pairs.RATIOS, _matheron, _GAMMA, f"pairwise relative {_GAMMA}", scaled=False
    ),
}
