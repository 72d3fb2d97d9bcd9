"""Iron with stations thinned out on the synthetic outfall: kriging and cokriging against the truth.

Usage: python benchmarks/cokriging.py [draws per season]
"""

import logging
import runpy
import sys
import warnings

import numpy as np
import pandas as pd

import geovol as gv
from geovol.readers.examples import data_folder

TRUTH = runpy.run_path(str(data_folder() / "make_synthetic_outfall.py"))["truth"]
STATIONS_KEPT = 12


def scores(samples, season, seed):
    """The RMSE and the 90% interval's coverage of each method, with all defaults."""
    grid = gv.make_grid(samples, shape=(16, 16, 8), crs=4326, bottom="seabed depth")
    depth, latitude, longitude = np.ix_(grid["depth"], grid["latitude"], grid["longitude"])
    truth = TRUTH(longitude, latitude, depth, season)["iron"]
    kept = np.random.default_rng(seed).permutation(np.unique(samples["station"]))[:STATIONS_KEPT]
    iron = samples["iron"].where(samples["station"].isin(kept))
    options = {"discretization": 1, "quantiles": (0.05, 0.95)}
    volumes = {
        "kriging": gv.krige(iron, grid, **options),
        "cokriging": gv.cokrige(iron, samples["manganese"], grid, **options),
    }
    row = {}
    for name, volume in volumes.items():
        volume = volume.compute()
        held = (volume["iron_p05"] <= truth) & (truth <= volume["iron_p95"])
        row[name] = float(((volume["iron"] - truth) ** 2).mean() ** 0.5)
        row[f"{name} coverage"] = float(held.sum() / volume["iron"].count())
    return row


def main(draws=4):
    warnings.simplefilter("ignore", gv.GeovolWarning)
    logging.getLogger("geovol").setLevel(logging.WARNING)
    cruises = gv.load_example("outfall").groupby("season")
    rows = {
        (season, seed): scores(samples, season, seed)
        for season, samples in cruises
        for seed in range(draws)
    }
    table = pd.DataFrame(rows).T
    print(table.round(2), table.mean().round(2), sep="\n\n")
    print(
        f"\nCokriging is better in {(table['cokriging'] < table['kriging']).sum()} of {len(table)}."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
