"""The default fit and search, on seeded synthetic fields whose model is known."""

from dataclasses import replace

import numpy as np
import pytest
from made_samples import casts, field, samples_at, scattered
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

import geovol as gv
from geovol.analysis.automatic import choose_search
from geovol.analysis.automatic.assembly import assemble, lengths_and_angles
from geovol.analysis.automatic.candidate import Candidate
from geovol.analysis.automatic.parameters import PRIOR_MEAN, Parameters
from geovol.analysis.automatic.scaled import Scaled
from geovol.analysis.automatic.trials import Trials
from geovol.estimation.points import krige_left_out
from geovol.space.ellipsoid import metric
from geovol.space.survey import Survey


def known_field(structure, stations, levels=1, seed=0):
    """Unit-variance samples in holes over a square of 1000, with a sample every 5 down."""
    x, y = np.random.default_rng(seed).uniform(0, 1000, (2, stations)).repeat(levels, axis=1)
    depth = np.tile(5.0 * np.arange(levels), stations)
    values = field(gv.Model(structure, nugget=0.02), np.column_stack([x, y, -depth]), seed + 1)
    return samples_at(values, x=x, y=y, **({"depth": depth} if levels > 1 else {}))


def main_structure(model):
    return max(model.structures, key=lambda each: each.sill)


def held_out(values, known):
    """The default estimates of all but the first samples, and the truth."""
    truth = values[known:]
    return gv.krige(values[:known], truth, quantiles=(0.05, 0.95)).compute(), truth.values


def coverage(kriged, truth):
    return np.mean((kriged["value_p05"].values <= truth) & (truth <= kriged["value_p95"].values))


def arbitrary_candidate(survey):
    """A candidate with every part of the model in use, and no parameter at a special value."""
    samples = Scaled.of(survey)
    trials = Trials.among(samples, np.column_stack([samples.across, samples.down]))
    trials = trials.weighted(1 + samples.down)
    candidate = Candidate.plain(samples, trials, None).with_profile().freeing("anisotropy", "tilt")
    vector = PRIOR_MEAN.packed() + np.random.default_rng(0).normal(0, 0.3, PRIOR_MEAN.packed().size)
    return replace(candidate, parameters=Parameters.unpacked(vector))


@pytest.mark.parametrize("azimuth", [30, 125])
def test_a_map_gives_back_its_azimuth_and_range_ratio(azimuth):
    truth = gv.Structure("exponential", 1, (600, 150), (azimuth, 0, 0))
    model = gv.fit_model(known_field(truth, 500))
    found = main_structure(model)
    assert found.angles[0] == pytest.approx(azimuth, abs=8)
    assert found.ranges[0] / found.ranges[1] == pytest.approx(4, rel=0.25)
    assert model.transform is None


def test_holes_give_back_their_azimuth_and_both_range_ratios():
    truth = gv.Structure("exponential", 1, (900, 300, 30), (60, 0, 0))
    model = gv.fit_model(known_field(truth, 90, 12))
    found = main_structure(model)
    assert found.angles[0] == pytest.approx(60, abs=8)
    assert found.ranges[0] / np.array(found.ranges[1:]) == pytest.approx([3, 30], rel=0.3)
    assert model.profile is None


def test_dipping_layers_are_found():
    truth = gv.Structure("exponential", 1, (900, 900, 25), (90, -3, 0))
    slopes = []
    for seed in range(3):
        found = main_structure(gv.fit_model(known_field(truth, 70, 12, seed), transform=None))
        across_layers = metric(found.ranges, found.angles)[2]
        slopes.append(np.degrees(np.arctan(across_layers[:2] / across_layers[2])))
    assert np.mean(slopes, axis=0) == pytest.approx([3, 0], abs=0.5)


def test_the_profile_follows_the_mean_and_the_spread_and_intervals_hold_at_every_depth():
    values = known_field(gv.Structure("exponential", 1, (300, 300, 30)), 130, 12)
    depth = values["depth"].values
    values = 20 - depth / 4 + values * np.exp(-depth / 25)
    profile = gv.fit_model(values[:720], transform=None).profile
    assert profile.mean_at([20, 40, 55]) == pytest.approx([15, 10, 6.25], abs=0.25)
    assert profile.spread_at([5, 50]) == pytest.approx(np.exp([-0.2, -2]), rel=0.3)
    kriged, truth = held_out(values, 720)
    for part in depth[720:] < 25, depth[720:] > 25:
        assert 0.84 < coverage(kriged.isel(sample=part), truth[part]) < 0.96


@pytest.mark.parametrize("skew", [np.exp, lambda at: np.maximum(at, 0) ** 2], ids=["log", "zeros"])
def test_skewed_values_get_unbiased_estimates_and_intervals_that_hold_above_zero(skew):
    model = gv.Model(gv.Structure("exponential", 1, 300), nugget=0.02)
    biases, coverages = [], []
    for seed in range(4):
        gaussian = known_field(model.structures, 600, seed=seed)
        kriged, truth = held_out(skew(gaussian), 300)
        ideal = gv.krige(gaussian[:300], gaussian[300:], model).compute()
        draws = np.random.default_rng(0).normal(ideal["value"], ideal["value_sd"], (500, 300))
        assert kriged["value_p05"].min() >= 0
        biases.append(kriged["value"].mean() / skew(draws).mean())
        coverages.append(coverage(kriged, truth))
    assert np.mean(biases) == pytest.approx(1, abs=0.1)
    assert 0.86 <= np.mean(coverages) <= 0.94


def test_the_fit_predicts_nearly_as_well_as_the_true_model():
    structure = gv.Structure("spherical", 1, (500, 250), (45, 0, 0))
    values = known_field(structure, 700, seed=3)
    kriged, truth = held_out(values, 200)
    ideal = gv.krige(values[:200], values[200:], gv.Model(structure, nugget=0.02))
    assert np.std(kriged["value"].values - truth) < 1.05 * np.std(ideal["value"].values - truth)


@pytest.mark.parametrize("smoothness", [1.5, 2.5])
@pytest.mark.parametrize("values", [casts(8, 6), scattered(40)], ids=["casts", "scattered"])
def test_the_slope_of_the_loss_matches_finite_differences(values, smoothness):
    candidate = replace(arbitrary_candidate(Survey.from_values(values)), smoothness=smoothness)
    loss, vector = candidate.posterior.loss, candidate.parameters.packed()
    expected = approx_fprime(vector, lambda at: loss(Parameters.unpacked(at))[0], 1e-7)
    np.testing.assert_allclose(loss(candidate.parameters)[1], expected, atol=2e-4, rtol=1e-4)


@pytest.mark.parametrize("vertical", ["depth", "elevation"])
@pytest.mark.parametrize("normalize", ["metric", "unit"])
def test_the_engine_runs_the_very_model_that_was_fitted(vertical, normalize):
    survey = Survey.from_values(casts(6, 4).rename(depth=vertical), normalize)
    candidate = arbitrary_candidate(survey)
    rows, errors, variances, _ = candidate.posterior.left_out(candidate.parameters)
    kriged = krige_left_out(survey, assemble(survey, candidate, 1.0), gv.Search(), survey.stations)
    own, engine = np.argsort(candidate.samples.values[rows]), np.argsort(survey.values)
    expected = np.array([survey.values - kriged.mean, kriged.sd])[:, engine] / candidate.unit
    np.testing.assert_allclose([errors[own], np.sqrt(variances[own])], expected, atol=1e-5)


def test_any_ellipsoid_can_be_written_as_lengths_and_angles():
    for turn in Rotation.random(50, random_state=0).as_matrix():
        given = np.diag([1, 1 / 3, 1 / 7]) @ turn
        found = metric(*lengths_and_angles(given))
        np.testing.assert_allclose(found.T @ found, given.T @ given, atol=1e-10)


def test_row_order_and_station_names_do_not_matter():
    values = casts(12, 6)
    shuffled = values[np.random.default_rng(0).permutation(values.size)]
    renamed = [name[::-1] for name in shuffled["station"].values]
    assert gv.fit_model(shuffled.assign_coords(station=("sample", renamed))) == gv.fit_model(values)


@pytest.mark.parametrize(
    ("gain", "offset", "zoom", "origin"),
    [(1e-9, 0, 1, 0), (1e9, 0, 1e3, 0), (1, 1e6, 1e-3, 6e6), (1, 0, 1e-9, 0)],
)
@pytest.mark.parametrize("skewed", [False, True])
def test_units_and_origins_do_not_matter(gain, offset, zoom, origin, skewed):
    values = known_field(gv.Structure("exponential", 1, (900, 400, 30), (60, 0, 0)), 24, 5)
    values = np.exp(1.5 * values) if skewed else values + values["depth"] / 5
    values = values.rename("value")
    moved = {axis: values[axis] * zoom + origin for axis in ("x", "y", "depth")}
    expected, _ = held_out(values, 100)
    kriged, _ = held_out((values * gain + offset).assign_coords(moved), 100)
    np.testing.assert_allclose((kriged["value"] - offset) / gain, expected["value"], atol=1e-5)
    np.testing.assert_allclose(kriged["value_sd"] / gain, expected["value_sd"], rtol=1e-5)


def odd_surveys():
    along, depth = np.linspace(0, 1, 60), np.tile(np.arange(5.0), 12)
    station, nothing = np.repeat(along[::5], 5), np.zeros(60)
    wave, section = np.sin(6 * along), np.sin(3 * station) + depth / 3
    days = np.datetime64("2020-01-01") + np.arange(60) * np.timedelta64(1, "D")
    return {
        "series": samples_at(wave, time=days),
        "transect": samples_at(wave, x=along),
        "profile": samples_at(wave, depth=along),
        "one cast": samples_at(wave, x=nothing, y=nothing, depth=along, station=["A"] * 60),
        "one level": samples_at(wave, x=along, y=along**2, depth=nothing + 5),
        "section": samples_at(section, x=station, y=2 * station, depth=depth),
        "globe": samples_at(section, longitude=300 * station, latitude=40 * station, depth=depth),
    }


@pytest.mark.parametrize("normalize", ["metric", "unit"])
@pytest.mark.parametrize("name", odd_surveys())
def test_surveys_of_any_shape_are_predicted(name, normalize):
    values = odd_surveys()[name]
    held = np.arange(60) // 5 == 6
    kriged = gv.krige(values[~held], values[held], normalize=normalize)
    np.testing.assert_allclose(kriged["value"], values[held], atol=0.03)


def test_a_dense_survey_still_gets_a_believable_sill():
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 20_000))
    # Cauchy wave numbers give an exponential covariance, here with a range of 150.
    east, north, divisor, phase = np.random.default_rng(1).normal(size=(4, 300))
    values = np.cos((np.outer(x, east) + np.outer(y, north)) / divisor / 50 + 9 * phase).sum(axis=1)
    model = gv.fit_model(samples_at(values, x=x, y=y), transform=None)
    assert 0.5 < model.sill / values.var() < 2


@pytest.mark.filterwarnings("error")
def test_a_noiseless_plane_is_exact_and_needs_no_stabilising():
    x, y = np.mgrid[:6, :6].reshape(2, -1)
    values = samples_at(1 + x + 2 * y, x=x, y=y)
    np.testing.assert_allclose(gv.krige(values, values)["value"], values, atol=1e-8)


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_one_value_among_zeros_leaves_some_doubt_everywhere():
    values = casts(12, 6).copy(data=np.arange(72) == 5) * 1.0
    assert gv.krige(values, values.assign_coords(x=values["x"] + 200))["value_sd"].min() > 0


def test_equal_values_give_a_constant_field_and_say_so():
    values = scattered(10) * 0 + 7.5
    with pytest.warns(gv.GeovolWarning, match="constant"):
        kriged = gv.krige(values, scattered(5, seed=1))
    assert (kriged["value"] == 7.5).all()
    assert kriged["value_sd"].max() < 1e-9


@pytest.mark.parametrize("values", [scattered(50), scattered(300), casts(20, 10)], ids=len)
def test_white_noise_is_called_what_it_is(values):
    noise = values.copy(data=np.random.default_rng(4).normal(size=values.size))
    with pytest.warns(gv.GeovolWarning, match="No spatial structure"):
        kriged = gv.krige(noise, noise.assign_coords(x=noise["x"] + 7.3)).compute()
    assert kriged["value"].std() < 0.4
    assert kriged["value_sd"].mean().item() == pytest.approx(1, rel=0.3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_weak_trend_under_much_noise_is_not_called_noise(seed):
    generator = np.random.default_rng(seed)
    x, y = generator.uniform(-1, 1, (2, 200))
    model = gv.fit_model(samples_at(0.8 * x + generator.normal(size=200), x=x, y=y), transform=None)
    assert model.nugget < 0.95 * model.sill


@pytest.mark.filterwarnings("error")
def test_a_sound_survey_raises_no_warning():
    assert gv.fit_model(casts(15, 12)).profile is not None


@pytest.mark.parametrize(
    ("values", "message"),
    [(scattered(2), "2 samples"), (scattered(7), "7 samples"), (casts(2, 30), "2 stations")],
)
def test_too_few_data_give_a_warning_and_still_a_model(values, message):
    with pytest.warns(gv.GeovolWarning, match=f"only {message}"):
        kriged = gv.krige(values, values.assign_coords(x=values["x"] + 30))
    assert (kriged["value_sd"] > 0).all()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (scattered(1), {}, "only one position"),
        (scattered(30) - 20, {"transform": "log"}, "above 0"),
        (scattered(30), {"transform": "root"}, "Unknown transform"),
        (scattered(30), {"profile": "yes"}, "profile must be"),
        (scattered(30), {"normalize": "none"}, "normalize"),
        (scattered(30).drop_vars("elevation"), {"profile": True}, "one level"),
        (scattered(30), {"weights": "pairs"}, "no option 'weights'"),
        (scattered(30), {"structures": "spherical", "profile": True}, "Only the automatic"),
    ],
)
def test_mistakes_are_named(values, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.fit_model(values, **options)


def test_options_settle_what_the_fit_would_choose():
    values = casts(10, 6)
    assert gv.fit_model(values, profile=False).profile is None
    assert gv.fit_model(scattered(40), profile=True).profile.vertical == "elevation"
    assert gv.fit_model(values, transform="boxcox").transform.exponent is not None
    assert max(main_structure(gv.fit_model(values, normalize="unit")).ranges) < 100
    classical = gv.fit_model(values, "spherical", transform="log", nugget=0.001)
    assert (classical.structures[0].kind, classical.nugget) == ("spherical", 0.001)
    assert classical.transform == gv.Transform("log")


@pytest.mark.parametrize(
    "structure",
    [
        gv.Structure("spherical", 1, 300),
        gv.Structure("power", 1, 100),
        gv.Structure("exponential", 1, (np.inf, np.inf, 10)),
    ],
    ids=lambda each: each.kind,
)
def test_the_default_search_takes_many_holes_and_reaches_any_target(structure):
    values, model = casts(20, 100), gv.Model(structure, nugget=0.1)
    search = choose_search(model, Survey.from_values(values))
    assert search.max_samples / search.max_per_station >= 8
    targets = values[:2].assign_coords(x=values["x"][:2] + np.array([1, 1e6]))
    assert (gv.krige(values, targets, model)["value_count"] == search.max_samples).all()


def test_inclined_holes_are_traced_where_no_station_names_them():
    named = casts(12, 20)
    named = named.assign_coords(x=named["x"] + named["depth"] / 2)
    unnamed = named.drop_vars("station")
    model = gv.fit_model(unnamed)
    assert model == gv.fit_model(named)
    assert choose_search(model, Survey.from_values(unnamed)).max_per_octant is not None
    assert choose_search(model, Survey.from_values(scattered(300))).max_per_octant is None


def test_the_default_beats_the_mean_profile_on_a_real_cruise(shared):
    samples = gv.read_samples(shared / "accuracy" / "calcofi_oxygen.csv")
    held = samples["fold"].values == 0
    known, truth = samples["value"][~held], samples["value"][held]
    with pytest.warns(gv.GeovolWarning, match="Averaged"):
        kriged = gv.krige(known, truth, quantiles=(0.05, 0.95)).compute()
    curve = np.polynomial.Polynomial.fit(np.sqrt(known["depth"].values), known.values, 6)
    naive = np.std(curve(np.sqrt(truth["depth"].values)) - truth.values)
    assert np.std(kriged["value"].values - truth.values) < 0.7 * naive
    assert 0.84 < coverage(kriged, truth.values) < 0.96


@pytest.mark.filterwarnings("ignore:No spatial structure")
@pytest.mark.parametrize("seed", range(3))
def test_casts_too_far_apart_to_predict_each_other_are_not_all_nugget(seed):
    model = gv.fit_model(known_field(gv.Structure("gaussian", 1, (60, 60, 15)), 25, 8, seed))
    assert model.nugget < 0.25 * model.sill
