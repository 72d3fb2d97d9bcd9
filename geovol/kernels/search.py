"""The exact neighbours of each cell, found for eight cells in one walk of the tree.

The walk gathers every sample within a reach guessed from the previous group. If a cell then lacks
samples that a longer reach could bring, the walk is repeated, so the guess never shows in a result.
"""

from typing import NamedTuple

from geovol.kernels.choice import (
    OCTANTS,
    Candidates,
    Limits,
    choose,
)
from geovol.kernels.compiling import inlined, kernel
from geovol.kernels.lanes import (
    WIDTH,
    Lanes,
    Pointer,
    as_pointers,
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
    Targets,
    gather_point,
    mapped,
    minus,
    squared_length,
)
from geovol.kernels.tree import Tree
from geovol.kernels.walk import LEAST_KEY, Group, box_of, highest, lowest, walk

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
def _group(targets: Targets, rules: Rules, index: int, sectors: int) -> Group:
    active = targets.active[index]
    columns, levels = load(targets.columns, index * WIDTH), load(targets.levels, index * WIDTH)
    # Idle lanes copy a busy one, so that they do not widen the group's box.
    columns = where(active, columns, lane_of(columns, first_lane(active)))
    levels = where(active, levels, lane_of(levels, first_lane(active)))
    plain = gather_point(targets.centres, 3.0 * columns, gather(targets.centre_heights, levels))
    centre = mapped(rules.metric, plain)
    low = lowest(centre[0]), lowest(centre[1]), lowest(centre[2]), lowest(centre[3])
    high = highest(centre[0]), highest(centre[1]), highest(centre[2]), highest(centre[3])
    return Group(centre, plain, low, high, rules.left_out[index], sectors, rules.nearest_first)


@inlined
def _search(
    tree: Tree, rules: Rules, limits: Limits, group: Group, found: Candidates, active: int
) -> tuple[int, Lanes]:
    """The number of candidates (-1 if they do not fit), and the key of each lane's last sample."""
    ceiling = where(active, _ceiling(tree, rules, group), -1.0)
    for at in range(0, group.sectors * WIDTH, WIDTH):
        store(found.reach, at, min(load(found.reach, at), ceiling))
    patience, growth = 4 * limits.total + 96, 1.5
    while True:
        count = walk(tree, limits, group, found, patience)
        last = choose(found, max(count, 0), limits)
        if count < 0 or not _extend_reach(found, group.sectors, ceiling, growth):
            break
        patience, growth = min(2 * patience, found.room), growth * growth
    for at in range(0, group.sectors * WIDTH, WIDTH):
        store(found.reach, at, _MARGIN * largest(min(load(found.needed, at), ceiling)))
    return count, min(last, ceiling)


@inlined
def _ceiling(tree: Tree, rules: Rules, group: Group) -> Lanes:
    """A key past which there is no sample to take: the ellipsoid's edge, or the survey's."""
    low, high = box_of(tree.boxes, tree.root)
    corners = squared_length(minus(group.centre, low)) + squared_length(minus(high, low))
    edge = tagged(min(rules.edge, 1e150), tree.rank_bits, tree.rank_bits)
    return min(2.1 * corners + 2 * LEAST_KEY, edge)


@inlined
def _extend_reach(found: Candidates, sectors: int, ceiling: Lanes, growth: float) -> bool:
    short = 0
    for at in range(0, sectors * WIDTH, WIDTH):
        reach, wanted = load(found.reach, at), min(load(found.needed, at), ceiling)
        longer = min(max(growth * reach, 1e-12 * ceiling), wanted)
        store(found.reach, at, where(reach < wanted, longer, reach))
        short |= reach < wanted
    return short != 0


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
