"""How often P10 to P90 holds the true volume past a threshold, on synthetic truths.

    python benchmarks/volume_coverage.py [TRUTHS] [CASE ...]

Each truth is 12 × 12 × 4 blocks, sampled by 25 casts of 8 bottles. 80% is the right answer, give
or take 4 points on 100 truths.
"""

import logging
import sys
import warnings
from pathlib import Path

import dask
import numpy as np

import geovol as gv

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from truths import Truths

NESTED = [
    gv.Structure("exponential", 0.3, (300, 300, 15)),
    gv.Structure("matern", 0.5, (700, 700, 40), smoothness=1.5),
]
SPHERICAL = gv.Structure("spherical", 0.9, (500, 300, 25), (30, 0, 0))
# The model, the field's mean, and the threshold.
CASES = {
    "normal": (gv.Model([SPHERICAL], nugget=0.1), 10, {"below": 9}),
    "lognormal": (gv.Model(NESTED, nugget=0.1, transform="log"), 2, {"above": 20}),
    "sparse": (
        gv.Model([gv.Structure("gaussian", 1, (150, 150, 12))], nugget=0.05),
        10,
        {"above": 11},
    ),
}


def trial(truths, seed, mean, limit, model):
    """The true volume and amount, and geovol's answer."""
    samples, blocks = truths.draw(seed, mean)
    past = blocks < limit["below"] if "below" in limit else blocks > limit["above"]
    answer = gv.threshold_volume(samples, truths.grid, model, seed=seed, **limit)
    found = {name: float(answer[name]) for name in answer.data_vars if not answer[name].ndim}
    true = {"volume": past.sum(), "amount": blocks[past].sum()}
    return found | {name: total * truths.cell_volume for name, total in true.items()}


def report(label, trials):
    found = {name: np.array([each[name] for each in trials]) for name in trials[0]}

    def held(name):
        # Whole cells make ties, which count by half.
        low, high = (np.sign(found[name] - found[f"{name}_p{at}"]).mean() for at in (10, 90))
        return f"{(low - high) / 2:.0%}"

    def bias(name):
        return f"{found[name].sum() / found['volume'].sum() - 1:+.1%}"

    cells = [label, held("volume"), held("amount"), bias("volume_p50"), bias("kriged_volume")]
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    count, names = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or CASES
    dask.config.set(scheduler="synchronous")
    logging.getLogger("geovol").setLevel(logging.WARNING)
    warnings.simplefilter("ignore", gv.GeovolWarning)
    print("| Truth, model | Volume held | Amount held | Bias of P50 | Bias of kriged cells |")
    print("|---|---|---|---|---|")
    for name in names:
        true, mean, limit = CASES[name]
        truths = Truths(true, (12, 12, 4))
        for kind, model in (("true", true), ("fitted", None)):
            trials = [trial(truths, seed, mean, limit, model) for seed in range(count)]
            report(f"{name}, {kind}", trials)
