import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_samples import casts, field, samples_at
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import geovol as gv

MODEL = gv.Model(gv.Structure("exponential", 2, (2000, 2000, 15)), nugget=0.05)
EVERY = gv.Search(max_samples=None)
COAHUILA_MODEL = gv.Model(gv.Structure("gaussian", 4.5, 3**0.5 * 66.8), nugget=2.44)
COAHUILA_SEARCH = gv.Search(radii=150, max_samples=16)


@pytest.fixture(scope="module")
def coahuila(reference):
    table = pd.read_csv(reference / "coahuila/coahuila_stations.csv")
    return samples_at(table.mean_annual_temperature_c, x=table.utm_x_km, y=table.utm_y_km)


def by_hand(values, labels, model=MODEL):
    """Ordinary kriging of each label's rows from all the other rows."""
    positions = np.column_stack([values["x"], values["y"], -values["depth"]])
    gamma = model.variogram(positions[:, None] - positions)
    estimate, variance = np.empty((2, values.size))
    for label in np.unique(labels):
        out = labels == label
        matrix = np.pad(gamma[~out][:, ~out], (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        targets = np.vstack([gamma[~out][:, out], np.ones(out.sum())])
        weights = np.linalg.solve(matrix, targets)
        estimate[out] = values.values[~out] @ weights[:-1]
        variance[out] = np.sum(weights * targets, axis=0)
    return estimate, np.sqrt(variance)


def test_coahuila_leave_one_out(coahuila, reference):
    expected = pd.read_csv(reference / "coahuila/coahuila_derived_kriging.csv")
    found = gv.cross_validate(coahuila, COAHUILA_MODEL, COAHUILA_SEARCH)
    assert_allclose(found["estimate"], expected.loo_estimate_c, atol=1e-6, rtol=0)
    assert_allclose(found["sd"] ** 2, expected.loo_variance, atol=1e-6, rtol=0)
    assert_allclose([found.mean_error, found.mean_squared_error], [-0.13871, 2.58330], atol=5e-6)


def test_coahuilas_published_scores_are_in_sample(coahuila, reference):
    published = pd.read_csv(reference / "coahuila/coahuila_published_statistics.csv")
    published = published.set_index("statistic")["value"]
    kriged = gv.krige(coahuila, coahuila, COAHUILA_MODEL, COAHUILA_SEARCH, filter_nugget=True)
    scores = gv.score_estimates(coahuila, kriged).attrs
    # The thesis scored estimates that it had rounded, and that are within 0.001 of these.
    for ours, theirs, within in [
        ("mean_error", "mean_error", 0.001),
        ("mean_squared_error", "mean_squared_error", 0.001),
        ("percent_error", "percent_error", 0.05),
        ("effectiveness", "effectiveness_percent", 0.5),
        ("error_sd", "error_sd", 0.001),
        ("mean_error_t", "mean_error_t", 0.002),
        ("mean_error_low", "mean_error_ci_low", 0.001),
        ("mean_error_high", "mean_error_ci_high", 0.001),
        ("correlation", "r", 0.001),
        ("slope", "slope", 0.001),
    ]:
        assert scores[ours] == pytest.approx(published[theirs], abs=within), ours
    table = pd.read_csv(reference / "coahuila/coahuila_published_kriging.csv")
    scores = gv.score_estimates(coahuila, table.estimate_c, sd=np.ones(21)).attrs
    same = "r2 adjusted_r2 slope slope_se slope_t slope_p intercept intercept_se intercept_t"
    names = {name: name for name in [*same.split(), "intercept_p"]}
    for ours, theirs in (names | {"regression_f": "f", "regression_se": "residual_se"}).items():
        assert scores[ours] == pytest.approx(published[theirs], rel=1e-5), ours
    assert scores["variance_chi2"] == pytest.approx(32.21, abs=0.005)


@pytest.mark.parametrize("by", ["sample", "station", 3, "depth"])
def test_each_design_equals_kriging_without_the_fold(by):
    values = casts(8, 5)[np.random.default_rng(0).permutation(40)]
    found = gv.cross_validate(values, MODEL, EVERY, by=by)
    labels = {"sample": np.arange(40), 3: found["fold"].values}.get(by)
    estimate, sd = by_hand(values, values[by].values if labels is None else labels)
    assert_allclose(found["estimate"], estimate)
    assert_allclose(found["sd"], sd)
    assert_allclose(found["upper"], stats.norm.ppf(0.95, estimate, sd))
    assert_allclose(found["standardized_error"], (estimate - values) / sd, atol=1e-9)
    assert found.mean_error_p == pytest.approx(
        stats.ttest_1samp(estimate - values, 0).pvalue, abs=1e-6
    )


def test_folds_are_even_whole_seeded_and_free_of_row_order():
    values = casts(9, 4)
    found = gv.cross_validate(values, MODEL, by=3)
    folds = found["fold"].values.reshape(9, 4)
    assert_array_equal(np.ptp(folds, axis=1), 0)
    assert_array_equal(np.bincount(folds[:, 0]), 3)
    assert_array_equal(
        gv.cross_validate(values[::-1], MODEL, by=3)["estimate"][::-1], found["estimate"]
    )
    assert (gv.cross_validate(values, MODEL, by=3, seed=1)["fold"] != found["fold"]).any()


@pytest.mark.parametrize("by", ["station", np.arange(40) < 20])
def test_a_subset_gets_the_estimates_that_the_whole_would(by):
    whole, part = (gv.cross_validate(casts(8, 5), MODEL, by=by, max_tested=at) for at in (None, 9))
    assert (part.scored, part.not_estimated) == (9, 0)
    for name in "estimate", "baseline":
        assert_allclose(part[name], whole[name].where(part["fold"] >= 0))


def test_a_hold_out_scores_only_its_rows():
    values = casts(8, 5)
    held = values["station"].isin(["S01", "S05"])
    found = gv.cross_validate(values, MODEL, EVERY, by=held)
    assert found.attrs["scored"] == 10
    assert_allclose(found["estimate"], np.where(held, by_hand(values, held.values)[0], np.nan))
    assert_allclose(
        found["baseline"][held].values, np.tile(values[~held].groupby("depth").mean(), 2)
    )


@pytest.mark.filterwarnings("ignore:Averaged")
@pytest.mark.parametrize("design", ["sample", "station", "folds", "labels", "many", "hold-out"])
def test_a_repeated_position_does_not_leak(design):
    once = casts(30, 3)
    again = once[:30].assign_coords(station=("sample", np.repeat(list("abcdefghij"), 3)))
    values, rows = xr.concat([once, again], "sample"), np.arange(120)
    designs = {"folds": 4, "labels": rows % 7, "many": rows % 59, "hold-out": rows < 3}
    by = designs.get(design, design)
    changed = values.where(~np.isin(rows, [1, 91]), 1000)
    before, after = (gv.cross_validate(each, MODEL, by=by) for each in (values, changed))
    for name in "estimate", "baseline":
        assert after[name][1] == pytest.approx(before[name][1].item())


def test_the_baseline_is_the_other_stations_mean_at_each_level():
    values = casts(12, 6)
    found, table = gv.cross_validate(values, MODEL), values.values.reshape(12, 6)
    expected = ((table.sum(axis=0) - table) / 11).ravel()
    assert_allclose(found["baseline"], expected)
    assert found.baseline_rmse == pytest.approx(np.sqrt(np.mean((expected - values.values) ** 2)))


def test_the_baseline_follows_uneven_levels_and_reaches_a_lone_deep_station():
    values = casts(40, 20)
    depth = values["depth"].values + np.random.default_rng(0).random(800)
    depth[:20] += 21
    values = values.assign_coords(depth=("sample", depth)).copy(data=np.minimum(depth, 20))
    found = gv.cross_validate(values, MODEL)
    assert np.abs(found["baseline"] - values)[20:].mean() < 0.1
    assert (found["baseline"][:20] > 17).all()


def test_the_true_model_is_calibrated_and_a_wrong_one_is_called_out():
    positions = np.random.default_rng(0).random((800, 3)) * [100, 100, 0]
    model = gv.Model(gv.Structure("spherical", 1, 30), nugget=0.1)
    values = samples_at(field(model, positions), x=positions[:, 0], y=positions[:, 1])
    found = gv.cross_validate(values, model)
    assert found.coverage_90 == pytest.approx(0.9, abs=0.03)
    assert found.mean_squared_standardized_error == pytest.approx(1, abs=0.15)
    assert "about right" in found.summary
    assert "less than the mean alone" in found.summary
    timid = gv.cross_validate(values, gv.Model(gv.Structure("spherical", 0.1, 30), nugget=0.01))
    assert "too narrow" in timid.summary
    assert timid.variance_p < 1e-6 < found.variance_p
    assert timid.interval_score_90 > found.interval_score_90
    noise = values.copy(data=np.random.default_rng(1).normal(size=800))
    assert "worse than the mean alone" in gv.cross_validate(noise, model).summary


def test_a_transform_gives_intervals_in_the_variables_units():
    values = casts(8, 5)
    plain = gv.cross_validate(values, MODEL, EVERY)
    logged = gv.cross_validate(np.exp(values), MODEL.replace(transform="log"), EVERY)
    assert_allclose(logged["lower"], np.exp(plain["lower"]))
    assert logged.coverage_90 == plain.coverage_90


@pytest.mark.filterwarnings("ignore:.*too few")
def test_it_says_what_the_model_was_fitted_on():
    values = casts(10, 3)
    assert "same samples" in gv.cross_validate(values).summary
    assert gv.cross_validate(values, MODEL).model_fitted_on == "unknown"
    held = values["station"] == "S03"
    found, changed = (gv.cross_validate(at, by=held) for at in (values, values + 99 * held))
    assert "without the samples" in found.summary
    assert_allclose(changed["sd"], found["sd"])
    refitted = gv.cross_validate(
        values, by=held.astype(int) + 2 * (values["station"] > "S05"), refit=True
    )
    assert_allclose(refitted["estimate"][held], found["estimate"][held])


def test_rows_without_a_value_or_an_estimate_keep_their_place():
    values = samples_at([1, 2, np.nan, 4, 9], x=[0, 1, 2, 3, 50])
    with pytest.warns(gv.GeovolWarning, match="1 of 4 samples got no estimate"):
        found = gv.cross_validate(values, MODEL, gv.Search(radii=5))
    assert_array_equal(found["estimate"].notnull(), [True, True, False, True, False])
    assert (found.scored, found.not_estimated) == (3, 1)


def test_a_single_cast_is_validated_by_sample(caplog):
    assert gv.cross_validate(casts(1), MODEL).folds == 20
    assert "one station" in caplog.text


def test_the_result_saves_and_displays_with_its_text_escaped(tmp_path):
    found = gv.cross_validate(casts(8, 5).rename("<b>iron"), MODEL)
    assert found._repr_html_().startswith("<pre")
    assert "Validation of &lt;b&gt;iron" in found._repr_html_()
    assert "<b>iron" not in found._repr_html_()
    found.to_netcdf(tmp_path / "scores.nc")
    assert xr.load_dataset(tmp_path / "scores.nc").rmse == found.rmse


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": 1}, "two or more folds"),
        ({"by": 9}, "8 stations"),
        ({"by": "cruise"}, "no coordinate 'cruise'"),
        ({"by": np.zeros(40)}, "one fold"),
        ({"by": np.zeros(40, bool)}, "No sample"),
        ({"by": np.ones(40, bool)}, "nothing to estimate"),
        ({"by": [np.nan, *range(39)]}, "missing for 1 sample"),
        ({"search": gv.Search(radii=1)}, "Widen the search"),
        ({"refit": True}, "Leave out"),
        ({"seed": 3}, "seed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.cross_validate(casts(8, 5), MODEL, **options)


def test_a_spike_is_named_and_kept():
    depth, x = np.meshgrid(np.arange(30.0), 200 * np.arange(20.0))
    smooth = np.sin(depth / 9) + x / 4000
    place = {"x": x.ravel(), "y": 0 * x.ravel(), "depth": depth.ravel()}
    clean = samples_at(smooth.ravel(), station=x.ravel().astype(int) // 200, **place)
    assert "Check" not in gv.cross_validate(clean, MODEL).summary
    spiked = gv.cross_validate(clean.where((x != 600).ravel() | (depth != 7).ravel(), 99), MODEL)
    assert "The worst is 99 where" in spiked.summary
    assert "at x 600, y 0, depth 7, station 3." in spiked.summary
    assert spiked.scored == clean.size
