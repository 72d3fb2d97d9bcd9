"""Kriging as the textbooks write it, one cell at a time. It shares no arithmetic with geovol."""

from itertools import combinations_with_replacement, product

import numpy as np
import xarray as xr
from scipy import optimize, special


def samples_at(positions, values, stations=None, name="z"):
    """A variable at (east, north, up) positions."""
    east, north, up = np.asarray(positions, dtype=float).T
    coords = {"x": ("sample", east), "y": ("sample", north), "elevation": ("sample", up)}
    if stations is not None:
        coords["station"] = ("sample", stations)
    return xr.DataArray(np.asarray(values, dtype=float), coords, "sample", name)


def points_at(positions):
    return samples_at(positions, np.zeros(len(positions)))


def grid_of(first, size, count):
    names = ("x", "y", "elevation")
    return xr.Dataset(
        coords={
            name: (name, start + step * np.arange(cells), {"cell_size": step})
            for name, start, step, cells in zip(names, first, size, count, strict=True)
        }
    )


def centres_of(grid):
    up, north, east = np.meshgrid(grid["elevation"], grid["y"], grid["x"], indexing="ij")
    return np.column_stack([east.ravel(), north.ravel(), up.ravel()])


def subcells_of(size, discretization):
    pairs = zip(size, discretization, strict=True)
    return np.array(list(product(*[step * ((np.arange(n) + 0.5) / n - 0.5) for step, n in pairs])))


def distances(steps, lengths, angles):
    a, b, t = np.radians([90 - angles[0], -angles[1], angles[2]])
    cos, sin = np.cos, np.sin
    major = [cos(b) * cos(a), cos(b) * sin(a), -sin(b)]
    minor = [
        -cos(t) * sin(a) + sin(t) * sin(b) * cos(a),
        cos(t) * cos(a) + sin(t) * sin(b) * sin(a),
        sin(t) * cos(b),
    ]
    vertical = [
        sin(t) * sin(a) + cos(t) * sin(b) * cos(a),
        -sin(t) * cos(a) + cos(t) * sin(b) * sin(a),
        cos(t) * cos(b),
    ]
    return np.linalg.norm(steps @ np.array([major, minor, vertical]).T / lengths, axis=-1)


def matern(lag, smoothness):
    def unscaled(r):
        r = np.maximum(r, 1e-30)
        return (
            2 ** (1 - smoothness)
            / special.gamma(smoothness)
            * r**smoothness
            * special.kv(smoothness, r)
        )

    return unscaled(lag * optimize.brentq(lambda r: unscaled(r) - np.exp(-3), 0.01, 50, xtol=1e-14))


def unit_variogram(structure, h):
    within = np.minimum(h, 1)
    return {
        "spherical": lambda: 1.5 * within - 0.5 * within**3,
        "exponential": lambda: 1 - np.exp(-3 * h),
        "gaussian": lambda: 1 - np.exp(-3 * h**2),
        "matern": lambda: 1 - matern(h, structure.smoothness),
        "power": lambda: h**structure.exponent,
        "linear": lambda: h,
        "stable": lambda: 1 - np.exp(-3 * h**structure.exponent),
        "cubic": lambda: 7 * within**2 - 8.75 * within**3 + 3.5 * within**5 - 0.75 * within**7,
        "bounded_linear": lambda: within,
        "cardinal_sine": lambda: 1 - np.sinc(h),
        "cosine": lambda: 1 - np.cos(np.pi * h),
    }[structure.kind]()


def covariance(model, one, other):
    """Without the nugget. For a power model this is a constant less the variogram."""
    steps, total = one[:, None] - other[None], np.zeros((len(one), len(other)))
    for each in model.structures:
        total += each.sill * (1 - unit_variogram(each, distances(steps, each.ranges, each.angles)))
    return total


def neighbours(positions, stations, centre, search):
    steps = positions - centre
    reach = distances(steps, search.radii, search.angles)
    order = np.lexsort((*positions.T[::-1], reach.round(13)))
    taken, octants, visits = [], [], []
    for index in order[reach[order] <= 1 + 1e-12]:
        octant = tuple(steps[index] >= 0)
        if octants.count(octant) == search.max_per_octant:
            continue
        if visits.count(stations[index]) == search.max_per_station:
            continue
        taken.append(index)
        octants.append(octant)
        visits.append(stations[index])
        if len(taken) == search.max_samples:
            break
    return taken


def terms(model, points):
    if model.mean is not None:
        return np.empty((len(points), 0))
    degrees = range({None: 1, "linear": 2, "quadratic": 3}[model.drift])
    powers = [axes for n in degrees for axes in combinations_with_replacement(range(3), n)]
    return np.column_stack([points[:, list(axes)].prod(axis=1) for axes in powers])


def solve(model, positions, values, block, filter_nugget=False):
    """Estimate, variance, and the variance of the estimate itself."""
    nugget = model.nugget if len(block) == 1 and not filter_nugget else 0
    between = covariance(model, positions, positions) + model.nugget * np.eye(len(positions))
    towards = covariance(model, positions, block).mean(axis=1)
    towards += nugget * (positions == block[0]).all(axis=1)
    drift = terms(model, (positions - block[0]) / 100)
    wanted = np.concatenate([towards, terms(model, (block - block[0]) / 100).mean(axis=0)])
    matrix = np.block([[between, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
    solution = np.linalg.solve(matrix, wanted)
    weights, mean = solution[: len(positions)], model.mean or 0
    variance = covariance(model, block, block).mean() + nugget - solution @ wanted
    return mean + weights @ (values - mean), variance, weights @ between @ weights


def krige(samples, centres, model, search, subcells=((0, 0, 0),), filter_nugget=False):
    """Estimates, variances and counts."""
    positions = np.column_stack([samples["x"], samples["y"], samples["elevation"]])
    stations = samples["station"].values if "station" in samples.coords else range(samples.size)
    rows = []
    for centre in centres:
        taken = neighbours(positions, stations, centre, search)
        if len(taken) < search.min_samples:
            rows.append((np.nan, np.nan, 0))
            continue
        block, values = centre + np.array(subcells), samples.values[taken]
        rows.append((*solve(model, positions[taken], values, block, filter_nugget)[:2], len(taken)))
    return np.array(rows).T
