"""What kriging must satisfy whatever the data, and what must never change a result."""

import dask
import dense
import numpy as np
import pytest
import xarray as xr

import geovol as gv

GENERATOR = np.random.default_rng(0)
POSITIONS = GENERATOR.uniform(0, (400, 400, 80), (200, 3))
VALUES = GENERATOR.normal(10, 1, 200)
POINTS = GENERATOR.uniform(0, (400, 400, 80), (40, 3))
GRID = dense.grid_of((10, 10, 5), (25, 25, 10), (15, 13, 7))
SEARCH = gv.Search((500, 300, 90), (20, 0, 0), max_samples=20)


def model(azimuth=20.0, **options):
    structure = gv.Structure("spherical", 0.9, (300, 180, 50), (azimuth, -10, 5))
    return gv.Model([structure], **({"nugget": 0.1} | options))


def kriged(positions=POSITIONS, values=VALUES, targets=GRID, of=None, search=SEARCH, **options):
    samples = dense.samples_at(positions, values)
    return gv.krige(samples, targets, of or model(), search, **options).compute()


def assert_close(one, other, tolerance=1e-9):
    for name in ("z", "z_sd"):
        np.testing.assert_allclose(one[name], other[name], rtol=0, atol=tolerance)


@pytest.mark.parametrize("options", [{}, {"mean": 9}, {"drift": "linear"}, {"transform": "log"}])
def test_exact_at_the_samples(options):
    found = kriged(targets=dense.points_at(POSITIONS), of=model(**options))
    np.testing.assert_allclose(found["z"], VALUES, rtol=0, atol=1e-10)
    np.testing.assert_allclose(found["z_sd"], 0, atol=1e-6)


def test_translation_changes_nothing():
    shift = np.array([500_000, 6_000_000, -2000])
    moved = kriged(POSITIONS + shift, targets=dense.points_at(POINTS + shift))
    assert_close(moved, kriged(targets=dense.points_at(POINTS)))


def test_rotation_changes_nothing():
    cos, sin = np.cos(np.radians(50)), np.sin(np.radians(50))
    clockwise = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    turned = kriged(
        POSITIONS @ clockwise,
        targets=dense.points_at(POINTS @ clockwise),
        of=model(azimuth=70),
        search=SEARCH.replace(angles=70),
    )
    assert_close(turned, kriged(targets=dense.points_at(POINTS)))


def test_the_variance_does_not_depend_on_the_values():
    xr.testing.assert_equal(kriged(values=VALUES**3)["z_sd"], kriged()["z_sd"])


def test_a_block_is_the_mean_of_its_points():
    everything = gv.Search(max_samples=None)
    fine = dense.grid_of((3.75, 3.75, 2.5), (12.5, 12.5, 5), (30, 26, 14))
    points = kriged(targets=fine, search=everything, discretization=1)["z"]
    means = points.coarsen(x=2, y=2, elevation=2).mean()
    np.testing.assert_allclose(kriged(search=everything)["z"], means, rtol=0, atol=1e-10)


def test_a_drift_is_reproduced():
    def trend(points):
        return 3 + points @ [0.02, -0.01, 0.3] + 1e-4 * points[:, 0] * points[:, 2]

    found = kriged(
        values=trend(POSITIONS), targets=dense.points_at(POINTS), of=model(drift="quadratic")
    )
    np.testing.assert_allclose(found["z"], trend(POINTS), rtol=1e-10)


@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize("caps", [{}, {"max_per_octant": 2, "max_per_station": 3}])
def test_row_order_chunks_and_scheduler_change_no_bit(lattice, caps):
    positions = (
        np.unique(POSITIONS // (50, 50, 10), axis=0) * (50, 50, 10) if lattice else POSITIONS
    )
    values, order = VALUES[: len(positions)], np.random.default_rng(1).permutation(len(positions))
    options = {"search": gv.Search((500, 500, 100), max_samples=11, **caps)}
    options["targets"] = dense.grid_of((0, 0, 0), (25, 25, 5), (15, 13, 7))
    expected = kriged(positions, values, **options)
    xr.testing.assert_identical(kriged(positions[order], values[order], **options), expected)
    for chunks in (5, (7, 3, 1), {"x": 1}):
        xr.testing.assert_identical(kriged(positions, values, chunks=chunks, **options), expected)
    with dask.config.set(scheduler="synchronous"):
        xr.testing.assert_identical(kriged(positions, values, chunks=6, **options), expected)


def test_points_keep_their_order_whatever_the_chunks():
    expected = kriged(targets=dense.points_at(POINTS))
    backwards = kriged(targets=dense.points_at(POINTS[::-1]), chunks=7)
    xr.testing.assert_identical(backwards.isel(sample=slice(None, None, -1)), expected)


def test_unit_normalisation_is_kriging_of_rescaled_axes():
    low, extent = POSITIONS.min(axis=0), np.ptp(POSITIONS, axis=0)
    unit = gv.Model([gv.Structure("gaussian", 1, (0.6, 0.4, 0.5), (30, 10, 0))], nugget=0.1)
    search, grid = gv.Search((1, 0.8, 0.9), max_samples=12), GRID.isel(x=slice(3), y=slice(2))
    found = kriged(targets=grid, of=unit, search=search, normalize="unit")
    rescaled = dense.samples_at((POSITIONS - low) / extent, VALUES)
    subcells = dense.subcells_of((25, 25, 10), (2, 2, 2)) / extent
    expected = dense.krige(
        rescaled, (dense.centres_of(grid) - low) / extent, unit, search, subcells
    )
    np.testing.assert_allclose(found["z"].values.ravel(), expected[0], rtol=0, atol=1e-9)
    xr.testing.assert_equal(found["x"], grid["x"])


def test_depth_is_elevation_turned_over():
    samples = dense.samples_at(POSITIONS, VALUES)
    downward = samples.assign_coords(depth=-samples["elevation"]).drop_vars("elevation")
    grid = (
        GRID.assign_coords(elevation=-GRID["elevation"]).rename(elevation="depth").sortby("depth")
    )
    found = gv.krige(downward, grid, model(), SEARCH)
    assert found["z"].dims == ("depth", "y", "x")
    assert_close(found.isel(depth=slice(None, None, -1)), kriged())
