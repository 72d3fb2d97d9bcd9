"""The options that choose a method give what the Python functions give."""

import click
import numpy as np
import pytest
import xarray as xr

import geovol as gv
from geovol.cli.estimating import estimate, save_model
from geovol.cli.methods import method_options
from geovol.cli.modelling import modelling_options

STRUCTURE = ["--structure", "spherical sill=400 ranges=2500,2500,10"]
MODEL = gv.Model([gv.Structure("spherical", 400, (2500, 2500, 10))])

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")


@pytest.fixture(scope="module")
def rainy():
    samples = gv.load_example("outfall")
    return samples.isel(sample=samples["season"] == "rainy")


@pytest.fixture(scope="module")
def grid(rainy):
    return gv.make_grid(rainy, shape=(6, 6, 4)).compute()


@pytest.fixture
def volume_for(rainy, grid):
    volumes = []

    @click.command()
    @method_options
    @modelling_options
    def command(method, modelling):
        volumes.append(estimate(rainy, rainy["iron"], grid, method, modelling)[0])

    def invoke(*arguments):
        command.main([str(each) for each in arguments], standalone_mode=False)
        return volumes.pop()

    return invoke


def test_each_method_matches_its_function_and_is_validated(volume_for, rainy, grid, caplog):
    iron, few = rainy["iron"], gv.Search(3000, max_samples=5)
    cases = {
        "--method nearest --anisotropy 90": gv.interpolate(iron, grid, "nearest", anisotropy=90),
        "--method triangulation": gv.interpolate(iron, grid, "triangulation"),
        "--method inverse-distance --power 3 --radii 3000 --max-samples 5": gv.interpolate(
            iron, grid, search=few, power=3
        ),
        "--method median-polish --bands 3,3,2 *": gv.krige_median_polish(
            iron, grid, MODEL, bands=(3, 3, 2)
        ),
        "--error Manganese *": gv.krige(iron, grid, MODEL, error_sd=rainy["manganese"]),
        "--error 2 --follow 0 --follow seabed_depth *": gv.krige(
            iron, grid, MODEL, error_sd=2, follow=(0, rainy["seabed depth"])
        ),
    }
    for text, expected in cases.items():
        caplog.clear()
        found = volume_for(*text.rstrip("*").split(), *STRUCTURE * text.endswith("*"))
        xr.testing.assert_equal(found.compute(), expected.compute())
        assert "Typical error (RMSE)" in caplog.text


def test_indicators_are_probabilities_of_exceeding(volume_for, rainy, grid):
    expected = gv.krige_indicators(rainy["iron"], grid, MODEL, above=(10, 50))
    xr.testing.assert_equal(volume_for("--indicator", "10,50", *STRUCTURE), expected)


def test_a_fitted_coregionalization_is_saved_and_used_again(volume_for, tmp_path):
    fitted = volume_for("--with", "manganese", "--structure", "spherical", "--transform", "log")
    save_model(fitted, tmp_path / "both.json")
    assert gv.Coregionalization.load(tmp_path / "both.json").transforms[1].kind == "log"
    again = volume_for("--with", "manganese", "--model", tmp_path / "both.json")
    np.testing.assert_array_equal(again["iron"], fitted["iron"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("--power 3", "--power does not apply to kriging"),
        ("--method nearest --nugget 1", "--nugget does not apply to the nearest"),
        ("--method triangulation --with manganese", "--with does not apply"),
        ("--with manganese --error 1", "--error does not apply to --with"),
        ("--indicator 5 --structure spherical", "fits a model of its own"),
        ("--with zinc", "zinc"),
    ],
)
def test_no_option_is_ignored(volume_for, text, words):
    with pytest.raises(gv.GeovolError, match=words):
        volume_for(*text.split())
