"""The periodic model, against the study of rainfall in Chiapas and against plain algebra."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import toeplitz

import geovol as gv
from geovol.models.validity import most_amplitude

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
STATIONS = ["malpaso", "ocotepec", "sayula", "penitas"]
SETS = [(station, name) for name in ("daily", "kriging") for station in STATIONS]
EVEN = np.arange(2, 49, 2)
ALL = gv.Search(max_samples=None)


@pytest.fixture
def row_of(reference):
    def read(table, station, **others):
        rows = pd.read_csv(reference / f"chiapas/{table}.csv")
        for name, value in {"station": station, **others}.items():
            rows = rows[rows[name] == value]
        return rows.squeeze()

    return read


def series(days, values):
    return xr.DataArray(np.asarray(values, float), {"x": ("sample", days)}, "sample", "rain")


def odd_days(row_of, station, day_49=False):
    rows = row_of("rainfall_days_1_48", station, split="train")
    return series([*rows["day"], *[49] * day_49], [*rows["rain_mm"], *[0] * day_49])


def predicted(rain, model):
    return gv.krige(rain, series(EVEN, EVEN), model, ALL)["rain"].values


def structure_of(row, **changes):
    names = {"scale": "scale_days", "phase": "phase_rad", "damping_scale": "damping_days"}
    names |= {name: name for name in ("sill", "amplitude", "omega", "alpha")}
    return gv.Structure.chiapas(**{name: row[column] for name, column in names.items()} | changes)


def printed_formula(row, lags, alpha=0.5):
    x = (lags / row["scale_days"]) ** (2 * alpha)
    wave = np.exp(-((lags / row["damping_days"]) ** (2 * alpha)))
    wave = wave * np.cos(row["omega"] * x + row["phase_rad"])
    return row["sill"] * (1 + row["amplitude"] * wave) * (1 - np.exp(-x))


@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.8])
def test_the_constructor_gives_the_printed_formula(row_of, alpha):
    row, lags = row_of("periodic_parameters", "malpaso", parameter_set="kriging"), np.arange(40.0)
    structure = structure_of(row, alpha=alpha, allow_invalid=True, vertical=True)
    found = structure.variogram(np.outer(lags, [5, 7, 1]))
    np.testing.assert_allclose(found, printed_formula(row, lags, alpha), rtol=1e-9)
    assert gv.Structure.from_json(structure.to_json()) == structure


@pytest.mark.parametrize(("station", "name"), SETS)
def test_the_spectral_check_agrees_with_the_reference(row_of, station, name):
    row = row_of("periodic_parameters", station, parameter_set=name)
    expected = row_of("periodic_validity", station, parameter_set=name)
    structure = structure_of(row, allow_invalid=True)
    assert structure.period == pytest.approx(expected["period_days"], abs=5e-5)
    assert most_amplitude(structure) == pytest.approx(expected["max_amplitude_1d"], abs=1e-4)
    numerical = most_amplitude(structure.replace(exponent=1 + 1e-9))
    assert numerical == pytest.approx(expected["max_amplitude_1d"], rel=0.01)
    if expected["valid_1d"]:
        assert structure_of(row).allow_invalid is None
    else:
        with pytest.raises(gv.GeovolError, match=r"spectrum is negative.*allow_invalid=True"):
            structure_of(row)


@pytest.mark.parametrize(("exponent", "sign"), [(0.6, 1), (1, -1), (1.5, 1)])
def test_the_limit_is_where_covariance_matrices_turn_indefinite(exponent, sign):
    own = {"exponent": exponent, "period": 6, "damping": 15, "phase": 2, "allow_invalid": True}
    structure = gv.Structure("periodic", 1, 4, amplitude=sign, **own)
    lags, most = np.outer(np.arange(500) / 4, [1, 0, 0]), most_amplitude(structure)
    least = [
        np.linalg.eigvalsh(toeplitz(1 - structure.replace(amplitude=sign * at).variogram(lags)))[0]
        for at in (0.99 * most, 1.25 * most)
    ]
    assert least[0] > 0 > least[1]


@pytest.mark.parametrize("station", STATIONS)
def test_reproduces_the_published_linear_predictions(row_of, station):
    row = row_of("classical_parameters", station)
    structure = gv.Structure("linear", row["linear_slope_per_day"], 1)
    found = predicted(odd_days(row_of, station), gv.Model([structure], nugget=row["linear_nugget"]))
    expected = row_of("published_predictions", station)["linear_mm"]
    np.testing.assert_allclose(found, expected, rtol=0, atol=5e-4)


@pytest.mark.parametrize("station", STATIONS[1:])
def test_reproduces_the_published_exponential_predictions(row_of, station):
    row = row_of("classical_parameters", station)
    structure = gv.Structure(
        "exponential", row["exponential_sill"], 3 * row["exponential_scale_days"]
    )
    found = predicted(odd_days(row_of, station), gv.Model([structure]))
    expected = row_of("published_predictions", station)["exponential_mm"]
    np.testing.assert_allclose(found, expected, rtol=0, atol=5e-4)


@pytest.mark.parametrize("station", STATIONS)
def test_reproduces_the_published_periodic_predictions(row_of, station):
    row = row_of("periodic_parameters", station, parameter_set="kriging")
    model = gv.Model([structure_of(row, allow_invalid=True)])
    found = predicted(odd_days(row_of, station, day_49=True), model)
    misses = np.abs(found - row_of("published_predictions", station)["periodic_mm"])
    # Only at Sayula do all 24 of the printed figures follow from the printed model.
    assert (misses.max() if station == "sayula" else misses.median()) <= 0.01


def test_an_indefinite_system_is_solved_as_it_stands(row_of):
    row = row_of("periodic_parameters", "malpaso", parameter_set="daily")
    rain = odd_days(row_of, "malpaso")
    days, ones = rain["x"].values, np.ones((24, 1))
    between = printed_formula(row, np.abs(days[:, None] - days))
    assert np.linalg.eigvalsh(row["sill"] - between)[0] < 0
    towards = np.r_[printed_formula(row, np.abs(days[:, None] - EVEN)), ones.T]
    weights = np.linalg.solve(np.block([[between, ones], [ones.T, 0]]), towards)[:-1]
    model = gv.Model([structure_of(row, allow_invalid=True)])
    with pytest.warns(gv.GeovolWarning, match="not a valid covariance"):
        np.testing.assert_allclose(predicted(rain, model), rain.values @ weights, atol=1e-7)
    with pytest.raises(gv.GeovolError, match="at most 512 samples"):
        predicted(series(np.arange(600), np.arange(600)), model)


def test_a_fit_finds_the_period_of_a_simulated_series():
    truth = gv.Structure("periodic", 4, 3, period=9, amplitude=0.4, damping=80, phase=np.pi)
    days = np.arange(1500.0)
    covariance = toeplitz(4 - truth.variogram(np.outer(days, [1, 0, 0])))
    values = np.linalg.cholesky(covariance) @ np.random.default_rng(0).standard_normal(days.size)
    (fitted,) = gv.fit_model(series(days, values), "periodic", lags=np.arange(41) + 0.5).structures
    assert fitted.period == pytest.approx(9, rel=0.04)
    assert fitted.sill == pytest.approx(4, rel=0.3)
    assert fitted.allow_invalid is None


def test_a_fit_that_would_be_invalid_is_held_to_what_is_valid(row_of):
    row, days = row_of("periodic_parameters", "malpaso", parameter_set="daily"), np.arange(200.0)
    found = gv.experimental_variogram(series(days, days), lags=np.arange(31) + 0.5)
    lags = found["distance"].values
    found["semivariance"].values[:] = printed_formula(row, lags)
    model = gv.fit_model(found, "periodic", nugget=0)
    assert model.structures[0].period == pytest.approx(7.33, rel=0.05)
    assert model.structures[0].allow_invalid is None
    covariances = model.sill - model.variogram(np.outer(days, [1, 0, 0]))
    assert np.linalg.eigvalsh(toeplitz(covariances))[0] > 0


def test_a_damped_cosine_fitted_on_a_map_is_valid_there():
    places = np.random.default_rng(0).random((300, 2)) * 100
    table = pd.DataFrame(places, columns=["x", "y"]).assign(wave=np.sin(places / 3).sum(axis=1))
    model = gv.fit_model(gv.read_samples(table)["wave"], "damped_cosine", anisotropy="none")
    (fitted,) = model.structures
    assert 0.9 < 2 * np.pi / fitted.period * fitted.ranges[0] / 3 <= 1
