"""Elimination in two stages: the core once for the group, then each cell's fringe in its lane.

No weights are formed. The cell, the constraints and the values ride along as extra columns, and
every result is a sum of products of those columns.
"""

import math
from typing import TypeAlias

from geovol.kernels.compiling import helper, inlined
from geovol.kernels.lanes import WIDTH, Lanes, Pointer, advanced, filled, load, store, where
from geovol.kernels.system import PANEL, Shape, Work

_Panel: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]

# A constraint is dropped when the earlier ones leave less than this share of it,
_DEPENDENT = 1e-10
# or when meeting it would add this many sills to the variance.
_WILDEST = 1e5


@helper
def eliminate_core(work: Work, shape: Shape, least_pivot: float) -> bool:
    """Cholesky rows for the core, and what they leave of the other rows. False if singular."""
    for row in range(0, shape.pool + 1 + shape.constraints, PANEL):
        first = row & -WIDTH
        if row < shape.core and not _factor_block(work, shape, row, least_pivot):
            return False
        for column in range(first, shape.stride - WIDTH, WIDTH):
            _eliminate(work, shape, row, column)
    return True


@helper
def eliminate_cells(work: Work, shape: Shape) -> None:
    """Carry the table's last eight columns, the cells, through the core's elimination."""
    for row in range(0, shape.pool + 1 + shape.constraints, PANEL):
        _eliminate(work, shape, row, shape.stride - WIDTH)


@inlined
def _reduced(table: Pointer, shape: Shape, row: int, column: int) -> _Panel:
    """Four rows by eight columns, less what the core's rows above them account for."""
    at, stride = advanced(table, row * shape.stride + column), shape.stride
    a, b, c, d = load(at, 0), load(at, stride), load(at, 2 * stride), load(at, 3 * stride)
    for earlier in range(min(row, shape.core)):
        values, factors = (
            load(table, earlier * stride + column),
            advanced(table, earlier * stride + row),
        )
        a, b = a - factors[0] * values, b - factors[1] * values
        c, d = c - factors[2] * values, d - factors[3] * values
    return a, b, c, d


@inlined
def _store_panel(pointer: Pointer, step: int, panel: _Panel) -> None:
    store(pointer, 0, panel[0])
    store(pointer, step, panel[1])
    store(pointer, 2 * step, panel[2])
    store(pointer, 3 * step, panel[3])


@inlined
def _eliminate(work: Work, shape: Shape, row: int, column: int) -> None:
    a, b, c, d = _reduced(work.table, shape, row, column)
    if row < shape.core:
        block = advanced(work.blocks, row * PANEL)
        a = a * block[0]
        b = (b - block[1] * a) * block[5]
        c = (c - block[2] * a - block[6] * b) * block[10]
        d = (d - block[3] * a - block[7] * b - block[11] * c) * block[15]
    _store_panel(advanced(work.table, row * shape.stride + column), shape.stride, (a, b, c, d))


@inlined
def _factor_block(work: Work, shape: Shape, row: int, least_pivot: float) -> bool:
    """The factor of a 4 × 4 diagonal block, with its diagonal inverted; identity past the core."""
    _store_panel(work.factors, WIDTH, _reduced(work.table, shape, row, row & -WIDTH))
    reduced, block = advanced(work.factors, row % WIDTH), advanced(work.blocks, row * PANEL)
    for line in range(PANEL):
        live, inverse = row + line < shape.core, 1.0
        for column in range(line, PANEL):
            value = reduced[line * WIDTH + column]
            for earlier in range(line):
                value -= block[earlier * PANEL + line] * block[earlier * PANEL + column]
            if column > line:
                block[line * PANEL + column] = value * inverse if live else 0.0
            elif live and not value > least_pivot:
                return False
            else:
                inverse = 1.0 / math.sqrt(value) if live else 1.0
                block[line * PANEL + line] = inverse
    return True


@helper
def eliminate_fringe(work: Work, shape: Shape, least_pivot: float, definite: bool) -> int:
    """LDLᵀ rows for each cell's remaining samples. Gives the lanes that are singular."""
    singular = 0
    for row in range(shape.fringe):
        pivot = _reduce_row(work, shape, row)
        # A cell with fewer samples than the others fills up with the table's column of zeros.
        real = load(work.picks, row * WIDTH) < shape.pool
        sound = (pivot if definite else abs(pivot)) > least_pivot
        singular |= real & ~sound
        store(work.inverses, row * WIDTH, where(real & sound, 1.0 / pivot, 0.0))
    return singular


@helper
def eliminate_constraints(work: Work, shape: Shape, constants: int, sill: Lanes) -> int:
    """The same for the constraints. Gives the lanes whose samples could not support them all."""
    reduced, cell = 0, shape.fringe + shape.constraints
    for row in range(shape.fringe, cell):
        # Constraints have negative pivots: this is what the samples say of the term.
        support = -_reduce_row(work, shape, row)
        whole = support - product(work, shape, row, row, shape.fringe, row)
        kept = support > _DEPENDENT * whole
        if row >= shape.fringe + constants:
            unmet = load(work.fringe, (row * shape.width + cell) * WIDTH)
            kept &= unmet * unmet <= _WILDEST * sill * support
            reduced |= ~kept
        store(work.inverses, row * WIDTH, where(kept, -1.0 / support, 0.0))
    return reduced


@inlined
def _reduce_row(work: Work, shape: Shape, row: int) -> Lanes:
    """Take the earlier rows out of one row of the fringe, and give its pivot."""
    step = shape.width * WIDTH
    for earlier in range(row):
        above = load(work.fringe, earlier * step + row * WIDTH)
        store(work.factors, earlier * WIDTH, above * load(work.inverses, earlier * WIDTH))
    for column in range(row, shape.width - PANEL + 1, PANEL):
        at = advanced(work.fringe, row * step + column * WIDTH)
        a, b, c, d = load(at, 0), load(at, WIDTH), load(at, 2 * WIDTH), load(at, 3 * WIDTH)
        for earlier in range(row):
            factor = load(work.factors, earlier * WIDTH)
            line = advanced(work.fringe, earlier * step + column * WIDTH)
            a, b = a - factor * load(line, 0), b - factor * load(line, WIDTH)
            c, d = c - factor * load(line, 2 * WIDTH), d - factor * load(line, 3 * WIDTH)
        _store_panel(at, WIDTH, (a, b, c, d))
    return load(work.fringe, row * step + row * WIDTH)


@inlined
def product(work: Work, shape: Shape, one: int, other: int, first: int, stop: int) -> Lanes:
    """The share of some eliminated rows of the fringe in oneᵀ K⁻¹ other, for two columns."""
    total = filled(0.0)
    for row in range(first, stop):
        line = advanced(work.fringe, row * shape.width * WIDTH)
        scaled = load(line, one * WIDTH) * load(work.inverses, row * WIDTH)
        total += scaled * load(line, other * WIDTH)
    return total
