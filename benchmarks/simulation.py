"""CPU time and peak memory of 100 realisations of up to a million 2 × 2 × 2 blocks, on one thread.

python benchmarks/simulation.py [CASE ...]
"""

import logging
import resource
import subprocess
import sys
import time

import dask
import workloads

import geovol as gv
from geovol.space.crs import crs_coordinate, parse_crs

NESTED = [
    gv.Structure("exponential", 0.4, workloads.RANGES, workloads.ANGLES),
    gv.Structure("matern", 0.5, (8000, 5000, 50), workloads.ANGLES),
]
PROFILE = gv.DepthProfile((0, 40, 100), (0, 0.2, 0), (1, 0.8, 1), (0, 60, 100), "elevation")
CASES = {
    "spherical": workloads.MODEL,
    "nested": gv.Model(NESTED, nugget=0.1),
    "normal_score": gv.Model(NESTED, nugget=0.1, transform="normal_score", profile=PROFILE),
    "boxcox": gv.Model(NESTED, nugget=0.1, transform=gv.Transform("boxcox", 0.4)),
    "degrees": gv.Model(NESTED, nugget=0.1),
    "map": gv.Model(NESTED, nugget=0.1),
    "map_in_degrees": gv.Model(NESTED, nugget=0.1),
    "layers": gv.Model(NESTED, nugget=0.1),
}
SHAPES = {"map": (1000, 1000), "map_in_degrees": (200, 200), "layers": (50, 40, 10)}


def measure(case):
    values = workloads.casts().samples().assign_coords(crs=crs_coordinate(parse_crs(32631)))
    values = values[::20].drop_vars("elevation") if "map" in case else values
    crs, follow = 4326 if "degrees" in case else None, 0 if case == "layers" else None
    for shape in (4, SHAPES.get(case, (160, 125, 50))):  # The small grid loads the kernels.
        grid = gv.make_grid(values, shape=shape, crs=crs, sampled_zone=False)
        start = time.process_time()
        cells = gv.threshold_volume(values, grid, CASES[case], below=9, follow=follow)[
            "probability"
        ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{case:14} {cells.size:9,} blocks {time.process_time() - start:5.0f} s {peak:5.2f} GB")


if __name__ == "__main__":
    dask.config.set(scheduler="synchronous")
    logging.getLogger("geovol").setLevel(logging.WARNING)
    if len(sys.argv) == 2:
        measure(sys.argv[1])
    else:
        # A process each, so that each has a peak of its own.
        for name in sys.argv[1:] or CASES:
            subprocess.run([sys.executable, __file__, name], check=True)
