"""The questions that ``geovol model`` answers."""

import numpy as np
import pytest

import geovol as gv
from geovol.readers.examples import data_folder

STRUCTURE = "spherical sill=1 ranges=3000,2000,10"
MODEL = gv.Model([gv.Structure("spherical", 1, (3000, 2000, 10))], transform="log")


@pytest.fixture
def model(run, tmp_path):
    usual = ["--value", "iron", "--where", "season=rainy", "--shape", "8,6,4", "--no-report"]
    usual += ["--structure", STRUCTURE, "--transform", "log", "--no-validate"]
    source, path = data_folder() / "synthetic_outfall.csv", tmp_path / "out.nc"
    return lambda *options: run("model", source, "-o", path, *usual, *options)


def test_the_answers_are_those_of_the_functions(model, tmp_path):
    options = ("--below", 9, "--realizations", 7, "--seed", 5, "--next-stations", 2)
    status, said, _ = model(*options)
    samples = gv.load_example("outfall")
    iron = samples["iron"][samples["season"] == "rainy"]
    grid = gv.make_grid(iron, shape=(8, 6, 4))
    answer = gv.threshold_volume(iron, grid, MODEL, below=9, realizations=7, seed=5)
    assert status == 0
    assert said.count(answer.attrs["summary"]) == 1
    with gv.open_volume(tmp_path / "out.nc") as volume:
        probability = volume["iron_probability"]
        np.testing.assert_allclose(probability, answer["probability"], rtol=1e-6)
        assert probability.attrs["volume_p90"] == answer["volume_p90"]
        assert (probability.attrs["below"], probability.attrs["geovol_seed"]) == (9, 5)
    for station in gv.next_stations(iron, grid, MODEL, below=9, count=2, seed=5).itertuples():
        assert f"{station.Index}  {station.longitude:.6f}  {station.latitude:.6f}" in said


@pytest.mark.parametrize("grouping", [("--boundary", 6), ("--levels", "1,5,9,13")])
def test_one_groups_volume_does_not_pass_for_the_whole_files(model, tmp_path, grouping):
    assert model("--above", 9, "--realizations", 2, *grouping)[1].count("(P10 to P90") > 1
    with gv.open_volume(tmp_path / "out.nc") as volume:
        attributes = volume["iron_probability"].attrs
    assert attributes["above"] == 9
    assert not attributes.keys() & {"volume_p50", "comment"}


def test_the_answer_follows_layers_and_weighs_errors(model):
    status, said, errors = model("--below", 9, "--follow", "seabed depth", "--error", 2)
    samples = gv.load_example("outfall")
    rainy = samples.isel(sample=samples["season"] == "rainy")
    question = (rainy["iron"], gv.make_grid(rainy["iron"], shape=(8, 6, 4)), MODEL)
    answer = gv.threshold_volume(*question, below=9, follow=rainy["seabed depth"], error_sd=2)
    assert status == 0, errors
    assert answer.attrs["summary"] in said
    assert gv.threshold_volume(*question, below=9).attrs["summary"] not in said


def test_zero_is_a_threshold_like_any_other(model):
    assert "iron is above 0 µg/L in" in model("--above", 0, "--realizations", 2)[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--below", 1, "--above", 2), "either --below or --above"),
        (("--below", "nan"), "finite number"),
        (("--realizations", 5), "--realizations is for the volume"),
        (("--seed", 0), "--seed needs"),
        (("--next-stations", 0), "--next-stations"),
    ],
)
def test_slips_are_refused_before_the_file_is_read(model, tmp_path, options, words):
    status, said, errors = model(*options)
    assert (status, said) == (2, "")
    assert words in errors
    assert not (tmp_path / "out.nc").exists()
