"""Time read_samples on large CSV files, beside pandas.read_csv, which only parses them.

Usage: python benchmarks/reading.py [ROWS ...]
"""

import logging
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geovol as gv

STYLES = {"plain": {}, "decimal commas": {"sep": ";", "decimal": ","}}
LEVELS = 50


def casts(rows):
    """A synthetic survey of eight columns, with blanks and missing-value codes."""
    random = np.random.default_rng(0)
    cast = np.arange(rows) // LEVELS
    places = random.uniform((-125, 30), (-117, 36), (cast[-1] + 1, 2)).round(5)
    return pd.DataFrame(
        {
            "station": np.char.add("S", cast.astype(str)),
            "date": np.datetime64("2019-01-01") + cast // 100,
            "longitude": places[cast, 0],
            "latitude": places[cast, 1],
            "depth (m)": np.arange(rows) % LEVELS * 10.5,
            "temperature": random.normal(12, 3, rows).round(4),
            "salinity": np.where(random.random(rows) < 0.1, np.nan, 34.25),
            "oxygen": np.where(random.random(rows) < 0.1, -999, random.random(rows).round(4)),
        }
    )


def seconds(read, path, **options):
    """The least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        read(path, **options)
        times.append(time.process_time() - start)
    return min(times)


def main(sizes):
    logging.getLogger("geovol").setLevel(logging.ERROR)
    warnings.simplefilter("ignore", gv.GeovolWarning)
    print(f"{'rows':>10}  {'style':<15}{'geovol (s)':>11}{'pandas (s)':>12}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "casts.csv")
        for rows in sizes:
            for name, style in STYLES.items():
                casts(rows).to_csv(path, index=False, **style)
                ours, theirs = seconds(gv.read_samples, path), seconds(pd.read_csv, path, **style)
                print(f"{rows:>10,}  {name:<15}{ours:>11.2f}{theirs:>12.2f}{ours / theirs:>7.1f}")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100_000, 1_000_000])
