"""The engine against a plain dense solver, on drawn surveys, models and searches."""

import dense
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geovol as gv

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")

ANGLES = st.just((0, 0, 0)) | st.tuples(*[st.integers(-90, 90)] * 3)
KINDS = st.sampled_from(
    [
        ("spherical", {}),
        ("exponential", {}),
        ("gaussian", {}),
        ("cubic", {}),
        ("cardinal_sine", {}),
        ("linear", {}),
        ("stable", {"exponent": 1.3}),
        *(("power", {"exponent": exponent}) for exponent in (0.4, 1.9)),
        *(("matern", {"smoothness": smoothness}) for smoothness in (0.3, 1.0, 1.5, 2.5, 4.2)),
    ]
)


def lengths(low, high):
    across = st.integers(low, high)
    return st.tuples(across, across, st.integers(low // 5, high // 5))


@st.composite
def surveys(draw):
    """Scattered samples, casts, or a lattice whose distances tie."""
    generator = np.random.default_rng(draw(st.integers(0, 2**32)))
    layout = draw(st.sampled_from(["scatter", "casts", "lattice"]))
    count = draw(st.sampled_from([1, 3, 9, 70, 150, 700]))
    positions, stations = generator.uniform(0, (400, 400, 80), (count, 3)), np.arange(count) % 13
    if layout == "casts":
        positions[:, :2] = positions[stations, :2]
    elif layout == "lattice":
        positions = np.unique((positions // (50, 50, 10)) * (50, 50, 10), axis=0)
        stations = np.unique(positions[:, :2], axis=0, return_inverse=True)[1].ravel()
    return dense.samples_at(positions, generator.normal(5, 2, len(positions)), stations)


@st.composite
def models(draw):
    structures = [
        gv.Structure(kind, draw(st.floats(0.2, 2)), draw(lengths(100, 600)), draw(ANGLES), **own)
        for kind, own in draw(st.lists(KINDS, max_size=3))
    ]
    model = gv.Model(structures, nugget=draw(st.floats(0.02, 1)))
    return model.replace(mean=4.0) if model.bounded and draw(st.booleans()) else model


SEARCHES = st.builds(
    gv.Search,
    radii=lengths(60, 900) | st.just((200, 200, 40)),
    angles=ANGLES,
    min_samples=st.integers(1, 3),
    max_samples=st.sampled_from([3, 8, 21, 50]),
    max_per_octant=st.none() | st.integers(1, 4),
    max_per_station=st.none() | st.integers(1, 4),
)
# From cells that share nearly all their samples to cells that share none, and past the edge.
GRIDS = st.sampled_from(
    [
        ((190, 210, 35), (5, 5, 2), (5, 3, 2)),
        ((100, 100, 20), (25, 25, 5), (4, 3, 3)),
        ((-100, -100, -20), (150, 150, 40), (5, 4, 2)),
        ((200, 150, 0), (20, 20, 5), (1, 1, 18)),
    ]
)


def assert_same(found, expected):
    np.testing.assert_array_equal(found["z_count"].values.ravel(), expected[2])
    np.testing.assert_allclose(found["z"].values.ravel(), expected[0], rtol=0, atol=1e-8)
    np.testing.assert_allclose(found["z_sd"].values.ravel() ** 2, expected[1], rtol=0, atol=1e-8)


@settings(max_examples=150)
@given(surveys(), models(), SEARCHES, GRIDS, st.sampled_from([(1, 1, 1), (2, 2, 2), (3, 1, 2)]))
def test_blocks(samples, model, search, layout, discretization):
    grid, subcells = dense.grid_of(*layout), dense.subcells_of(layout[1], discretization)
    found = gv.krige(samples, grid, model, search, discretization=discretization).compute()
    assert_same(found, dense.krige(samples, dense.centres_of(grid), model, search, subcells))


@settings(max_examples=60)
@given(surveys(), models(), SEARCHES, st.booleans())
def test_points_between_and_at_the_samples(samples, model, search, filter_nugget):
    at_samples = np.column_stack([samples["x"], samples["y"], samples["elevation"]])[:4]
    points = np.vstack([at_samples, np.random.default_rng(1).uniform(-50, (450, 450, 90), (12, 3))])
    found = gv.krige(samples, dense.points_at(points), model, search, filter_nugget=filter_nugget)
    expected = dense.krige(samples, points, model, search, filter_nugget=filter_nugget)
    assert_same(found.compute(), expected)


@settings(max_examples=30)
@given(models(), st.sampled_from(["linear", "quadratic"]), st.sampled_from([30, None]), GRIDS)
def test_drift(model, drift, most, layout):
    generator = np.random.default_rng(2)
    positions = generator.uniform(0, (400, 400, 80), (70, 3))
    samples = dense.samples_at(positions, generator.normal(size=70) + positions[:, 0] / 100)
    model, search = (
        model.replace(mean=None, drift=drift),
        gv.Search((2e3, 2e3, 400), max_samples=most),
    )
    grid, subcells = dense.grid_of(*layout), dense.subcells_of(layout[1], (2, 2, 2))
    expected = dense.krige(samples, dense.centres_of(grid), model, search, subcells)
    assert_same(gv.krige(samples, grid, model, search).compute(), expected)


@pytest.mark.parametrize("octant", [None, 2])
@pytest.mark.parametrize("station", [None, 3])
def test_dense_casts_among_sparse_samples(octant, station):
    """The reach carried from one group to the next is far too long here, then far too short."""
    generator = np.random.default_rng(3)
    stations = np.concatenate([np.arange(4500) % 3, 3 + np.arange(40)])
    positions = generator.uniform(0, (400, 400, 80), (43, 3))[stations]
    positions[:, 2] = generator.uniform(0, 80, len(stations))
    samples = dense.samples_at(positions, generator.normal(size=len(stations)), stations)
    model = gv.Model([gv.Structure("spherical", 1, (300, 300, 50))], nugget=0.2)
    search = gv.Search(
        (3e3, 3e3, 900), max_samples=12, max_per_octant=octant, max_per_station=station
    )
    grid = dense.grid_of((-300, 0, 10), (140, 130, 60), (7, 3, 2))
    found = gv.krige(samples, grid, model, search, discretization=1).compute()
    assert_same(found, dense.krige(samples, dense.centres_of(grid), model, search))


def test_lognormal_blocks_are_unbiased_means():
    generator = np.random.default_rng(4)
    positions, logs = generator.uniform(0, (400, 400, 80), (25, 3)), generator.normal(size=25)
    model = gv.Model([gv.Structure("spherical", 0.8, (300, 300, 50))], nugget=0.2)
    grid = dense.grid_of((100, 100, 20), (200, 200, 40), (3, 1, 1))
    samples = dense.samples_at(positions, np.exp(logs))
    found = gv.krige(samples, grid, model.replace(transform="log"))["z"].values.ravel()
    for value, centre in zip(found, dense.centres_of(grid), strict=True):
        block = centre + dense.subcells_of((200, 200, 40), (2, 2, 2))
        estimate, _, its_variance = dense.solve(model, positions, logs, block)
        assert value == pytest.approx(np.exp(estimate + (model.sill - its_variance) / 2), rel=1e-10)


def test_a_depth_profile_is_kriging_of_the_standardised_field():
    generator = np.random.default_rng(5)
    positions, field = generator.uniform(0, (400, 400, 80), (30, 3)), generator.normal(size=30)
    levels, means, spreads, stretched = (0, 30, 80), (9, 5, 4), (3, 1, 0.5), (0, 60, 80)
    plain = gv.Model([gv.Structure("exponential", 0.9, (300, 300, 50))], nugget=0.1)
    model = plain.replace(profile=gv.DepthProfile(levels, means, spreads, stretched, "elevation"))

    def at(column, points):
        return np.interp(points[:, 2], levels, column)

    def moved(points):
        return np.column_stack([points[:, :2], at(stretched, points)])

    samples = dense.samples_at(positions, at(means, positions) + at(spreads, positions) * field)
    grid = dense.grid_of((200, 200, 28), (50, 50, 20), (1, 1, 1))
    block = dense.centres_of(grid) + dense.subcells_of((50, 50, 20), (2, 2, 2))
    fields = [dense.solve(plain, moved(positions), field, point[None])[0] for point in moved(block)]
    expected = np.mean(at(means, block) + at(spreads, block) * fields)
    assert gv.krige(samples, grid, model, gv.Search())["z"].values.item() == pytest.approx(expected)
