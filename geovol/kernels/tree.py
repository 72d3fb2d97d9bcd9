"""A tree of boxes over the samples: eight samples to a leaf and eight children to a node."""

from typing import NamedTuple

import numpy as np

from geovol.kernels.compiling import helper, kernel
from geovol.kernels.lanes import WIDTH, Pointer
from geovol.kernels.points import AXES, aligned

# Pads the last leaf: out of any reach, yet finite when squared.
_FAR = 1e100
# Distances that agree to this many bits are ties; the bits below hold the sample's rank.
_FEWEST_RANK_BITS = 20


class Tree(NamedTuple):
    """Nodes are numbered leaves first, and siblings share a block of eight."""

    points: Pointer  # [leaf, axis, 8], in units of the search radii
    boxes: Pointer  # [block, low or high, axis, 8]
    plain_points: Pointer  # the same in working coordinates, which settle the octants
    plain_boxes: Pointer
    children: Pointer  # [node]: its children's block
    samples: Pointer  # [leaf, 8]: the samples' numbers, which are also their ranks by position
    stations: Pointer  # [leaf, 8]
    folds: Pointer  # [leaf, 8]
    owners: Pointer  # [node]: the station of all its samples, or -1 if they have several
    leaves: int
    root: int
    rank_bits: int


def build_tree(
    positions: np.ndarray, metric: np.ndarray, stations: np.ndarray, folds: np.ndarray, plain: bool
) -> Tree:
    """The tree over (n, 4) `positions`, with boxes in working coordinates too if `plain`."""
    # Not a matrix product, whose library may start threads of its own.
    scaled, order = np.einsum("ij,nj->ni", metric, positions, order="C"), np.arange(len(positions))
    _order_in_halves(scaled, order)
    points, boxes, children = _nodes(scaled)
    plain_points, plain_boxes, _ = _nodes(positions[order]) if plain else (points, boxes, None)
    samples = np.pad(order, (0, -order.size % WIDTH), "edge")
    rank_bits = 2 ** max(_FEWEST_RANK_BITS, order.size.bit_length()) - 1
    arrays = (points, boxes, plain_points, plain_boxes, children, samples)
    sizes = (samples.size // WIDTH, children.size - WIDTH, rank_bits)
    return Tree(*arrays, stations[samples], folds[samples], _owners(stations[samples]), *sizes)


def _owners(stations: np.ndarray) -> np.ndarray:
    levels = []
    while True:
        siblings = stations.reshape(-1, WIDTH)
        owners = np.where((siblings == siblings[:, :1]).all(axis=1), siblings[:, 0], -1)
        levels.append(stations := np.pad(owners, (0, -owners.size % WIDTH), "edge"))
        if owners.size == 1:
            return np.concatenate(levels)


def _nodes(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    low, high = _in_blocks(points, np.inf), _in_blocks(points, -np.inf)
    boxes: list[np.ndarray] = []
    children, first = [], np.zeros(len(low), dtype=np.int64)
    while True:
        # Reducing along the first axis is many times quicker than along a short last one.
        lowest = np.ascontiguousarray(low.transpose(2, 0, 1)).min(axis=0)
        highest = np.ascontiguousarray(high.transpose(2, 0, 1)).max(axis=0)
        low, high = _in_blocks(lowest, np.inf), _in_blocks(highest, -np.inf)
        children.append(np.pad(first, (0, -first.size % WIDTH)))
        first = sum(len(level) for level in boxes) + np.arange(len(low))
        boxes.append(np.stack([low, high], axis=1))
        if len(lowest) == 1:
            break
    return _flat(_in_blocks(points, _FAR)), _flat(np.concatenate(boxes)), np.concatenate(children)


def _in_blocks(rows: np.ndarray, filler: float) -> np.ndarray:
    padded = np.pad(rows, ((0, -len(rows) % WIDTH), (0, 0)), constant_values=filler)
    return padded.reshape(-1, WIDTH, AXES).transpose(0, 2, 1)


def _flat(values: np.ndarray) -> np.ndarray:
    room = aligned(values.size)
    room.reshape(values.shape)[...] = values
    return room


@kernel
def _order_in_halves(points: np.ndarray, order: np.ndarray) -> None:
    """Reorder both arrays so that every aligned run of 8, 16, 32, ... points is compact."""
    half = WIDTH
    while 2 * half < len(points):
        half *= 2
    while half >= WIDTH:
        for start in range(0, len(points) - half, 2 * half):
            stop = min(start + 2 * half, len(points))
            _partition(points, order, _widest_axis(points, start, stop), start, start + half, stop)
        half //= 2


@helper
def _widest_axis(points: np.ndarray, start: int, stop: int) -> int:
    widest, width = 0, -1.0
    for axis in range(AXES):
        low, high = np.inf, -np.inf
        for row in range(start, stop, 1 + (stop - start) // 128):
            low, high = min(low, points[row, axis]), max(high, points[row, axis])
        if high - low > width:
            widest, width = axis, high - low
    return widest


@helper
def _partition(
    points: np.ndarray, order: np.ndarray, axis: int, start: int, middle: int, stop: int
) -> None:
    """Hoare's selection: the points before `middle` become the lowest along `axis`."""
    first, last = start, stop - 1
    while first < last:
        pivot, left, right = points[middle, axis], first, last
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                for at in range(AXES):
                    points[left, at], points[right, at] = points[right, at], points[left, at]
                left, right = left + 1, right - 1
        first, last = (left if right < middle else first), (right if middle < left else last)
