"""Indicator kriging."""

import logging

import dense
import numpy as np
import pytest
import xarray as xr

import geovol as gv

RANDOM = np.random.default_rng(0)
SAMPLES = dense.samples_at(RANDOM.random((50, 3)) * [100, 100, 20], RANDOM.normal(size=50))
GRID = dense.grid_of((5, 5, 5), (12, 12, 10), (8, 8, 2))
SEARCH = gv.Search((80, 80, 40), max_samples=10)
MODELS = [gv.Model([gv.Structure("gaussian", 0.2, at)], nugget=0.01) for at in (20, 60, 35)]


def test_agrees_with_dense_kriging_put_in_order_and_reports_the_corrections(caplog):
    thresholds, centres = (0.3, -0.5, 0), dense.centres_of(GRID)
    volume = gv.krige_indicators(
        SAMPLES, GRID, MODELS, SEARCH, below=thresholds, discretization=1, chunks=4
    )
    with caplog.at_level(logging.INFO, "geovol"):
        volume = volume.compute()
    pairs = zip(thresholds, MODELS, strict=True)
    raw = {at: dense.krige(1.0 * (at > SAMPLES), centres, model, SEARCH)[0] for at, model in pairs}
    raw = np.array([raw[at] for at in sorted(raw)])
    clipped = raw.clip(0, 1)
    expected = np.array([clipped[: at + 1].max(0) + clipped[at:].min(0) for at in range(3)]) / 2
    found = [volume[f"z_below_{at}"].values.ravel() for at in ("minus0_5", "0", "0_3")]
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert (np.diff(clipped, axis=0) < 0).any()
    changes = np.abs(expected - raw).max(axis=0)
    assert f"in {(changes > 1e-9).sum()} of 128 cells" in caplog.text
    assert f"{changes.max():.2g} at most" in caplog.text


def test_above_is_the_complement_of_below_and_both_are_exact_at_the_samples():
    above, below = (
        gv.krige_indicators(SAMPLES, GRID, MODELS, SEARCH, **{side: (0, 1, 0.2)})
        for side in ("above", "below")
    )
    np.testing.assert_allclose(above["z_above_0_2"] + below["z_below_0_2"], 1, atol=1e-9)
    at_samples = gv.krige_indicators(SAMPLES, SAMPLES, MODELS[0], above=0)
    np.testing.assert_allclose(at_samples["z_above_0"], SAMPLES > 0, atol=1e-9)


def test_duplicates_are_compared_before_they_are_averaged():
    values = dense.samples_at([[0, 0, 0]] * 4 + [[9, 9, 9]], [0, 0, 0, 100, 0])
    with pytest.warns(gv.GeovolWarning, match="duplicate"):
        found = gv.krige_indicators(values, values[:1], MODELS[0], above=10)
    assert found["z_above_10"].values.item() == pytest.approx(0.25)


def test_a_threshold_beyond_the_samples_is_said():
    with pytest.warns(gv.GeovolWarning, match="No sample of z is above 99"):
        assert gv.krige_indicators(SAMPLES, GRID, MODELS[0], above=99)["z_above_99"].max() == 0


def test_defaults_find_the_plume_and_the_file_keeps_each_threshold(tmp_path):
    samples = gv.load_example("outfall")
    iron = samples["iron"][samples["season"] == "rainy"]
    grid = gv.make_grid(iron, shape=(14, 14, 8), crs=4326)
    gv.krige_indicators(iron, grid, above=(10, 50)).geovol.write(tmp_path / "chance.nc")
    truth = gv.load_example("outfall_truth")["iron"].sel(season="rainy", drop=True)
    with gv.open_volume(tmp_path / "chance.nc") as volume:
        chance = volume["iron_above_50"].load()
        assert not (chance > volume["iron_above_10"]).any()
    assert chance.attrs["long_name"] == "probability that iron (synthetic) is above 50 µg/L"
    truth = xr.DataArray(truth.interp_like(grid, method="nearest").values, dims=chance.dims)
    assert chance.where(truth > 50).mean() > 0.4
    assert chance.where(truth < 20).mean() < 0.05


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either above"),
        ({"above": 1, "below": 2}, "either above"),
        ({"above": [1, 1]}, "different numbers"),
        ({"above": "high"}, "different numbers"),
        ({"above": [1, 2], "model": MODELS}, "one for each"),
        ({"above": 1, "model": MODELS[0].replace(transform="log")}, "no transform"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.krige_indicators(SAMPLES, GRID, **options)
