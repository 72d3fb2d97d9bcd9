"""Synthetic samples for the tests of variograms, validation and exploration."""

import numpy as np
import xarray as xr


def samples_at(values, name="value", **coordinates):
    """A variable along `sample` with these coordinates."""
    along = {axis: ("sample", np.asarray(at)) for axis, at in coordinates.items()}
    return xr.DataArray(np.asarray(values, dtype=float), dims="sample", coords=along, name=name)


def scattered(count, seed=0):
    """Positive values with a little structure, anywhere in a box of 100 by 100 by 40."""
    random = np.random.default_rng(seed)
    x, y, z = random.random((3, count)) * [[100], [100], [40]]
    values = 10 + np.sin(x / 15) + np.cos(y / 30) + z / 20 + random.normal(0, 0.3, count)
    return samples_at(values, x=x, y=y, elevation=z)


def casts(stations=30, levels=20, seed=0):
    """Casts some 500 apart with a sample every 1 down, and a mean that falls with depth."""
    random = np.random.default_rng(seed)
    x, y = np.repeat(random.random((2, stations)) * 500 * stations**0.5, levels, axis=1)
    depth = np.tile(np.arange(levels, dtype=float), stations)
    values = 20 - depth / 2 + np.sin(x / 700) + np.cos(y / 900) + random.normal(0, 0.1, len(x))
    station = np.repeat([f"S{number:02}" for number in range(stations)], levels)
    return samples_at(values, x=x, y=y, depth=depth, station=station)


def field(model, positions, seed=0):
    """One draw of a Gaussian field at (east, north, up) positions, by Cholesky factorisation."""
    covariance = model.sill - model.variogram(positions[:, None] - positions)
    factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(len(positions)))
    return factor @ np.random.default_rng(seed).normal(size=len(positions))
