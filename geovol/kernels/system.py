"""What the solver reads, and the space that it works in."""

from typing import NamedTuple

import numpy as np

from geovol.kernels.lanes import WIDTH, Pointer
from geovol.kernels.points import AXES, POINT, aligned

# Rows are eliminated this many at a time, so that each value loaded serves as many sums.
PANEL = 4
# A group is solved cell by cell if its samples outnumber one cell's by more than this factor,
MOST_SHARING = 4
# or if more than this many of a cell's samples are not shared by the whole group.
MOST_FRINGE = 512

# The rows of a group's results. The estimates follow, one for each column of values.
VARIANCE, LAGRANGE, OWN, FLAGS, ESTIMATES = range(5)
STABILISED, REDUCED = 1, 2


class Covariance(NamedTuple):
    """Nested structures. The nugget is the last, and the counts say where it applies."""

    kinds: Pointer  # [structure]
    metrics: Pointer  # [structure, 4, 4]
    sills: Pointer  # [structure, variable, variable]; variable 0 is the one estimated
    shapes: Pointer
    shape_starts: Pointer  # [structure], into shapes
    variables: int
    between_samples: int
    with_targets: int


class System(NamedTuple):
    """The samples and the constraints on their weights."""

    positions: Pointer  # [sample, 4]
    variables: Pointer  # [sample], as floats
    noise: Pointer  # [sample]: added to its own variance
    columns: Pointer  # [sample, given constraints then values]
    powers: Pointer  # [monomial, 4]: further constraints, made from the coordinates
    constants: int  # the first of the given constraints, which fix each variable's sum of weights
    given: int
    monomials: int
    values: int
    least_pivot: float  # as a share of the sill; under it, the system is stabilised
    jitter: float  # the share of the sill that stabilising adds to each sample's variance
    definite: bool  # if not, negative pivots are accepted


class Wanted(NamedTuple):
    terms: Pointer  # [given constraint, lane] for each group: what the weights must reproduce
    step: int  # from one group's terms to the next's; zero if all are the same
    results: Pointer  # [group, row, lane]


class Work(NamedTuple):
    """The pool is a group's samples: first the core that all its cells take, then the rest."""

    pool: Pointer  # [entry]: sample numbers
    takers: Pointer  # [entry]: lanes
    factored: Pointer  # the sizes and pool that `table` holds, to reuse it
    places: Pointer  # [axis, entry], about the first entry; then its variable
    mapped: Pointer  # [axis, entry], in one structure's ranges
    table: Pointer  # [row, column]: the upper triangle of the pool's system
    blocks: Pointer  # [panel, 4, 4]: factors of the table's diagonal blocks
    levels: Pointer  # the table's variance and offset
    picks: Pointer  # [column, lane]: where each cell's own columns are in the table
    subcells: Pointer  # [sub-cell, axis then weight, lane]
    scaled: Pointer  # [sub-cell, axis, lane], in one structure's ranges
    own: Pointer  # [sample, axis then variable, lane]: each cell's own samples
    target: Pointer  # [sample, lane]: their covariance with the cell
    fringe: Pointer  # [row, column, lane]: what is left of each cell's system
    inverses: Pointer  # [row, lane]: of its pivots
    factors: Pointer  # [row, lane]
    numbers: Pointer  # 0 to 7
    step: int  # between the axes of `places` and `mapped`


def work_sizes(union: int, most: int, extra: int) -> tuple[int, int, int]:
    """Bounds on the pool's length, the table's side and the fringe's side.

    They serve groups of up to `union` samples, `most` for one cell, and `extra` further columns.
    """
    side = min(union, MOST_SHARING * most) + extra + 3 * WIDTH
    return (union // WIDTH + 2) * WIDTH, side, min(most, MOST_FRINGE) + extra + 2 * PANEL


def make_work(sizes: tuple[int, int, int], subcells: int) -> Work:
    """Space for systems up to the `work_sizes`."""
    length, side, fringe = sizes
    pool, takers, factored = np.full((3, length + 3), -1, dtype=np.int64)
    places, mapped = aligned((AXES + 1) * length), aligned(AXES * length)
    places[:] = mapped[:] = 0.0
    table = (aligned(side * side), aligned(PANEL * side), np.zeros(2), aligned(fringe * WIDTH))
    cells = (aligned(subcells * (POINT + WIDTH)), aligned(subcells * POINT))
    own = (aligned(side * (POINT + WIDTH)), aligned(side * WIDTH))
    rest = (aligned(fringe * fringe * WIDTH), aligned(fringe * WIDTH), aligned(fringe * WIDTH))
    numbers = np.arange(float(WIDTH))
    return Work(
        pool, takers, factored, places, mapped, *table, *cells, *own, *rest, numbers, length
    )


class Shape(NamedTuple):
    """The layout of one group's system.

    The table's columns are the pool, one of zeros, the constraints, the values and, in the last
    eight, the cells. A cell's fringe has its samples, the constraints, the cell, the constraints'
    right-hand side and the values.
    """

    core: int
    pool: int
    fringe: int
    constraints: int
    stride: int  # of the table's rows
    width: int  # of the fringe's rows
