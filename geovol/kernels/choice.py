"""From the candidates gathered for eight cells, the ones that each cell takes.

A candidate has a key per lane: its squared distance with its rank in the lowest bits, so that no
two keys are equal. The key is infinite in a lane that cannot take it.
"""

import math
from typing import NamedTuple

import numpy as np

from geovol.kernels.compiling import helper, inlined
from geovol.kernels.lanes import WIDTH, Lanes, Pointer, advanced, filled, load, store, where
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
    lists: Pointer  # [station or octant]: the number of its shortlist, or zero
    labels: Pointer  # how many stations or octants have a shortlist, then which
    shortlists: Pointer  # [list, place, lane]: the least keys of each so far; list 0 is empty
    stack: Pointer  # the tree's nodes yet to visit
    room: int
    depth: int  # of a shortlist


def make_candidates(room: int, limits: Limits, stations: int) -> Candidates:
    """Space for `room` entries, and as many places in the shortlists."""
    keys, cap = aligned(room * WIDTH), max(limits.octant, limits.station)
    slots, octants, owners, labels = np.zeros((4, room), dtype=np.int64)
    allowed = aligned(room * WIDTH) if cap else keys
    reach, needed, taken = aligned(OCTANTS * WIDTH), aligned(OCTANTS * WIDTH), aligned(WIDTH)
    shortlists = aligned((room + (OCTANTS * WIDTH + OCTANTS + 1) * cap) * WIDTH if cap else 0)
    reach[:] = shortlists[: cap * WIDTH] = np.inf
    lists, stack = np.zeros(stations + OCTANTS, dtype=np.int64), np.zeros(256, dtype=np.int64)
    scratch = (lists, labels, shortlists, stack, room, cap)
    return Candidates(keys, slots, octants, owners, allowed, reach, needed, taken, *scratch)


@inlined
def cutoff(found: Candidates, label: int, cap: int) -> Lanes:
    """The key past which a station's or an octant's samples are already ruled out by its cap."""
    return load(found.shortlists, (found.lists[label] * found.depth + cap - 1) * WIDTH)


@inlined
def shortlist(found: Candidates, label: int, cap: int, key: Lanes) -> None:
    """Enter a key in the shortlist of its station or octant."""
    if found.lists[label] == 0:
        found.labels[0] += 1
        found.labels[found.labels[0]], found.lists[label] = label, found.labels[0]
        for place in range(cap):
            store(found.shortlists, (found.labels[0] * found.depth + place) * WIDTH, math.inf)
    places = advanced(found.shortlists, found.lists[label] * found.depth * WIDTH)
    for place in range(cap):
        other = load(places, place * WIDTH)
        store(places, place * WIDTH, min(key, other))
        key = max(key, other)


@inlined
def clear_shortlists(found: Candidates) -> None:
    for index in range(found.labels[0]):
        found.lists[found.labels[1 + index]] = 0
    found.labels[0] = 0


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
    available, low, high = _extent(keys, count)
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
def _extent(keys: Pointer, count: int) -> tuple[Lanes, Lanes, Lanes]:
    """How many keys are finite, with the smallest and the largest of those."""
    available, low, high = filled(0.0), filled(math.inf), filled(0.0)
    for entry in range(count):
        key = load(keys, entry * WIDTH)
        available += where(key < math.inf, 1.0, 0.0)
        low, high = min(low, key), max(high, where(key < math.inf, key, 0.0))
    return available, low, high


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
    labels, cap = found.octants if limits.octant else found.stations, limits.octant + limits.station
    for entry in range(count):
        last = cutoff(found, labels[entry], cap)
        store(found.allowed, entry * WIDTH, _within(found.keys, entry, last))
    for octant in range(OCTANTS if limits.octant else 0):
        store(found.needed, octant * WIDTH, cutoff(found, octant, cap))


@helper
def _apply_both_caps(found: Candidates, count: int, limits: Limits) -> None:
    """What one cap passes over frees room under the other, so the two take turns.

    Each station offers its nearest samples that no octant has turned down, and each octant turns
    down all but the nearest offers. This ends where going through the samples in order would.
    """
    changed = 1
    while changed:
        clear_shortlists(found)
        for entry in range(count):
            key = _within(found.keys, entry, load(found.needed, found.octants[entry] * WIDTH))
            store(found.allowed, entry * WIDTH, key)
            shortlist(found, OCTANTS + found.stations[entry], limits.station, key)
        for entry in range(count):
            last = cutoff(found, OCTANTS + found.stations[entry], limits.station)
            key = _within(found.allowed, entry, last)
            store(found.allowed, entry * WIDTH, key)
            shortlist(found, found.octants[entry], limits.octant, key)
        changed = 0
        for octant in range(OCTANTS):
            last = cutoff(found, octant, limits.octant)
            changed |= last < load(found.needed, octant * WIDTH)
            store(found.needed, octant * WIDTH, last)


@inlined
def _within(keys: Pointer, entry: int, last: Lanes) -> Lanes:
    key = load(keys, entry * WIDTH)
    return where(key <= last, key, math.inf)
