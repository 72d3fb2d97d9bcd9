"""Inverse distance, nearest sample and triangulation."""

import json

import dense
import numpy as np
import pytest
from made_samples import casts, samples_at
from scipy.interpolate import griddata

import geovol as gv

RANDOM = np.random.default_rng(0)
PLACES = RANDOM.random((80, 3)) * [100, 100, 20]
SAMPLES = dense.samples_at(PLACES, RANDOM.normal(size=80))
GRID = dense.grid_of((-5, 5, 2), (14, 12, 6), (11, 7, 3))
CENTRES = dense.centres_of(GRID)

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")


@pytest.mark.parametrize("power", [1, 2, 3.5])
def test_inverse_distance_agrees_with_a_loop(power):
    search = gv.Search((35, 25, 9), (30, 10, 0), 2, 7, max_per_octant=2)
    expected = np.full((len(CENTRES), 2), [np.nan, 0])
    for row, centre in enumerate(CENTRES):
        if len(taken := dense.neighbours(PLACES, range(80), centre, search)) >= 2:
            weights = dense.distances(PLACES[taken] - centre, search.radii, search.angles) ** -power
            expected[row] = np.average(SAMPLES.values[taken], weights=weights), len(taken)
    found = gv.interpolate(SAMPLES, GRID, "inverse distance", search, power=power, chunks=4)
    assert list(found) == ["z", "z_count", "z_status"]
    np.testing.assert_allclose(found["z"].values.ravel(), expected[:, 0], atol=1e-12)
    np.testing.assert_array_equal(found["z_count"].values.ravel(), expected[:, 1])
    np.testing.assert_array_equal(found["z_status"].values.ravel(), 2 * (expected[:, 1] == 0))


@pytest.mark.parametrize(
    ("method", "theirs"), [("nearest", "nearest"), ("triangulation", "linear")]
)
def test_agrees_with_scipy_in_stretched_coordinates(method, theirs):
    expected = griddata(PLACES * [1, 1, 4], SAMPLES.values, CENTRES * [1, 1, 4], theirs)
    found = gv.interpolate(SAMPLES, GRID, method, anisotropy=4)
    np.testing.assert_allclose(found["z"].values.ravel(), expected, atol=1e-10)


@pytest.mark.parametrize("method", ["inverse_distance", "nearest", "triangulation"])
def test_honours_the_samples(method):
    np.testing.assert_allclose(gv.interpolate(SAMPLES, SAMPLES, method)["z"], SAMPLES, atol=1e-10)


def test_triangulation_counts_the_cells_outside_the_hull():
    outside = np.isnan(griddata(PLACES, SAMPLES.values, CENTRES)).sum()
    with pytest.warns(gv.GeovolWarning, match=f"Masked {outside} cells of z: .* outside the hull"):
        gv.interpolate(SAMPLES, GRID, "triangulation", chunks=3).compute()


def test_triangulation_serves_a_transect_and_a_lone_cast():
    along, depth = (at.ravel() for at in np.meshgrid([0, 10, 30.0], [0, 2, 5.0]))
    section = samples_at(along + 10 * depth, x=along, y=2 * along, depth=depth)
    targets = samples_at([0, 0], x=[7, 7], y=[14, 15], depth=[3, 3])
    found = gv.interpolate(section, targets, "triangulation")["value"]
    np.testing.assert_allclose(found, [37, np.nan])
    cast, levels = samples_at([1, 3, 9], depth=[0, 2, 5]), samples_at([0, 0], depth=[3, 6])
    np.testing.assert_allclose(gv.interpolate(cast, levels, "triangulation")["value"], [5, np.nan])


def test_the_default_anisotropy_keeps_layers_apart():
    values = casts()
    targets = samples_at([0, 0], x=[1300, 1300], y=[1400, 1400], depth=[2, 17])
    found = gv.interpolate(values, targets)
    assert json.loads(found.attrs["geovol_method"])["anisotropy"] > 100
    assert np.diff(found["value"]) == pytest.approx(-7.5, abs=0.3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "spline"}, "Unknown method"),
        ({"method": "nearest", "power": 2}, "power is for"),
        ({"power": 0}, "above zero"),
        ({"method": "triangulation", "search": gv.Search()}, "no search"),
        ({"search": gv.Search(50), "anisotropy": 2}, "radii set it"),
        ({"search": gv.Search((50, 50))}, "three lengths"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.interpolate(SAMPLES, GRID, **options)
