"""Methods ranked on the same folds, against leaving each fold out by hand."""

import numpy as np
import pytest
from made_samples import casts, scattered

import geovol as gv

VALUES = casts(stations=9, levels=5)
VALUES["depth"] = VALUES["depth"] + np.random.default_rng(1).random(45) / 2
MODEL = gv.Model([gv.Structure("exponential", 2, (1500, 1500, 8))], nugget=0.1)
SEARCH = gv.Search(max_samples=12)
OTHER = (VALUES * 2 + np.sin(VALUES["x"] * VALUES["depth"])).rename("other")
BOTH = gv.Coregionalization(MODEL.structures, [[1, 1.5], [1.5, 4]], nugget=[[0.1, 0], [0, 1]])
ERRORS = VALUES.copy(data=np.linspace(0.1, 1, 45))
BED = (9 + VALUES["x"] / 300).rename("bed depth")

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")

KRIGING = {"model": MODEL, "search": SEARCH}
CASES = {
    "drift": (gv.krige, KRIGING | {"external_drift": "depth"}),
    "errors": (gv.krige, KRIGING | {"error_sd": ERRORS}),
    "layers": (gv.krige, KRIGING | {"follow": BED}),
    "cokriging": (gv.cokrige, {"model": BOTH, "search": SEARCH, "others": OTHER}),
    "median_polish": (gv.krige_median_polish, KRIGING | {"bands": (1, 1, 1)}),
    "inverse_distance": (gv.interpolate, {"anisotropy": 200, "search": SEARCH}),
    "nearest": (gv.interpolate, {"anisotropy": 200}),
    "triangulation": (gv.interpolate, {"anisotropy": 200}),
}


@pytest.mark.parametrize("name", CASES)
def test_scores_are_those_of_leaving_out_each_station(name):
    function, options = CASES[name]
    method = {"method": "kriging" if function is gv.krige else name}
    estimates = np.full(45, np.nan)
    for station in np.unique(VALUES["station"]):
        out = VALUES["station"] == station
        own = options | (method if function is gv.interpolate else {})
        own |= {"others": OTHER.where(~out)} if "others" in own else {}
        estimates[out] = function(VALUES.where(~out), targets=VALUES[out], **own)["value"]
    row = gv.compare_methods(VALUES, options | method).iloc[0]
    assert row["estimated"] == np.isfinite(estimates).sum() > 0
    assert row["rmse"] == pytest.approx(np.nanmean((estimates - VALUES.values) ** 2) ** 0.5, 1e-9)


@pytest.mark.parametrize("by", ["sample", 3, np.arange(45) < 10])
def test_kriging_scores_as_in_cross_validate(by):
    model = MODEL.replace(transform="log")
    row = gv.compare_methods(VALUES, KRIGING | {"model": model, "method": "kriging"}, by=by).iloc[0]
    expected = gv.cross_validate(VALUES, model, SEARCH, by=by)
    for score in ("rmse", "mean_error", "coverage_90", "interval_score_90"):
        assert row[score] == pytest.approx(expected.attrs[score], 1e-12)


def test_median_polish_is_made_again_without_each_fold():
    values, held = scattered(60), np.arange(60) == 7
    options = {"method": "median_polish", "model": MODEL, "bands": 4}
    errors = [
        gv.compare_methods(values + shift * held, options, by=held)["mean_error"].item() + shift
        for shift in (0, 50)
    ]
    assert errors[0] == pytest.approx(errors[1])


def test_the_default_table_ranks_all_on_the_samples_that_all_estimate():
    table = gv.compare_methods(casts(stations=20, levels=6))
    assert set(table.index[:2]) == {"kriging", "median_polish"}
    assert table["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert table.attrs["scored"] == table.loc["triangulation", "estimated"] < 120
    assert table.loc["kriging", "rmse"] < table.loc["kriging", "rmse_of_estimated"]
    assert np.isnan(table.loc["nearest", "coverage_90"])


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ([], "Give methods"),
        (["splines"], "Unknown method"),
        ({"method": "nearest", "power": 3}, "no option 'power'"),
        (["cokriging"], "other variables"),
    ],
)
def test_bad_methods_are_named(methods, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.compare_methods(VALUES, methods)
