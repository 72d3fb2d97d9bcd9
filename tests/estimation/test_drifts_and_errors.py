"""External drift and measurement error."""

import json

import dask.array as da
import dense
import numpy as np
import pytest
import xarray as xr
from made_samples import field

import geovol as gv

MODEL = gv.Model([gv.Structure("exponential", 1, (60, 60, 20))], nugget=0.2)
EVERYTHING = gv.Search(max_samples=None)
RANDOM = np.random.default_rng(0)
PLACES = RANDOM.random((60, 3)) * [100, 100, 20]
SAMPLES = dense.samples_at(PLACES, RANDOM.normal(5, 1, 60))
GRID = dense.grid_of((5, 5, 2.5), (10, 10, 5), (10, 10, 4))


def test_external_drift_agrees_with_gstat(reference):
    samples = gv.read_samples(reference / "gstat/samples.csv")
    expected = gv.read_samples(reference / "gstat/expected.csv")
    model = gv.Model([gv.Structure("spherical", 1.2, (500, 300, 60), (35, -12, 0))], nugget=0.1)
    drift = samples["covariate"]
    found = gv.krige(samples["iron"], expected, model, EVERYTHING, external_drift=drift).compute()
    for ours, theirs in ((found["iron"], "estimate"), (found["iron_sd"] ** 2, "variance")):
        np.testing.assert_allclose(ours, expected[f"external_drift_{theirs}"], rtol=0, atol=1e-7)
    assert json.loads(found.attrs["geovol_method"])["external_drift"] == ["covariate"]


def test_the_coordinates_as_drifts_are_universal_kriging():
    search = gv.Search(max_samples=20)
    external = gv.krige(SAMPLES, GRID, MODEL, search, external_drift=["x", "y", "elevation"])
    universal = gv.krige(SAMPLES, GRID, MODEL.replace(drift="linear"), search)
    xr.testing.assert_allclose(external, universal, rtol=1e-9)


def test_a_variable_that_follows_a_drift_is_reproduced_whatever_the_spread():
    drift = (1e9 + 1e6 * np.sin(SAMPLES["x"] / 9) * SAMPLES["y"]).rename("wave")
    grid = GRID.assign(wave=1e9 + 1e6 * np.sin(GRID["x"] / 9) * GRID["y"])
    profile = gv.DepthProfile((0, 20), (0, 0), (1, 4), (0, 20), "elevation")
    values, model = (3 * (drift - drift.mean())).rename("z"), MODEL.replace(profile=profile)
    found = gv.krige(values, grid, model, external_drift=drift)["z"]
    assert abs(found - 3 * (grid["wave"] - drift.mean())).max() < 1e-2


def test_a_lazy_drift_stays_lazy_and_its_gaps_are_masked_and_counted():
    def wave(block):
        calls.append(1)
        return block

    calls, heights = [], np.add.outer(np.arange(10.0), np.arange(10.0) ** 2)
    heights[2, 3:6] = np.nan
    lazy = da.from_array(heights, 5).map_blocks(wave, meta=np.empty((0, 0)))
    drift = (SAMPLES["x"] ** 2 / 100 + SAMPLES["y"] / 10).rename("height")
    volume = gv.krige(SAMPLES, GRID.assign(height=(("y", "x"), lazy)), MODEL, external_drift=drift)
    assert not calls
    with pytest.warns(gv.GeovolWarning, match="Masked 12 cells of z: those that have no value"):
        volume = volume.compute()
    missing = np.broadcast_to(np.isnan(heights), volume["z"].shape)
    np.testing.assert_array_equal(volume["z"].isnull(), missing)
    np.testing.assert_array_equal(volume["z_status"], missing)


def test_a_gridded_drift_is_read_at_the_samples_and_at_points():
    wide = dense.grid_of((-10, 110, 0), (20, -20, 1), (7, 7, 1))
    raster = (wide["x"] * wide["y"]).rename("product")
    targets = dense.points_at(dense.centres_of(GRID)[::7])
    read = gv.krige(SAMPLES, targets, MODEL, external_drift=raster)
    targets = targets.assign_coords(product=targets["x"] * targets["y"])
    drift = (SAMPLES["x"] * SAMPLES["y"]).rename("product")
    given = gv.krige(SAMPLES, targets, MODEL, external_drift=drift)
    np.testing.assert_allclose(read["z"], given["z"], rtol=1e-10)
    on_grid = gv.krige(SAMPLES, GRID, MODEL, external_drift=raster, discretization=1)
    np.testing.assert_allclose(on_grid["z"].values.ravel()[::7], given["z"], rtol=1e-10)
    with pytest.warns(gv.GeovolWarning, match=f"Set aside {(PLACES[:, 0] > 60).sum()} samples"):
        gv.krige(SAMPLES, targets, MODEL, external_drift=raster.sel(x=slice(None, 55)))


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_the_default_model_describes_the_residuals_of_the_drift():
    drift = SAMPLES.copy(data=np.random.default_rng(1).normal(size=60)).rename("d")
    values = (SAMPLES.copy(data=field(MODEL, PLACES)) + 100 * drift).rename("z")
    targets = dense.points_at([[50, 50, 10]]).assign_coords(d=("sample", [1.0]))
    found = gv.krige(values, targets, external_drift=drift)
    assert found["z"].values.item() == pytest.approx(100, abs=3)
    assert 0.3 < found["z_sd"].values.item() < 2


def test_bad_drifts_are_named():
    wave = np.sin(SAMPLES["x"]).rename("wave")
    for drift, model, words in [
        (wave, MODEL, "no variable wave"),
        ("wave", MODEL, "not 'wave'"),
        ([SAMPLES["x"], (2 * SAMPLES["x"]).rename("y")], MODEL, "follows from the others"),
        ((0 * wave).rename("x"), MODEL, "the same at every sample"),
        (wave[:5], MODEL, "5 numbers for 60 samples"),
        ("x", MODEL.replace(mean=1), "known mean"),
    ]:
        with pytest.raises(gv.GeovolError, match=words):
            gv.krige(SAMPLES, GRID, model, external_drift=drift)


def test_errors_and_duplicates_agree_with_a_dense_system_that_keeps_every_row():
    random = np.random.default_rng(2)
    places = np.r_[PLACES[:30], PLACES[:8], PLACES[:3]]
    values, sd = random.normal(size=41), random.uniform(0.1, 2, 41)
    sd[[0, 20]] = 0
    targets = np.r_[PLACES[:25], PLACES[40:]]

    def covariance(one, other):
        return dense.covariance(MODEL, one, other) + 0.2 * (one[:, None] == other).all(axis=-1)

    matrix = np.pad(covariance(places, places) + np.diag(sd**2), (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    wanted = np.pad(covariance(places, targets), [(0, 1), (0, 0)], constant_values=1)
    weights = np.linalg.solve(matrix, wanted)
    with pytest.warns(gv.GeovolWarning, match="duplicate"):
        found = gv.krige(
            dense.samples_at(places, values),
            dense.points_at(targets),
            MODEL,
            EVERYTHING,
            error_sd=sd,
        )
    np.testing.assert_allclose(found["z"], values @ weights[:-1], atol=1e-10)
    np.testing.assert_allclose(found["z_sd"] ** 2, 1.2 - (weights * wanted).sum(axis=0), atol=1e-10)


def test_errors_are_in_the_variables_units_under_a_transform_and_a_profile():
    profile = gv.DepthProfile((0, 20), (0, 0), (3, 3), (0, 20), "elevation")
    scaled = gv.Model([gv.Structure("exponential", 1e-4 / 9, 60)], profile=profile, transform="log")
    small, plain = 1 + SAMPLES / 1000, gv.Model([gv.Structure("exponential", 1e-4, 60)])
    values, logs = (1000 * np.exp(small - 1)).rename("z"), small.rename("z")
    found = gv.krige(values, values, scaled, error_sd=0.004 * values)
    expected = gv.krige(logs, logs, plain, error_sd=0.004)
    np.testing.assert_allclose(found["z_sd"] / found["z"], expected["z_sd"], rtol=5e-3)


def test_the_default_fit_keeps_known_errors_out_of_the_nugget():
    random, smooth = np.random.default_rng(4), gv.Model([gv.Structure("gaussian", 1, 50)])
    places = random.random((250, 3)) * [100, 100, 0]
    truth, sd = field(smooth, places), np.where(np.arange(250) % 10, 0.3, 10)
    values = dense.samples_at(places, truth + sd * random.normal(size=250))
    found = gv.krige(values, values, error_sd=sd).compute()
    errors = found["z"].values - truth
    assert errors.std() < 0.6 * 0.3
    assert 0.6 < (errors / found["z_sd"].values).std() < 1.5


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_errors_in_proportion_to_the_values_leave_the_high_values_in_the_fit(caplog):
    values = SAMPLES.copy(data=np.exp(2 * field(MODEL, PLACES)))
    sd = 0.2 * values * np.where(np.arange(60) < 2, 20, 1)
    gv.krige(values, GRID, error_sd=sd)
    assert "The fit leaves out 2 samples" in caplog.text


@pytest.mark.parametrize("sd", [-1, np.nan, [1, 2], "sigma"])
def test_bad_errors_are_refused(sd):
    with pytest.raises(gv.GeovolError, match="error_sd"):
        gv.krige(SAMPLES, GRID, MODEL, error_sd=sd)
