"""Each group of `krige_groups` must equal `krige` of that group's samples alone."""

import json
import shutil
import subprocess

import dask
import dense
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import geovol as gv
from geovol.api.grouping.cuts import Grouping
from geovol.views.positions import same_group

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(is negative|only|one series):geovol.GeovolWarning"
)
MODEL = gv.Model([gv.Structure("spherical", 1, (3000, 3000, 20))], nugget=0.1)
OTHER = gv.Model([gv.Structure("exponential", 5, (900, 2000, 8))], nugget=1)
SEARCH = gv.Search(max_samples=12)
SPLIT = 623_000


@pytest.fixture(scope="module")
def samples():
    return gv.load_example("outfall")


@pytest.fixture(scope="module")
def grid(samples):
    return gv.make_grid(samples, shape=(8, 7, 6))


@pytest.fixture(scope="module")
def rainy(samples):
    table = samples.isel(sample=samples["season"] == "rainy").to_dataframe()
    return gv.read_samples(table[["longitude", "latitude", "depth", "iron"]], crs=32614)["iron"]


def assert_same(found, expected, name="iron"):
    for suffix in ("", "_sd", "_count", "_status"):
        assert found[name + suffix].dtype == expected[name + suffix].dtype
        np.testing.assert_allclose(found[name + suffix], expected[name + suffix], rtol=1e-9)


def refuse(*_, **__):
    raise AssertionError("something was computed early")


def test_seasons_and_variables_are_stacked_with_their_own_models(samples, grid):
    models = {"iron": {"dry": OTHER, "rainy": MODEL, "northers": MODEL}, "manganese": OTHER}
    with dask.config.set(scheduler=refuse):
        volume = gv.krige_groups(
            samples[["iron", "manganese", "season"]],
            *(grid, models, SEARCH),
            by="season",
            error_sd=samples["manganese"] / 10,
        )
    assert volume["iron"].dims == ("time", "depth", "y", "x")
    assert volume["season"].values.tolist() == ["dry", "rainy", "northers"]
    assert str(volume["time"].values[1]).startswith("2003-09-10")
    for name, season, model in [("iron", "rainy", MODEL), ("manganese", "dry", OTHER)]:
        part = samples.isel(sample=samples["season"] == season)
        expected = gv.krige(part[name], grid, model, SEARCH, error_sd=part["manganese"] / 10)
        assert_same(volume.sel(season=season).compute(), expected.compute(), name)
    first = json.loads(volume["iron"].attrs["geovol_groups"])[0]
    assert (first["labels"], gv.Model.from_json(first["model"])) == ({"season": "dry"}, OTHER)
    assert "geovol_model" not in volume["iron"].attrs


def test_gis_tools_read_the_stack(samples, grid, tmp_path, run):
    volume = gv.krige_groups(samples["iron"], grid, MODEL, SEARCH, by=samples["season"])
    path = volume.geovol.write(tmp_path / "seasons.nc")
    with gv.open_volume(path) as stored:
        assert stored["season"].values.tolist() == ["dry", "rainy", "northers"]
        assert set(stored.encoding["samples"]["season"].values) == {"dry", "rainy", "northers"}
    assert run("export", path, tmp_path / "rainy.csv", "--select", "season=rainy")[0] == 0
    expected = float(volume["iron"].sel(season="rainy").mean())
    assert pd.read_csv(tmp_path / "rainy.csv")["iron"].mean() == pytest.approx(expected, rel=1e-5)
    if not (shutil.which("cdo") and shutil.which("gdalinfo")):
        pytest.skip("CDO and GDAL are not installed")
    dates = subprocess.check_output(["cdo", "-s", "showdate", path], text=True)
    assert dates.split() == ["2003-04-15", "2003-09-10", "2004-01-20"]
    info = json.loads(subprocess.check_output(["gdalinfo", "-json", f"NETCDF:{path}:iron"]))
    assert len(info["bands"]) == 3 * 6


@pytest.mark.parametrize(
    ("name", "labels", "first_date"),
    [
        ("leg", ["leg 2", "Leg 10", "leg 11"], "1970-01-01"),
        ("month", ["Enero", "abril", "dic"], "1970-01-01"),
        ("season", ["spring", "summer", "fall"], "1970-01-01"),
        ("year", [1998, 2004, 2011], "1998-01-01"),
    ],
)
def test_labels_without_dates_come_in_a_natural_order(rainy, grid, name, labels, first_date):
    values = rainy.assign_coords({name: ("sample", np.resize(labels[::-1], rainy.size))})
    volume = gv.krige_groups(values, grid, MODEL, SEARCH, by=name)
    assert volume[name].values.tolist() == labels
    assert str(volume["time"].values[0]).startswith(first_date)


def test_a_label_never_takes_the_name_of_an_axis_or_a_result(samples, grid):
    for name in ("x", "iron_sd"):
        volume = gv.krige_groups(samples["iron"], grid, MODEL, by=samples["season"].rename(name))
        assert volume[name].dtype == float
        assert volume[f"{name}_group"].size == 3


def test_a_part_gives_its_own_rows_of_the_other_columns(samples, grid):
    seen = []

    def estimate(part):
        seen.append(part.among(samples)["manganese"])
        return gv.krige(part.values, part.grid, MODEL, SEARCH)

    Grouping.of(samples["iron"], grid, samples["season"], True, None).krige(
        samples["iron"], estimate
    )
    expected = samples["manganese"][(samples["season"] == "dry") & (samples["depth"] == 4)]
    np.testing.assert_array_equal(seen[1], expected)
    assert "depth" not in seen[1].coords


def test_a_group_with_no_values_is_empty_and_said_to_be(samples, grid):
    iron = samples["iron"].where(samples["season"] != "dry")
    with pytest.warns(gv.GeovolWarning, match="no samples: iron, month 2003-04"):
        volume = gv.krige_groups(iron, grid, MODEL, SEARCH, by="month").isel(time=0).compute()
    assert volume["iron"].isnull().all()
    np.testing.assert_array_equal(volume["iron_status"], np.where(grid["inside"] > 0, 2, 1))


def test_pictures_show_every_sample_of_a_cruise_that_took_days(samples, grid):
    days = pd.to_timedelta(np.arange(samples.sizes["sample"]) % 3, "D").to_numpy()
    iron = samples["iron"].assign_coords(time=samples["time"] + days)
    for by in ("month", samples["time"].dt.dayofyear.rename("leg")):
        volume = gv.krige_groups(iron, grid, MODEL, SEARCH, by=by)
        assert same_group(volume.encoding["samples"], volume["iron"][1]).sizes["sample"] == 95


def test_groups_either_side_of_a_zone_boundary_share_one_projection():
    east = np.r_[np.linspace(-96.3, -96.1, 8), np.linspace(-95.9, -95.8, 8)]
    table = pd.DataFrame(
        {"lon": east, "lat": 50 + np.sin(east * 99) / 9, "iron": np.cos(east * 50)}
    )
    iron = gv.read_samples(table)["iron"]
    grid = gv.make_grid(iron, shape=(6, 5), sampled_zone=False)
    model = gv.Model([gv.Structure("spherical", 1, (40_000, 8000), 45)])
    volume = gv.krige_groups(iron, grid, model, SEARCH, by=east > -96)
    for at, kept in enumerate((east < -96, east > -96)):
        assert_same(volume.isel(time=at), gv.krige(iron.where(kept), grid, model, SEARCH))


def test_each_level_is_a_map_of_its_own_samples(rainy, grid):
    volume = gv.krige_groups(rainy, grid, MODEL, SEARCH, by_level=True).compute()
    assert volume["depth"].values.tolist() == [0, 4, 8, 12, 16]
    level = rainy.isel(sample=rainy["depth"] == 12).drop_vars("depth")
    expected = gv.krige(level, grid.sel(depth=12, method="nearest", drop=True), MODEL, SEARCH)
    assert_same(volume.sel(depth=12), expected.compute())
    uneven = rainy.assign_coords(depth=rainy["depth"] + np.linspace(0, 1, rainy.size))
    with pytest.raises(gv.GeovolError, match="Name the levels"):
        gv.krige_groups(uneven, grid, MODEL, SEARCH, by_level=True)
    with pytest.warns(gv.GeovolWarning, match="Set aside 10 samples beyond the levels"):
        gathered = gv.krige_groups(uneven, grid, MODEL, SEARCH, by_level=[0, 4, 8, 12])
    assert_same(gathered.compute(), volume.isel(depth=slice(4)))


def test_domains_have_hard_boundaries_and_their_own_models(rainy, grid):
    west = shapely.box(0, 0, SPLIT, 9e6)
    domains = {"west": west, "upper east": {"bottom": 6}, "lower east": {"top": 6, "bottom": 14}}
    models = {"west": OTHER, "upper east": MODEL, "lower east": lambda values: MODEL}
    with dask.config.set(scheduler=refuse), pytest.warns(gv.GeovolWarning, match="outside every"):
        volume = gv.krige_groups(rainy, grid, models, SEARCH, domains=domains)
    volume = volume.compute()

    def numbered(data):
        depth = data["depth"]
        return xr.where(data["x"] < SPLIT, 1, xr.where(depth < 6, 2, 3 * (depth < 14)))

    xr.testing.assert_equal(*xr.broadcast(volume["domain"], numbered(volume)))
    assert volume["domain"].attrs["flag_meanings"] == "none west upper_east lower_east"
    assert (volume["iron_status"].values[volume["domain"] == 0] == 1).all()
    for number, model in enumerate([OTHER, MODEL, MODEL], 1):
        expected = gv.krige(rainy[numbered(rainy) == number], grid, model, SEARCH).compute()
        assert_same(*(each.where(volume["domain"] == number) for each in (volume, expected)))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_a_file_names_its_domains(rainy, tmp_path, suffix):
    edges = [("b", -98, -97.81), ("a", -97.81, -97.79), ("b", -97.79, -97)]
    features = [
        {
            "type": "Feature",
            "properties": {"Zona": name},
            "geometry": shapely.box(low, 22, high, 23).__geo_interface__,
        }
        for name, low, high in edges
    ]
    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    if suffix == ".gpkg":
        raw = pytest.importorskip("pyogrio.raw")
        meta, _, shapes, columns = raw.read(path)
        path = path.with_suffix(suffix)
        raw.write(path, shapes, columns, meta["fields"], geometry_type="Polygon", crs=meta["crs"])
    found = gv.krige_groups(rainy, rainy, MODEL, SEARCH, domains=path)
    middle = (rainy["longitude"] > -97.81) & (rainy["longitude"] < -97.79)
    np.testing.assert_array_equal(found["domain"], 1 + middle)
    np.testing.assert_allclose(found["iron"], rainy)
    assert found["domain"].attrs["flag_meanings"] == "none b a"


def test_series_by_date_are_stacked_under_their_label():
    days, rain = np.tile([0, 2, 3, 7, 9], 2), np.arange(10.0) ** 2
    dates = pd.Timestamp("2020-02-25") + pd.to_timedelta(days, "D")
    table = pd.DataFrame({"date": dates, "rain": rain, "crop": np.repeat(["b", "a"], 5)})
    series = gv.read_samples(table)
    wanted = xr.Dataset(coords={"time": pd.date_range("2020-02-26", periods=7)})
    model = gv.Model([gv.Structure("exponential", 1, 6)])
    found = gv.krige_groups(series["rain"], wanted, model, SEARCH, by=series["crop"])
    assert dict(found["rain"].sizes) == {"crop": 2, "time": 7}
    line = np.outer(days[:5], [1.0, 0, 0])
    expected = [dense.solve(model, line, rain[5:], np.array([[at, 0, 0]]))[0] for at in range(1, 8)]
    np.testing.assert_allclose(found["rain"].sel(crop="a"), expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": "depth"}, "by_level"),
        ({"by": "month"}, "no dates"),
        ({"by_level": True, "model": {5: MODEL}}, "given for 5, which is none of: iron, 0, 4"),
        ({"by_level": True, "model": {0: MODEL}}, "iron, depth 4. No model is given"),
        ({"by_level": True, "quantiles": 7}, "probabilities"),
        ({"domains": {"a": {"below": 3}}}, "limit of domain a"),
        ({"domains": {"a": {"top": 300}}}, "No sample lies in any"),
        ({"domains": 3}, "file of polygons"),
        ({"discretisation": 2}, "option 'discretisation'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(rainy, grid, options, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.krige_groups(rainy, grid, **{"model": MODEL, "search": SEARCH} | options)
