import numpy as np
import pandas as pd
import pytest
from made_samples import casts, samples_at, scattered
from numpy.testing import assert_allclose, assert_array_equal

import geovol as gv

OURS = {
    "n": "count",
    "ks_d": "lilliefors_d",
    "qq_intercept": "mean",
    "qq_slope": "normal_plot_slope",
    "grubbs_critical_005": "grubbs_critical_one_sided",
}


def test_coahuilas_published_statistics(reference):
    published = pd.read_csv(reference / "coahuila/coahuila_published_statistics.csv", dtype=str)
    published = published[published.group.isin(["summary", "normality", "outliers"])]
    published = published.set_index("statistic")["value"]
    found = gv.describe(gv.load_example("coahuila")["temperature"])["all"]
    # The published value is from a table, and ours from 9,999 simulated samples.
    critical = float(published.pop("lilliefors_critical_005"))
    assert found["lilliefors_critical"] == pytest.approx(critical, abs=0.002)
    assert len(published) == 23
    for name, text in published.items():
        last_digit = 10.0 ** -len(text.partition(".")[2]) if "." in text else 0
        assert found[OURS.get(name, name)] == pytest.approx(float(text), abs=last_digit), name


@pytest.mark.parametrize("count", [12, 400])
def test_lilliefors_and_grubbs_reject_one_normal_sample_in_twenty(count):
    from geovol.analysis.distribution import statistics

    draws = np.random.default_rng(0).normal(size=(400, count))
    found = pd.DataFrame(map(statistics, draws))
    for test, size in ("lilliefors", "d"), ("grubbs", "g"):
        rejected = found[f"{test}_p"] < 0.05
        assert rejected.mean() == pytest.approx(0.05, abs=0.025)
        assert_array_equal(rejected, found[f"{test}_{size}"] > found[f"{test}_critical"])


def test_groups_match_pandas():
    samples = gv.load_example("outfall")
    table = samples[["iron", "season"]].to_dataframe()
    for by, name in ("level", "depth"), (samples["season"], "season"):
        found = gv.describe(samples["iron"], by)
        expected = table.groupby(name)["iron"].agg(["count", "mean", "median", "std", "skew"]).T
        assert list(found.columns) == ["all", *expected.columns]
        assert_allclose(
            found.loc[["count", "mean", "median", "sd", "skewness"]].iloc[:, 1:], expected
        )


def test_classes_keep_their_order():
    values = casts()
    found = gv.describe(values, pd.cut(values["depth"], [-1, 4, 19], labels=["top", "deep"]))
    assert found.loc["count"].to_dict() == {"all": 600, "top": 150, "deep": 450}
    assert list(found.columns) == ["all", "top", "deep"]


def test_a_cluster_counts_as_one_cell():
    values = samples_at([9, 9, 9, 9, 0, 3], x=[0, 0.01, 0.02, 0.03, 10, 20], y=np.zeros(6))
    assert gv.describe(values, cell_size=5)["all"]["declustered_mean"] == pytest.approx(4)
    assert_allclose(gv.describe_samples(values, cell_size=5)["weight"], [0.5] * 4 + [2, 2])


def test_the_default_cell_undoes_preferential_sampling():
    random = np.random.default_rng(0)
    x, y = np.hstack([random.random((2, 200)), 0.85 + 0.1 * random.random((2, 100))])
    found = gv.describe(samples_at(x + y, x=x, y=y))["all"]
    assert found["mean"] > 1.25
    assert found["declustered_mean"] == pytest.approx(1, abs=0.1)


def test_a_value_that_is_odd_only_where_it_lies_is_found():
    values = casts()
    values[19] = values[0]
    values[40] = np.nan
    found = gv.describe_samples(values)
    assert np.abs(found["spatial_score"]).argmax("sample") == 19
    assert found["spatial_outlier"][19]
    assert found["spatial_outlier"].sum() < 6
    assert not found["outside_fences"][19]
    assert found["quartile"][40] == 0
    assert gv.describe_samples(values, "level")["outside_fences"][19]


def test_the_window_is_a_sample_and_its_eight_nearest():
    values = scattered(80)
    found = gv.describe_samples(values, cell_size=1)
    distance = sum((values[axis] - values[axis][7].item()) ** 2 for axis in values.coords)
    window = values.values[np.argsort(distance.values)[:9]]
    assert found["window_mean"][7] == pytest.approx(window.mean())
    assert found["window_sd"][7] == pytest.approx(window.std(ddof=1))


def test_trends_and_the_proportional_effect():
    found = gv.describe(np.exp(scattered(500)))["all"]
    assert found["proportional_effect"] > 0.7
    longitude = np.array([178, 179, -180, -179, -178])
    across = samples_at([0, 2, 4, 6, 8], longitude=longitude, latitude=[1, 0, 5, 0, 1])
    assert_allclose(
        gv.describe(across)["all"][["longitude_slope", "latitude_slope"]], [2, 0], atol=1e-12
    )


def test_row_order_and_tiny_units_change_nothing():
    values = gv.load_example("outfall")["iron"]
    found = gv.describe(values)["all"]
    pd.testing.assert_series_equal(found, gv.describe(values[::-1])["all"])
    unitless = ["skewness", "shapiro_p", "lilliefors_p", "grubbs_g", "spatial_outliers"]
    assert_allclose(gv.describe(values * 1e-25)["all"][unitless], found[unitless])


def test_tiny_and_constant_groups_give_what_they_can():
    values = samples_at([1, 2, 2, 2, 2, 2], x=np.arange(6))
    found = gv.describe(values, ["a", "b", "b", "b", "b", "b"])
    assert found.loc["mean", "a"] == 1
    assert found.loc["sd", "b"] == 0
    assert found.loc["shapiro_p", ["a", "b"]].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "season"}, r"by=samples\['season'\]"),
        ({"by": [1, 2]}, "2 labels for 300 samples"),
        ({"by": "level"}, "300 groups"),
        ({"cell_size": -1}, "above zero"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.describe(scattered(300), **options)
