"""``geovol model`` with groups gives what `krige_groups` does."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely

import geovol as gv
from geovol.readers.examples import data_folder

MODEL = gv.Model([gv.Structure("spherical", 1, (3000, 3000, 20))], nugget=0.1)
GIVEN = ["--structure", "spherical sill=1 ranges=3000,3000,20", "--nugget", "0.1", "--no-report"]
WEST, EAST = shapely.box(-98, 22, -97.81, 23), shapely.box(-97.81, 22, -97, 23)
ZONES = {"west": WEST, "east": EAST}
LAYERS = {
    f"{zone} layer {number}": {"polygon": polygon, **limits}
    for zone, polygon in ZONES.items()
    for number, limits in enumerate([{"bottom": 6}, {"top": 6}], 1)
}


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--by", "Season"], {"by": "season"}),
        (["--by", "year", "--by-level"], {"by": "year", "by_level": True}),
        (["--levels", "0,9"], {"by_level": [0, 9]}),
        (["--domains", "zones.geojson", "--boundary", "6"], {"domains": LAYERS}),
    ],
)
def test_the_flags_krige_groups(run, tmp_path, monkeypatch, flags, options):
    monkeypatch.chdir(tmp_path)
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": polygon.__geo_interface__}
        for name, polygon in ZONES.items()
    ]
    (tmp_path / "zones.geojson").write_text(json.dumps({"features": features}))
    file, names = (
        data_folder() / "synthetic_outfall.csv",
        ["--value", "iron", "--value", "manganese"],
    )
    status, _, errors = run("model", file, *names, *GIVEN, "--shape", "6,5,4", *flags, "-o", "o.nc")
    assert status == 0, errors
    samples = gv.load_example("outfall").set_coords("season")
    grid = gv.make_grid(samples, shape=(6, 5, 4))
    expected = gv.krige_groups(samples[["iron", "manganese"]], grid, MODEL, **options).compute()
    with gv.open_volume("o.nc") as found:
        for name in expected:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-6)


@pytest.mark.parametrize("method", [["--with", "manganese"], ["--error", "manganese"]])
def test_each_group_takes_its_own_rows_of_another_column(run, tmp_path, method):
    command = ["model", data_folder() / "synthetic_outfall.csv", "--value", "iron", *method]
    command += ["--structure", "spherical", "--no-validate", "--no-report"]
    cells = ["--shape", "4,4,3", "--grid-crs", "4326", "--bounds", "-97.83,-97.79,22.32,22.36,0,12"]
    for name, rows in {"all": ["--by", "season"], "one": ["--where", "season=rainy"]}.items():
        status, _, errors = run(*command, *cells, *rows, "-o", tmp_path / f"{name}.nc")
        assert status == 0, errors
    with gv.open_volume(tmp_path / "all.nc") as every, gv.open_volume(tmp_path / "one.nc") as one:
        rainy = every["iron"].isel(time=list(every["season"].values).index("rainy"))
        assert one["iron"].notnull().all()
        np.testing.assert_allclose(rainy, one["iron"], rtol=1e-6)


def test_a_series_by_date_goes_through_the_command(run, tmp_path):
    dates = pd.date_range("2021-03-01", periods=20, freq="2D")
    pd.DataFrame({"date": dates, "flow": np.arange(20.0)}).to_csv(tmp_path / "s.csv", index=False)
    flags = [
        "--structure",
        "linear sill=1 ranges=1",
        "--spacing",
        "1",
        "--no-report",
        "-o",
        tmp_path / "s.nc",
    ]
    status, _, errors = run("model", tmp_path / "s.csv", *flags)
    assert status == 0, errors
    with gv.open_volume(tmp_path / "s.nc") as found:
        steps = (found["time"].values - dates.values[0]) / np.timedelta64(2, "D")
        np.testing.assert_allclose(found["flow"], steps.clip(0, 19), atol=1e-5)
