"""``geovol model``, from a file to a volume."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import geovol as gv
from geovol.readers.examples import data_folder

OUTFALL = data_folder() / "synthetic_outfall.csv"
SMALL = ("--value", "iron", "--where", "season=rainy", "--shape", "8,6,4")
BY_HAND = ("--structure", "spherical sill=900 ranges=3000,2000,10 angles=30,0,0", "--nugget", "50")


@pytest.fixture
def model(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *options, output="out.nc": run("model", OUTFALL, "-o", output, *options)


def test_the_main_job_on_a_real_cruise(run, shared, tmp_path):
    cruise, path = shared / "data/calcofi/calcofi_2019_07.csv", tmp_path / "oxygen.nc"
    status, said, _ = run("model", cruise, "--value", "oxygen", "--units", "mL/L", "-o", path)
    assert status == 0
    for topic in ("Read 1,852", "Grid:", "Model of", "Search:", "mean profile", "same samples"):
        assert topic in said
    assert said.count("Set aside 36 samples") == 1
    oxygen, bottles = xr.load_dataset(path)["oxygen"], gv.read_samples(cruise)
    assert oxygen.dims == ("depth", "y", "x")
    assert 0.3 < oxygen.notnull().isel(depth=0).mean() < 0.9
    for depth in (10, 200, 500):
        measured = bottles["oxygen"].where(bottles["depth"] == depth)
        middle = oxygen.sel(depth=depth, method="nearest").median()
        assert measured.quantile(0.1) < middle < measured.quantile(0.9)


def test_flags_give_what_python_gives(model):
    search = ("--radii", "6000,4000,20", "--angles", "30,0,0", "--max-samples", "12")
    assert (
        model(*SMALL, *BY_HAND, *search, "--discretization", "3,3,1", "--quantiles", "0.9")[0] == 0
    )
    samples = gv.load_example("outfall")
    iron = samples["iron"][samples["season"] == "rainy"]
    expected = gv.krige(
        iron,
        gv.make_grid(iron, shape=(8, 6, 4)),
        gv.Model([gv.Structure("spherical", 900, (3000, 2000, 10), 30)], nugget=50),
        gv.Search((6000, 4000, 20), 30, max_samples=12),
        discretization=(3, 3, 1),
        quantiles=[0.9],
    )
    with gv.open_volume("out.nc") as found:
        for name in expected:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-6)


@pytest.mark.parametrize("saved", ["model.json", "first.nc"])
def test_a_saved_model_search_and_grid_repeat_a_run(model, saved):
    first = ("--normalize", "unit", "--max-samples", "9", "--save-model", "model.json")
    assert model(*SMALL, *first, output="first.nc")[0] == 0
    status, said, _ = model(
        *SMALL[:4], "--model", saved, "--search", "first.nc", "--grid", "first.nc"
    )
    assert status == 0
    assert "as given" in said
    xr.testing.assert_equal(xr.load_dataset("out.nc")["iron"], xr.load_dataset("first.nc")["iron"])


def test_a_kind_alone_is_fitted_around_what_is_fixed(model):
    assert model(*SMALL, "--structure", "gaussian ranges=2000,2000,9", "--nugget", "7")[0] == 0
    fitted = gv.Model.from_json(xr.load_dataset("out.nc").attrs["geovol_model"])
    assert fitted.nugget == pytest.approx(7)
    assert fitted.structures[0].ranges == pytest.approx((2000, 2000, 9))


def test_several_variables_share_one_file(model):
    assert model(*SMALL, "--value", "Manganese", "--no-validate")[0] == 0
    with gv.open_volume("out.nc") as volume:
        assert volume["iron"].attrs["geovol_model"] != volume["manganese"].attrs["geovol_model"]
        assert set(volume.encoding["samples"]) == {"iron", "manganese"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "--value"),
        (("--value", "copper"), "manganese"),
        (("--value", "iron", "--where", "season=winter"), "rainy"),
        (("--value", "iron", "--where", "season"), "COLUMN=VALUE"),
        ((*SMALL, "--nugget", "1"), "--structure"),
        ((*SMALL, "--structure", "spherical sill=high"), "ranges=4000"),
        ((*SMALL, "--structure", "spherical sil=1 sill=1 ranges=5"), "no field 'sil'"),
        ((*SMALL, "--model", "absent.json"), "absent.json"),
        ((*SMALL, *BY_HAND, "--radii", "1,x"), "--radii"),
        ((*SMALL, *BY_HAND, "--angles", "30"), "radii"),
        ((*SMALL, "--above", "50", "--method", "nearest"), "--above cannot be used with --method"),
        ((*SMALL, "--save-model", "out.nc"), "another name"),
        ((*SMALL[:4], "--spacing", "0.001,0.001,0.001"), "spacing"),
    ],
)
def test_bad_input_gives_one_message_and_no_file(model, tmp_path, options, message):
    status, _, error = model(*options)
    assert status == 2
    assert message in error
    assert not list(tmp_path.iterdir())


def test_the_input_is_never_overwritten(run, tmp_path):
    copy = tmp_path / "survey.csv"
    copy.write_bytes(OUTFALL.read_bytes())
    assert run("model", copy, "--value", "iron", "-o", copy)[0] == 2
    assert copy.read_bytes() == OUTFALL.read_bytes()


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import geovol; geovol.krige; geovol.read_samples", ("vtkmodules", "matplotlib")),
        ("from geovol.cli import main; main(['--help'])", ("numpy", "xarray", "numba")),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    watch = f"import atexit, sys; atexit.register(lambda: print(sys.modules.keys() & {unwanted}))"
    done = subprocess.run(
        [sys.executable, "-c", f"{watch}; {code}"], capture_output=True, check=True
    )
    assert done.stdout.splitlines()[-1] == b"set()"


def test_a_threshold_adds_its_answer_and_probability(model):
    status, said, _ = model(*SMALL, "--above", "50", "--realizations", "20", "--no-report")
    assert status == 0
    volume = xr.load_dataset("out.nc")
    assert volume["iron_probability"].attrs["comment"] in said
    assert volume["iron_probability"].where(volume["iron"] > 60).mean() > 0.5
    assert volume["iron_probability"].where(volume["iron"] < 10).mean() < 0.05


def test_groups_combine_with_other_methods(model):
    options = ("--by", "season", "--method", "nearest", "--shape", "8,6,4")
    assert model("--value", "iron", *options)[0] == 0
    samples = gv.load_example("outfall")
    with gv.open_volume("out.nc") as volume:
        assert volume["iron"].sizes["time"] == 3
        dry = volume["iron"].isel(time=0).values
    measured = samples["iron"][samples["season"] == "dry"].values.astype(dry.dtype)
    assert np.isin(dry[np.isfinite(dry)], measured).all()


def test_local_workers_give_what_threads_give(model):
    options = (*SMALL, *BY_HAND, "--no-validate", "--no-report")
    assert model(*options)[0] == model(*options, "--workers", "2", output="workers.nc")[0] == 0
    xr.testing.assert_equal(xr.load_dataset("workers.nc"), xr.load_dataset("out.nc"))
