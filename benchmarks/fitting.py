"""Time and memory of the default `fit_model`, on synthetic surveys of 100 to a million samples.

    python benchmarks/fitting.py

Each survey is fitted in a process of its own, whose peak memory includes the samples.
"""

import multiprocessing
import resource
import sys
import time

import numpy as np
import xarray as xr

import geovol as gv

# Stations, and samples in each.
SURVEYS = [(20, 5), (80, 25), (2000, 1), (500, 2000), (40_000, 25), (1_000_000, 1)]


def synthetic(stations, levels):
    """Random waves that fade with depth, about a curved mean, with noise."""
    generator = np.random.default_rng(0)
    x, y = generator.uniform(0, 1e5, (2, stations)).repeat(levels, axis=1)
    depth = 500 * generator.random(x.size) ** 2
    field = generator.normal(0, 0.1, x.size)
    for east, north, down, phase in generator.standard_t(3, (30, 4)):
        field += 0.25 * np.cos(east * x / 2e4 + north * y / 1e4 + down * depth / 80 + 9 * phase)
    values = 6 + (10 + field) * np.exp(-depth / 200)
    columns = {"x": x, "y": y, "depth": depth, "station": np.arange(stations).repeat(levels)}
    return xr.DataArray(values, {name: ("sample", at) for name, at in columns.items()}, "sample")


def measure(size):
    values, fit = synthetic(*size), gv.fit_model
    start = time.process_time()
    fit(values)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    print("| Samples | Stations | CPU seconds | Peak MB |\n|---:|---:|---:|---:|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for size, (seconds, peak) in zip(SURVEYS, pool.imap(measure, SURVEYS), strict=True):
            print(f"| {size[0] * size[1]:,} | {size[0]:,} | {seconds:.1f} | {peak / 1e6:.0f} |")
