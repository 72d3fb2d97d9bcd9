"""CPU time to build grids and to evaluate their masks, on synthetic casts."""

import time

import dask
import numpy as np
import xarray as xr

import geovol as gv


def casts(stations, levels):
    random = np.random.default_rng(0)
    x, y = np.repeat(random.uniform(0, 1e5, (2, stations)), levels, axis=1)
    bed = 200 + x / 200
    depth = 0.9 * bed * np.tile(np.linspace(0, 1, levels), stations)
    where = {"x": x, "y": y, "depth": depth, "station": np.arange(x.size) // levels}
    return xr.Dataset({"bed": ("sample", bed)}, {k: ("sample", v) for k, v in where.items()})


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def report(label, samples, evaluate=True, **options):
    grid, seconds = timed(lambda: gv.make_grid(samples, **options))
    line = f"{label:44} build {seconds:5.2f} s"
    if evaluate:
        seconds = timed(grid["inside"].sum().compute)[1]
        line += f"   mask {1e9 * seconds / grid['inside'].size:6.0f} ns a cell"
    print(line)


if __name__ == "__main__":
    dask.config.set(scheduler="synchronous")
    small = casts(100, 20)
    gv.make_grid(small, shape=8)["inside"].compute()
    report("2,000 samples, default grid", small)
    report("  10 million cells", small, shape=(316, 316, 100))
    report("  and a seabed from a column", small, shape=(316, 316, 100), bottom="bed")
    report("  and max_distance", small, shape=(316, 316, 100), max_distance=8000)
    report("  a billion cells", small, evaluate=False, shape=(2000, 2000, 250))
    report("A million samples, default grid", casts(20_000, 50))
