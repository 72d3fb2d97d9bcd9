"""The one kriging solver. Each kind of kriging differs only in its constraint columns."""

import math

from geovol.kernels.compiling import helper, inlined, kernel
from geovol.kernels.covariances import RECORD, fill_table, place_subcells, target_covariances
from geovol.kernels.elimination import (
    eliminate_cells,
    eliminate_constraints,
    eliminate_core,
    eliminate_fringe,
    product,
)
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    advanced,
    as_pointers,
    filled,
    gather,
    largest,
    load,
    load_whole,
    store,
    where,
)
from geovol.kernels.points import (
    AXES,
    POINT,
    Targets,
    gather_point,
    minus,
    repeat_point,
    store_point,
)
from geovol.kernels.search import Neighbours
from geovol.kernels.system import (
    ESTIMATES,
    FLAGS,
    LAGRANGE,
    MOST_FRINGE,
    MOST_SHARING,
    OWN,
    PANEL,
    REDUCED,
    STABILISED,
    VARIANCE,
    Covariance,
    Shape,
    System,
    Wanted,
    Work,
)

# Each further attempt at a singular system adds a hundred times more to its diagonal.
_ATTEMPTS = 8


@kernel
def solve_groups(
    covariance: Covariance,
    system: System,
    targets: Targets,
    neighbours: Neighbours,
    wanted: Wanted,
    work: Work,
    first: int,
    stop: int,
) -> None:
    """Fill the results of groups `first` to `stop`, in the lanes that have samples."""
    model, samples, cells = as_pointers(covariance), as_pointers(system), as_pointers(targets)
    lists, output, space = as_pointers(neighbours), as_pointers(wanted), as_pointers(work)
    for group in range(first, stop):
        remaining, together = _lanes_to_solve(lists, group)
        while remaining:
            lanes = remaining if together else remaining & -remaining
            remaining &= ~lanes
            for attempt in range(_ATTEMPTS):
                shape = _arrange(samples, lists, space, group, lanes)
                lanes &= _solve(model, samples, cells, output, space, shape, group, lanes, attempt)
                if not lanes:
                    break


@inlined
def _lanes_to_solve(neighbours: Neighbours, group: int) -> tuple[int, bool]:
    """The lanes that have samples, and whether they share enough to be solved together."""
    first, stop = neighbours.starts[group], neighbours.starts[group + 1]
    lanes, core = 0, 0
    for entry in range(first, stop):
        lanes |= neighbours.lanes[entry]
    for entry in range(first, stop):
        core += neighbours.lanes[entry] == lanes
    most = largest(load(neighbours.counts, group * WIDTH))
    return lanes, stop - first <= MOST_SHARING * most and most - core <= MOST_FRINGE


@inlined
def _arrange(system: System, neighbours: Neighbours, work: Work, group: int, lanes: int) -> Shape:
    """Put the core first in the pool, and list each lane's fringe."""
    first, stop = neighbours.starts[group], neighbours.starts[group + 1]
    size = 0
    for entry in range(first, stop):
        work.pool[size] = neighbours.samples[entry]
        size += (neighbours.lanes[entry] & lanes == lanes) & (system.definite | (size == 0))
    core = size
    for entry in range(first, stop):
        takers = neighbours.lanes[entry] & lanes
        work.pool[size], work.takers[size] = neighbours.samples[entry], takers
        in_core = (takers == lanes) & (
            system.definite | (neighbours.samples[entry] == work.pool[0])
        )
        size += (takers != 0) & (not in_core)
    fringe = int(largest(where(lanes, load(neighbours.counts, group * WIDTH), 0.0))) - core
    _pick_fringes(work, core, size, fringe)
    constraints = system.given + system.monomials
    stride = (size + constraints + system.values + 2 * WIDTH) & -WIDTH
    width = fringe + constraints + 2 + system.values + PANEL - 1
    return Shape(core, size, fringe, constraints, stride, width)


@inlined
def _pick_fringes(work: Work, core: int, size: int, fringe: int) -> None:
    for row in range(fringe):
        store(work.picks, row * WIDTH, size)
    for lane in range(WIDTH):
        at = lane
        for entry in range(core, size):
            work.picks[at] = entry
            at += (work.takers[entry] >> lane & 1) * WIDTH
        work.picks[at] = size


@helper
def _solve(
    model: Covariance,
    system: System,
    targets: Targets,
    wanted: Wanted,
    work: Work,
    shape: Shape,
    group: int,
    lanes: int,
    attempt: int,
) -> int:
    """Solve for some lanes of one group. Gives the lanes that proved singular."""
    if not _already_factored(work, shape, attempt) and not _factor(
        model, system, work, shape, attempt
    ):
        work.factored[0] = -1
        return lanes
    subcells = targets.spot_count * targets.slice_count
    weight = place_subcells(system, targets, work, group)
    offset = work.levels[1] * weight
    own = target_covariances(model, work, shape, subcells)
    _add_cells(work, shape, offset)
    _fill_fringe(system, work, shape, offset)
    _add_terms(system, work, shape, advanced(wanted.terms, group * wanted.step), weight, subcells)
    singular = eliminate_fringe(work, shape, system.least_pivot * work.levels[0], system.definite)
    reduced = eliminate_constraints(work, shape, system.constants, work.levels[0] * weight * weight)
    results = advanced(wanted.results, group * (ESTIMATES + system.values) * WIDTH)
    flags = where(reduced, REDUCED, 0.0) + (STABILISED if attempt else 0)
    _record(results, FLAGS, lanes & ~singular, flags)
    _record(results, OWN, lanes & ~singular, own)
    _sum_results(system, work, shape, own + offset * weight, results, lanes & ~singular)
    return singular


@inlined
def _already_factored(work: Work, shape: Shape, attempt: int) -> bool:
    """Whether the table holds this very system, which it is then marked as holding."""
    held = work.factored
    same = (held[0] == shape.pool) & (held[1] == shape.core) & (held[2] == attempt)
    held[0], held[1], held[2] = shape.pool, shape.core, attempt
    for entry in range(shape.pool):
        same &= held[3 + entry] == work.pool[entry]
        held[3 + entry] = work.pool[entry]
    return same


@helper
def _factor(model: Covariance, system: System, work: Work, shape: Shape, attempt: int) -> bool:
    origin = repeat_point(system.positions, work.pool[0] * AXES, 1)
    for entry in range(0, shape.pool, WIDTH):
        # Lanes past the end of the pool read the first sample.
        present = load(work.numbers, 0) < shape.pool - entry
        offsets = AXES * where(present, load_whole(work.pool, entry), 0.0)
        height = gather(advanced(system.positions, AXES - 1), offsets)
        point = gather_point(system.positions, offsets, height)
        store_point(work.places, entry, work.step, minus(point, origin))
    for entry in range(shape.pool if model.variables > 1 else 0):
        work.places[AXES * work.step + entry] = system.variables[work.pool[entry]]
    fill_table(model, work, shape)
    jitter = system.jitter * work.levels[0] * math.pow(100.0, attempt - 1.0) if attempt else 0.0
    for entry in range(shape.pool):
        work.table[entry * shape.stride + entry] += system.noise[work.pool[entry]] + jitter
        work.table[entry * shape.stride + shape.pool] = 0.0
    _add_columns(system, work, shape)
    for row in range(shape.pool, shape.pool + 1 + shape.constraints):
        for column in range(row & -WIDTH, shape.stride, WIDTH):
            store(work.table, row * shape.stride + column, 0.0)
    return eliminate_core(work, shape, system.least_pivot * work.levels[0])


@inlined
def _add_columns(system: System, work: Work, shape: Shape) -> None:
    """The samples' constraint terms and values."""
    count = system.given + system.values
    for index in range(count):
        skipped = system.monomials * (index >= system.given)
        column = advanced(work.table, shape.pool + 1 + index + skipped)
        for entry in range(shape.pool):
            column[entry * shape.stride] = system.columns[work.pool[entry] * count + index]
    for index in range(system.monomials):
        column = advanced(work.table, shape.pool + 1 + system.given + index)
        for entry in range(shape.pool):
            term = 1.0
            for axis in range(AXES):
                for _ in range(system.powers[index * AXES + axis]):
                    term *= work.places[axis * work.step + entry]
            column[entry * shape.stride] = term


@inlined
def _add_cells(work: Work, shape: Shape, offset: Lanes) -> None:
    cells = advanced(work.table, shape.stride - WIDTH)
    for row in range(shape.core):
        store(cells, row * shape.stride, load(work.target, row * WIDTH) + offset)
    for row in range(shape.core, shape.pool + 1 + shape.constraints):
        store(cells, row * shape.stride, 0.0)
    eliminate_cells(work, shape)


@helper
def _fill_fringe(system: System, work: Work, shape: Shape, offset: Lanes) -> None:
    """Copy each cell's rows and columns out of what the core's elimination left."""
    cell = shape.fringe + shape.constraints
    for index in range(shape.constraints):
        store(work.picks, (shape.fringe + index) * WIDTH, shape.pool + 1 + index)
    store(work.picks, cell * WIDTH, load(work.numbers, 0) + (shape.stride - WIDTH))
    for row in range(cell):
        rows = load(work.picks, row * WIDTH) * shape.stride
        line = advanced(work.fringe, row * shape.width * WIDTH)
        for column in range(row, cell + 1):
            store(line, column * WIDTH, gather(work.table, rows + load(work.picks, column * WIDTH)))
        store(line, (cell + 1) * WIDTH, 0.0)
        values = advanced(work.table, shape.pool + 1 + shape.constraints)
        for index in range(system.values):
            store(line, (cell + 2 + index) * WIDTH, gather(advanced(values, index), rows))
        if row < shape.fringe:
            covariance = load(work.target, (shape.core + row) * WIDTH) + offset
            store(line, cell * WIDTH, load(line, cell * WIDTH) + covariance)


@inlined
def _add_terms(
    system: System, work: Work, shape: Shape, given: Pointer, weight: Lanes, subcells: int
) -> None:
    """Each constraint's value for the cell."""
    for index in range(shape.constraints):
        if index < system.given:
            term = weight * load(given, index * WIDTH)
        else:
            term = _monomial(advanced(system.powers, (index - system.given) * AXES), work, subcells)
        at = ((shape.fringe + index) * shape.width + shape.fringe + shape.constraints) * WIDTH
        store(work.fringe, at, load(work.fringe, at) + term)
        store(work.fringe, at + WIDTH, term)


@inlined
def _monomial(powers: Pointer, work: Work, subcells: int) -> Lanes:
    total = filled(0.0)
    for at in range(0, subcells * RECORD, RECORD):
        term = load(work.subcells, at + POINT)
        for axis in range(AXES):
            for _ in range(powers[axis]):
                term *= load(work.subcells, at + axis * WIDTH)
        total += term
    return total


@helper
def _sum_results(
    system: System, work: Work, shape: Shape, own: Lanes, results: Pointer, lanes: int
) -> None:
    cell, values = shape.fringe + shape.constraints, shape.pool + 1 + shape.constraints
    variance = own - product(work, shape, cell, cell, 0, cell)
    for row in range(0, shape.core * shape.stride, shape.stride):
        covariance = load(work.table, row + shape.stride - WIDTH)
        variance -= covariance * covariance
    _record(results, VARIANCE, lanes, variance)
    _record(results, LAGRANGE, lanes, product(work, shape, cell, cell + 1, shape.fringe, cell))
    for index in range(system.values):
        estimate = product(work, shape, cell, cell + 2 + index, 0, cell)
        for row in range(0, shape.core * shape.stride, shape.stride):
            estimate += work.table[row + values + index] * load(
                work.table, row + shape.stride - WIDTH
            )
        _record(results, ESTIMATES + index, lanes, estimate)


@inlined
def _record(results: Pointer, row: int, lanes: int, values: Lanes) -> None:
    store(results, row * WIDTH, where(lanes, values, load(results, row * WIDTH)))
