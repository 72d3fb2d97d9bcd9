import runpy

import numpy as np
import pandas as pd
import pytest

import geovol as gv
from geovol.readers.examples import data_folder


def test_the_script_reproduces_the_synthetic_survey():
    script = runpy.run_path(str(data_folder() / "make_synthetic_outfall.py"))
    assert script["survey_text"]() == (data_folder() / "synthetic_outfall.csv").read_text("utf-8")


def test_the_chiapas_series_are_the_reference_with_their_provenance(reference):
    expected = pd.read_csv(reference / "chiapas/rainfall_days_1_48.csv")
    found = gv.load_example("chiapas").to_dataframe()[["gauge", "x", "rain", "split", "provenance"]]
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("name", ["outfall", "outfall_truth"])
def test_synthetic_data_say_so(name):
    data = gv.load_example(name)
    assert "Synthetic" in data.attrs["title"]
    assert "synthetic" in data["iron"].long_name
    assert "synthetic" in data["manganese"].long_name


def test_each_season_samples_the_truth_and_hits_the_plume():
    truth = gv.load_example("outfall_truth")
    for season, samples in gv.load_example("outfall").groupby("season"):
        at = {axis: samples[axis].variable for axis in ("longitude", "latitude", "depth")}
        error = np.log(samples["iron"].values / truth["iron"].sel(season=season).interp(at).values)
        assert 0.03 < np.sqrt(np.mean(error**2)) < 0.07
        assert (samples["iron"] > 50).sum() >= 3
        assert (samples["depth"] < samples["seabed depth"]).all()
        assert len(set(samples["station"].values)) == 25


def test_coahuila_is_the_published_table(shared):
    published = pd.read_csv(shared / "reference/coahuila/coahuila_stations.csv")
    samples = gv.load_example("coahuila")
    np.testing.assert_array_equal(samples["temperature"], published["mean_annual_temperature_c"])
    np.testing.assert_allclose(samples["latitude"], published["latitude"], rtol=1e-15)
    assert "Sánchez Aspeytia" in samples.attrs["references"]


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(gv.GeovolError, match="outfall, outfall_truth, coahuila"):
        gv.load_example("altamira")
