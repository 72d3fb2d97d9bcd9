"""Files of format version 1 stay readable."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geovol as gv
from geovol.space.crs import crs_of

STORED = Path(__file__).parents[1] / "stored"
SYNTHETIC = pd.DataFrame(
    {
        "x": 500_000 + np.array([20.0, 390, 200, 30, 350]),
        "y": 6_000_000 + np.array([10.0, 30, 70, 140, 120]),
        "depth": [0.5, 3.5, 2, 3, 1],
        "station": ["Ría", "B", "C", "D", "E"],
        "salinity (PSU)": [31.0, 35.5, 33.25, 34, 32],
    }
)
MODEL = gv.Model([gv.Structure("spherical", sill=2.0, ranges=(600, 600, 8))], nugget=0.1)
SEARCH = gv.Search(radii=(900, 900, 12), max_samples=8)


def kriged():
    samples = gv.read_samples(SYNTHETIC, crs=32614)
    bounds = (500_000, 500_400), (6_000_000, 6_000_150), (0, 4)
    grid = gv.make_grid(samples, spacing=(100, 50, 2), bounds=bounds)
    return gv.krige(samples["salinity"], grid, MODEL, SEARCH)


@pytest.fixture(params=["volume_v1.nc", "volume_v1.zarr.zip"])
def stored(request, tmp_path):
    path = STORED / request.param
    if path.suffix == ".zip":
        shutil.unpack_archive(path, tmp_path / path.stem)
        path = tmp_path / path.stem
    with gv.open_volume(path) as volume:
        yield volume


def test_format_1_opens_whole(stored):
    fresh = kriged()
    assert stored.attrs["geovol_format_version"] == 1
    assert set(stored.data_vars) == {f"salinity{end}" for end in ("", "_sd", "_count", "_status")}
    for name in (*stored.data_vars, "x", "y", "depth"):
        np.testing.assert_allclose(stored[name], fresh[name], rtol=1e-7)
    assert stored["salinity"].chunks is not None
    assert stored["salinity"].attrs["units"] == "PSU"
    assert crs_of(stored).to_epsg() == 32614
    assert gv.Model.from_json(stored.attrs["geovol_model"]) == MODEL
    assert gv.Search.from_json(stored.attrs["geovol_search"]) == SEARCH
    samples = stored.encoding["samples"]
    assert samples["salinity"].values.tolist() == SYNTHETIC["salinity (PSU)"].tolist()
    assert samples["station"].values.tolist() == SYNTHETIC["station"].tolist()
