"""Realisations against kriging, against dense conditional distributions, and against themselves."""

import pickle

import dask
import dense
import numpy as np
import pyproj
import pytest
import xarray as xr
from made_samples import casts, samples_at, scattered
from scipy import stats

import geovol as gv
from geovol.space.crs import crs_coordinate

NESTED = [
    gv.Structure("exponential", 0.4, (60, 30, 20), (30, 10, 0)),
    gv.Structure("matern", 0.5, (90, 90, 30), smoothness=2.5),
]
PLAIN = gv.Model(NESTED, nugget=0.1)
SMALL = [each.replace(sill=each.sill / 4) for each in NESTED]
PROFILE = gv.DepthProfile((0, 15, 40), (9, 11, 12), (0.5, 1, 2), (0, 30, 40), "elevation")
MODELS = {
    "ordinary": PLAIN,
    "simple": PLAIN.replace(mean=11),
    "linear drift": PLAIN.replace(drift="linear"),
    "quadratic drift": PLAIN.replace(drift="quadratic"),
    "no nugget": gv.Model([gv.Structure("spherical", 1, (70, 50, 25))]),
    "nugget alone": gv.Model([], nugget=1),
    "profile": PLAIN.replace(profile=PROFILE),
}
TRANSFORMED = {
    "log": gv.Model(SMALL, nugget=0.1, transform="log", mean=2.4),
    "boxcox": PLAIN.replace(transform=gv.Transform("boxcox", 0.3, shift=1, scale=2), mean=2.5),
    "normal_score": PLAIN.replace(transform="normal_score", mean=0),
    "log and profile": PLAIN.replace(
        transform="log",
        mean=0,
        profile=gv.DepthProfile((0, 40), (1.5, 3), (0.2, 0.6), (0, 60), "elevation"),
    ),
}
SEARCH = gv.Search(max_samples=24)
VALUES = scattered(40)
GRID = dense.grid_of((12, 12, 5), (25, 25, 10), (4, 4, 4))
DRAWS = 400


def simulated(*arguments, **options):
    return gv.simulate(*arguments, **{"realizations": DRAWS} | options)[arguments[0].name].values


def assert_like_kriging(fields, mean, sd):
    """Within 4.5 standard errors in every cell, and much closer over all of them."""
    errors = ((fields - mean) / sd).reshape(len(fields), -1)
    errors = errors[:, np.isfinite(np.ravel(mean))]
    assert np.abs(errors.mean(axis=0)).max() < 4.5 / len(errors) ** 0.5
    assert np.abs(errors.std(axis=0) - 1).max() < 4.5 / (2 * len(errors)) ** 0.5
    squares = np.square(errors).mean(axis=1)
    assert abs(squares.mean() - 1) < 4 * stats.sem(squares)


def assert_quantiles_hold(values, targets, model, search=None, **options):
    """On any scale, a tenth of the realisations lie beyond each of kriging's P10 and P90."""
    name, draws = values.name, options.pop("realizations", DRAWS)
    kriged = gv.krige(values, targets, model, search, quantiles=(0.1, 0.9), **options).compute()
    fields = simulated(values, targets, model, search, realizations=draws, **options)
    known = np.isfinite(kriged[name].values)
    np.testing.assert_array_equal(np.isfinite(fields).all(axis=0), known)
    low, high = (kriged[f"{name}_{end}"].values[known] for end in ("p10", "p90"))
    fields = fields[:, known]
    for strictly, or_at in ((fields < low, fields <= low), (fields > high, fields >= high)):
        error = stats.sem(or_at.mean(axis=1))
        assert strictly.mean() - 4 * error < 0.1 < or_at.mean() + 4 * error
        assert strictly.mean(axis=0).max() < 0.1 + 5.5 * 0.3 / draws**0.5


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("options", [{}, {"discretization": 1}], ids=["blocks", "points"])
def test_mean_and_spread_converge_to_those_of_kriging(model, options):
    kriged = gv.krige(VALUES, GRID, model, SEARCH, **options).compute()
    fields = simulated(VALUES, GRID, model, SEARCH, **options)
    assert_like_kriging(fields, kriged["value"].values, kriged["value_sd"].values)


def test_filtering_the_nugget_gives_the_signal_even_on_a_sample():
    kriged = gv.krige(VALUES, VALUES, PLAIN, SEARCH, filter_nugget=True).compute()
    fields = simulated(VALUES, VALUES, PLAIN, SEARCH, filter_nugget=True)
    assert_like_kriging(fields, kriged["value"].values, kriged["value_sd"].values)


def positions_of(values):
    return np.column_stack([values["x"], values["y"], values["elevation"]])


def conditional(model, observed, points):
    """The textbook mean and covariance at points, given a known mean, without their nugget."""
    positions = positions_of(VALUES)
    among = dense.covariance(model, positions, positions) + model.nugget * np.eye(len(positions))
    towards = dense.covariance(model, positions, points)
    weights = np.linalg.solve(among, towards)
    covariance = dense.covariance(model, points, points) - towards.T @ weights
    return model.mean + (observed - model.mean) @ weights, covariance


def test_points_have_the_joint_normal_distribution_of_the_textbook():
    model, points = MODELS["simple"], np.random.default_rng(3).uniform(30, 50, (12, 3))
    mean, covariance = conditional(model, VALUES.values, points)
    factor = np.linalg.cholesky(covariance + model.nugget * np.eye(12))
    everything = gv.Search(max_samples=None)
    fields = simulated(VALUES, dense.points_at(points), model, everything, realizations=1500)
    white = np.linalg.solve(factor, (fields - mean).T)
    assert np.abs(np.cov(white) - np.eye(12)).max() < 4 * (2 / 1500) ** 0.5
    assert stats.kstest(white.ravel(), "norm").pvalue > 0.01


def test_one_realisation_has_the_variogram_of_the_model():
    model = gv.Model([gv.Structure("spherical", 0.8, (12, 6), (90, 0, 0))], nugget=0.2, mean=0)
    grid = xr.Dataset(coords={"y": np.arange(200.0), "x": np.arange(200.0)})
    values = samples_at([0.3, -0.5], x=[5, 90], y=[5, 70])
    fields = simulated(values, grid, model, realizations=4, discretization=1)
    for lag in (1, 3, 6, 20):
        for axis, reach in ((2, 12), (1, 6)):
            moved = np.moveaxis(fields, axis, 1)
            found = np.square(moved[:, lag:] - moved[:, :-lag]).mean(axis=(1, 2)) / 2
            within = min(lag / reach, 1)
            np.testing.assert_allclose(found, 0.2 + 1.2 * within - 0.4 * within**3, rtol=0.12)


@pytest.mark.parametrize("model", (MODELS | TRANSFORMED).values(), ids=MODELS | TRANSFORMED)
def test_a_point_on_a_sample_has_its_value(model):
    fields = simulated(VALUES, VALUES, model, SEARCH, realizations=3)
    np.testing.assert_allclose(fields, np.tile(VALUES, (3, 1)), rtol=1e-7)


def test_a_grid_node_on_a_sample_has_its_value_and_the_next_does_not():
    values = samples_at([1.0, 5.0], x=[0.3, 0.7])
    grid = xr.Dataset(coords={"x": np.arange(10) * 0.1})
    model = gv.Model([gv.Structure("gaussian", 1, 2)], nugget=0.5)
    fields = simulated(values, grid, model, realizations=20, discretization=1)
    np.testing.assert_allclose(fields[:, [3, 7]], [[1, 5]] * 20)
    assert np.delete(fields, [3, 7], axis=1).std(axis=0).min() > 0.4


@pytest.mark.parametrize("model", TRANSFORMED.values(), ids=TRANSFORMED)
def test_transformed_blocks_have_the_mean_and_the_quantiles_of_kriging(model):
    kriged = gv.krige(VALUES, GRID, model, SEARCH).compute()
    errors = (simulated(VALUES, GRID, model, SEARCH) - kriged["value"].values).reshape(DRAWS, -1)
    assert np.abs(errors.mean(axis=0) / stats.sem(errors)).max() < 4.5
    assert_quantiles_hold(VALUES, GRID, model, SEARCH)


def test_a_lognormal_block_has_the_mean_of_its_back_transformed_points():
    model = gv.Model(NESTED, nugget=0.4, transform="log", mean=2.4)
    centres, parts = dense.centres_of(GRID), dense.subcells_of((25, 25, 10), (2, 2, 2))
    points = (centres[:, None] + parts).reshape(-1, 3)
    mean, covariance = conditional(model, np.log(VALUES.values), points)
    expected = np.exp(mean + (covariance.diagonal() + 0.4) / 2).reshape(-1, 8).mean(axis=1)
    fields = simulated(VALUES, GRID, model, gv.Search(max_samples=None), realizations=1000)
    # The back-transform of the block's mean logarithm would be nearly 30% short.
    assert fields.mean() == pytest.approx(expected.mean(), rel=0.02)


@pytest.mark.parametrize("model", [MODELS["profile"], TRANSFORMED["boxcox"]], ids=["plain", "root"])
@pytest.mark.parametrize(("discretization", "crs"), [(1, 32631), (2, 32631), (2, 4326)])
@pytest.mark.filterwarnings("ignore:.*is negative")
def test_no_bit_depends_on_chunks_workers_row_order_or_the_count(model, discretization, crs):
    placed = VALUES.assign_coords(crs=crs_coordinate(pyproj.CRS(32631)))
    grid = gv.make_grid(placed, shape=(19, 17, 9), crs=crs, sampled_zone=False)

    def fields(values=placed, realizations=3, **options):
        options |= {"realizations": realizations, "discretization": discretization, "seed": 7}
        return simulated(values, grid, model, SEARCH, **options)[:3]

    with dask.config.set(scheduler="synchronous"):
        expected = fields()
    with dask.config.set(scheduler="threads", num_workers=3):
        np.testing.assert_array_equal(fields(chunks=(7, 5, 3)), expected)
    np.testing.assert_array_equal(fields(placed[::-1], chunks=(19, 1, 9)), expected)
    np.testing.assert_array_equal(fields(realizations=14), expected)
    np.testing.assert_array_equal(fields(realizations=1), expected[:1])


def test_points_keep_their_values_in_any_company_and_across_batches():
    points = scattered(30, seed=5)
    many = simulated(VALUES, points, PLAIN, SEARCH, realizations=300)
    some = simulated(VALUES, points[[20, 3, 20]], PLAIN, SEARCH, realizations=131, chunks=2)
    np.testing.assert_array_equal(some, many[:131, [20, 3, 20]])
    assert len(np.unique(many[:, 0])) == 300


@pytest.mark.parametrize("shape", [(4, 3, 2), (3, 4, 2)])
def test_a_block_is_the_mean_of_the_same_field_at_its_points(shape):
    model, everything = MODELS["profile"], gv.Search(max_samples=None)
    grid = dense.grid_of((12, 12, 5), (25, 25, 10), shape)
    parts = dense.subcells_of((25, 25, 10), (2, 3, 2))
    points = dense.points_at((dense.centres_of(grid)[:, None] + parts).reshape(-1, 3))
    blocks = simulated(VALUES, grid, model, everything, realizations=2, discretization=(2, 3, 2))
    inside = simulated(VALUES, points, model, everything, realizations=2, filter_nugget=True)
    np.testing.assert_allclose(blocks.ravel(), inside.reshape(-1, 12).mean(axis=1), atol=1e-7)


def test_a_mask_empties_cells_and_changes_no_other():
    inside = (GRID["x"] + 2 * GRID["y"] + GRID["elevation"] < 150).astype("float32")
    masked = gv.simulate(VALUES, GRID.assign(inside=inside), PLAIN, realizations=2, chunks=2)
    whole = gv.simulate(VALUES, GRID, PLAIN, realizations=2)["value"]
    np.testing.assert_allclose(masked["value"], whole.where(inside > 0), rtol=1e-10)
    assert ((masked["value_status"] == 1) == (inside == 0)).all()


def test_seeds_differ_and_are_recorded(caplog):
    def run(**seed):
        return gv.simulate(VALUES, GRID, PLAIN, SEARCH, realizations=2, **seed)

    xr.testing.assert_identical(run(), run(seed=0))
    assert not np.isin(*dask.compute(run(seed=1)["value"], run()["value"])).any()
    fresh = run(seed=None)
    assert f"Seed: {fresh.attrs['geovol_seed']}" in caplog.text
    xr.testing.assert_identical(fresh, run(seed=fresh.attrs["geovol_seed"]))


def test_nothing_is_computed_early_and_the_graph_can_be_sent_to_workers(tmp_path):
    def refuse(*_, **__):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        lazy = gv.simulate(VALUES, GRID, PLAIN, SEARCH, realizations=3)
    assert lazy["value"].dims == ("realization", "elevation", "y", "x")
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy))["value"], lazy["value"])
    with gv.open_volume(lazy.geovol.write(tmp_path / "fields.nc")) as stored:
        np.testing.assert_allclose(stored["value"], lazy["value"], rtol=1e-6)
        assert stored.attrs["geovol_seed"] == 0


def test_measurement_errors_loosen_the_hold_of_the_samples():
    errors = {"error_sd": VALUES.copy(data=np.linspace(0, 1, 40))}
    kriged = gv.krige(VALUES, VALUES, PLAIN, SEARCH, **errors).compute()
    fields = simulated(VALUES, VALUES, PLAIN, SEARCH, **errors)
    np.testing.assert_allclose(fields[:, 0], VALUES.values[0])
    assert_like_kriging(fields[:, 1:], kriged["value"].values[1:], kriged["value_sd"].values[1:])


def test_along_layers():
    corners = {"y": [-50.0, 150.0], "x": [-50.0, 150.0]}
    surface = xr.DataArray([[0.0, 60.0], [20.0, 80.0]], corners, attrs={"positive": "up"})
    assert_quantiles_hold(VALUES, GRID, PLAIN, SEARCH, follow=surface, realizations=200)
    whole, cut = (
        simulated(VALUES, GRID, PLAIN, follow=surface, realizations=2, chunks=at) for at in (4, 1)
    )
    np.testing.assert_array_equal(whole, cut)


@pytest.mark.parametrize("east", [[12, 37, 62, 87], [12, 20, 50, 87]], ids=["even", "uneven"])
def test_layers_under_a_level_surface_are_the_flat_grid(east):
    grid = GRID.assign_coords(x=np.array(east, float))
    options = {"realizations": 2, "discretization": (3, 2, 2)}
    flat = simulated(VALUES, grid, PLAIN, SEARCH, **options)
    along = simulated(VALUES, grid, PLAIN, SEARCH, follow=0, **options)
    np.testing.assert_allclose(along, flat, atol=1e-6)


def across_the_globe():
    random = np.random.default_rng(0)
    longitude, latitude = random.uniform(100, 260, 40), random.uniform(-60, 60, 40)
    where = {"longitude": longitude, "latitude": latitude, "depth": random.uniform(0, 900, 40)}
    return samples_at(20 + random.normal(size=40), **where)


def test_a_survey_too_wide_for_a_plane():
    values = across_the_globe()
    grid = gv.make_grid(values, shape=(5, 4, 3), sampled_zone=False)
    structure = gv.Structure("exponential", 1, (6e6, 6e6, 700))
    assert_quantiles_hold(values, grid, gv.Model([structure], nugget=0.1))
    with pytest.raises(gv.GeovolError, match="too wide for one plane"):
        gv.simulate(values, grid, gv.Model([structure.replace(kind="spherical")]))


def test_a_profile_and_a_series_in_time():
    model = gv.Model([gv.Structure("cubic", 1, 15)], nugget=0.05)
    days = np.datetime64("2020-01-01", "ns") + np.array([0, 9, 20, 44]) * np.timedelta64(1, "D")
    for where in ({"depth": [0, 9, 20, 44]}, {"time": days}):
        values = samples_at([10, 12, 11, 13], **where)
        assert_quantiles_hold(values, gv.make_grid(values, shape=20), model)


@pytest.mark.filterwarnings("ignore:.*is negative")
@pytest.mark.parametrize(
    "options",
    [
        {"transform": "auto"},
        {"transform": "log", "profile": True},
        {"transform": "normal_score", "profile": True},
        {"transform": "boxcox", "profile": False, "normalize": "unit"},
        {"structures": ["spherical", "gaussian"], "drift": "linear"},
    ],
    ids=str,
)
def test_every_kind_of_fitted_model(options):
    values = casts(12, 8)
    grid = gv.make_grid(values, shape=(6, 6, 4))
    assert_quantiles_hold(values, grid, gv.fit_model(values, **options), realizations=256)


def test_a_grid_in_degrees_with_everything_left_to_the_defaults():
    values = gv.load_example("coahuila")["temperature"]
    assert_quantiles_hold(values, gv.make_grid(values, shape=8, crs=4326), None)


def test_negative_realisations_of_a_positive_variable_are_reported_and_not_clipped():
    values = samples_at([0.1, 0.2], x=[0, 9])
    with pytest.warns(gv.GeovolWarning, match="negative in 1 cell"):
        fields = simulated(values, samples_at([0], x=[4]), gv.Model([], nugget=1), realizations=50)
    assert fields.min() < -1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"realizations": 0}, "realizations must be a whole number"),
        ({"realizations": 2.5}, "realizations must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"seed": np.random.default_rng(0)}, "seed must be a whole number"),
        ({"targets": GRID.assign_coords(realization=1)}, "needs the name realization"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.simulate(VALUES, **{"targets": GRID, "model": PLAIN} | options)
