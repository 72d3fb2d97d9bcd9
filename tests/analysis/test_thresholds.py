"""The volume past a threshold, against sums made by hand and against known truths."""

import weakref

import dask
import dense
import numpy as np
import pyproj
import pytest
import xarray as xr
from made_samples import samples_at, scattered
from scipy import stats
from truths import Truths

import geovol as gv
from geovol.analysis.amounts import amount_of
from geovol.estimation.simulator import Simulator
from geovol.space.grid import grid_of

MODEL = gv.Model([gv.Structure("spherical", 0.9, (70, 50, 25))], nugget=0.1)
VALUES = scattered(40).rename("iron").assign_attrs(units="mg/L")
GRID = dense.grid_of((5, 6, 4), (10, 12, 8), (10, 8, 5))
SHARES = np.random.default_rng(0).choice([0, 0.25, 1], (10, 5, 8))
MASKED = GRID.assign(inside=(("x", "elevation", "y"), SHARES))


@pytest.mark.parametrize("side", ["below", "above"])
def test_every_figure_is_what_the_whole_realisations_add_up_to(side):
    options = {"realizations": 12, "seed": 3}
    answer = gv.threshold_volume(VALUES, MASKED, MODEL, chunks=4, **{side: 11.5}, **options)
    fields = gv.simulate(VALUES, MASKED, MODEL, **options)["iron"].compute()
    kriged = gv.krige(VALUES, MASKED, MODEL)["iron"].compute()
    weights, passes = 960 * MASKED["inside"], np.less if side == "below" else np.greater

    def total(cells):
        return (cells * weights).sum(["x", "y", "elevation"])

    past, thresholds = passes(fields, 11.5), answer["threshold"]
    expected = {
        "volume": total(past),
        "volume_p10": np.percentile(total(past), 10),
        "amount": total(past * fields) / 1000,  # 1 mg/L is 1 g/m³.
        "amount_p90": np.percentile(total(past * fields), 90) / 1000,
        "probability": past.mean("realization").where(MASKED["inside"] > 0),
        "curve": total(passes(fields, thresholds)),
        "kriged_curve": total(passes(kriged, thresholds)),
        "kriged_volume": total(passes(kriged, 11.5)),
        "total_volume": 960 * SHARES.sum(),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(answer[name], values, rtol=1e-10, err_msg=name)
    assert (answer["volume"].attrs["units"], answer["amount"].attrs["units"]) == ("m3", "kg")
    assert 0 < answer["volume_p10"] < answer["volume_p90"] < answer["total_volume"]


@pytest.mark.parametrize("grid", [MASKED["inside"], MASKED.set_coords("inside")])
def test_a_mask_counts_in_any_form(grid):
    answer = gv.threshold_volume(VALUES, grid, MODEL, below=11, realizations=2)
    assert answer["total_volume"] == pytest.approx(960 * SHARES.sum())


@pytest.mark.parametrize(
    "taken",
    [lambda kriged: kriged, lambda kriged: kriged["iron"], grid_of],
    ids=["whole", "variable", "as the command line reads it"],
)
def test_a_result_given_as_the_grid_keeps_its_masked_cells_out_and_warns_of_cut_ones(taken):
    options = {"below": 11, "realizations": 2}
    with pytest.warns(gv.GeovolWarning, match="count whole"):
        cut = gv.threshold_volume(VALUES, taken(gv.krige(VALUES, MASKED, MODEL)), MODEL, **options)
    assert cut["total_volume"] == pytest.approx(960 * np.count_nonzero(SHARES))
    whole = gv.threshold_volume(VALUES, taken(gv.krige(VALUES, GRID, MODEL)), MODEL, **options)
    assert whole["total_volume"] == pytest.approx(384_000)


def test_probabilities_are_those_of_krigings_normal_distribution():
    answer = gv.threshold_volume(VALUES, GRID, MODEL, below=11, realizations=2000)
    kriged = gv.krige(VALUES, GRID, MODEL).compute()
    expected = stats.norm.cdf(11, kriged["iron"], kriged["iron_sd"])
    assert np.abs(answer["probability"] - expected).max() < 4 * 0.5 / 2000**0.5


def test_p10_to_p90_holds_the_true_volume_and_kriged_cells_fall_short():
    model = gv.Model([gv.Structure("spherical", 0.9, (500, 300, 25), (30, 0, 0))], nugget=0.1)
    truths, rows = Truths(model, (10, 10, 3), (1, 1, 2), stations=12, levels=4), []
    options = {"below": 9, "realizations": 50, "discretization": (1, 1, 2)}
    for seed in range(100):
        samples, blocks = truths.draw(seed, mean=10)
        answer = gv.threshold_volume(samples, truths.grid, model, seed=seed, **options)
        found = [float(answer[name]) for name in ("volume_p10", "volume_p90", "kriged_volume")]
        rows.append([(blocks < 9).sum() * truths.cell_volume, *found])
    true, low, high, kriged = np.array(rows).T
    assert 0.7 <= np.mean((low <= true) & (true <= high)) <= 0.9
    assert kriged.sum() < 0.75 * true.sum()


def test_each_chunk_is_simulated_once_and_let_go(monkeypatch):
    simulate, made, alive = Simulator.simulate, [], []

    def watched(simulator, cells):
        alive.append(sum(each() is not None for each in made))
        values, solution = simulate(simulator, cells)
        made.append(weakref.ref(values))
        return values, solution

    monkeypatch.setattr(Simulator, "simulate", watched)
    grid = dense.grid_of((2, 2, 2), (4, 4, 4), (24, 24, 8)).assign(inside=1.0)
    with dask.config.set(scheduler="synchronous"):
        gv.threshold_volume(VALUES, grid, MODEL, below=11, realizations=2, chunks=8)
    assert len(made) == 9
    assert max(alive) <= 1


def test_cells_in_degrees_have_their_area_on_the_ellipsoid():
    values = samples_at([1, 2, 3], longitude=[1, 3, 2], latitude=[61, 62, 69])
    grid = gv.make_grid(values, bounds=((0, 4), (60, 70)), shape=(4, 5), crs=4326)
    model = gv.Model([gv.Structure("exponential", 1, 3e5)])
    answer = gv.threshold_volume(values, grid, model, below=100, realizations=2)
    edge = np.linspace(0, 4, 400)
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
        [*edge, *edge[::-1]], [60] * 400 + [70] * 400
    )
    np.testing.assert_allclose(answer["volume"], area, rtol=1e-6)
    assert answer["volume"].attrs["units"] == "m2"
    assert f"{round(area / 1e6, -3):,.0f} km², 100% of" in answer.attrs["summary"]


def test_one_level_of_a_grid_keeps_its_thickness():
    answer = gv.threshold_volume(VALUES, GRID.isel(elevation=2), MODEL, above=0, realizations=2)
    np.testing.assert_allclose(answer["volume"], 100 * 96 * 8)


def test_the_sentence(caplog):
    answer = gv.threshold_volume(VALUES, GRID, MODEL, above=11.5, realizations=20)
    low, middle, high = (f"{round(float(answer[f'volume_p{n}']), -3):,.0f}" for n in (10, 50, 90))
    assert answer.attrs["summary"].startswith(f"iron is above 11.5 mg/L in {middle} m³, ")
    assert f"384,000 m³ modelled (P10 to P90: {low} to {high} m³, from 20 real" in caplog.text
    none = gv.threshold_volume(VALUES, GRID, MODEL, above=99, realizations=2)
    assert "no cell of the 384,000 m³ modelled where iron is above 99" in none.attrs["summary"]
    assert "threshold 99 is outside the samples of iron" in caplog.text


def test_a_volume_in_no_doubt_gets_no_extra_digits():
    grid = GRID.assign(inside=(("x", "elevation", "y"), SHARES / 7))
    summary = gv.threshold_volume(VALUES, grid, MODEL, above=0, realizations=9).attrs["summary"]
    whole = f"{round(960 * SHARES.sum() / 7, -2):,.0f}"
    assert f"in {whole} m³, 100% of the {whole} m³ modelled (P10 to P90: {whole} to" in summary


def test_blocks_of_a_model_that_is_mostly_nugget_warn_and_points_count_it():
    model, options = gv.Model([], nugget=1, mean=10), {"above": 11, "realizations": 20}
    with pytest.warns(gv.GeovolWarning, match="nugget is 100% of"):
        assert not gv.threshold_volume(VALUES, GRID, model, **options)["volume"].any()
    points = gv.threshold_volume(VALUES, GRID, model, discretization=1, **options)
    assert points["volume"].mean() / 384_000 == pytest.approx(stats.norm.sf(1), abs=0.015)


def test_samples_that_all_equal_the_threshold_are_refused():
    with pytest.raises(gv.GeovolError, match="equals the threshold"):
        gv.threshold_volume(0 * VALUES, GRID, MODEL, above=0)


def test_normal_scores_cannot_speak_of_a_threshold_beyond_the_samples():
    model = MODEL.replace(transform="normal_score")
    with pytest.warns(gv.GeovolWarning, match="looks surer than it is"):
        gv.threshold_volume(VALUES, GRID, model, above=15, realizations=2)


@pytest.mark.filterwarnings("ignore:.*duplicate a position")
def test_calcofi_agrees_with_the_depth_at_which_its_casts_run_short_of_oxygen(shared):
    samples = gv.read_samples(shared / "data/calcofi/calcofi_2019_07.csv")
    grid = gv.make_grid(samples, shape=(20, 20, 40), bottom="bottomd")
    answer = gv.threshold_volume(samples["oxygen"], grid, below=1.4, realizations=20)
    bottles = samples["oxygen"].dropna("sample").to_dataframe()
    crossings = [
        np.interp(-1.4, -cast["oxygen"].cummin(), cast["depth"])
        for _, cast in bottles.sort_values("depth").groupby("station")
        if cast["oxygen"].min() < 1.4
    ]
    water = grid["inside"] * gv.cell_volumes(grid)
    least, most = (
        water.where(grid["depth"] > at).sum() for at in np.percentile(crossings, (80, 20))
    )
    assert least < answer["volume_p10"] < answer["volume_p90"] < most
    assert answer["total_volume"] == pytest.approx(float(water.sum()))


@pytest.mark.filterwarnings("ignore:.*too few samples")
def test_cells_out_of_reach_are_left_out_with_a_warning():
    search = gv.Search((15, 15, 8))
    reached = float(gv.krige(VALUES, GRID, MODEL, search)["iron"].notnull().mean())
    with pytest.warns(gv.GeovolWarning, match=f"leaves out {100 * (1 - reached):.3g}% of the grid"):
        answer = gv.threshold_volume(VALUES, GRID, MODEL, search, below=11, realizations=2)
    assert answer["total_volume"] == pytest.approx(384_000 * reached)


@pytest.mark.parametrize("name", ["probability", "volume", "threshold"])
def test_a_variable_may_be_named_like_a_result(name):
    answer = gv.threshold_volume(VALUES.rename(name), GRID, MODEL, below=11, realizations=2)
    expected = gv.threshold_volume(VALUES, GRID, MODEL, below=11, realizations=2)
    xr.testing.assert_equal(answer, expected)


def test_the_answer_is_written_read_back_and_drawn(tmp_path):
    answer = gv.threshold_volume(VALUES, MASKED, MODEL, below=11, realizations=9)
    with gv.open_volume(answer.geovol.write(tmp_path / "answer.nc")) as stored:
        xr.testing.assert_allclose(stored, answer, rtol=1e-6)
        assert stored.attrs["summary"] == answer.attrs["summary"]
        curves = gv.plot_volume_curve(stored).axes[0]
    np.testing.assert_allclose(curves.lines[0].get_ydata(), np.median(answer["curve"], 0), 1e-6)
    assert curves.get_ylabel() == "Volume below the threshold (m³)"


@pytest.mark.parametrize(
    ("units", "measure", "factor", "expected"),
    [
        ("µg/L", "m3", 1e-6, "kg"),
        ("mg m-3", "m3", 1e-6, "kg"),
        ("g/cm³", "m3", 1000, "kg"),
        ("ml/l", "m3", 1e-3, "m3"),
        ("UMOL/L", "m3", 1e-3, "mol"),
        ("nM", "m3", 1e-6, "mol"),
        ("t/km^2", "m2", 1e-3, "kg"),
        ("µmol/kg", "m3", 1, "µmol/kg m3"),
        ("mg/L", "m2", 1, "mg/L m2"),
        ("", "m3", 1, "m3"),
    ],
)
def test_units_of_the_amount(units, measure, factor, expected):
    assert amount_of(units, measure)[:2] == (pytest.approx(factor), expected)


@pytest.mark.parametrize(
    ("grid", "options", "words"),
    [
        (GRID, {}, "either below= or above="),
        (GRID, {"below": 1, "above": 2}, "either below= or above="),
        (GRID, {"below": np.nan}, "below must be a finite number"),
        (VALUES, {"below": 11}, "points, which have no volume"),
        (MODEL, {"below": 11}, "grid must be a grid"),
        (GRID.assign(inside=0 * GRID["x"]), {"below": 11}, "all are masked"),
        (GRID.assign(inside=255 + 0 * GRID["x"]), {"below": 11}, "from 0 to 1, not 255"),
    ],
)
def test_bad_arguments(grid, options, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.threshold_volume(VALUES, grid, MODEL, realizations=2, **options)
