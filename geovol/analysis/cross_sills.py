"""The sill matrices of a coregionalisation, by restricted maximum likelihood.

Each matrix is fitted as its Cholesky factor, so no step can leave the valid models. Unlike a
cross-variogram, the likelihood does not need the variables to share any position.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import minimize
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from geovol.estimation import assembly
from geovol.estimation.latent import Latent
from geovol.kernels.correlation import correlations
from geovol.models.kinds import encode
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.space.survey import Survey, tolerances

# Up to this many samples are fitted as one system. More are fitted in blocks about this size.
_WHOLE, _BLOCK, _BLOCKS = 400, 180, 10
# Nats for each doubling of a matrix's determinant, about: it keeps correlations off ±1.
_BARRIER = 0.15
_JITTER, _LEAST_SHARE = 1e-8, 1e-3


class _Samples(NamedTuple):
    positions: np.ndarray
    variables: np.ndarray
    values: np.ndarray


class _Block(NamedTuple):
    correlations: np.ndarray  # (structures and nugget, samples, samples)
    members: np.ndarray  # (samples, variables): 1 for each sample's own variable
    values: np.ndarray


def fit_sills(surveys: Sequence[Survey], models: Sequence[Model], shapes: Model) -> np.ndarray:
    """A matrix for each structure of `shapes` and for the nugget.

    The `models` give each variable's transform and profile.
    """
    latents = [Latent.of(*pair) for pair in zip(surveys, models, strict=True)]
    fields = [latent.field(each) for latent, each in zip(latents, surveys, strict=True)]
    scales = np.array([each.std() for each in fields])
    samples = _Samples(
        np.concatenate([at.positions(each) for at, each in zip(latents, surveys, strict=True)]),
        np.repeat(np.arange(len(surveys)), [len(each) for each in surveys]),
        np.concatenate([each / scale for each, scale in zip(fields, scales, strict=True)]),
    )
    blocks = [_block(samples, rows, shapes, surveys[0]) for rows in _rows(samples, shapes, surveys)]
    shares = np.array([*(each.sill for each in shapes.structures), shapes.nugget]) / shapes.sill
    # The matrices are small: threads would only wait for each other, and change the last digits.
    with threadpool_limits(1):
        matrices = _most_likely(blocks, np.maximum(shares, _LEAST_SHARE), len(surveys))
    return matrices * np.outer(scales, scales)


def _rows(samples: _Samples, shapes: Model, surveys: Sequence[Survey]) -> list[np.ndarray]:
    """Neighbourhoods in ever thinner draws of the first variable, so that all scales are seen."""
    if len(samples.values) <= _WHOLE:
        return [np.arange(len(samples.values))]
    metric = assembly.search_metric(Search(), shapes.structures, surveys[0].frame)
    points = assembly.four_axes(samples.positions) @ metric.T
    own = [np.flatnonzero(samples.variables == index) for index in range(len(surveys))]
    trees = [KDTree(points[rows], balanced_tree=False) for rows in own]
    size, random, blocks = max(_BLOCK // len(surveys), 20), np.random.default_rng(0), []
    for count in np.geomspace(len(own[0]), min(size, len(own[0])), _BLOCKS):
        pool = random.permutation(own[0])[: round(count)]
        first = pool[np.square(points[pool] - points[pool[0]]).sum(axis=1).argsort()[:size]]
        pairs = zip(own[1:], trees[1:], strict=True)
        others = [rows[_beside(tree, points[first], size)] for rows, tree in pairs]
        blocks.append(np.concatenate([first, *others]))
    return blocks


def _beside(tree: KDTree, points: np.ndarray, size: int) -> np.ndarray:
    """The nearest sample to each point, then the second nearest, until there are enough."""
    ranks = np.arange(min(tree.n, 2 * -(-size // len(points)))) + 1
    nearest = tree.query(points, ranks)[1].T.ravel()
    return np.asarray(nearest[np.sort(np.unique(nearest, return_index=True)[1])[:size]])


def _block(samples: _Samples, rows: np.ndarray, shapes: Model, first: Survey) -> _Block:
    positions, variables, values = (each[rows] for each in samples)
    steps, tables = positions[:, None] - positions, []
    for each in shapes.structures:
        squares = np.square(steps @ first.frame.metric(each.ranges, each.angles).T).sum(axis=-1)
        tables.append(correlations(*encode(each), squares))
    tables.append((np.abs(steps) <= tolerances(first.positions) / 4).all(axis=-1))
    return _Block(
        np.array(tables, dtype=float), np.eye(samples.variables[-1] + 1)[variables], values
    )


def _most_likely(blocks: list[_Block], shares: np.ndarray, count: int) -> np.ndarray:
    """Each factor is a unit triangle, with its rows scaled by exponentials."""
    diagonal, below = np.eye(count), np.tri(count, k=-1)

    def factors(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coded = point.reshape(-1, count, count)
        scales = np.exp((coded * diagonal).sum(axis=2, keepdims=True))
        return scales * (coded * below + diagonal), scales

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        roots, scales = factors(point)
        parts = [_loss(block, roots @ roots.mT) for block in blocks]
        by_roots = 2 * sum(slope for _, slope in parts) @ roots
        by_scales = (by_roots * roots).sum(axis=2, keepdims=True) - 2 * _BARRIER
        loss = sum(loss for loss, _ in parts) - 2 * _BARRIER * np.log(scales).sum()
        return loss, (by_roots * scales * below + by_scales * diagonal).ravel()

    start = np.log(shares)[:, None, None] / 2 * diagonal
    limits = np.broadcast_to(np.where(diagonal, 8.0, 1e3), start.shape).ravel()
    found = minimize(
        objective,
        start.ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=np.c_[-limits, limits],
        options={"maxiter": 150, "ftol": 1e-6, "maxcor": 30},
    )
    roots = factors(found.x)[0]
    return np.asarray(roots @ roots.mT)


def _loss(block: _Block, matrices: np.ndarray) -> tuple[float, np.ndarray]:
    """Minus the log likelihood with each variable's mean unknown, and its slope by the sills."""
    members = block.members
    covariance = (members @ matrices @ members.T * block.correlations).sum(axis=0)
    covariance[np.diag_indices_from(covariance)] *= 1 + _JITTER
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    inverse = linalg.lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    solved = inverse @ members
    means = members.T @ solved
    projector = inverse - solved @ np.linalg.solve(means, solved.T)
    dual = projector @ block.values
    loss = np.log(factor.diagonal()).sum() + (np.linalg.slogdet(means)[1] + dual @ block.values) / 2
    slope = (projector - np.outer(dual, dual)) / 2
    return float(loss), members.T @ (slope * block.correlations) @ members
