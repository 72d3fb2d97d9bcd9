"""The kinds of structure: their own parameters, and the numbers the kernel needs for each."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geovol.kernels import correlation as codes

if TYPE_CHECKING:
    from geovol.models.structure import Structure


class Kind(NamedTuple):
    code: int
    parameters: dict[str, float | None] = {}  # noqa: RUF012 (defaults; None where one is needed)
    dimensions: int = 3


KINDS = {
    "spherical": Kind(codes.SPHERICAL),
    "exponential": Kind(codes.EXPONENTIAL),
    "gaussian": Kind(codes.GAUSSIAN),
    "matern": Kind(codes.TABULATED, {"smoothness": 1.5}),
    "power": Kind(codes.POWER, {"exponent": 1.0}),
    "linear": Kind(codes.POWER),
    "stable": Kind(codes.STABLE, {"exponent": 1.5}),
    "cubic": Kind(codes.CUBIC),
    "bounded_linear": Kind(codes.BOUNDED_LINEAR, dimensions=1),
    "cardinal_sine": Kind(codes.CARDINAL_SINE),
    "cosine": Kind(codes.DAMPED_COSINE, dimensions=1),
    "damped_cosine": Kind(codes.DAMPED_COSINE, {"period": None}),
    "periodic": Kind(
        codes.PERIODIC,
        {"exponent": 1.0, "period": None, "amplitude": None, "damping": None, "phase": 0.0},
        dimensions=1,
    ),
}


def encode(structure: "Structure") -> tuple[int, np.ndarray]:
    """The kernel's code for a structure, and the numbers that `correlation` reads as its shape."""
    given = structure.parameters
    if structure.kind == "matern":
        return _matern(given["smoothness"])
    shape = [given.get("exponent", 1.0)]
    if structure.kind == "cosine":
        shape = [0.0, 0.5]
    elif structure.kind == "damped_cosine":
        shape = [1.0, structure.unit / given["period"]]
    elif structure.kind == "periodic":
        rates = [(structure.unit / given[name]) ** shape[0] for name in ("damping", "period")]
        shape += [given["amplitude"], *rates, given["phase"] / math.tau]
    return KINDS[structure.kind].code, np.array(shape)


@lru_cache(maxsize=64)
def _matern(smoothness: float) -> tuple[int, np.ndarray]:
    """Scaled so that, like the exponential and the Gaussian, it falls to exp(-3) at the range."""
    from scipy.optimize import brentq

    if smoothness == 0.5:
        return codes.EXPONENTIAL, np.ones(1)
    scale = brentq(lambda lag: _bessel(smoothness, lag) - math.exp(-3), 1e-6, 100, xtol=1e-14)
    if smoothness in (1.5, 2.5):
        return codes.HALF_INTEGER_MATERN, np.array([scale, (smoothness - 1.5) / 3])
    nodes = (np.polynomial.chebyshev.chebpts1(codes.TABLE_TERMS) + 1) / 2
    steps = np.arange((codes.TABLE_STOP - codes.TABLE_START) * codes.TABLE_STEPS + 1)
    squares = 2 ** (codes.TABLE_START + np.add.outer(nodes, steps) / codes.TABLE_STEPS)
    table = np.linalg.solve(np.vander(nodes), _bessel(smoothness, scale * np.sqrt(squares)))
    return codes.TABULATED, table.T.ravel()


def _bessel(smoothness: float, lag: float | np.ndarray) -> np.ndarray:
    from scipy.special import gamma, kv

    with np.errstate(over="ignore", invalid="ignore"):
        values = 2 / gamma(smoothness) * (lag / 2) ** smoothness * kv(smoothness, lag)
    # The Bessel function overflows only where the correlation is 1 to the last bit.
    return np.where(np.isfinite(values), values, 1.0)
