"""Score the default `krige` on stations left out of five real surveys, against the peers.

    python benchmarks/accuracy.py [FOLDER]

FOLDER (by default ../shared/accuracy) holds one CSV per case, with a `fold` column, and peers.csv.
The exit status is 1 if a target is missed.
"""

import logging
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import geovol as gv

RMSE, WORST_RMSE, INTERVAL_SCORE, COVERAGE = 1.00, 1.10, 0.85, (0.86, 0.94)


def left_out(path):
    """Every sample, estimated from the folds that it is not in."""
    samples, parts = gv.read_samples(path), []
    for fold in np.unique(samples["fold"]):
        held = samples["fold"].values == fold
        targets = samples.isel(sample=held)
        kriged = gv.krige(samples["value"].isel(sample=~held), targets, quantiles=(0.05, 0.95))
        parts.append(kriged.to_dataframe().assign(observed=targets["value"].values))
    return pd.concat(parts)


def scores(table):
    observed, low, high = table["observed"], table["value_p05"], table["value_p95"]
    outside = np.maximum(np.maximum(low - observed, observed - high), 0)
    return {
        "rmse": np.sqrt(np.mean((table["value"] - observed) ** 2)),
        "interval_score_90": np.mean(high - low + 20 * outside),
        "coverage_90": np.mean(outside == 0),
        "unestimated": int(table["value"].isna().sum()),
    }


def compared(folder):
    peers = pd.read_csv(folder / "peers.csv").query("method != 'trial'")
    best = peers.groupby("case")[["rmse", "interval_score_90"]].min()
    own = pd.DataFrame(
        [scores(left_out(folder / f"{case}.csv")) for case in best.index], best.index
    )
    return own.join((own[best.columns] / best).add_suffix("_ratio"))


def main(folder):
    if not folder.is_dir():
        print(f"Skipped: the surveys are not in {folder}.")
        return 0
    table = compared(folder)
    print(table.to_string(float_format="{:.4g}".format))
    means = np.exp(np.log(table.filter(like="_ratio")).mean())
    rmse, interval = means["rmse_ratio"], means["interval_score_90_ratio"]
    worst, coverage = table["rmse_ratio"].max(), table["coverage_90"]
    targets = {
        f"RMSE ratio {rmse:.3f}, at most {RMSE}": rmse <= RMSE,
        f"worst RMSE ratio {worst:.3f}, at most {WORST_RMSE}": worst <= WORST_RMSE,
        f"interval score ratio {interval:.3f}, at most {INTERVAL_SCORE}": interval
        <= INTERVAL_SCORE,
        f"coverage within {COVERAGE}": coverage.between(*COVERAGE).all(),
        "every sample estimated": not table["unestimated"].any(),
    }
    for target, met in targets.items():
        print("met   " if met else "MISSED", target)
    return int(not all(targets.values()))


if __name__ == "__main__":
    logging.getLogger("geovol").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", "Averaged", gv.GeovolWarning)
    beside = Path(__file__).resolve().parents[2] / "shared" / "accuracy"
    sys.exit(main(Path(sys.argv[1]) if len(sys.argv) > 1 else beside))
