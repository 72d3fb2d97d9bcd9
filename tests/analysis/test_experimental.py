import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from made_samples import casts, samples_at, scattered
from numpy.testing import assert_allclose, assert_array_equal

import geovol as gv

EDGES = np.array([0, 8, 15, 30, 45.0])


def every_pair(values):
    """(east, north, up), tail and head values for each ordered pair."""
    i, j = np.nonzero(~np.eye(values.size, dtype=bool))
    positions = np.column_stack([values["x"], values["y"], values["elevation"]])
    return positions[j] - positions[i], values.values[i], values.values[j]


def by_lag(distance, formula, *columns):
    lag = np.searchsorted(EDGES, distance) - 1
    return [formula(*(column[lag == k] for column in columns)) for k in range(len(EDGES) - 1)]


def matheron(tail, head):
    return np.mean((head - tail) ** 2) / 2


def test_agrees_with_gstat(reference):
    table = pd.read_csv(reference / "gstat/samples.csv")
    expected = pd.read_csv(reference / "gstat/variogram.csv")
    values = samples_at(table.manganese, x=table.east, y=table.north, elevation=table.elevation)
    for estimator in ("matheron", "cressie_hawkins"):
        found = gv.experimental_variogram(
            values, directions="omnidirectional", lags=10, max_lag=500, estimator=estimator
        ).squeeze()
        assert_array_equal(found["pairs"], expected.pairs)
        assert_allclose(found["distance"], expected.distance, atol=1e-6, rtol=0)
        assert_allclose(found["semivariance"], expected[estimator], atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("estimator", "variable", "formula"),
    [
        ("matheron", "semivariance", matheron),
        ("covariogram", "covariance", lambda a, b: np.cov(a, b, bias=True)[0, 1]),
        ("correlogram", "correlation", lambda a, b: np.corrcoef(a, b)[0, 1]),
        ("local_relative", "semivariance", lambda a, b: matheron(a, b) / np.mean([a, b]) ** 2),
        ("pairwise_relative", "semivariance", lambda a, b: np.mean(((a - b) / (a + b)) ** 2) * 2),
    ],
)
def test_estimators_match_their_formulas(estimator, variable, formula):
    values = scattered(250)
    steps, tail, head = every_pair(values)
    east, north, up = steps.T
    distance = np.linalg.norm(steps, axis=1)
    azimuth = np.degrees(np.arctan2(east, north))
    dip = np.degrees(np.arcsin(up / distance))
    aside = np.hypot(east, north) * np.sin(np.radians(azimuth - 60))
    above = distance * np.sin(np.radians(dip + 20))
    inside = (abs(azimuth - 60) < 30) & (abs(dip + 20) < 25) & (abs(aside) < 12) & (abs(above) < 9)
    found = gv.experimental_variogram(
        values,
        directions=["omnidirectional", (60, -20)],
        lags=EDGES,
        tolerance=30,
        dip_tolerance=25,
        bandwidth=12,
        vertical_bandwidth=9,
        estimator=estimator,
    )
    assert_allclose(found[variable][0], by_lag(distance, formula, tail, head), rtol=1e-9)
    expected = by_lag(distance[inside], formula, tail[inside], head[inside])
    assert_allclose(found[variable].sel(direction="azimuth 60, dip -20"), expected, rtol=1e-9)


def test_horizontal_and_vertical_keep_to_their_bands():
    values = scattered(400)
    steps, tail, head = every_pair(values)
    across, up = np.hypot(*steps.T[:2]), abs(steps[:, 2])
    found = gv.experimental_variogram(values, lags=EDGES, bandwidth=6, vertical_bandwidth=2)
    level, column = (up < 2) & (up < across * np.tan(np.pi / 8)), across < 6
    expected = by_lag(np.hypot(across, up)[level], matheron, tail[level], head[level])
    assert_allclose(found["semivariance"].sel(direction="horizontal"), expected)
    expected = by_lag(up[column], matheron, tail[column], head[column])
    assert_allclose(found["semivariance"].sel(direction="vertical"), expected)


def test_default_lags_suit_casts():
    found = gv.experimental_variogram(casts())
    vertical, horizontal = found.sel(direction="vertical"), found.sel(direction="horizontal")
    assert_allclose(vertical["distance"][:9], np.arange(1, 10))
    assert_array_equal(vertical["pairs"][:3], 30 * np.array([19, 18, 17]))
    assert horizontal["distance"].min() > 100
    assert horizontal["up_up"].max() == 0


def test_downhole_follows_inclined_holes():
    along = np.tile(np.arange(10.0), 2)
    hole = np.repeat([0, 1], 10)
    values = samples_at(along + 99 * hole, x=0.8 * along, y=hole, depth=0.6 * along, station=hole)
    found = gv.experimental_variogram(values, directions="downhole").squeeze()
    assert_allclose(found["semivariance"], np.arange(1, 5) ** 2 / 2)


def test_a_series_by_date_has_lags_in_days():
    days = np.arange(30)
    values = samples_at(3.0 * days, time=np.datetime64("2020-01-01") + days)
    found = gv.experimental_variogram(values).squeeze()
    assert_allclose(found["semivariance"], 4.5 * np.arange(1, 15) ** 2)
    assert found.attrs["horizontal_units"] == "days"


def test_distances_on_an_edge_stay_together_despite_rounding():
    values = samples_at(np.arange(50), x=np.arange(50) * 0.1, y=np.zeros(50))
    found = gv.experimental_variogram(values, lags=np.arange(6) * 0.1)
    assert_array_equal(found["pairs"][0], [49, 48, 47, 46, 45])


def test_by_level_equals_each_level_on_its_own():
    values, options = casts(levels=3), {"lags": 4, "max_lag": 2000, "standardize": True}
    found = gv.experimental_variogram(values, by_level=True, directions=[0, 90], **options)
    level = values[values["depth"] == 2].drop_vars("depth")
    alone = gv.experimental_variogram(level, directions=[0, 90], **options)
    assert_allclose(found["semivariance"].sel(depth=2), alone["semivariance"])
    assert found["variance"].sel(depth=2) == pytest.approx(float(level.var()))
    layers = gv.experimental_variogram(values, by_level=[0, 1.5, 2])
    assert_array_equal(layers["samples"], [60, 30])


def test_unit_normalisation_equals_rescaling_by_hand():
    values = scattered(150)
    axes = {name: values[name] - values[name].min() for name in ("x", "y", "elevation")}
    rescaled = values.assign_coords({name: axis / axis.max() for name, axis in axes.items()})
    found = gv.experimental_variogram(values, normalize="unit", directions=[(45, 30)])
    expected = gv.experimental_variogram(rescaled, directions=[(45, 30)])
    assert_allclose(found["semivariance"], expected["semivariance"])


def test_azimuths_follow_the_compass_across_an_ocean():
    random = np.random.default_rng(1)
    longitude, latitude = random.uniform(140, 240, 150), random.uniform(-50, 50, 150)
    values = samples_at(latitude, longitude=longitude, latitude=latitude)
    found = gv.experimental_variogram(values, directions=[30], lags=[0, 2e6])
    i, j = np.triu_indices(150, 1)
    forth, back, length = pyproj.Geod(ellps="WGS84").inv(
        longitude[i], latitude[i], longitude[j], latitude[j]
    )
    middle = np.angle(np.exp(1j * np.radians(forth)) - np.exp(1j * np.radians(back)), deg=True)
    inside = (abs(middle % 180 - 30) < 22.5) & (length < 2.008e6)
    assert found["pairs"].item() == pytest.approx(inside.sum(), rel=0.02)
    expected = matheron(latitude[i][inside], latitude[j][inside])
    assert found["semivariance"].item() == pytest.approx(expected, rel=0.02)


def test_a_model_sets_the_scale_of_values_and_depths():
    values = casts()
    profile = gv.DepthProfile((0, 19), mean=(3, 2), spread=(1, 2), stretched=(0, 38))
    model = gv.Model([], nugget=1, transform="log", profile=profile)
    share = values["depth"] / 19
    by_hand = ((np.log(values) - 3 + share) / (1 + share)).assign_coords(depth=2 * values["depth"])
    found = gv.experimental_variogram(values, model=model)
    expected = gv.experimental_variogram(by_hand)
    assert_allclose(found["semivariance"], expected["semivariance"])
    assert_allclose(found["distance"], expected["distance"])


def test_cross_variogram_uses_the_positions_that_have_both():
    first, second = scattered(120), scattered(120) ** 2
    options = {"directions": "omnidirectional", "lags": EDGES}
    found = gv.experimental_variogram(first[:100], second[20:][::-1], **options)
    plus, minus = (
        gv.experimental_variogram((first + sign * second)[20:100], **options) for sign in (1, -1)
    )
    assert_allclose(found["semivariance"], (plus["semivariance"] - minus["semivariance"]) / 4)


def test_cross_covariogram_needs_no_shared_position():
    first, second = scattered(60, seed=1), scattered(70, seed=2)
    with pytest.raises(gv.GeovolError, match="covariogram"):
        gv.experimental_variogram(first, second)
    found = gv.experimental_variogram(
        first, second, directions="omnidirectional", lags=EDGES, estimator="covariogram"
    )
    distance = np.sqrt(
        sum(np.subtract.outer(first[at].values, second[at].values) ** 2 for at in first.coords)
    )
    a, b = np.broadcast_arrays(first.values[:, None], second.values)
    expected = by_lag(distance, lambda a, b: np.cov(a, b, bias=True)[0, 1], a, b)
    assert_allclose(found["covariance"][0], expected)


def test_a_subset_is_announced_close_to_the_whole_and_free_of_row_order(caplog):
    values, options = scattered(3000), {"directions": "omnidirectional", "lags": 12}
    whole = gv.experimental_variogram(values, **options)
    assert "subset" not in caplog.text
    part = gv.experimental_variogram(values, max_pairs=4_000_000, **options)
    assert "seeded subset" in caplog.text
    assert part["pairs"].sum() < 400_000
    assert part["share"][0, 0] == 1
    assert_allclose(part["semivariance"], whole["semivariance"], rtol=0.12)
    shuffled = values[np.random.default_rng(0).permutation(3000)]
    xr.testing.assert_identical(
        part, gv.experimental_variogram(shuffled, max_pairs=4_000_000, **options)
    )


def test_the_cloud_names_the_rows_of_each_pair():
    values = scattered(200)
    cloud = gv.variogram_cloud(values, direction="omnidirectional", size=500)
    tail, head = values[cloud["tail"].values], values[cloud["head"].values]
    assert cloud.sizes["pair"] == 500
    assert_allclose(cloud["semivariance"], (tail.values - head.values) ** 2 / 2)
    squares = sum((tail[axis].values - head[axis].values) ** 2 for axis in values.coords)
    assert_allclose(cloud["distance"], np.sqrt(squares))


def test_the_map_bins_every_separation():
    values = scattered(200)
    steps, tail, head = every_pair(values)
    found = gv.variogram_map(values.drop_vars("elevation"), lags=2, max_lag=25)
    bins = [np.linspace(-25, 25, 6)] * 2
    counts = np.histogram2d(steps[:, 1], steps[:, 0], bins)[0]
    totals = np.histogram2d(steps[:, 1], steps[:, 0], bins, weights=(tail - head) ** 2 / 2)[0]
    assert_allclose(found["semivariance"], totals / counts)
    counts[2, 2] /= 2
    assert_array_equal(found["pairs"], counts)


def test_a_direction_without_pairs_is_reported():
    with pytest.warns(gv.GeovolWarning, match="No pair .* horizontal"):
        gv.experimental_variogram(casts(), max_lag=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"directions": "sideways"}, "Unknown direction"),
        ({"directions": [0, 0]}, "only once"),
        ({"directions": [(0, 120)]}, "-90 to 90"),
        ({"tolerance": 10}, "no effect"),
        ({"directions": [0], "tolerance": 120}, "0 to 90"),
        ({"lags": [5, 1]}, "must increase"),
        ({"lags": 2.5}, "a count"),
        ({"lags": [0, 1], "max_lag": 2}, "not both"),
        ({"lags": {"downhole": 3}}, "not among"),
        ({"estimator": "median"}, "Unknown estimator"),
        ({"estimator": "correlogram", "standardize": True}, "no units"),
        ({"by_level": True}, "edges of layers"),
        ({"normalize": "none"}, "normalize"),
        ({"transform": "log", "model": gv.Model([], nugget=1)}, "not both"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.experimental_variogram(scattered(250), **options)


def test_unusable_values_are_refused():
    with pytest.raises(gv.GeovolError, match="two or more positions"):
        gv.experimental_variogram(scattered(1))
    with pytest.raises(gv.GeovolError, match="zero or more"):
        gv.experimental_variogram(-scattered(9), estimator="local_relative")
