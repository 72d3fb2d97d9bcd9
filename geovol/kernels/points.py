"""Points with four coordinates, and the targets that the kernels work through eight at a time.

The last coordinate is up. The third is zero unless the first three are Earth-centred.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from geovol.kernels.compiling import inlined
from geovol.kernels.lanes import WIDTH, Lanes, Pointer, advanced, filled, gather, load, store

AXES = 4
POINT = AXES * WIDTH
Point: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]


class Targets(NamedTuple):
    """Cells in groups of eight. Each is a column and a level, cut into spots and slices."""

    active: Pointer  # [group]: a bit for each lane to estimate
    columns: Pointer  # [group, lane]: whole numbers as floats, valid in idle lanes too
    levels: Pointer  # [group, lane]
    centres: Pointer  # [column, 3]
    centre_heights: Pointer  # [level]
    spots: Pointer  # [column, spot, 3]
    heights: Pointer  # [level, slice]
    weights: Pointer  # [level, slice]: of one sub-cell
    spot_count: int
    slice_count: int


def aligned(count: int) -> np.ndarray:
    """Room for `count` floats, starting on a cache line so that no load of lanes spans two."""
    room = np.empty(count + WIDTH)
    start = -room.ctypes.data % (8 * WIDTH) // 8
    return room[start : start + count]


@inlined
def load_point(pointer: Pointer, offset: int, step: int) -> Point:
    """Eight points whose coordinates lie `step` apart."""
    at = advanced(pointer, offset)
    return load(at, 0), load(at, step), load(at, 2 * step), load(at, 3 * step)


@inlined
def store_point(pointer: Pointer, offset: int, step: int, point: Point) -> None:
    store(pointer, offset, point[0])
    store(pointer, offset + step, point[1])
    store(pointer, offset + 2 * step, point[2])
    store(pointer, offset + 3 * step, point[3])


@inlined
def repeat_point(pointer: Pointer, offset: int, step: int) -> Point:
    """One point, in every lane."""
    at = advanced(pointer, offset)
    return filled(at[0]), filled(at[step]), filled(at[2 * step]), filled(at[3 * step])


@inlined
def gather_point(horizontal: Pointer, offsets: Lanes, height: Lanes) -> Point:
    second, third = advanced(horizontal, 1), advanced(horizontal, 2)
    return gather(horizontal, offsets), gather(second, offsets), gather(third, offsets), height


@inlined
def minus(one: Point, other: Point) -> Point:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2], one[3] - other[3]


@inlined
def squared_length(step: Point) -> Lanes:
    return step[0] * step[0] + step[1] * step[1] + step[2] * step[2] + step[3] * step[3]


@inlined
def mapped(matrix: Pointer, point: Point) -> Point:
    """The product of a 4 × 4 matrix and each point."""
    return (
        _dot(matrix, point),
        _dot(advanced(matrix, AXES), point),
        _dot(advanced(matrix, 2 * AXES), point),
        _dot(advanced(matrix, 3 * AXES), point),
    )


@inlined
def _dot(row: Pointer, point: Point) -> Lanes:
    return row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3] * point[3]
