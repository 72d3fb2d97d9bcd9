"""``geovol kt3d`` against kt3d's own output, and against plain algebra for its other modes."""

import json
import shutil
from pathlib import Path

import dense
import numpy as np
import pandas as pd
import pytest

import geovol as gv

CASES = json.loads((Path(__file__).parents[1] / "reference/kt3d/cases.json").read_text())["cases"]
RANDOM = np.random.default_rng(5)
PLACES = (RANDOM.random((24, 3)) * (100, 100, 20)).round(3)
VALUES, SECONDARY = RANDOM.normal(5, 1, (2, 24)).round(3)
HOLES, GRIDDED = np.arange(24) // 4, RANDOM.normal(5, 1, 12).round(3)
CENTRES = dense.centres_of(dense.grid_of((20, 25, 5), (30, 50, 10), (3, 2, 2)))
MODEL = gv.Model([gv.Structure("spherical", 1.5, (90, 60, 20), (30, 0, 0))], nugget=0.2)
LINES = {
    "start": "   Parameters for KT3D\n\nSTART OF PARAMETERS:",
    "data": "data.dat   -file with data",
    "columns": "0 2 3 4 5 6   -columns",
    "limits": "-900 1.0e21",
    "option": "0   -option: 0=grid, 1=cross, 2=jackknife",
    "jackknife": "jack.dat",
    "jackknife_columns": "1 2 3 4 5",
    "debugging": "0\nkt3d.dbg",
    "output": "kt3d.out",
    "grid": "3 20 30\n2 25 50\n2 5 10",
    "parts": "1 1 1",
    "samples": "1 99\n0",
    "search": "999 999 999\n0 0 0",
    "method": "1 0   -0=SK,1=OK,2=non-st SK,3=exdrift",
    "drift": "0 0 0 0 0 0 0 0 0",
    "trend": "0   -0, variable; 1, estimate trend",
    "secondary": "drift.dat\n1",
    "structures": "1 0.2\n1 1.5 30 0 0\n90 60 20",
}


def save(path, *columns):
    names = [f"column {letter}" for letter in "abcdef"[: np.column_stack(columns).shape[1]]]
    header = "\n".join(["Synthetic", str(len(names)), *names])
    np.savetxt(path, np.column_stack(columns), "%.10g", header=header, comments="")


def results(path):
    lines = path.read_text().splitlines()
    numbers = np.loadtxt(lines[2 + int(lines[1].split()[0]) :], ndmin=2)
    return np.where(numbers == -999, np.nan, numbers).T


@pytest.fixture
def kt3d(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("data.dat", HOLES, PLACES, VALUES, SECONDARY)
    save("drift.dat", GRIDDED)

    def run_with(refused=False, **changes):
        (tmp_path / "kt3d.par").write_text("\n".join((LINES | changes).values()))
        status, _, errors = run("kt3d", "kt3d.par")
        assert status == 2 * refused, errors
        assert (tmp_path / "kt3d.out").exists() != refused
        return errors if refused else results(tmp_path / "kt3d.out")

    return run_with


def constrained(at_samples, at_targets):
    """Kriging of all the samples at the cells' centres, with these terms of the mean."""
    between = dense.covariance(MODEL, PLACES, PLACES) + MODEL.nugget * np.eye(24)
    terms = np.column_stack([np.ones(24), *at_samples])
    matrix = np.block([[between, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    towards = np.vstack([dense.covariance(MODEL, PLACES, CENTRES), np.ones(12), *at_targets])
    weights = np.linalg.solve(matrix, towards)
    return VALUES @ weights[:24], MODEL.sill - (weights * towards).sum(axis=0)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_kt3d(run, reference, tmp_path, name):
    for file in ("samples.dat", f"{name}.par"):
        shutil.copy(reference / "kt3d" / file, tmp_path)
    assert run("kt3d", tmp_path / f"{name}.par")[0] == 0
    expected = pd.read_csv(reference / f"kt3d/{name}.csv")[["estimate", "variance"]]
    np.testing.assert_allclose(results(tmp_path / f"{name}.out").T, expected, rtol=0, atol=1e-7)
    header = (tmp_path / f"{name}.out").read_text().splitlines()[1:4]
    assert header == ["    2    8    6    5", "Estimate", "EstimationVariance"]


def test_the_books_layout_and_fortran_habits_read_alike(kt3d, tmp_path):
    expected = kt3d()
    (tmp_path / "my data").mkdir()
    (tmp_path / "data.dat").rename(tmp_path / "my data/d.dat")
    found = kt3d(
        data="my data\\d.dat \\file with data\r",
        columns="2,3,4, 5,0   \\ columns for X, Y, Z, var\r\n",
        limits="-9.0D2\t1.0d21",
        drift="9*0",
    )
    np.testing.assert_array_equal(found, expected)


def test_drift_terms_are_taken_one_by_one(kt3d):
    def terms(places):
        x, _, z = places.T / 50
        return x, z, z * z, x * z

    expected = constrained(terms(PLACES), terms(CENTRES))
    np.testing.assert_allclose(kt3d(drift="1 0 1 0 0 1 0 1 0"), expected, atol=1e-8)


def test_an_external_drift_and_a_trimmed_cell(kt3d):
    save("drift.dat", np.r_[-999, GRIDDED[1:]])
    expected = np.array(constrained([SECONDARY], [GRIDDED]))
    expected[:, 0] = np.nan
    np.testing.assert_allclose(kt3d(method="3 0"), expected, atol=1e-9)


def test_a_varying_mean_is_simple_kriging_of_what_it_leaves(kt3d):
    simple = MODEL.replace(mean=0)
    found = [dense.solve(simple, PLACES, VALUES - SECONDARY, at[None])[:2] for at in CENTRES]
    np.testing.assert_allclose(kt3d(method="2 77"), np.add(found, np.c_[GRIDDED, 0 * GRIDDED]).T)


@pytest.mark.parametrize(("hole", "parts"), [(0, (1, 1, 1)), (1, (1, 1, 1)), (0, (2, 3, 2))])
def test_cross_validation_leaves_out_the_sample_or_its_hole(kt3d, hole, parts):
    folds, used = HOLES if hole else np.arange(24), VALUES < 5.5
    found = kt3d(
        option="1", columns=f"{hole} 2 3 4 5 0", parts="{} {} {}".format(*parts), limits="0 5.5"
    )
    block = dense.subcells_of((30, 50, 10), parts)
    estimate, variance = np.transpose(
        [
            dense.solve(MODEL, PLACES[kept], VALUES[kept], place + block)[:2]
            for place, kept in zip(PLACES, used & (folds != folds[:, None]), strict=True)
        ]
    )
    true = np.where(used, VALUES, np.nan)
    assert not used.all()
    np.testing.assert_allclose(found, [*PLACES.T, true, estimate, variance, estimate - true])


def test_the_jackknife_never_uses_a_sample_at_the_place_itself(kt3d):
    save("jack.dat", np.r_[CENTRES, PLACES[:1]], np.arange(13), np.r_[GRIDDED, 5])
    found = kt3d(option="2", method="3 0")
    np.testing.assert_allclose(found[4:6, :12], constrained([SECONDARY], [GRIDDED]), atol=1e-9)
    alone = dense.solve(MODEL, PLACES[1:], VALUES[1:], PLACES[:1])[:2]
    np.testing.assert_allclose(kt3d(option="2")[4:6, 12], alone)


@pytest.mark.parametrize(
    ("lines", "variogram"),
    [
        ("4 0.3 90 0 0\n1.5 0.75 0", lambda x, y: 0.3 * np.hypot(x, 2 * y) ** 1.5),
        ("5 0.3 90 0 0\n40 1e21 1e21", lambda x, y: 0.3 * (1 - np.cos(np.pi * x / 40))),
    ],
    ids=["power", "hole effect"],
)
def test_a_map_with_gslibs_own_parameters(kt3d, lines, variogram):
    found = kt3d(
        columns="2 3 0 5 0",
        grid="3 20 30\n2 25 50\n1 0 1",
        search="999 999 0\n0 0 0",
        structures=f"1 0.1\n{lines}",
    )
    steps = PLACES[:, None, :2] - np.r_[PLACES, CENTRES[:6]][:, :2]
    gamma = np.r_[variogram(*steps.transpose(2, 0, 1)) + 0.1 * steps.any(axis=-1), np.ones((1, 30))]
    weights = np.linalg.solve(np.c_[gamma[:, :24], np.r_[np.ones(24), 0]], gamma[:, 24:])
    expected = VALUES @ weights[:24], (weights * gamma[:, 24:]).sum(axis=0)
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trend": "1"}, "lacks kt3d's estimate of the trend"),
        ({"option": "-1"}, "lacks kt3d's indicator-type"),
        ({"drift": "1 0 0 0 0 0 1 0 0"}, "xy without y"),
        ({"method": "4 0"}, "lacks kriging type 4"),
        ({"structures": "1 0\n6 1 0 0 0\n1 1 1"}, "lacks structure type 6"),
        ({"structures": "1 0\n5 1 0 0 0\n9 9 9"}, "one axis only"),
        ({"structures": "2 0\n1 1 0 0 0\n9 9 9"}, "ends before a structure's type"),
        ({"parts": "2 two 2"}, "Line 16 of kt3d.par: expected the three numbers of sub-cells"),
        ({"columns": "0 2 3 4 9 0"}, "columns 1 to 6"),
        ({"limits": "50 60"}, "within the trimming limits"),
        ({"data": "absent.dat"}, "no file 'absent.dat'"),
        ({"data": "kt3d.par"}, "not a Geo-EAS file"),
        ({"output": "data.dat"}, "also an input"),
        ({"start": "Parameters"}, "START OF PARAMETERS"),
        ({"samples": "1 1\n0"}, "at least 2 samples"),
        ({"method": "3 0", "grid": "4 20 30\n2 25 50\n2 5 10"}, "12 rows, but the grid has 16"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(kt3d, changes, words):
    assert words in kt3d(refused=True, **changes)
