"""Stations chosen from an ensemble, against the exact conditional covariance."""

import dense
import numpy as np
import pytest
import xarray as xr
from made_samples import samples_at

import geovol as gv

MODEL = gv.Model([gv.Structure("spherical", 1, (45, 45, 25))], nugget=0.2, mean=10)
GRID = dense.grid_of((5, 5, 5), (10, 10, 10), (10, 10, 3))
FLAT = xr.Dataset(coords={"y": np.arange(2.5, 100, 5), "x": np.arange(2.5, 100, 5)})


def test_each_station_is_nearly_the_best_and_removes_what_the_table_says():
    random = np.random.default_rng(0)
    positions = random.uniform(0, (100, 65, 30), (40, 3))
    values = dense.samples_at(positions, 10 + random.normal(size=40))
    table = gv.next_stations(values, GRID, MODEL, gv.Search(max_samples=None), count=4)
    centres, parts = dense.centres_of(GRID), dense.subcells_of((10, 10, 10), (2, 2, 2))
    points = (centres[:, None] + parts).reshape(-1, 3)
    blocks = dense.covariance(MODEL, points, points).reshape(300, 8, 300, 8).mean(axis=(1, 3))
    towards = dense.covariance(MODEL, positions, points).reshape(40, 300, 8).mean(axis=2)
    among = dense.covariance(MODEL, positions, positions) + 0.2 * np.eye(40)
    errors = blocks - towards.T @ np.linalg.solve(among, towards)
    start, noise = np.trace(errors), (1.2 - blocks[0, 0]) * np.eye(3)

    def removed_by(x, y):
        cast = (centres[:, :2] == (x, y)).all(axis=1)
        return errors[:, cast] @ np.linalg.solve(errors[cast][:, cast] + noise, errors[cast])

    for station in table.itertuples():
        best = max(np.trace(removed_by(x, y)) for x, y in centres[:100, :2])
        removed = removed_by(station.x, station.y)
        assert np.trace(removed) > 0.85 * best
        errors = errors - removed
        assert station.reduction == pytest.approx(1 - np.trace(errors) / start, rel=0.15)
    assert (table[["elevation_from", "elevation_to"]].values == (5, 25)).all()


def test_a_threshold_draws_stations_to_the_boundary_and_not_to_the_widest_gap():
    x, y = (at.ravel() for at in np.meshgrid([0, 20, 40, 100], np.arange(0, 101, 25)))
    values, model = samples_at(x / 4, x=x, y=y), MODEL.replace(mean=None, drift="linear")
    assert gv.next_stations(values, FLAT, model, count=2)["x"].between(55, 90).all()
    assert gv.next_stations(values, FLAT, model, count=2, below=2.5)["x"].between(3, 17).all()
    with pytest.warns(gv.GeovolWarning, match="No cell is in doubt"):
        assert gv.next_stations(values, FLAT, model, count=1, above=99)["x"].between(55, 90).all()


def test_stations_stay_inside_a_thin_mask_of_a_large_grid():
    axis = np.arange(0.05, 100, 0.1)
    grid = xr.Dataset({"inside": (("y", "x"), np.eye(1000, k=1))}, {"y": axis, "x": axis})
    table = gv.next_stations(samples_at([9, 11], x=[0, 9], y=[5, 0]), grid, MODEL, count=3)
    np.testing.assert_allclose(table["x"] - table["y"], 0.1)
    assert table["reduction"].is_monotonic_increasing


@pytest.mark.parametrize(("east", "expected"), [(-179.7, -179.95), (180.3, 180.05)])
def test_positions_are_in_the_samples_own_degrees(east, expected):
    values = samples_at([9, 11, 10, 10], longitude=[179.8, east] * 2, latitude=[5, 5, 5.1, 5.1])
    model = gv.Model([gv.Structure("gaussian", 1, 4e4)], nugget=0.01)
    station = gv.next_stations(values, gv.make_grid(values, shape=(25, 9)), model, count=1).loc[1]
    assert (station["longitude"], station["latitude"]) == pytest.approx((expected, 5.05), abs=0.05)


def test_a_series_gets_a_date_in_its_gap():
    days = np.datetime64("2020-01-01", "ns") + np.array([0, 5, 10, 50]) * np.timedelta64(1, "D")
    values = samples_at([10, 12, 11, 9], time=days)
    table = gv.next_stations(values, gv.make_grid(values, shape=50), MODEL, count=1)
    assert table["time"].between("2020-01-24", "2020-02-07").all()


def test_blocks_that_are_in_no_doubt_give_no_station():
    values, model = samples_at([9, 11], x=[0, 9], y=[5, 0]), gv.Model([], nugget=1, mean=10)
    with pytest.raises(gv.GeovolError, match="no cell is uncertain"):
        gv.next_stations(values, FLAT, model)


@pytest.mark.parametrize(
    ("where", "options", "words"),
    [
        ({"x": [0, 9]}, {"count": 0}, "count must be a whole number"),
        ({"x": [0, 9]}, {"count": 51}, "At most 50"),
        ({"x": [0, 9]}, {"count": 5}, "only 4 places"),
        ({"x": [0, 9]}, {"below": 1, "above": 2}, "either below= or above="),
        ({"depth": [0, 9]}, {}, "one profile"),
    ],
)
def test_bad_requests(where, options, words):
    values = samples_at([9, 11], **where)
    with pytest.raises(gv.GeovolError, match=words):
        gv.next_stations(values, gv.make_grid(values, shape=4), MODEL, **options)
