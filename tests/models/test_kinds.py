"""Each kind of structure against its closed form, and where it is valid."""

import math

import numpy as np
import pytest
from dense import grid_of, points_at, samples_at
from scipy import integrate

import geovol as gv

LAGS = np.array([0, 1e-3, 0.5, 3, 9.99, 10, 17, 64])
R = LAGS / 10
WITHIN = np.minimum(R, 1)
WAVE = {"period": 7, "amplitude": 0.1, "damping": 30, "phase": -3}
CLOSED_FORMS = [
    ("spherical", {}, 1.5 * WITHIN - 0.5 * WITHIN**3),
    ("exponential", {}, 1 - np.exp(-3 * R)),
    ("gaussian", {}, 1 - np.exp(-3 * R**2)),
    ("matern", {"smoothness": 0.5}, 1 - np.exp(-3 * R)),
    ("stable", {"exponent": 0.7}, 1 - np.exp(-3 * R**0.7)),
    ("cubic", {}, 7 * WITHIN**2 - 35 / 4 * WITHIN**3 + 7 / 2 * WITHIN**5 - 3 / 4 * WITHIN**7),
    ("power", {"exponent": 1.4}, R**1.4),
    ("linear", {}, R),
    ("bounded_linear", {}, WITHIN),
    ("cardinal_sine", {}, 1 - np.sinc(R)),
    ("cosine", {}, 1 - np.cos(np.pi * R)),
    ("damped_cosine", {"period": 7}, 1 - np.exp(-3 * R) * np.cos(math.tau * LAGS / 7)),
    (
        "periodic",
        WAVE,
        (1 + 0.1 * np.exp(-LAGS / 10) * np.cos(math.tau * LAGS / 7 - 3)) * (1 - np.exp(-3 * R)),
    ),
]
CLOUD = np.random.default_rng(1).random((30, 3)) * 40


def krige_within(structure, spanned, targets=None):
    """Samples and targets that extend along the last `spanned` axes."""
    positions = CLOUD * (np.arange(3) >= 3 - spanned)
    targets = points_at(positions[:5] * 0.9) if targets is None else targets
    model = gv.Model([structure], nugget=0.1)
    return gv.krige(samples_at(positions, CLOUD[:, 0] - 20), targets, model, gv.Search())


@pytest.mark.parametrize(("kind", "own", "expected"), CLOSED_FORMS)
def test_a_kind_follows_its_closed_form(kind, own, expected):
    structure = gv.Structure(kind, 2, 10, **own)
    found = structure.variogram(np.outer(LAGS, [0.6, 0, 0.8]))
    np.testing.assert_allclose(found, 2 * expected, rtol=1e-11, atol=1e-12)
    assert gv.Structure.from_json(structure.to_json()) == structure


@pytest.mark.parametrize(
    ("kind", "own"), [("cosine", {}), ("bounded_linear", {}), ("periodic", WAVE)]
)
def test_a_kind_for_lines_runs_along_one_axis_only(kind, own):
    everywhere = gv.Structure(kind, 1, 10, **own)
    assert krige_within(everywhere, 1)["z"].notnull().all()
    assert krige_within(everywhere.replace(ranges=(np.inf, np.inf, 10)), 3)["z"].notnull().all()
    with pytest.raises(gv.GeovolError, match=r"one axis only.*along two"):
        krige_within(everywhere, 2)
    with pytest.raises(gv.GeovolError, match=r"one axis only.*along three"):
        krige_within(everywhere, 1, grid_of((0, 0, 5), (1, 1, 1), (1, 2, 3)))
    with pytest.raises(gv.GeovolError, match="one axis only"):
        gv.cross_validate(samples_at(CLOUD, CLOUD[:, 0]), gv.Model([everywhere]), by="sample")


@pytest.mark.parametrize(("spanned", "most_turn"), [(2, 1), (3, 3**-0.5)])
def test_a_damped_cosine_is_refused_once_its_period_is_too_short(spanned, most_turn):
    least = math.tau * (30 / 3) / most_turn
    allowed = gv.Structure("damped_cosine", 1, 30, period=1.001 * least)
    assert krige_within(allowed, spanned)["z"].notnull().all()
    assert krige_within(allowed.replace(period=0.99 * least), spanned - 1)["z"].notnull().all()
    with pytest.raises(gv.GeovolError, match=f"period of {1.001 * least:.4g} or more"):
        krige_within(allowed.replace(period=0.99 * least), spanned)


def test_dispersion_along_a_line_is_the_closed_form():
    model = gv.Model([gv.Structure("spherical", 2, 10)], nugget=0.5)
    short, long = 4 / 20 - 4**3 / 20e3, 1 - 0.75 * 10 / 500 + 10**2 / (5 * 500**2)
    assert gv.dispersion_variance(model, 4, 500) == pytest.approx(2 * (long - short), rel=1e-8)
    assert gv.dispersion_variance(model, 0, (0, 0, 4)) == pytest.approx(0.5 + 2 * short)


def test_dispersion_in_a_box_is_the_product_that_a_gaussian_gives():
    ranges, sides = (30, 20, 2), (400, 25, 3)
    model = gv.Model([gv.Structure("gaussian", 1, ranges, (90, 0, 0))])
    means = [
        integrate.quad(lambda t, k=side / length: 2 * (1 - t) * np.exp(-3 * (k * t) ** 2), 0, 1)[0]
        for side, length in zip(sides, ranges, strict=True)
    ]
    assert gv.dispersion_variance(model, 0, sides) == pytest.approx(1 - np.prod(means), rel=1e-7)


def test_dispersion_with_a_turned_ellipsoid_matches_random_pairs():
    model = gv.Model([gv.Structure("exponential", 1, (60, 10, 5), (40, 20, 0))])
    one, other = np.random.default_rng(0).random((2, 200_000, 3)) * (20, 20, 4)
    expected = model.variogram(one - other).mean()
    assert gv.dispersion_variance(model, 0, (20, 20, 4)) == pytest.approx(expected, abs=2e-3)
    with pytest.raises(gv.GeovolError, match="must fit in the region"):
        gv.dispersion_variance(model, (20, 20, 4), (5, 5, 5))


@pytest.mark.parametrize("angle", [0, 30, 135, -20])
def test_a_geoeas_angle_points_the_major_axis_anticlockwise_from_east(angle):
    structure = gv.Structure("linear", 1, (100, 1), gv.azimuth_from_geoeas(angle))
    along = 100 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle)), 0])
    assert structure.variogram(along) == pytest.approx(1)
