import numpy as np
import pytest
from made_samples import field, samples_at
from scipy import stats

import geovol as gv
from geovol import GeovolError, Transform

SKEWED = np.random.default_rng(0).lognormal(1, 0.8, 500)
WITH_ZEROS = np.maximum(SKEWED - 2, 0)
KINDS = [Transform("log"), Transform("boxcox", 0.4), Transform("boxcox"), Transform("normal_score")]
# Equally likely values of a standard normal variable.
NORMAL = stats.norm.ppf((np.arange(1500) + 0.5) / 1500)


def restored(transform, estimate, variance, gap, dispersion, quantiles=()):
    parts = (np.array([part], dtype=float) for part in (estimate, variance, gap, dispersion))
    mean, sd, bounds = transform.restore(*parts, quantiles)
    return [mean[0], sd[0], *(bound[0] for bound in bounds)]


@pytest.mark.parametrize("transform", KINDS, ids=str)
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_samples_come_back_exactly(transform, unit):
    values = SKEWED * unit
    fitted, nothing = transform.fitted(values), np.zeros(values.size)
    mean, sd, (low,) = fitted.restore(fitted.forward(values), nothing, nothing, nothing, [0.05])
    np.testing.assert_allclose([mean, low], [values, values], rtol=1e-9)
    assert not sd.any()
    assert fitted.fitted(values) is fitted


@pytest.mark.parametrize("transform", KINDS, ids=str)
@pytest.mark.parametrize("dispersion", [0, 0.2])
def test_restoring_matches_a_plain_average_over_the_distribution(transform, dispersion):
    fitted = transform.fitted(SKEWED)
    estimate, variance, gap = 0.3, 0.25, 0.2 + dispersion
    blocks = estimate + np.sqrt(variance) * NORMAL
    blocks = fitted.inverse(blocks[:, None] + np.sqrt(dispersion) * NORMAL).mean(axis=1)
    mean, sd, *bounds = restored(fitted, estimate, variance, gap, dispersion, (0.05, 0.9))
    assert mean == pytest.approx(fitted.inverse(estimate + np.sqrt(gap) * NORMAL).mean(), rel=2e-3)
    assert sd == pytest.approx(blocks.std(), rel=0.02)
    assert bounds == pytest.approx(np.quantile(blocks, (0.05, 0.9)), rel=5e-3)


@pytest.mark.parametrize("gap", [-0.3, 0.7])
def test_the_log_follows_the_lognormal_formulas(gap):
    law = stats.lognorm(s=np.sqrt(0.5), scale=np.exp(2 + 0.1 / 2))
    expected = [np.exp(2 + gap / 2), law.std(), law.ppf(0.95)]
    assert restored(Transform("log"), 2, 0.5, gap, 0.1, [0.95]) == pytest.approx(expected)


@pytest.mark.parametrize("transform", KINDS, ids=str)
def test_a_negative_gap_lowers_a_convex_mean_and_nan_passes_through(transform):
    fitted = transform.fitted(SKEWED)
    assert 0 < restored(fitted, 0.3, 0.1, -0.2, 0)[0] < fitted.inverse(0.3)
    assert np.isnan(restored(fitted, *[np.nan] * 4, [0.5])).all()


@pytest.mark.parametrize("power", [0.3, 0.7, 1.4])
def test_the_boxcox_exponent_is_scipys(power):
    values = np.random.default_rng(1).normal(10, 2, 400) ** (1 / power)
    expected = stats.boxcox_normmax(values, method="mle")
    assert Transform("boxcox").fitted(values).exponent == pytest.approx(expected, abs=0.006)


def test_tied_values_share_the_score_of_their_middle_rank():
    fitted = Transform("normal_score").fitted(WITH_ZEROS)
    scores = fitted.forward(WITH_ZEROS)
    expected = stats.norm.ppf(np.mean(WITH_ZEROS == 0) / 2)
    np.testing.assert_allclose(scores[WITH_ZEROS == 0], expected, atol=0.02)
    np.testing.assert_allclose(fitted.inverse(scores), WITH_ZEROS, atol=1e-9)
    assert fitted.inverse(NORMAL).mean() == pytest.approx(WITH_ZEROS.mean(), rel=0.01)


@pytest.mark.parametrize(
    "transform", [Transform("normal_score"), Transform("boxcox", 0.5, movable=True)], ids=str
)
def test_a_fitted_transform_takes_in_new_extremes(transform):
    others = np.array([-3.0, 2.0, 500.0])
    widened = transform.fitted(SKEWED).fitted(others)
    np.testing.assert_allclose(widened.inverse(widened.forward(others)), others)


@pytest.mark.parametrize("transform", KINDS, ids=str)
def test_a_model_saves_its_transform_and_profile(transform):
    profile = gv.DepthProfile((0, 10), (1, 2), (1, 0.5), (0, 10))
    model = gv.Model([], nugget=1, transform=transform.fitted(SKEWED), profile=profile)
    assert gv.Model.from_json(model.to_json()) == model


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Transform("sqrt"), "Unknown transform"),
        (lambda: Transform("log", exponent=2), "takes no exponent"),
        (lambda: Transform("log", movable=True), "movable"),
        (lambda: Transform("boxcox", -1), "no finite mean"),
        (lambda: Transform("boxcox", "half"), "finite number"),
        (lambda: Transform("normal_score", values=(1, 2), scores=(0,)), "one score per value"),
        (lambda: Transform("boxcox").forward([1]), "not fitted"),
        (lambda: Transform("log").fitted([0, 0, 1]), "above 0, which rules out 2 samples"),
        (lambda: Transform("boxcox").fitted([-1, 1]), "at least 0"),
        (lambda: gv.DepthProfile((0, 0), (1, 1), (1, 1), (0, 1)), "levels must increase"),
        (lambda: gv.DepthProfile((0, 1), (1, 1), (1, 0), (0, 1)), "above zero"),
        (lambda: gv.DepthProfile((0, 1), (1, 1, 1), (1, 1), (0, 1)), "one value of mean"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(GeovolError, match=message):
        mistake()


def test_beyond_its_ends_a_profile_holds_its_mean_and_goes_on_stretching():
    profile = gv.DepthProfile((0, 10, 30), (5, 3, 2), (4, 2, 1), (0, 20, 30))
    levels = [-5, 5, 20, 50]
    assert profile.mean_at(levels).tolist() == [5, 4, 2.5, 2]
    assert profile.spread_at(levels).tolist() == [4, 3, 1.5, 1]
    assert profile.stretch(levels).tolist() == [-10, 10, 25, 40]


@pytest.mark.parametrize("transform", KINDS, ids=str)
def test_a_kriged_block_matches_the_average_of_simulated_points(transform):
    """The reference draws the block's 16 points from their exact conditional distribution."""
    fitted = transform.fitted(SKEWED)
    model = gv.Model(gv.Structure("spherical", 0.5, 60), mean=0.3, transform=fitted)
    known = np.random.default_rng(2).uniform(0, 100, (12, 3)) * [1, 1, 0]
    scores = field(model, known)
    values = samples_at(fitted.inverse(0.3 + scores), x=known[:, 0], y=known[:, 1])
    grid = gv.make_grid(values, shape=(1, 1), bounds=((40, 60), (40, 60)))
    block = gv.krige(values, grid, model, discretization=4, quantiles=[0.9]).compute()

    points = np.array([(x, y, 0) for x in np.arange(42.5, 60, 5) for y in np.arange(42.5, 60, 5)])
    both = np.concatenate([known, points])
    covariance = model.sill - model.variogram(both[:, None] - both)
    weights = np.linalg.solve(covariance[:12, :12], covariance[:12, 12:])
    left = covariance[12:, 12:] - covariance[12:, :12] @ weights
    draws = np.random.default_rng(3).multivariate_normal(0.3 + scores @ weights, left, 100_000)
    means = fitted.inverse(draws).mean(axis=1)
    assert block["value"].item() == pytest.approx(means.mean(), rel=0.02)
    assert block["value_sd"].item() == pytest.approx(means.std(), rel=0.05)
    assert block["value_p90"].item() == pytest.approx(np.quantile(means, 0.9), rel=0.03)


def test_the_spread_under_normal_scores_follows_a_steep_tail():
    fitted = Transform("normal_score").fitted(np.random.default_rng(0).lognormal(0, 1, 90))
    estimate, deviation = (at.ravel() for at in np.meshgrid(np.linspace(-2, 2, 21), [0.3, 1]))
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    exact = fitted.inverse(estimate[:, None] + deviation[:, None] * draws).std(axis=1)
    assert fitted.restore(estimate, deviation**2, deviation**2, 0.0)[1] == pytest.approx(
        exact, 0.05
    )
