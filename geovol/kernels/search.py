"""The exact neighbours of each cell, found for eight cells in one walk of the tree.

The walk gathers every sample within a reach guessed from the previous group. If a cell then lacks
samples that a longer reach could bring, the walk is repeated, so the guess never shows in a result.
"""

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
from geovol.kernels.compiling import helper, inlined, kernel
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    as_pointers,
    filled,
    first_lane,
    gather,
    lane_of,
    largest,
    load,
    store,
    tagged,
    where,
)
from geovol.kernels.points import (
    POINT,
    Point,
    Targets,
    gather_point,
    load_point,
    mapped,
    minus,
    repeat_point,
    squared_length,
)
from geovol.kernels.tree import Tree

# A key is a rounded distance, so it can be a little under the distance to its box.
_ROUNDING = 1 - 1e-5
# Keeps the key of a sample at the very centre from being a subnormal number.
_LEAST_KEY = 1e-200
_MARGIN = 1.15


class Rules(NamedTuple):
    metric: Pointer  # [4, 4]: from working coordinates to units of the radii
    left_out: Pointer  # [group]: the fold that it may not use, or -1
    edge: float  # the squared distance of the ellipsoid's surface: 1 or infinity
    fewest: int
    nearest_first: bool  # if not, groups that take the same samples list them in the same order


class Neighbours(NamedTuple):
    """For each group, the samples that any of its cells takes."""

    starts: Pointer  # [group + 1], into the next two
    samples: Pointer
    lanes: Pointer  # a bit for each cell that takes the sample
    counts: Pointer  # [group, lane], also where they are too few


class _Group(NamedTuple):
    centre: Point
    plain: Point
    low: Point
    high: Point
    left_out: int
    sectors: int


@kernel
def find_neighbours(
    tree: Tree,
    rules: Rules,
    limits: Limits,
    targets: Targets,
    found: Candidates,
    result: Neighbours,
    first: int,
    stop: int,
) -> int:
    """Search for groups `first` to `stop`; give where it stopped if `found` or `result` is full."""
    room = len(result.samples)
    nodes, settings, cells = as_pointers(tree), as_pointers(rules), as_pointers(targets)
    entries, lists = as_pointers(found), as_pointers(result)
    lists.starts[first] = 0
    for index in range(first, stop):
        active = cells.active[index]
        lists.starts[index + 1] = lists.starts[index]
        if active:
            group = _group(cells, settings, index, OCTANTS if limits.octant else 1)
            count, last = _search(nodes, settings, limits, group, entries, active)
            if count < 0 or lists.starts[index] + count >= room:
                return index
            _list_taken(nodes, entries, count, last, settings.fewest, lists, index)
    return stop


@inlined
def _group(targets: Targets, rules: Rules, index: int, sectors: int) -> _Group:
    active = targets.active[index]
    columns, levels = load(targets.columns, index * WIDTH), load(targets.levels, index * WIDTH)
    # Idle lanes copy a busy one, so that they do not widen the group's box.
    columns = where(active, columns, lane_of(columns, first_lane(active)))
    levels = where(active, levels, lane_of(levels, first_lane(active)))
    plain = gather_point(targets.centres, 3.0 * columns, gather(targets.centre_heights, levels))
    centre = mapped(rules.metric, plain)
    low = _lowest(centre[0]), _lowest(centre[1]), _lowest(centre[2]), _lowest(centre[3])
    high = _highest(centre[0]), _highest(centre[1]), _highest(centre[2]), _highest(centre[3])
    return _Group(centre, plain, low, high, rules.left_out[index], sectors)


@inlined
def _highest(values: Lanes) -> Lanes:
    return filled(largest(values))


@inlined
def _lowest(values: Lanes) -> Lanes:
    return -_highest(-values)


@inlined
def _search(
    tree: Tree, rules: Rules, limits: Limits, group: _Group, found: Candidates, active: int
) -> tuple[int, Lanes]:
    """The number of candidates (-1 if they do not fit), and the key of each lane's last sample."""
    ceiling = where(active, _ceiling(tree, rules, group), -1.0)
    for at in range(0, group.sectors * WIDTH, WIDTH):
        store(found.reach, at, min(load(found.reach, at), ceiling))
    patience, growth = 4 * limits.total + 96, 1.5
    while True:
        count = _walk(tree, rules, limits, group, found, patience)
        last = choose(found, max(count, 0), limits)
        if count < 0 or not _extend_reach(found, group.sectors, ceiling, growth):
            break
        patience, growth = min(2 * patience, found.room), growth * growth
    for at in range(0, group.sectors * WIDTH, WIDTH):
        store(found.reach, at, _MARGIN * largest(min(load(found.needed, at), ceiling)))
    return count, min(last, ceiling)


@inlined
def _ceiling(tree: Tree, rules: Rules, group: _Group) -> Lanes:
    """A key past which there is no sample to take: the ellipsoid's edge, or the survey's."""
    low, high = _box(tree.boxes, tree.root)
    corners = squared_length(minus(group.centre, low)) + squared_length(minus(high, low))
    edge = tagged(min(rules.edge, 1e150), tree.rank_bits, tree.rank_bits)
    return min(2.1 * corners + 2 * _LEAST_KEY, edge)


@inlined
def _extend_reach(found: Candidates, sectors: int, ceiling: Lanes, growth: float) -> bool:
    short = 0
    for at in range(0, sectors * WIDTH, WIDTH):
        reach, wanted = load(found.reach, at), min(load(found.needed, at), ceiling)
        longer = min(max(growth * reach, 1e-12 * ceiling), wanted)
        store(found.reach, at, where(reach < wanted, longer, reach))
        short |= reach < wanted
    return short != 0


@helper
def _walk(
    tree: Tree, rules: Rules, limits: Limits, group: _Group, found: Candidates, patience: int
) -> int:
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
            pending = _push_children(tree, rules, group, found, node, pending, widest)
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
def _box(boxes: Pointer, node: int) -> tuple[Point, Point]:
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
def _in_reach(tree: Tree, group: _Group, found: Candidates, node: int, cap: int) -> int:
    low, high = _box(tree.boxes, node)
    gap = _squared_gap(low, high, group.centre, group.centre)
    if group.sectors == 1 and cap and tree.owners[node] >= 0:
        return gap <= min(load(found.reach, 0), cutoff(found, tree.owners[node], cap))
    if group.sectors == 1:
        return gap <= load(found.reach, 0)
    low, high = _box(tree.plain_boxes, node)
    lowest, highest, lanes = _sides(low, group.plain), _sides(high, group.plain), 0
    for octant in range(OCTANTS):
        lanes |= _in_octant(lowest, highest, octant) & (gap <= load(found.reach, octant * WIDTH))
    return lanes


@inlined
def _sides(point: Point, centre: Point) -> tuple[int, int, int]:
    """The lanes whose centre the point is east of, north of and above."""
    return point[0] >= centre[0], point[1] >= centre[1], point[3] >= centre[3]


@inlined
def _in_octant(lowest: tuple[int, int, int], highest: tuple[int, int, int], octant: int) -> int:
    """The lanes for which a box, given by the sides of two corners, reaches into an octant."""
    east = highest[0] if octant & 1 else ~lowest[0]
    north = highest[1] if octant & 2 else ~lowest[1]
    return east & north & (highest[2] if octant & 4 else ~lowest[2])


@inlined
def _push_children(
    tree: Tree, rules: Rules, group: _Group, found: Candidates, node: int, top: int, widest: float
) -> int:
    block = tree.children[node]
    low = load_point(tree.boxes, block * 2 * POINT, WIDTH)
    high = load_point(tree.boxes, block * 2 * POINT + POINT, WIDTH)
    gaps = _squared_gap(low, high, group.low, group.high)
    within = gaps <= widest
    nearest = first_lane(gaps == _lowest(gaps)) if rules.nearest_first else 0
    for turn in range(WIDTH - 1, -1, -1):
        found.stack[top] = block * WIDTH + (turn ^ nearest)
        top += (within >> (turn ^ nearest)) & 1
    return top


@inlined
def _key(tree: Tree, group: _Group, leaf: int, member: int) -> Lanes:
    point = repeat_point(tree.points, leaf * POINT + member, WIDTH)
    squares = squared_length(minus(point, group.centre)) + _LEAST_KEY
    return tagged(squares, tree.rank_bits, tree.samples[leaf * WIDTH + member])


@inlined
def _add_leaf(tree: Tree, group: _Group, found: Candidates, leaf: int, count: int) -> int:
    reach = load(found.reach, 0)
    for member in range(WIDTH):
        slot, key = leaf * WIDTH + member, _key(tree, group, leaf, member)
        store(found.keys, count * WIDTH, where(key <= reach, key, math.inf))
        found.slots[count] = slot
        count += ((key <= reach) != 0) & (tree.folds[slot] != group.left_out)
    return count


@inlined
def _add_leaf_by_station(
    tree: Tree, group: _Group, found: Candidates, leaf: int, count: int, cap: int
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
    tree: Tree, group: _Group, found: Candidates, leaf: int, count: int, cap: int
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
def _list_taken(
    tree: Tree,
    found: Candidates,
    count: int,
    last: Lanes,
    fewest: int,
    result: Neighbours,
    index: int,
) -> None:
    store(result.counts, index * WIDTH, load(found.taken, 0))
    enough = load(found.taken, 0) >= fewest
    end, previous, lanes = result.starts[index], -1, 0
    for entry in range(count):
        # The entries of one sample in several octants follow each other.
        fresh = found.slots[entry] != previous
        end += fresh & (lanes != 0)
        previous = found.slots[entry]
        lanes = lanes * (not fresh) | enough & (load(found.allowed, entry * WIDTH) <= last)
        result.samples[end], result.lanes[end] = tree.samples[previous], lanes
    result.starts[index + 1] = end + (lanes != 0)
