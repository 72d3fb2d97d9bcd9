"""Median polish against tables swept by hand, and kriging about it."""

import dense
import numpy as np
import pytest
from made_samples import samples_at

import geovol as gv

MODEL = gv.Model([gv.Structure("spherical", 2, 3.5)], nugget=0.1)
# Rows run north and columns east.
TABLE = np.array([[1, 4, 9, 6], [5, 7, np.nan, 12], [2, 30, 11, 8]])


def from_table(table):
    north, east = np.indices(table.shape)
    return samples_at(table.ravel(), "z", x=east.ravel(), y=north.ravel())


def swept(table):
    """Tukey's sweeps on a whole array, which shares nothing with the bands of scattered samples."""
    for _ in range(200):
        for axis in (-2, -1, -3)[: table.ndim]:
            others = tuple(at for at in range(-table.ndim, 0) if at != axis)
            table = table - np.nanmedian(table, axis=others, keepdims=True)
    return table


def test_a_small_table_with_a_gap_worked_out_step_by_step():
    #   rows     [1 4 9] [5 7 .] [2 30 11]  have medians 4, 6, 11
    #   leaving  [-3 0 5] [-1 1 .] [-9 19 0], whose columns have medians -3, 1, 2.5
    #   leaving  [0 -1 2.5] [2 0 .] [-6 18 -2.5], whose rows have medians 0, 1, -2.5
    #   leaving  [0 -1 2.5] [1 -1 .] [-3.5 20.5 0], whose columns have medians 0, -1, 1.25
    #   leaving  [0 0 1.25] [1 0 .] [-3.5 21.5 -1.25], whose rows have medians 0, 0.5, -1.25
    #   leaving  [0 0 1.25] [.5 -.5 .] [-2.25 22.75 0], whose columns have medians 0, 0, 0.625
    # From there each sweep halves the top right residual, and takes as much from the last row.
    polish = gv.median_polish(from_table(TABLE[:, :3]), bands=3)
    expected = [[0, 0, 0], [0.5, -0.5, np.nan], [-1, 24, 0]]
    np.testing.assert_allclose(polish["residual"].values.reshape(3, 3), expected, atol=1e-7)
    np.testing.assert_allclose(polish["north_effect"], [-2, 1.5, 0], atol=1e-7)
    np.testing.assert_allclose(polish["east_effect"], [-3, 0, 5], atol=1e-7)
    assert polish["overall"] == pytest.approx(6, abs=1e-7)


def test_a_cube_with_gaps_agrees_with_sweeps_of_the_whole_array():
    random = np.random.default_rng(0)
    cube = random.integers(0, 40, (3, 5, 7)).astype(float)
    cube[random.random(cube.shape) < 0.15] = np.nan
    level, north, east = (at.ravel() for at in np.indices(cube.shape))
    values = samples_at(cube.ravel(), x=500 * east, y=300 * north, depth=level**2)
    polish = gv.median_polish(values)
    np.testing.assert_allclose(polish["residual"], swept(cube).ravel(), atol=1e-6)
    np.testing.assert_allclose(polish["vertical"], [0, 1, 4])


def test_the_bands_find_a_net_whose_stations_are_a_little_off_their_marks():
    samples = gv.load_example("outfall")
    polish = gv.median_polish(samples["iron"][samples["season"] == "rainy"])
    np.testing.assert_allclose(np.diff(polish["east"]), 1030, atol=80)
    np.testing.assert_allclose(polish["vertical"], [0, 4, 8, 12, 16])


@pytest.mark.parametrize("parts", [1, 3])
def test_is_the_interpolated_trend_plus_the_kriged_residuals(parts):
    values = from_table(TABLE)
    grid = dense.grid_of((0.3, 0.4, 0), (0.6, 0.6, 1), (5, 3, 1)).drop_vars("elevation")
    polish = gv.median_polish(values)
    found = gv.krige_median_polish(values, grid, MODEL, discretization=parts)
    residuals = gv.krige(polish["residual"], grid, MODEL, discretization=parts)
    steps = 0.6 * ((np.arange(parts) + 0.5) / parts - 0.5)
    east, north = (
        np.interp(np.add.outer(grid[axis].values, steps), polish[word], polish[f"{word}_effect"])
        for axis, word in (("x", "east"), ("y", "north"))
    )
    trend = polish["overall"].item() + np.add.outer(north.mean(axis=1), east.mean(axis=1))
    np.testing.assert_allclose(found["z"], trend + residuals["residual"], atol=1e-10)
    np.testing.assert_allclose(found["z_sd"], residuals["residual_sd"], atol=1e-10)


def test_a_transform_comes_before_the_polish():
    table = np.outer([1, 2, 8], [1, 3, 4, 20.0])
    wanted, table[1, 2] = table[1, 2], np.nan
    values, model = from_table(table), MODEL.replace(transform="log")
    found = gv.krige_median_polish(values, values, model, quantiles=0.5)
    assert found["z_p50"][6].values.item() == pytest.approx(wanted)


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_the_default_model_describes_the_residuals():
    random = np.random.default_rng(0)
    table = np.add.outer(*random.normal(0, 100, (2, 9))) + random.normal(size=(9, 9))
    wanted, table[4, 4] = table[4, 4], np.nan
    found = gv.krige_median_polish(from_table(table), from_table(table)[[40]])
    assert found["z"].values.item() == pytest.approx(wanted, abs=4)
    assert 0.5 < found["z_sd"].values.item() < 2


@pytest.mark.parametrize("bands", [0, (2, 2, 2), 1.5, 10**9])
def test_bad_bands_are_refused(bands):
    with pytest.raises(gv.GeovolError, match="bands"):
        gv.median_polish(from_table(TABLE), bands)
