"""Experimental variograms by direction and lag, as a cloud, and as a map."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from geovol import checks
from geovol.analysis.directions import Direction, Window, lag_edges, parse_directions
from geovol.analysis.pairing import Pairing
from geovol.analysis.spacing import Spacing
from geovol.analysis.subject import Subject
from geovol.kernels import pairs
from geovol.messages import GeovolError, counted, say, warn

# Each is the mean product of two parts of the pairs' separation, over the mean squared lag.
MOMENTS = ("east_east", "north_north", "up_up", "east_north", "east_up", "north_up")
_DIMS, _MOST_LEVELS, _CLOUD_PAIRS = ("direction", "lag"), 200, 5_000_000


def variogram_of(
    subject: Subject,
    *,
    directions: Any = None,
    lags: Any = None,
    max_lag: Any = None,
    by_level: Any = False,
    **window: float | None,
) -> xr.Dataset:
    """See `geovol.experimental_variogram`."""
    layered = by_level is not False and by_level is not None
    layers = _layers(subject, by_level) if layered else {}
    spacing = _of_places(subject) if layered else subject.spacing
    aims, limits = parse_directions(directions, spacing), Window(**window)
    limits.check(aims)
    edges = lag_edges(aims, spacing, lags, max_lag)
    if layered:
        parts = [_by_direction(layer, aims, limits, edges) for layer in layers.values()]
        result = _stacked(parts, pd.Index(layers, name=subject.survey.frame.vertical))
    else:
        result = _by_direction(subject, aims, limits, edges)
    subject.announce(float(result["share"].min()))
    _report_empty(result)
    return result


def cloud_of(
    subject: Subject, *, direction: Any, max_lag: Any, size: int, **window: float | None
) -> xr.Dataset:
    """See `geovol.variogram_cloud`."""
    size, spacing, limits = checks.whole_number("size", size), subject.spacing, Window(**window)
    usual = "horizontal" if spacing.solid else "omnidirectional"
    aims = parse_directions([usual if direction is None else direction], spacing)
    limits.check(aims)
    reach = lag_edges(aims, spacing, None, max_lag)[0][-1]
    pairing = replace(_pairing(subject, aims[0], limits), max_pairs=max(_CLOUD_PAIRS, 100 * size))
    ends, distances, share = pairing.listed(limits.sector(aims[0], spacing), reach)
    kept = np.sort(np.random.default_rng(subject.seed).permutation(len(ends))[:size])
    if share < 1 or len(kept) < len(ends):
        say(f"The cloud is a seeded subset of {counted(len(kept), 'pair')}. Raise size for more.")
    steps = np.diff(subject.survey.values[ends[kept]], axis=1)[:, 0]
    rows = _first_rows(subject)[ends[kept]]
    cloud = subject.variables(("pair",), steps.prod(axis=1) / 2, None)
    cloud = cloud.assign(distance=("pair", distances[kept]))
    return cloud.assign_coords(
        tail=("pair", rows[:, 0]), head=("pair", rows[:, 1]), direction=aims[0].label
    )


def map_of(subject: Subject, *, lags: Any, max_lag: Any, vertical_bandwidth: Any) -> xr.Dataset:
    """See `geovol.variogram_map`."""
    spacing, limits = subject.spacing, Window(vertical_bandwidth=vertical_bandwidth)
    if np.count_nonzero(spacing.extents[:-1]) < 2:
        raise GeovolError("A variogram map needs samples that spread both east and north.")
    aims = parse_directions("horizontal", spacing)
    limits.check(aims)
    reach = lag_edges(aims, spacing, None, max_lag)[0][-1]
    if lags is None:
        lags = int(np.clip(min(reach / spacing.across, np.sqrt(len(spacing.sites)) / 1.5), 4, 15))
    half = int(checks.number("lags", lags, "a count from 1 to 500", lambda at: at in range(1, 501)))
    cell = reach / (half + 0.5)
    sums, share = subject.pairing.by_cell(limits.sector(aims[0], spacing), cell, 2 * half + 1)
    subject.announce(share)
    centres = cell * np.arange(-half, half + 1)
    result = subject.variables(("north", "east"), subject.evaluate(sums), sums[..., pairs.PAIRS])
    return result.assign_coords(north=centres, east=centres)


def _pairing(subject: Subject, direction: Direction, limits: Window) -> Pairing:
    pairing = subject.pairing
    if limits.one_station(direction, subject.spacing):
        pairing = pairing.within(subject.survey.stations)
    # Along an azimuth one variable's tails and heads differ, and each has a mean of its own.
    if pairing.terms == pairs.PRODUCTS and subject.other is None:
        aimed = np.isfinite(direction.azimuth) or direction.steep
        return replace(pairing, terms=pairs.ORIENTED_PRODUCTS) if aimed else pairing
    return pairing


def _by_direction(
    subject: Subject, aims: list[Direction], limits: Window, edges: list[np.ndarray]
) -> xr.Dataset:
    most = max(map(len, edges)) - 1
    sums = np.zeros((len(aims), most, pairs.COLUMNS))
    starts, ends, shares = np.full((3, len(aims), most), np.nan)
    for row, (aim, own) in enumerate(zip(aims, edges, strict=True)):
        used, sector = np.s_[row, : len(own) - 1], limits.sector(aim, subject.spacing)
        sums[used], shares[used] = _pairing(subject, aim, limits).by_lag(sector, own)
        starts[used], ends[used] = own[:-1], own[1:]
    result = subject.variables(_DIMS, subject.evaluate(sums), sums[..., pairs.PAIRS])
    result = result.assign(_geometry(sums) | {"share": (_DIMS, shares)})
    return result.assign_coords(
        direction=[aim.label for aim in aims],
        lag=np.arange(1, most + 1),
        azimuth=("direction", [aim.azimuth for aim in aims]),
        dip=("direction", [aim.dip for aim in aims]),
        lag_start=(_DIMS, starts),
        lag_end=(_DIMS, ends),
    )


def _geometry(sums: np.ndarray) -> dict[str, Any]:
    with np.errstate(invalid="ignore"):
        found = {"distance": sums[..., pairs.DISTANCE] / sums[..., pairs.PAIRS]}
        for column, name in enumerate(MOMENTS, pairs.MOMENTS):
            found[name] = sums[..., column] / sums[..., pairs.SQUARED_DISTANCE]
    return {name: (_DIMS, values) for name, values in found.items()}


def _flattened(subject: Subject) -> Subject:
    positions = subject.survey.positions.copy()
    positions[:, -1] = 0
    return replace(subject, survey=replace(subject.survey, positions=positions))


def _of_places(subject: Subject) -> Spacing:
    """The spacing on a map of all the levels, which gives them the same lags."""
    flat = _flattened(subject).survey
    places, first = np.unique(flat.positions, axis=0, return_index=True)
    return Spacing(places, flat.stations[first])


def _layers(subject: Subject, by_level: Any) -> dict[float, Subject]:
    """The samples of each level or layer, as a map."""
    if subject.survey.frame.vertical is None or not subject.spacing.width:
        raise GeovolError("by_level needs samples at several places, with a depth or an elevation.")
    levels = subject.survey.levels
    if by_level is not True:
        edges = np.unique([checks.number("Each edge of by_level", at) for at in np.ravel(by_level)])
        if len(edges) < 2:
            raise GeovolError("by_level is True, or two or more edges of layers.")
        layer = np.searchsorted(edges, levels, side="right") - (levels == edges[-1])
        levels = np.r_[np.nan, (edges[1:] + edges[:-1]) / 2, np.nan][layer]
        if outside := int(np.isnan(levels).sum()):
            say(f"Left out {counted(outside, 'sample')} beyond the edges of by_level.")
    present = np.unique(levels[~np.isnan(levels)])
    if not 0 < len(present) <= _MOST_LEVELS:
        raise GeovolError(
            f"The samples lie on {counted(len(present), 'level')}. Give the edges of layers that "
            "hold them, as in by_level=[0, 10, 50, 200]."
        )
    flat = _flattened(subject)
    return {float(level): flat.take(levels == level) for level in present}


def _stacked(parts: list[xr.Dataset], levels: pd.Index) -> xr.Dataset:
    """What differs between levels moves from the attributes to coordinates."""
    result = xr.concat(parts, levels, data_vars="all", coords="minimal", compat="override")
    for name in {"samples", "variance", "standardized_by"} & set(result.attrs):
        result.coords[name] = (levels.name, [part.attrs.pop(name) for part in parts])
        result.attrs.pop(name, None)
    return result.assign_attrs(dimensions=max(part.attrs["dimensions"] for part in parts))


def _first_rows(subject: Subject) -> np.ndarray:
    """For each sample, the first of the user's rows that went into it."""
    samples, rows = np.unique(subject.survey.members, return_index=True)
    return rows[samples >= 0]


def _report_empty(result: xr.Dataset) -> None:
    totals = result["pairs"].sum([name for name in result.dims if name != "direction"])
    if empty := totals["direction"].values[totals.values == 0].tolist():
        warn(
            f"No pair of samples was found for: {', '.join(empty)}. Try longer lags, or a wider "
            "tolerance or bandwidth."
        )
