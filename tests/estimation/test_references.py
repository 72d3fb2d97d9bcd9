"""Results of other programs and of a published study."""

import json

import numpy as np
import pandas as pd
import pytest
from dense import grid_of

import geovol as gv

KT3D_CASES = [
    "ordinary_point",
    "gaussian_block",
    "nested_block",
    "simple_block",
    "linear_drift_block",
    "quadratic_drift_block",
    "octants",
    "too_few_samples",
]


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
@pytest.mark.parametrize("name", KT3D_CASES)
def test_agrees_with_kt3d(reference, name):
    settings = json.loads((reference / "kt3d/cases.json").read_text())
    case, grid = settings["cases"][name], settings["grid"]
    model = gv.Model(
        [gv.Structure(each.pop("model"), **each) for each in case["structures"]],
        nugget=case["nugget"],
        mean=case.get("mean"),
        drift=case.get("drift"),
    )
    volume = gv.krige(
        gv.read_samples(reference / "kt3d/samples.dat")["grade"],
        grid_of(grid["first_center"], grid["size"], grid["count"]),
        model,
        gv.Search(**case["search"]),
        discretization=case["discretization"],
    ).compute()
    expected = pd.read_csv(reference / f"kt3d/{name}.csv", skip_blank_lines=False)
    found = {"estimate": volume["grade"], "variance": volume["grade_sd"] ** 2}
    for column, values in found.items():
        np.testing.assert_allclose(values.values.ravel(), expected[column], rtol=0, atol=1e-7)


def test_power_model_agrees_with_gstat(reference):
    samples = gv.read_samples(reference / "gstat/samples.csv")
    expected = gv.read_samples(reference / "gstat/expected.csv")
    model = gv.Model([gv.Structure("power", sill=0.02, ranges=1, exponent=0.8)], nugget=0.1)
    found = gv.krige(samples["iron"], expected, model, gv.Search(max_samples=None))
    np.testing.assert_allclose(found["iron"], expected["power_estimate"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(found["iron_sd"] ** 2, expected["power_variance"], rtol=0, atol=1e-7)


def test_reproduces_the_published_coahuila_estimates(reference):
    published = pd.read_csv(reference / "coahuila/coahuila_published_kriging.csv")
    table = {"x": 1000 * published["utm_x_km"], "y": 1000 * published["utm_y_km"]}
    stations = gv.read_samples(pd.DataFrame(table | {"temperature": published["observed_c"]}))
    model = gv.Model([gv.Structure("gaussian", sill=4.5, ranges=3**0.5 * 66_800)], nugget=2.44)
    search = gv.Search(radii=150_000, max_samples=16)
    found = gv.krige(stations["temperature"], stations, model, search, filter_nugget=True)
    np.testing.assert_allclose(found["temperature"], published["estimate_c"], rtol=0, atol=1e-3)
