"""How geovol's time and memory grow, and how it starts: python benchmarks/scale.py [PART ...]"""

import hashlib
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from timeit import timeit

import numpy as np
from speed import time_geovol, warm_up
from workloads import casts, scatter

import geovol as gv

CALCOFI = Path(__file__).parents[2] / "shared/data/calcofi/calcofi_2019_07.csv"


def per_cell(samples, grid, model, search, **computing):
    volume, seconds = time_geovol(samples, grid, model, search, **computing)
    return seconds, 1e6 * seconds / max(1, int(volume[samples.name].count()))


def variations():
    """Each beside plain "casts" in the same run."""
    warm_up()
    work = casts()
    samples, grid, settings = work.samples(), work.grid(), (work.model, work.search)
    seconds, plain = per_cell(samples, grid, *settings)
    print(f"casts: {seconds:.2f} s, {plain:.2f} µs a cell")
    masked = per_cell(samples, grid.assign(inside=grid["x"] < 0), *settings)[0]
    print(f"every cell masked: {masked / seconds:.2f} of the time")
    table = samples.to_dataframe().assign(x=lambda at: at.x + 5e5, y=lambda at: at.y + 25e5)
    placed = gv.read_samples(table, crs=32614)["value"]
    degrees = gv.make_grid(placed, shape=work.shape, crs=4326, sampled_zone=False)
    print(f"longitude/latitude grid: {per_cell(placed, degrees, *settings)[1] / plain:.2f} times")
    if CALCOFI.exists():
        oxygen = gv.read_samples(CALCOFI)["oxygen"]
        seconds, each = per_cell(oxygen, gv.make_grid(oxygen), gv.fit_model(oxygen), None)
        print(f"CalCOFI's defaults: {seconds:.2f} s, {each / plain:.2f} times for each live cell")


def _best_gain(work, rounds=7):
    """The best time of `work(1)` over that of `work(2)`, taken in turns."""
    times = [
        [timeit(partial(work, threads), number=1) for threads in (1, 2)] for _ in range(rounds)
    ]
    one, two = np.min(times, axis=0)
    return one / two


def _krige_on(work, threads):
    gv.krige(work.samples(), work.grid(), work.model, work.search).compute(num_workers=threads)


def _arithmetic_on(threads):
    """Work that shares nothing, to show what a second core of this machine can give at best."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: hashlib.pbkdf2_hmac("sha512", b"", b"", 200_000), range(8)))


def threads():
    warm_up()
    for name, work in {"casts": casts(), "scatter": scatter()}.items():
        print(f"{name}: two threads give {_best_gain(partial(_krige_on, work)):.2f} times one")
    print(f"plain arithmetic: {_best_gain(_arithmetic_on):.2f} times")


def _write(shape):
    warm_up()
    work = replace(scatter(1_000_000), shape=shape)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        volume = gv.krige(work.samples(), work.grid(), work.model, work.search)
        volume.geovol.write(Path(folder) / "volume.nc", progress=False)
        seconds = time.perf_counter() - started
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def memory():
    """A million samples to NetCDF, each size in a process of its own."""
    times = []
    for shape in ((400, 400, 63), (1000, 1000, 100)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seconds, peak = process.submit(_write, shape).result()
        times.append(seconds / np.prod(shape))
        print(f"{np.prod(shape):,} cells: {seconds:.1f} s, peak {peak:.2f} GB")
    print(f"ten times the cells take {10 * times[1] / times[0]:.1f} times as long")


def laziness():
    warm_up()
    work = replace(casts(), shape=(2000, 2000, 250))
    started = time.perf_counter()
    volume = gv.krige(work.samples(), work.grid(), work.model, work.search)
    built = time.perf_counter()
    volume.isel(x=1000, y=1000).compute()
    print(f"a billion cells: built in {built - started:.2f} s", end="; ")
    print(f"one profile computed in {time.perf_counter() - built:.1f} s")


def _seconds(*arguments, **environment):
    started = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - started


def start():
    print(f"geovol --help: {min(_seconds('-m', 'geovol', '--help') for _ in range(5)):.2f} s")
    code = "import geovol as gv; gv.krige(gv.load_example('outfall')['iron']).compute()"
    with tempfile.TemporaryDirectory() as empty:
        first, second = (_seconds("-c", code, NUMBA_CACHE_DIR=empty) for _ in range(2))
    print(f"a first script: {first:.0f} s with compilation, then {second:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gv.GeovolWarning)
    logging.getLogger("geovol").setLevel(logging.WARNING)
    parts = {part.__name__: part for part in (variations, threads, memory, laziness, start)}
    for name in sys.argv[1:] or parts:
        parts[name]()
