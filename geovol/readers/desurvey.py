"""Positions along a drillhole by minimum curvature, and composites of its intervals."""

import numpy as np


def directions(azimuths: np.ndarray, dips: np.ndarray) -> np.ndarray:
    """Unit vectors (east, north, up) from degrees clockwise from north and below the horizontal."""
    azimuths, dips = np.radians(azimuths), np.radians(dips)
    level = np.cos(dips)
    return np.column_stack([level * np.sin(azimuths), level * np.cos(azimuths), -np.sin(dips)])


def offsets(surveyed: np.ndarray, tangents: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Offsets from the collar at `lengths` along a hole, given its tangents at `surveyed` lengths.

    The hole is a circular arc between surveys, and straight before the first and after the last.

    >>> tangents = directions(np.array([90, 90]), np.array([90, 0]))
    >>> offsets(np.array([0, np.pi / 2]), tangents, np.array([np.pi / 2])).round(9)
    array([[ 1.,  0., -1.]])
    """
    spans = np.append(np.diff(surveyed), np.inf)
    ends = np.vstack([tangents[1:], tangents[-1:]])
    steps = _arcs(tangents[:-1], ends[:-1], spans[:-1], spans[:-1])
    starts = surveyed[0] * tangents[0] + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    leg = (np.searchsorted(surveyed, lengths, side="right") - 1).clip(0)
    return starts[leg] + _arcs(tangents[leg], ends[leg], spans[leg], lengths - surveyed[leg])


def _arcs(first: np.ndarray, last: np.ndarray, span: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The chord after `along` on an arc of length `span` that turns from `first` to `last`."""
    cosine = (first * last).sum(axis=1)
    inward = last - cosine[:, None] * first
    sine = np.linalg.norm(inward, axis=1)
    inward /= np.maximum(sine, 1e-300)[:, None]
    turn = np.arctan2(sine, cosine) * along.clip(0) / span
    # sinc keeps both terms exact as the arc straightens.
    forward = along * np.sinc(turn / np.pi)
    sideways = along * turn / 2 * np.sinc(turn / (2 * np.pi)) ** 2
    return forward[:, None] * first + sideways[:, None] * inward


def cut(tops: np.ndarray, bases: np.ndarray, length: float) -> tuple[np.ndarray, ...]:
    """Cut intervals at multiples of `length`: each piece's interval, step, top and base."""
    # The margin keeps rounding from making slivers where an interval ends on a multiple.
    first = np.floor(tops / length + 1e-9).astype(np.int64)
    counts = np.maximum(np.ceil(bases / length - 1e-9).astype(np.int64) - first, 1)
    interval = np.repeat(np.arange(len(tops)), counts)
    step = first[interval] + np.arange(len(interval)) - np.repeat(counts.cumsum() - counts, counts)
    piece_tops = np.maximum(tops[interval], step * length)
    return interval, step, piece_tops, np.minimum(bases[interval], (step + 1) * length)
