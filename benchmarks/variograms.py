"""Time variograms and validation of synthetic surveys: `python benchmarks/variograms.py`."""

import logging
import resource
import time

import numpy as np
import xarray as xr

import geovol as gv


def survey(stations, levels):
    """Casts with a sample every metre or, with one level, samples scattered through a box."""
    random = np.random.default_rng(0)
    x, y = np.repeat(random.random((2, stations)) * 20_000, levels, axis=1)
    depth = np.tile(np.arange(levels), stations) if levels > 1 else random.random(stations) * 500
    values = np.sin(x / 2000) + np.cos(y / 3000) + depth / 100 + random.normal(0, 0.2, len(x))
    along = {"x": ("sample", x), "y": ("sample", y), "depth": ("sample", depth)}
    return xr.DataArray(values, dims="sample", coords=along, name="synthetic")


def seconds(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


if __name__ == "__main__":
    logging.getLogger("geovol").setLevel(logging.WARNING)
    model = gv.Model(gv.Structure("exponential", 2, (8000, 8000, 400)), nugget=0.04)
    gv.experimental_variogram(survey(10, 10))
    gv.cross_validate(survey(10, 10), model)
    print("| Samples | Default | Four azimuths | Omnidirectional | Map | Validation |")
    print("|---" * 6 + "|")
    for stations, levels in (100, 20), (400, 300), (120_000, 1), (2000, 500), (1_000_000, 1):
        values = survey(stations, levels)
        times = [
            seconds(gv.experimental_variogram, values, directions=directions)
            for directions in (None, [0, 45, 90, 135], "omnidirectional")
        ] + [seconds(gv.variogram_map, values), seconds(gv.cross_validate, values, model)]
        name = f"{values.size:,} " + (f"in {stations:,} casts" if levels > 1 else "scattered")
        print(f"| {name} | " + " | ".join(f"{each:.2f} s" for each in times) + " |", flush=True)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
