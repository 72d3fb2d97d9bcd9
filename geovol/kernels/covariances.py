"""Covariances among a group's samples, between samples and cells, and within the cells."""

from geovol.kernels.compiling import helper, inlined
from geovol.kernels.correlation import POWER, correlation
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    advanced,
    filled,
    gather,
    largest,
    load,
    store,
    where,
)
from geovol.kernels.points import (
    AXES,
    POINT,
    Point,
    Targets,
    gather_point,
    load_point,
    mapped,
    minus,
    repeat_point,
    squared_length,
    store_point,
)
from geovol.kernels.system import Covariance, Shape, System, Work

RECORD = POINT + WIDTH


@inlined
def _sills(model: Covariance, structure: int, variable: int) -> Pointer:
    return advanced(model.sills, (structure * model.variables + variable) * model.variables)


@inlined
def _sill_for(sills: Pointer, count: int, variables: Pointer, offset: int) -> Lanes:
    sill = filled(sills[0])
    for variable in range(1, count):
        sill = where(load(variables, offset) == variable, sills[variable], sill)
    return sill


@helper
def fill_table(model: Covariance, work: Work, shape: Shape) -> None:
    """The pool's covariances, with the variance and the offset that they hold in `levels`."""
    # One variable's nugget comes with the samples' noise, but is part of the variance all the same.
    work.levels[0] = model.sills[model.between_samples] if model.variables == 1 else 0.0
    work.levels[1] = 0.0
    for structure in range(model.between_samples):
        metric = advanced(model.metrics, structure * AXES * AXES)
        for entry in range(0, shape.pool, WIDTH):
            point = mapped(metric, load_point(work.places, entry, work.step))
            store_point(work.mapped, entry, work.step, point)
        kind, numbers = (
            model.kinds[structure],
            advanced(model.shapes, model.shape_starts[structure]),
        )
        offset = _offset(work, shape.pool, numbers[0]) if kind == POWER else 0.0
        work.levels[0] += _sills(model, structure, 0)[0] * (1.0 + offset)
        work.levels[1] += _sills(model, structure, 0)[0] * offset
        _add_structure(model, work, shape, structure, offset)


@inlined
def _offset(work: Work, count: int, exponent: float) -> float:
    """A constant that makes a power variogram a valid covariance across this pool.

    Weights that sum to one cancel it. It is kept small, because it costs digits.
    """
    farthest = filled(0.0)
    for entry in range(0, count, WIDTH):
        squares = squared_length(load_point(work.mapped, entry, work.step))
        farthest = max(farthest, where(load(work.numbers, 0) < count - entry, squares, 0.0))
    across = (4.0 * largest(farthest)) ** (0.5 * exponent)
    return 4.0 * across / (2.0 - exponent) - 1.0 if across > 0.0 else 0.0


@inlined
def _add_structure(
    model: Covariance, work: Work, shape: Shape, structure: int, offset: float
) -> None:
    kind, numbers = model.kinds[structure], advanced(model.shapes, model.shape_starts[structure])
    variables = advanced(work.places, AXES * work.step)
    for row in range(shape.pool):
        here, line = (
            repeat_point(work.mapped, row, work.step),
            advanced(work.table, row * shape.stride),
        )
        sills = _sills(model, structure, int(variables[row]))
        for column in range(row & -WIDTH, shape.pool, WIDTH):
            squares = squared_length(minus(load_point(work.mapped, column, work.step), here))
            sill = _sill_for(sills, model.variables, variables, column)
            earlier = load(line, column) if structure else filled(0.0)
            store(line, column, earlier + sill * (correlation(kind, numbers, squares) + offset))


@inlined
def place_subcells(system: System, targets: Targets, work: Work, group: int) -> Lanes:
    """Each cell's sub-cells, about the pool's first sample. Gives the sum of their weights."""
    origin = repeat_point(system.positions, work.pool[0] * AXES, 1)
    columns = load(targets.columns, group * WIDTH) * (3 * targets.spot_count)
    levels = load(targets.levels, group * WIDTH) * targets.slice_count
    total = filled(0.0)
    for part in range(targets.slice_count):
        height, weight = (
            gather(targets.heights, levels + part),
            gather(targets.weights, levels + part),
        )
        for spot in range(targets.spot_count):
            at = (part * targets.spot_count + spot) * RECORD
            point = gather_point(targets.spots, columns + 3 * spot, height)
            store_point(work.subcells, at, WIDTH, minus(point, origin))
            store(work.subcells, at + POINT, weight)
            total += weight
    return total


@helper
def target_covariances(model: Covariance, work: Work, shape: Shape, subcells: int) -> Lanes:
    """Fill `target` for each cell's own samples, and give the cell's own variance."""
    _place_own_samples(model, work, shape)
    own = filled(0.0)
    for structure in range(model.with_targets):
        metric = advanced(model.metrics, structure * AXES * AXES)
        for index in range(subcells):
            point = mapped(metric, load_point(work.subcells, index * RECORD, WIDTH))
            store_point(work.scaled, index * POINT, WIDTH, point)
        sills = _sills(model, structure, 0)
        for row in range(shape.core + shape.fringe):
            point = mapped(metric, load_point(work.own, row * RECORD, WIDTH))
            sill = _sill_for(sills, model.variables, work.own, row * RECORD + POINT)
            mean = _weighted_correlation(model, structure, work, point, subcells)
            store(work.target, row * WIDTH, load(work.target, row * WIDTH) + sill * mean)
        for index in range(subcells):
            point = load_point(work.scaled, index * POINT, WIDTH)
            weight = load(work.subcells, index * RECORD + POINT)
            earlier = _weighted_correlation(model, structure, work, point, index)
            own += sills[0] * weight * (weight + 2.0 * earlier)
    return own


@inlined
def _place_own_samples(model: Covariance, work: Work, shape: Shape) -> None:
    variables = advanced(work.places, AXES * work.step)
    for row in range(shape.core):
        store_point(work.own, row * RECORD, WIDTH, repeat_point(work.places, row, work.step))
        store(work.own, row * RECORD + POINT, variables[row])
    for row in range(shape.fringe):
        picks, at = load(work.picks, row * WIDTH), (shape.core + row) * RECORD
        for axis in range(AXES + (model.variables > 1)):
            store(
                work.own, at + axis * WIDTH, gather(advanced(work.places, axis * work.step), picks)
            )
    for row in range(shape.core + shape.fringe):
        store(work.target, row * WIDTH, 0.0)


@inlined
def _weighted_correlation(
    model: Covariance, structure: int, work: Work, point: Point, subcells: int
) -> Lanes:
    kind, numbers = model.kinds[structure], advanced(model.shapes, model.shape_starts[structure])
    total = filled(0.0)
    for index in range(subcells):
        squares = squared_length(minus(load_point(work.scaled, index * POINT, WIDTH), point))
        total += load(work.subcells, index * RECORD + POINT) * correlation(kind, numbers, squares)
    return total
