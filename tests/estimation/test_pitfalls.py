"""Inputs that break other kriging tools."""

import logging
import warnings

import dense
import numpy as np
import pandas as pd
import pyproj
import pytest

import geovol as gv

MODEL = gv.Model([gv.Structure("spherical", 1, 100)])
LINE = [(0, 0, 0), (10, 0, 0), (20, 0, 0), (30, 0, 0)]


def at(points, samples, model=MODEL, search=None, **options):
    return gv.krige(
        samples, dense.points_at(points), model, search or gv.Search(), **options
    ).compute()


def meanings(status):
    return set(np.array(status.attrs["flag_meanings"].split())[np.unique(status)])


def table(**columns):
    return gv.read_samples(pd.DataFrame(columns))


def test_samples_at_one_position_are_averaged_and_counted():
    samples = dense.samples_at([(0, 0, 0), (50, 0, 0), (0, 0, 0)], [1, 9, 3])
    with pytest.warns(gv.GeovolWarning, match="Averaged 2 samples .* at 1 position"):
        assert at([(0, 0, 0)], samples)["z"].item() == pytest.approx(2)


def test_a_missing_value_is_set_aside_for_its_variable_only(caplog):
    samples = table(x=[0, 10, 20, 30], y=[0, 5, 0, 5], a=[1, np.nan, 2, 4], b=[1, 2, 3, 4])
    with caplog.at_level(logging.INFO, "geovol"):
        counts = [
            gv.krige(samples[name], samples, MODEL)[f"{name}_count"].values[0] for name in "ab"
        ]
    assert counts == [3, 4]
    assert "Set aside 1 sample with no value of a" in caplog.text


def test_a_sample_with_no_position_is_set_aside_with_a_warning():
    samples = dense.samples_at([*LINE, (np.nan, 0, 0)], [1, 2, 3, 4, 99])
    with pytest.warns(gv.GeovolWarning, match="1 sample of z with no position"):
        assert at([(5, 0, 0)], samples)["z_count"].item() == 4


def test_equal_values_give_a_constant_field_and_a_notice(caplog):
    samples = dense.samples_at(np.random.default_rng(0).uniform(0, 100, (10, 3)), [7.1] * 10)
    with warnings.catch_warnings(record=True) as caught, caplog.at_level(logging.INFO, "geovol"):
        warnings.simplefilter("always")
        found = gv.krige(samples)["z"].values
    assert set(found[np.isfinite(found)]) == {7.1}
    assert "constant" in caplog.text + "".join(str(each.message) for each in caught)


@pytest.mark.parametrize("values", [[3.0], [np.nan], []])
def test_one_sample_or_none_is_an_error_about_the_data(values):
    with pytest.raises(gv.GeovolError, match="sample"):
        gv.krige(dense.samples_at(np.zeros((len(values), 3)), values))


def test_a_nearly_singular_gaussian_model_is_stabilised_with_one_warning():
    generator = np.random.default_rng(0)
    samples = dense.samples_at(generator.uniform(0, 100, (200, 3)), generator.uniform(size=200))
    grid = dense.grid_of((5, 5, 5), (10, 10, 10), (10, 10, 10))
    volume = gv.krige(samples, grid, gv.Model([gv.Structure("gaussian", 1, 500)]), chunks=4)
    with pytest.warns(gv.GeovolWarning, match="Add a nugget") as caught:
        volume = volume.compute()
    assert sum("nugget" in str(each.message) for each in caught) == 1
    assert meanings(volume["z_status"]) == {"stabilised"}
    assert -0.5 < volume["z"].min() < volume["z"].max() < 1.5
    assert (volume["z_sd"] > 0).all()


def test_white_noise_is_said_to_have_no_structure():
    generator = np.random.default_rng(0)
    samples = dense.samples_at(generator.uniform(0, 100, (200, 3)), generator.normal(size=200))
    with pytest.warns(gv.GeovolWarning, match="(?i)no spatial structure"):
        gv.krige(samples)


def holes():
    east, north, up = np.meshgrid(*[np.arange(0, 1500, 500)] * 2, np.arange(100.0), indexing="ij")
    positions = np.column_stack([east.ravel(), north.ravel(), up.ravel()])
    return positions, np.arange(900) // 100


def test_one_hole_never_fills_the_default_search():
    positions, stations = holes()
    samples = dense.samples_at(positions, stations == 0, stations)
    model = gv.Model([gv.Structure("spherical", 1, 2000)])
    # Every weight on the nearest hole would give exactly 1.
    assert gv.krige(samples, dense.points_at([(100, 100, 50)]), model)["z"].values.item() < 0.9


@pytest.mark.parametrize("lean", [0, 0.3])
def test_a_drift_falls_back_to_what_one_hole_supports(lean):
    positions = holes()[0]
    positions[:, :2] += lean * positions[:, 2:]
    samples = dense.samples_at(positions, 2 + 0.1 * positions[:, 2])
    with pytest.warns(gv.GeovolWarning, match="only part of the drift"):
        found = at(
            [(60, 0, 50.5)], samples, MODEL.replace(drift="linear"), gv.Search(max_samples=12)
        )
    assert meanings(found["z_status"]) == {"drift_reduced"}
    assert found["z"].item() == pytest.approx(7.05)


@pytest.mark.parametrize("radii", [None, (1000, 1000, 10)])
def test_the_nearest_sample_is_nearest_by_the_ellipsoid(radii):
    samples = dense.samples_at([(0, 0, 5), (20, 0, 0)], [1, 2])
    model = gv.Model([gv.Structure("spherical", 1, (100, 100, 1))])
    assert at([(0, 0, 0)], samples, model, gv.Search(radii, max_samples=1))["z"].item() == 2


def test_targets_out_of_reach_are_empty_flagged_and_summarised_once():
    points, samples = [(5, 0, 0), (500, 0, 0), (900, 0, 0)], dense.samples_at(LINE, [1, 2, 3, 4])
    with pytest.warns(gv.GeovolWarning, match="2 cells of z had too few samples") as caught:
        found = at(points, samples, search=gv.Search(50), chunks=1)
    assert len(caught) == 1
    assert found["z"].isnull().values.tolist() == [False, True, True]
    assert meanings(found["z_status"][1:]) == {"too_few_samples"}


def test_depth_counts_beside_degrees():
    samples = table(lon=[3.0, 3.1], lat=[52, 52], depth=[100, 0], z0=[3, 2])
    profile = table(lon=[3.05, 3.05], lat=[52, 52], depth=[0, 100])
    model = gv.Model([gv.Structure("spherical", 1, (20_000, 20_000, 200))])
    shallow, deep = gv.krige(samples["z0"], profile, model)["z0"].values
    assert shallow < 2.4 < 2.6 < deep


def variance_from_one_sample(one, other):
    """With γ(h) = h, it is twice the distance."""
    both = table(lon=[one[0], other[0]], lat=[one[1], other[1]], value=[1, np.nan])
    found = gv.krige(both["value"], both, gv.Model([gv.Structure("linear", 1, 1)]))
    return found["value_sd"].values[1] ** 2


@pytest.mark.parametrize("longitudes", [(179.9, -179.9), (179.9, 180.1), (359.9, 0.1)])
def test_the_ends_of_the_longitudes_meet(longitudes):
    variance = variance_from_one_sample((longitudes[0], 0), (longitudes[1], 0))
    assert variance / 2 == pytest.approx(0.2 * 111_319.5, rel=2e-3)
    grid = gv.make_grid(table(lon=longitudes, lat=[0, 0.1], value=[1, 2]), crs=4326)
    assert (grid["longitude"].diff("longitude") > 0).all()
    assert np.ptp(grid["longitude"].values) < 0.5


@pytest.mark.parametrize(("one", "other"), [((0, 80), (180, 60)), ((-60, 10), (20, -30))])
def test_a_wide_survey_uses_straight_lines_through_the_globe(one, other):
    to_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform
    chord = np.linalg.norm(np.subtract(to_space(*one, 0), to_space(*other, 0)))
    assert variance_from_one_sample(one, other) / 2 == pytest.approx(chord, rel=1e-9)


def test_an_impossible_latitude_suggests_swapped_columns():
    samples = dense.samples_at([(30, 120, 0), (31, 121, 0)], [1, 2])
    with pytest.raises(gv.GeovolError, match="swapped"):
        gv.krige(samples.rename(x="longitude", y="latitude"))


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_tiny_and_huge_values_give_the_same_result(scale, shift):
    generator = np.random.default_rng(0)
    positions, values = generator.uniform(0, 100, (50, 3)), generator.normal(size=50).round(3)
    points = generator.uniform(0, 100, (9, 3))
    plain = at(points, dense.samples_at(positions, values))
    model = gv.Model([gv.Structure("spherical", scale**2, 100)])
    found = at(points, dense.samples_at(positions, shift + scale * values), model)
    np.testing.assert_allclose((found["z"] - shift) / scale, plain["z"], atol=1e-12 + 1e-15 * shift)
    np.testing.assert_allclose(found["z_sd"] / scale, plain["z_sd"], rtol=1e-12)


def test_decimetre_cells_at_utm_northings():
    generator = np.random.default_rng(0)
    positions, values = generator.uniform(0, 2, (60, 3)), generator.normal(size=60)
    model, found = gv.Model([gv.Structure("exponential", 1, 1)]), []
    for origin in (np.zeros(3), np.array([5e5, 6e6, 0])):
        grid = dense.grid_of(origin + 0.05, (0.1, 0.1, 0.1), (9, 9, 3))
        found.append(
            gv.krige(dense.samples_at(positions + origin, values), grid, model)["z"].values
        )
    np.testing.assert_allclose(*found, atol=1e-7)


def test_negative_estimates_are_counted_and_kept_and_a_transform_avoids_them():
    samples, points = dense.samples_at(LINE, [100, 0, 0, 0]), [(5, 0, 0), (14, 0, 0), (16, 0, 0)]
    model = gv.Model([gv.Structure("gaussian", 1, 30)])
    with pytest.warns(gv.GeovolWarning, match="negative in 2 cells"):
        assert (at(points, samples, model)["z"][1:] < 0).all()
    assert (at(points, samples, model.replace(transform="normal_score"))["z"] >= 0).all()
