"""Sums over pairs of samples, by lag. The pairs themselves are never stored."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geovol.kernels.compiling import inlined, kernel

Array = NDArray[np.float64]

# What to add up for each pair.
DIFFERENCES, ROOTS, RATIOS, PRODUCTS, ORIENTED_PRODUCTS = range(5)
# The columns of the sums. MOMENTS starts six: ee, nn, uu, en, eu and nu of the separation.
PAIRS, DISTANCE, SQUARED_DISTANCE, TERM, TERMS, TAIL, HEAD, TAIL_SQUARE, HEAD_SQUARE = range(9)
MOMENTS, COLUMNS = 9, 15
_TABLE = 1024


class Sector(NamedTuple):
    """The separations that belong to one direction, as GSLIB's gamv defines them.

    `east` and `north` are the unit vector of the azimuth; `flat` and `up` are the cosine and sine
    of the dip. The two `least` are the cosines of the angular tolerances. With `by_height`, a
    pair's lag is its vertical distance alone.
    """

    east: float
    north: float
    flat: float
    up: float
    least_azimuth: float
    least_dip: float
    bandwidth: float
    dip_bandwidth: float
    by_height: bool


@inlined
def _separation(positions: Array, centre: Array, i: int, j: int) -> tuple[float, float, float]:
    """East, north and up from sample i to sample j."""
    x, y = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
    z = positions[j, 2] - positions[i, 2]
    if positions.shape[1] == 3:
        return x, y, z
    # Earth-centred positions: split the chord along the compass at its midpoint.
    middle_x, middle_y = (
        positions[i, 0] + x / 2 - centre[0],
        positions[i, 1] + y / 2 - centre[1],
    )
    east = (middle_x * y - middle_y * x) / max(math.sqrt(middle_x**2 + middle_y**2), 1e-9)
    north = math.copysign(math.sqrt(max(x * x + y * y + z * z - east * east, 0.0)), z)
    return east, north, positions[j, 3] - positions[i, 3]


@inlined
def _signed_lag(sector: Sector, east: float, north: float, up: float) -> float:
    """The lag, negative against the direction and zero outside the sector."""
    across = math.sqrt(east * east + north * north)
    along = east * sector.east + north * sector.north
    aside = east * sector.north - north * sector.east
    if abs(along) < sector.least_azimuth * across or abs(aside) > sector.bandwidth:
        return 0.0
    length = math.sqrt(across * across + up * up)
    across = math.copysign(across, along)
    forward = across * sector.flat + up * sector.up
    above = up * sector.flat - across * sector.up
    if abs(forward) < sector.least_dip * length or abs(above) > sector.dip_bandwidth:
        return 0.0
    return up if sector.by_height else math.copysign(length, forward)


@inlined
def _add_product(sums: Array, row: int, tail: float, head: float) -> None:
    if not math.isnan(tail + head):
        sums[row, TERM] += tail * head
        sums[row, TERMS] += 1
        sums[row, TAIL] += tail
        sums[row, HEAD] += head
        sums[row, TAIL_SQUARE] += tail * tail
        sums[row, HEAD_SQUARE] += head * head


@inlined
def _add_values(sums: Array, row: int, values: Array, tail: int, head: int, terms: int) -> bool:
    """Add one pair's terms, and tell whether it had any."""
    if terms >= PRODUCTS:
        before = sums[row, TERMS]
        _add_product(sums, row, values[tail, 0], values[head, 1])
        if terms == PRODUCTS:
            _add_product(sums, row, values[head, 0], values[tail, 1])
        return bool(sums[row, TERMS] > before)
    step, total = values[head, 0] - values[tail, 0], values[head, 0] + values[tail, 0]
    if terms == DIFFERENCES:
        sums[row, TERM] += step * (values[head, 1] - values[tail, 1])
    elif terms == ROOTS:
        sums[row, TERM] += math.sqrt(abs(step))
    elif total != 0:
        sums[row, TERM] += (2 * step / total) ** 2
    sums[row, TAIL] += total / 2
    return True


@inlined
def _add_geometry(sums: Array, row: int, lag: float, east: float, north: float, up: float) -> None:
    sums[row, PAIRS] += 1
    sums[row, DISTANCE] += lag
    sums[row, SQUARED_DISTANCE] += lag * lag
    sums[row, MOMENTS] += east * east
    sums[row, MOMENTS + 1] += north * north
    sums[row, MOMENTS + 2] += up * up
    sums[row, MOMENTS + 3] += east * north
    sums[row, MOMENTS + 4] += east * up
    sums[row, MOMENTS + 5] += north * up


@inlined
def _map_row(east: float, north: float, cell: float, side: int) -> int:
    """The cell of a square map centred on zero separation, or -1 off the map."""
    half = side // 2
    # Halves round away from zero, so that a pair and its reverse land in mirrored cells.
    column = int(east / cell + math.copysign(0.5 + 1e-9, east))
    line = int(north / cell + math.copysign(0.5 + 1e-9, north))
    if abs(column) > half or abs(line) > half:
        return -1
    return (line + half) * side + column + half


def lag_table(edges: Array) -> NDArray[np.int64]:
    """For evenly spaced distances up to the last edge, the first lag that could hold each."""
    distances = np.arange(_TABLE + 1) * (edges[-1] / _TABLE) * (1 - 1e-12)
    return np.clip(np.searchsorted(edges, distances) - 1, 0, len(edges) - 2)


@kernel
def add_pairs(
    positions: Array,
    centre: Array,
    values: Array,
    blocks: NDArray[np.int64],
    sector: Sector,
    edges: Array,
    table: NDArray[np.int64],
    map_cell: float,
    terms: int,
    sums: Array,
    listed: Array,
) -> int:
    """Add the pairs of each block to `sums`, and return how many were `listed`.

    Parameters
    ----------
    positions
        (n, 3) east, north, up; or (n, 4) X, Y, Z, up with the Earth's centre at `centre`.
    values
        (n, 2) the two variables, or one variable twice. Only products allow NaN.
    blocks
        Rows of start, stop, start, stop: each sample of the first run is paired with the later
        samples of the second.
    edges, table
        Lag k holds the distances in (edges[k], edges[k + 1]]. `table` is their `lag_table`.
    map_cell
        Above zero, the rows of `sums` are the cells of a square map of this cell size instead.
    listed
        Receives tail, head and lag of as many pairs as it has rows for.
    """
    count, side, per_distance = 0, int(math.sqrt(len(sums)) + 0.5), _TABLE / edges[-1]
    for block in range(len(blocks)):
        for i in range(blocks[block, 0], blocks[block, 1]):
            for j in range(max(blocks[block, 2], i + 1), blocks[block, 3]):
                east, north, up = _separation(positions, centre, i, j)
                if abs(up) > edges[-1] or (
                    east * east + north * north > edges[-1] ** 2 and not sector.by_height
                ):
                    continue
                signed = _signed_lag(sector, east, north, up)
                lag = abs(signed)
                if lag <= edges[0] or lag > edges[-1]:
                    continue
                row = table[int(lag * per_distance)]
                while lag > edges[row + 1]:
                    row += 1
                if map_cell > 0:
                    row = _map_row(east, north, map_cell, side)
                tail, head = (i, j) if signed > 0 else (j, i)
                if row < 0 or not _add_values(sums, row, values, tail, head, terms):
                    continue
                _add_geometry(sums, row, lag, east, north, up)
                if count < len(listed):
                    listed[count, 0], listed[count, 1], listed[count, 2] = tail, head, lag
                    count += 1
    return count
