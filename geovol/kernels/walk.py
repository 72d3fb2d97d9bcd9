"""One walk of the tree, which gathers the samples within reach of any of eight cells."""

import math
from typing import NamedTuple

from geovol.kernels.choice import (
    OCTANTS,
    Candidates,
    Limits,
    choose,
    clear_shortlists,
    cutoff,
    shortlist,
)
from geovol.kernels.compiling import helper, inlined
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    filled,
    first_lane,
    largest,
    load,
    store,
    tagged,
    where,
)
from geovol.kernels.points import (
    POINT,
    Point,
    load_point,
    minus,
    repeat_point,
    squared_length,
)
from geovol.kernels.tree import Tree

# A key is a rounded distance, so it can be a little under the distance to its box.
_ROUNDING = 1 - 1e-5
# Keeps the key of a sample at the very centre from being a subnormal number.
LEAST_KEY = 1e-200


class Group(NamedTuple):
    """Eight centres in units of the radii and in working coordinates, and the box around them."""

    centre: Point
    plain: Point
    low: Point
    high: Point
    left_out: int
    sectors: int
    nearest_first: bool


@helper
def walk(tree: Tree, limits: Limits, group: Group, found: Candidates, patience: int) -> int:
    """Gather the samples in reach. When they pile up, draw the reach in to what is needed."""
    count, pending, widest = 0, 1, _widest(found, group.sectors)
    found.stack[0] = tree.root
    clear_shortlists(found)
    # With both caps no sample rules out another for good, so shortlists must wait.
    cap = 0 if limits.octant and limits.station else limits.octant + limits.station
    while pending:
        pending -= 1
        node = found.stack[pending]
        if not _in_reach(tree, group, found, node, cap):
            continue
        if node >= tree.leaves:
            pending = _push_children(tree, group, found, node, pending, widest)
            continue
        lists = found.labels[0] if cap else count
        if max(count, lists * found.depth) + 2 * OCTANTS * WIDTH > found.room:
            return -1
        if limits.octant:
            count = _add_leaf_by_octant(tree, group, found, node, count, cap)
        elif limits.station:
            count = _add_leaf_by_station(tree, group, found, node, count, cap)
        else:
            count = _add_leaf(tree, group, found, node, count)
        if count > patience:
            count = _draw_in(found, count, limits, group.sectors)
            patience, widest = max(patience, 2 * count), _widest(found, group.sectors)
    return count


@inlined
def _widest(found: Candidates, sectors: int) -> float:
    reach = load(found.reach, 0)
    for octant in range(1, sectors):
        reach = max(reach, load(found.reach, octant * WIDTH))
    return largest(reach)


@inlined
def box_of(boxes: Pointer, node: int) -> tuple[Point, Point]:
    at = (node >> 3) * 2 * POINT + (node & 7)
    return repeat_point(boxes, at, WIDTH), repeat_point(boxes, at + POINT, WIDTH)


@inlined
def _squared_gap(low: Point, high: Point, other_low: Point, other_high: Point) -> Lanes:
    one, other = minus(low, other_high), minus(other_low, high)
    gap = (
        max(max(one[0], other[0]), 0.0),
        max(max(one[1], other[1]), 0.0),
        max(max(one[2], other[2]), 0.0),
        max(max(one[3], other[3]), 0.0),
    )
    return _ROUNDING * squared_length(gap)


@inlined
def _in_reach(tree: Tree, group: Group, found: Candidates, node: int, cap: int) -> int:
    low, high = box_of(tree.boxes, node)
    gap = _squared_gap(low, high, group.centre, group.centre)
    if group.sectors == 1 and cap and tree.owners[node] >= 0:
        return gap <= min(load(found.reach, 0), cutoff(found, tree.owners[node], cap))
    if group.sectors == 1:
        return gap <= load(found.reach, 0)
    low, high = box_of(tree.plain_boxes, node)
    lower, upper, lanes = _sides(low, group.plain), _sides(high, group.plain), 0
    for octant in range(OCTANTS):
        lanes |= _in_octant(lower, upper, octant) & (gap <= load(found.reach, octant * WIDTH))
    return lanes


@inlined
def _sides(point: Point, centre: Point) -> tuple[int, int, int]:
    """The lanes whose centre the point is east of, north of and above."""
    return point[0] >= centre[0], point[1] >= centre[1], point[3] >= centre[3]


@inlined
def _in_octant(lower: tuple[int, int, int], upper: tuple[int, int, int], octant: int) -> int:
    """The lanes for which a box, given by the sides of two corners, reaches into an octant."""
    east = upper[0] if octant & 1 else ~lower[0]
    north = upper[1] if octant & 2 else ~lower[1]
    return east & north & (upper[2] if octant & 4 else ~lower[2])


@inlined
def _push_children(
    tree: Tree, group: Group, found: Candidates, node: int, top: int, widest: float
) -> int:
    block = tree.children[node]
    low = load_point(tree.boxes, block * 2 * POINT, WIDTH)
    high = load_point(tree.boxes, block * 2 * POINT + POINT, WIDTH)
    gaps = _squared_gap(low, high, group.low, group.high)
    within = gaps <= widest
    nearest = first_lane(gaps == lowest(gaps)) if group.nearest_first else 0
    for turn in range(WIDTH - 1, -1, -1):
        found.stack[top] = block * WIDTH + (turn ^ nearest)
        top += (within >> (turn ^ nearest)) & 1
    return top


@inlined
def _key(tree: Tree, group: Group, leaf: int, member: int) -> Lanes:
    point = repeat_point(tree.points, leaf * POINT + member, WIDTH)
    squares = squared_length(minus(point, group.centre)) + LEAST_KEY
    return tagged(squares, tree.rank_bits, tree.samples[leaf * WIDTH + member])


@inlined
def _add_leaf(tree: Tree, group: Group, found: Candidates, leaf: int, count: int) -> int:
    reach = load(found.reach, 0)
    for member in range(WIDTH):
        slot, key = leaf * WIDTH + member, _key(tree, group, leaf, member)
        store(found.keys, count * WIDTH, where(key <= reach, key, math.inf))
        found.slots[count] = slot
        count += ((key <= reach) != 0) & (tree.folds[slot] != group.left_out)
    return count


@inlined
def _add_leaf_by_station(
    tree: Tree, group: Group, found: Candidates, leaf: int, count: int, cap: int
) -> int:
    for member in range(WIDTH):
        slot, key = leaf * WIDTH + member, _key(tree, group, leaf, member)
        lanes = key <= min(load(found.reach, 0), cutoff(found, tree.stations[slot], cap))
        if lanes and tree.folds[slot] != group.left_out:
            shortlist(found, tree.stations[slot], cap, where(lanes, key, math.inf))
            store(found.keys, count * WIDTH, where(lanes, key, math.inf))
            found.slots[count], found.stations[count] = slot, tree.stations[slot]
            count += 1
    return count


@inlined
def _add_leaf_by_octant(
    tree: Tree, group: Group, found: Candidates, leaf: int, count: int, cap: int
) -> int:
    for member in range(WIDTH):
        slot, key = leaf * WIDTH + member, _key(tree, group, leaf, member)
        sides = _sides(repeat_point(tree.plain_points, leaf * POINT + member, WIDTH), group.plain)
        remaining = (key < math.inf) if tree.folds[slot] != group.left_out else 0
        while remaining:
            lane = first_lane(remaining)
            octant = (sides[0] >> lane & 1) | (sides[1] >> lane & 1) << 1
            octant |= (sides[2] >> lane & 1) << 2
            lanes = _in_octant(sides, sides, octant)
            remaining &= ~lanes
            lanes &= key <= load(found.reach, octant * WIDTH)
            store(found.keys, count * WIDTH, where(lanes, key, math.inf))
            found.slots[count], found.stations[count] = slot, tree.stations[slot]
            found.octants[count] = octant
            count += lanes != 0
            if cap and lanes:
                shortlist(found, octant, cap, where(lanes, key, math.inf))
                reach = min(load(found.reach, octant * WIDTH), cutoff(found, octant, cap))
                store(found.reach, octant * WIDTH, reach)
    return count


@helper
def _draw_in(found: Candidates, count: int, limits: Limits, sectors: int) -> int:
    choose(found, count, limits)
    for at in range(0, sectors * WIDTH, WIDTH):
        store(found.reach, at, min(load(found.reach, at), load(found.needed, at)))
    kept = 0
    for entry in range(count):
        key = load(found.keys, entry * WIDTH)
        lanes = key <= load(found.reach, found.octants[entry] * WIDTH)
        store(found.keys, kept * WIDTH, where(lanes, key, math.inf))
        found.slots[kept], found.stations[kept] = found.slots[entry], found.stations[entry]
        found.octants[kept] = found.octants[entry]
        kept += lanes != 0
    return kept


@inlined
def highest(values: Lanes) -> Lanes:
    return filled(largest(values))


@inlined
def lowest(values: Lanes) -> Lanes:
    return -highest(-values)
