"""From the candidates gathered for eight cells, the ones that each cell takes.

A candidate has a key per lane: its squared distance with its rank in the lowest bits, so that no
two keys are equal. The key is infinite in a lane that cannot take it.
"""

import math
from typing import NamedTuple

import numpy as np

from geovol.kernels.compiling import helper, inlined
from geovol.kernels.lanes import WIDTH, Lanes, Pointer, filled, load, store, where
from geovol.kernels.points import aligned

OCTANTS = 8


class Limits(NamedTuple):
    """The most samples in all, per octant and per station; a cap of zero is no cap."""

    total: int
    octant: int
    station: int


class Candidates(NamedTuple):
    keys: Pointer  # [entry, lane]
    slots: Pointer  # [entry]: its place in the tree's leaves
    octants: Pointer  # [entry]: a sample has an entry for each octant that some lane sees it in
    stations: Pointer  # [entry]
    allowed: Pointer  # [entry, lane]: the keys that pass the caps
    reach: Pointer  # [octant, lane]: every sample with a key up to this is gathered
    needed: Pointer  # [octant, lane]: the key of the last sample taken; infinite if short
    taken: Pointer  # [lane]: how many
    heads: Pointer  # [station or octant]: scratch, zero between uses
    links: Pointer  # [entry]: scratch
    nearest: Pointer  # scratch
    stack: Pointer  # the tree's nodes yet to visit
    room: int


def make_candidates(room: int, limits: Limits, stations: int) -> Candidates:
    """Space for `room` entries."""
    keys = aligned(room * WIDTH)
    slots, octants, labels, links = np.zeros((4, room), dtype=np.int64)
    allowed = aligned(room * WIDTH) if limits.octant or limits.station else keys
    reach, needed, taken = aligned(OCTANTS * WIDTH), aligned(OCTANTS * WIDTH), aligned(WIDTH)
    reach[:] = np.inf
    heads, stack = np.zeros(stations + OCTANTS, dtype=np.int64), np.zeros(256, dtype=np.int64)
    nearest = aligned(room + WIDTH * max(limits.octant, limits.station))
    scratch = (heads, links, nearest, stack)
    return Candidates(keys, slots, octants, labels, allowed, reach, needed, taken, *scratch, room)


@helper
def choose(found: Candidates, count: int, limits: Limits) -> Lanes:
    """Fill `allowed`, `needed` and `taken`, and give the key of each lane's last sample."""
    sectors = OCTANTS if limits.octant else 1
    for octant in range(sectors):
        store(found.needed, octant * WIDTH, math.inf)
    if limits.octant and limits.station:
        _apply_both_caps(found, count, limits)
    elif limits.octant or limits.station:
        _apply_one_cap(found, count, limits)
    last, available = _ranked(found.allowed, count, limits.total)
    store(found.taken, 0, min(available, limits.total))
    for octant in range(sectors):
        store(found.needed, octant * WIDTH, min(load(found.needed, octant * WIDTH), last))
    return last


@inlined
def _ranked(keys: Pointer, count: int, rank: int) -> tuple[Lanes, Lanes]:
    """The `rank`-th smallest key (infinite where there are fewer), and the number of keys.

    The answer lies between two keys whose ranks are known. Each pass counts the keys under an
    interpolated value and moves one of the two up to it, which sheds at least one key.
    """
    available, high, _ = _split(keys, count, filled(1e300))
    _, _, low = _split(keys, count, filled(-1.0))
    low_rank, high_rank = filled(1.0), available
    while (low_rank < rank) & (high_rank > rank):
        trial = low + (high - low) * ((rank - low_rank) / (high_rank - low_rank))
        under, below, above = _split(keys, count, where(trial < high, max(trial, low), low))
        unsettled = (low_rank < rank) & (high_rank > rank)
        short, over = unsettled & (under < rank), unsettled & (under >= rank)
        low, low_rank = where(short, above, low), where(short, under + 1.0, low_rank)
        high, high_rank = where(over, below, high), where(over, under, high_rank)
    return where(available < rank, math.inf, where(low_rank == rank, low, high)), available


@inlined
def _split(keys: Pointer, count: int, value: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """How many keys are at most `value`, the largest of those and the smallest of the rest."""
    under, below, above = filled(0.0), filled(0.0), filled(math.inf)
    for entry in range(count):
        key = load(keys, entry * WIDTH)
        within = key <= value
        under += where(within, 1.0, 0.0)
        below = max(below, where(within, key, 0.0))
        above = min(above, where(within, math.inf, key))
    return under, below, above


@inlined
def _apply_one_cap(found: Candidates, count: int, limits: Limits) -> None:
    """Chain the entries of each octant or station, then allow the nearest few of each chain."""
    labels = found.octants if limits.octant else found.stations
    for entry in range(count):
        found.links[entry], found.heads[labels[entry]] = found.heads[labels[entry]], entry + 1
    for entry in range(count):
        if found.links[entry] == 0:
            label = labels[entry]
            last = _allow_nearest(found, found.heads[label], max(limits.octant, limits.station))
            found.heads[label] = 0
            if limits.octant:
                store(found.needed, label * WIDTH, last)


@inlined
def _allow_nearest(found: Candidates, head: int, cap: int) -> Lanes:
    link, held = head, 0
    while link:
        key = load(found.keys, (link - 1) * WIDTH)
        for place in range(held):
            other = load(found.nearest, place * WIDTH)
            store(found.nearest, place * WIDTH, min(key, other))
            key = max(key, other)
        store(found.nearest, held * WIDTH, key)
        link, held = found.links[link - 1], min(held + 1, cap)
    last = load(found.nearest, (cap - 1) * WIDTH) if held == cap else filled(math.inf)
    link = head
    while link:
        key = load(found.keys, (link - 1) * WIDTH)
        store(found.allowed, (link - 1) * WIDTH, where(key <= last, key, math.inf))
        link = found.links[link - 1]
    return last


@helper
def _apply_both_caps(found: Candidates, count: int, limits: Limits) -> None:
    """What one cap passes over frees room under the other, so each lane goes nearest first."""
    for entry in range(count):
        store(found.allowed, entry * WIDTH, math.inf)
    for lane in range(WIDTH):
        size = 0
        for entry in range(count):
            found.nearest[size], found.links[size] = found.keys[entry * WIDTH + lane], entry
            size += found.nearest[size] < math.inf
        for place in range(size // 2 - 1, -1, -1):
            _sift(found.nearest, found.links, place, size)
        _take_in_order(found, size, lane, limits)
        for entry in range(count):
            found.heads[found.octants[entry]] = found.heads[OCTANTS + found.stations[entry]] = 0


@inlined
def _take_in_order(found: Candidates, size: int, lane: int, limits: Limits) -> None:
    keys, entries, tallies, taken = found.nearest, found.links, found.heads, 0
    while size and taken < limits.total:
        octant, station = found.octants[entries[0]], OCTANTS + found.stations[entries[0]]
        if tallies[octant] < limits.octant and tallies[station] < limits.station:
            found.allowed[entries[0] * WIDTH + lane] = keys[0]
            tallies[octant], tallies[station] = tallies[octant] + 1, tallies[station] + 1
            taken += 1
            if tallies[octant] == limits.octant:
                found.needed[octant * WIDTH + lane] = keys[0]
        size -= 1
        keys[0], entries[0] = keys[size], entries[size]
        _sift(keys, entries, 0, size)


@inlined
def _sift(keys: Pointer, entries: Pointer, place: int, size: int) -> None:
    """Sink one item of a binary heap to where it belongs."""
    key, entry = keys[place], entries[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += keys[min(child + 1, size - 1)] < keys[child]
        if key <= keys[child]:
            break
        keys[place], entries[place], place = keys[child], entries[child], child
    keys[place], entries[place] = key, entry
