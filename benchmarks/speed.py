"""geovol, boitata and krigekit in turn on the same work and cores: python benchmarks/speed.py"""

import argparse
import os
import time
import warnings

import numpy as np
import peers
from scipy.spatial import KDTree
from workloads import WORKLOADS

import geovol as gv
from geovol.space.ellipsoid import metric

# krigekit's results differ from the other two's at about the precision of a 32-bit float.
TOLERANCES = {"boitata": 1e-9, "krigekit": 1e-5}


def time_geovol(samples, grid, model, search, repeats=3, **computing):
    """The median time from samples in memory to computed arrays."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        volume = gv.krige(samples, grid, model, search).compute(**computing)
        times.append(time.perf_counter() - started)
    return volume, float(np.median(times))


def centres_of(volume):
    up, north, east = np.meshgrid(volume["elevation"], volume["y"], volume["x"], indexing="ij")
    return np.column_stack([east.ravel(), north.ravel(), up.ravel()])


def tied(work, centres):
    """Cells whose last neighbour is as far as the next, where either may be taken."""
    matrix, most = metric(work.search.radii, work.search.angles).T, work.search.max_samples
    distances, _ = KDTree(work.positions @ matrix).query(centres @ matrix, [most, most + 1])
    return distances[:, 1] - distances[:, 0] < 1e-9


def compare(name, every):
    """Print one row. The peers krige every `every`-th level, and their times are scaled up."""
    work = WORKLOADS[name]()
    volume, ours = time_geovol(work.samples(), work.grid(), work.model, work.search)
    part = volume.isel(elevation=slice(every // 2, None, every))
    centres, cells = centres_of(part), volume["value"].size
    row = f"{name:18} geovol {ours:6.2f} s"
    for peer in (peers.boitata, peers.krigekit)[: 1 + (name in ("casts", "scatter"))]:
        estimate, variance, once, kriging = peer(work, centres)
        theirs = once + kriging * cells / len(centres)
        apart = np.maximum(
            np.abs(estimate - part["value"].values.ravel()),
            np.abs(variance - part["value_sd"].values.ravel() ** 2),
        )
        differing = np.flatnonzero(~(apart <= TOLERANCES[peer.__name__]))
        ties = differing[tied(work, centres[differing])]
        worst = np.delete(apart, ties).max()
        row += f" | {peer.__name__} {theirs:6.1f} s, {theirs / ours:5.1f} times; within {worst:.0e}"
        row += f" but for {ties.size:,} tied cells" if ties.size else ""
        if ties.size < differing.size:
            raise SystemExit(f"{row}\n{differing.size - ties.size:,} cells disagree.")
    print(row, flush=True)


def warm_up():
    work = WORKLOADS["casts"]()
    gv.krige(work.samples(), work.grid().isel(x=slice(8)), work.model, work.search).compute()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"any of: {', '.join(WORKLOADS)}")
    parser.add_argument("--every", type=int, default=1, help="peers krige only every n-th level")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gv.GeovolWarning)
    warm_up()
    print(f"2,000,000 blocks on {os.cpu_count()} cores; wall-clock time")
    for workload in arguments.workloads or WORKLOADS:
        compare(workload, arguments.every)
