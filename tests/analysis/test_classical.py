import numpy as np
import pandas as pd
import pytest
from made_samples import casts, field, samples_at, scattered
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import geovol as gv
from geovol.analysis.classical import fit_classical
from geovol.space.ellipsoid import axes

LINE = samples_at(np.sin(np.arange(200)), x=np.arange(200.0))


def exact(model, values, **options):
    """A variogram that holds the model's own values along each direction."""
    variogram = gv.experimental_variogram(values, **options)
    angles = zip(
        variogram["azimuth"].fillna(90).values, variogram["dip"].fillna(0).values, strict=True
    )
    rays = np.array([axes((azimuth, dip, 0))[0] for azimuth, dip in angles])
    variogram["semivariance"][:] = model.variogram(
        variogram["distance"].values[..., None] * rays[:, None]
    )
    for name in ("east_east", "north_north", "up_up", "east_north", "east_up", "north_up"):
        one, other = (["east", "north", "up"].index(part) for part in name.split("_"))
        variogram[name][:] = (rays[:, one] * rays[:, other])[:, None]
    return variogram


@pytest.fixture(scope="module")
def coahuila(reference):
    table = pd.read_csv(reference / "coahuila/coahuila_stations.csv")
    values = samples_at(table.mean_annual_temperature_c, x=table.utm_x_km, y=table.utm_y_km)
    return gv.experimental_variogram(values, lags=[0, 50, 100, 150])


def test_coahuila_variogram_and_published_model_table(coahuila, reference):
    derived = pd.read_csv(reference / "coahuila/coahuila_derived_experimental_variogram.csv")
    assert_allclose(coahuila["semivariance"][0], derived.semivariance, atol=1e-6)
    assert_allclose(coahuila["distance"][0], derived.mean_distance_km, atol=1e-5)
    published = pd.read_csv(reference / "coahuila/coahuila_published_variogram_models.csv")
    published = published.set_index("model").drop("linear")
    models = {
        name: gv.Model(
            gv.Structure(
                name.replace("linear_to_sill", "linear"),
                row.total_sill - row.nugget,
                row.effective_range_km,
            ),
            nugget=row.nugget,
        )
        for name, row in published.iterrows()
    }
    table = gv.compare_models(coahuila, models, weights="none")
    assert table.index[0] == "gaussian"
    assert_allclose(table["r2"][published.index], published.r2, atol=5e-4)
    assert_allclose(table["rss"][published.index], published.rss, rtol=5e-3)


def test_the_unweighted_fit_finds_coahuilas_gaussian(coahuila):
    model = fit_classical(coahuila, "gaussian", weights="none")
    assert_allclose([model.nugget, model.sill], [2.44, 6.94], atol=0.01)
    assert model.structures[0].ranges[0] == pytest.approx(115.7, rel=0.005)


@pytest.mark.parametrize(
    ("weights", "formula"),
    [
        ("none", lambda pairs, found, model: np.ones(len(pairs))),
        ("pairs", lambda pairs, found, model: pairs),
        ("cressie", lambda pairs, found, model: pairs / model**2),
        ("laslett", lambda pairs, found, model: pairs * found / model**3),
    ],
)
def test_weights_give_what_refitting_until_they_settle_gives(weights, formula):
    positions = np.random.default_rng(0).random((300, 3)) * [100, 100, 0]
    truth = gv.Model(gv.Structure("exponential", 1, 30), nugget=0.8)
    values = samples_at(field(truth, positions), x=positions[:, 0], y=positions[:, 1])
    variogram = gv.experimental_variogram(values, lags=15).squeeze()
    lag, found, pairs = (variogram[name].values for name in ("distance", "semivariance", "pairs"))

    def curve(lag, nugget, sill, reach):
        return nugget + sill * (1 - np.exp(-3 * lag / reach))

    numbers = [0.3, 1, 30]
    for _ in range(30):
        sigma = formula(pairs, found, curve(lag, *numbers)) ** -0.5
        numbers = curve_fit(curve, lag, found, numbers, sigma, xtol=1e-13, ftol=1e-13)[0]
    model = fit_classical(variogram, "exponential", weights=weights)
    (structure,) = model.structures
    assert_allclose([model.nugget, structure.sill, structure.ranges[0]], numbers, rtol=1e-4)


@pytest.mark.parametrize(
    "structure",
    [
        gv.Structure("matern", 2, 40, smoothness=0.9),
        gv.Structure("stable", 2e-18, 40, exponent=1.3),
        gv.Structure("power", 2e18, 40, exponent=0.7),
        gv.Structure("bounded_linear", 2, 40),
        gv.Structure("cardinal_sine", 2, 12),
        gv.Structure("periodic", 2, 6, period=14, amplitude=0.2, damping=60, phase=-3),
        gv.Structure("damped_cosine", 2, 90, period=17),
    ],
    ids=lambda structure: structure.kind,
)
def test_each_kinds_own_parameters_are_recovered(structure):
    truth = gv.Model(structure, nugget=structure.sill / 10)
    model = fit_classical(exact(truth, LINE, lags=50), structure.kind)
    lags = np.outer(np.arange(1, 100), [1, 0, 0])
    assert_allclose(model.variogram(lags), truth.variogram(lags), rtol=1e-4)
    # A wave with the opposite amplitude and half a turn more of phase is the same wave.
    for name in structure.parameters.keys() - {"amplitude", "phase"}:
        assert model.structures[0].parameters[name] == pytest.approx(
            structure.parameters[name], rel=1e-3
        )


def test_nested_structures_are_told_apart():
    truth = gv.Model([gv.Structure("spherical", 1, 12), gv.Structure("gaussian", 2, 70)])
    model = fit_classical(exact(truth, LINE, lags=50), ["spherical", "gaussian"], nugget=0)
    assert_allclose([each.ranges[0] for each in model.structures], [12, 70], rtol=1e-4)


def test_three_ranges_and_three_angles_are_recovered():
    truth = gv.Structure("exponential", 2, (60, 30, 12), (115, -20, 10))
    directions = [0, 45, 90, 135, (0, -90), *[(azimuth, -45) for azimuth in (0, 90, 180, 270)]]
    variogram = exact(gv.Model(truth, nugget=0.2), scattered(400), directions=directions)
    (found,) = fit_classical(variogram, "exponential").structures
    assert_allclose(found.ranges, truth.ranges, rtol=1e-4)
    assert_allclose(found.angles, truth.angles, atol=1e-2)


def test_a_zonal_structure_takes_the_extra_vertical_sill():
    zonal = gv.Structure("gaussian", 3, (np.inf, np.inf, 8))
    truth = gv.Model([gv.Structure("spherical", 1, (900, 900, 4)), zonal])
    model = fit_classical(
        exact(truth, casts()), ["spherical", {"kind": "gaussian", "range": np.inf}], nugget=0
    )
    for found, expected in zip(model.structures, truth.structures, strict=True):
        assert_allclose([found.sill, *found.ranges], [expected.sill, *expected.ranges], rtol=1e-3)


def test_azimuth_and_ratio_come_back_from_a_random_field():
    positions = np.random.default_rng(3).random((1500, 3)) * [100, 100, 0]
    truth = gv.Model(gv.Structure("spherical", 1, (18, 6), (60, 0, 0)), nugget=0.05)
    values = samples_at(field(truth, positions), x=positions[:, 0], y=positions[:, 1])
    (found,) = fit_classical(values, anisotropy="horizontal", max_lag=25).structures
    assert found.angles[0] == pytest.approx(60, abs=6)
    assert found.ranges[0] / found.ranges[1] == pytest.approx(3, rel=0.2)


def test_parameters_can_be_fixed_bounded_or_started():
    variogram = exact(gv.Model(gv.Structure("stable", 2, 40), nugget=0.5), LINE)
    wanted = {"kind": "stable", "range": (None, 30), "exponent": 1.2, "sill": (2.5, 4)}
    model = fit_classical(variogram, wanted, nugget=0.25)
    (found,) = model.structures
    assert (model.nugget, found.exponent) == (0.25, 1.2)
    assert (found.ranges[0], found.sill) == pytest.approx((30, 2.5))
    started = fit_classical(variogram, gv.Structure("stable", 1, 10))
    assert started.structures[0].ranges[0] == pytest.approx(40, rel=1e-4)


def test_the_model_keeps_the_scale_of_its_variogram():
    values = gv.load_example("coahuila")["temperature"]
    options = {"transform": "log", "normalize": "unit", "max_lag": 1, "lags": 5}
    direct = fit_classical(values, "gaussian", **options)
    ready = fit_classical(
        gv.experimental_variogram(values, standardize=True, **options), "gaussian"
    )
    assert (ready.transform.kind, ready.normalize) == ("log", "unit")
    assert ready.sill == pytest.approx(direct.sill, rel=1e-4)
    with pytest.raises(gv.GeovolError, match="model=model"):
        gv.compare_models(gv.experimental_variogram(values), [direct])


def test_the_comparison_puts_the_true_kind_first():
    table = gv.compare_models(exact(gv.Model(gv.Structure("exponential", 2, 40)), LINE))
    assert table.index[0] == "exponential"
    assert table["range"].iloc[0] == pytest.approx(40, rel=1e-4)


def test_a_variogram_that_never_levels_off_is_reported():
    with pytest.warns(gv.GeovolWarning, match="far beyond the last lag"):
        fit_classical(samples_at(np.arange(50), x=np.arange(50)), "spherical")


@pytest.mark.parametrize(
    ("structures", "options", "message"),
    [
        ("round", {}, "Unknown structure"),
        ({"kind": "spherical", "ranges": 4}, {}, "no parameter 'ranges'"),
        ({"kind": "spherical", "range": (9, 2)}, {}, "low then high"),
        ({"kind": "spherical", "range": -4}, {}, "above zero"),
        ({"kind": "spherical", "azimuth": (0, 90)}, {}, "two or more azimuths"),
        ("bounded_linear", {}, "one axis only"),
        (["spherical"] * 2, {}, "5 free parameters"),
        ("spherical", {"weights": "heavy"}, "Unknown weights"),
        ("spherical", {"anisotropy": "vertical"}, "3D samples"),
        ("spherical", {"lags": 5}, "finished variogram"),
    ],
)
def test_bad_requests_are_refused(coahuila, structures, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        fit_classical(coahuila, structures, **options)


def test_constant_values_are_refused():
    with pytest.raises(gv.GeovolError, match="nothing to fit"):
        fit_classical(0 * LINE)
