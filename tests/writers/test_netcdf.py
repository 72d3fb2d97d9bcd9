import weakref

import dask
import dask.array
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray
import xarray as xr
from known_volumes import known_samples, known_volume, stacked
from outside_readers import cf_complaints, gdalinfo, tool

import geovol as gv
from geovol.space.crs import choose_projection, crs_of

EQUAL_AREA = choose_projection(np.array([-125.0, -115]), np.array([30.0, 35]), pyproj.CRS(4326))
# The CRS, the grid's south-west corner and its spacing.
MAPS = {
    "UTM": (32614, (5e5, 6e6), (100, 50)),
    "equal-area": (EQUAL_AREA, (-2e5, 1e5), (100, 50)),
    "degrees": (4326, (-120, 30), (0.25, 0.125)),
    "across 180": (4326, (178, -20), (1, 0.5)),
    "south polar": (3031, (1e6, 2e5), (1000, 500)),
    "Dutch": (28992, (1e5, 4e5), (100, 50)),
    "web": (3857, (5e5, 6e6), (100, 50)),
    "feet": (2227, (6e6, 2e6), (100, 50)),
}
TIMES = np.array(["2020-01-01", "2020-06-01T12:30"], "M8[ns]")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "volume.nc"


@pytest.fixture(scope="module", params=MAPS)
def placed(request, tmp_path_factory):
    crs, corner, spacing = MAPS[request.param]
    volume = known_volume(crs, (*corner, 0), (*spacing, 2))
    path = volume.geovol.write(tmp_path_factory.mktemp("map") / "volume.nc")
    # The centre of the cell in column 1 and row 2, which holds 121 on the second level.
    spot = corner[0] + 1.5 * spacing[0], corner[1] + 2.5 * spacing[1]
    return path, pyproj.CRS(crs), corner, spacing, spot


def test_gdal_places_the_grid(placed):
    path, crs, (west, south), (width, height), spot = placed
    source = f"NETCDF:{path}:iron"
    info = gdalinfo(source)
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).equals(crs, ignore_axis_order=True)
    assert info["geoTransform"] == pytest.approx([west, width, 0, south + 3 * height, 0, -height])
    assert [band["metadata"][""]["NETCDF_DIM_depth"] for band in info["bands"]] == ["1", "3"]
    assert tool("gdallocationinfo", "-valonly", "-geoloc", source, *spot).split() == ["21", "121"]


def test_cdo_finds_longitude_and_latitude(placed):
    path, crs, _, _, spot = placed
    table = tool("cdo", "-s", "outputtab,nohead,lon,lat,lev,value", "-selname,iron", path)
    rows = np.loadtxt(table.splitlines())
    expected = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*spot)
    assert rows[rows[:, 3] == 121][0, :3] == pytest.approx([*expected, 3], rel=1e-5)


@pytest.mark.filterwarnings("ignore:Use `@` matmul")
def test_rioxarray_places_the_grid(placed):
    path, crs, (west, south), (width, height), spot = placed
    with rioxarray.open_rasterio(f"NETCDF:{path}:iron") as iron:
        assert pyproj.CRS(iron.rio.crs.to_wkt()).equals(crs, ignore_axis_order=True)
        assert iron.rio.bounds() == pytest.approx(
            (west, south, west + 4 * width, south + 3 * height)
        )
        assert iron.sel(x=spot[0], y=spot[1], method="nearest").values.tolist() == [21, 121]


def test_maps_follow_cf(placed):
    path, crs, *_ = placed
    complaints = cf_complaints(path)
    if crs.to_epsg() == 3857:
        # Checker 6.1 asks every Mercator file for each letter of an attribute's name.
        complaints = [text for text in complaints if text[1:14] != " is a require"]
    assert complaints == []


SHAPES = {
    "no CRS": lambda: known_volume(None),
    "elevation": lambda: known_volume(vertical="elevation", units="NTU"),
    "map": lambda: known_volume(units="PSU").isel(depth=0, drop=True),
    "one level": lambda: known_volume(units=None).isel(depth=1),
    "profile": lambda: known_volume(None).isel(x=0, y=0, drop=True),
    "times": lambda: stacked("time", TIMES),
    "seasons": lambda: stacked("season", ["dry", "húmeda"]),
    "realizations": lambda: stacked("realization", [0, 1]),
    "points": lambda: known_samples("iron", {"units": "°C"}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_shapes_follow_cf_and_read_back(shape, path):
    volume = SHAPES[shape]()
    volume.geovol.write(path)
    assert cf_complaints(path) == []
    with gv.open_volume(path) as back:
        xr.testing.assert_allclose(back, volume, rtol=1e-7)
        assert back["iron"].attrs.get("units") == volume["iron"].attrs.get("units")
        assert crs_of(back) == crs_of(volume)


@pytest.mark.parametrize("shape", ["times", "seasons", "realizations"])
def test_gdal_and_cdo_read_a_leading_dimension(shape, path):
    SHAPES[shape]().geovol.write(path)
    found = tool("gdallocationinfo", "-valonly", "-geoloc", f"NETCDF:{path}:iron", 500150, 6000125)
    assert found.split() == ["21", "121", "1021", "1121"]
    lowest = tool("cdo", "-s", "output", "-fldmin", "-selname,iron", path)
    assert lowest.split() == ["0", "100", "1000", "1100"]


def test_plain_xarray_sees_only_the_variables(path):
    stacked("season", ["dry", "wet"]).geovol.write(path)
    with xr.open_dataset(path) as plain:
        assert list(plain.data_vars) == ["iron", "iron_sd", "iron_status"]
        assert plain["iron"].sel(season="wet", x=500150, y=6000125, depth=3) == 1121
        assert plain["iron"].dtype == "float32"
        assert plain["depth_bounds"].values.tolist() == [[0, 2], [2, 4]]
        assert crs_of(plain["iron"]).to_epsg() == 32614
        plain.geovol.write(path.with_name("again.nc"))
    assert cf_complaints(path.with_name("again.nc")) == []


def test_writing_leaves_the_volume_as_it_was(path):
    volume = known_volume(units="PSU")
    volume.geovol.write(path)
    xr.testing.assert_identical(volume, known_volume(units="PSU"))
    xr.testing.assert_identical(volume.encoding["samples"], known_samples("iron", {"units": "PSU"}))


def test_a_file_can_replace_the_one_it_is_read_from(path):
    known_volume().geovol.write(path)
    with gv.open_volume(path) as volume:
        (volume[["iron"]] * 2).geovol.write(path)
    with gv.open_volume(path) as doubled:
        assert doubled["iron"][1, 2, 1] == 242


@pytest.mark.parametrize(
    ("scale", "offset", "stored"),
    [(1e-9, 0, "f4"), (1e9, 0, "f4"), (1e-60, 0, "f8"), (1e60, 0, "f8"), (1, 1e9, "f8")],
)
@pytest.mark.parametrize("with_samples", [True, False])
def test_float32_is_used_only_where_it_keeps_the_values(scale, offset, stored, with_samples, path):
    volume = known_volume()[["iron"]]
    samples = volume.encoding["samples"] * scale + offset
    volume = volume * scale + offset
    volume.encoding = {"samples": samples} if with_samples else {}
    volume.geovol.write(path)
    with xr.open_dataset(path) as back:
        assert back["iron"].dtype == stored
        assert (float(back["iron"][1, 2, 1]) - offset) / scale == pytest.approx(121, rel=1e-6)


def test_float32_on_demand_warns_of_the_loss(path):
    with pytest.warns(gv.GeovolWarning, match="float32 cannot hold the values of iron"):
        (known_volume()["iron"] + 1e9).geovol.write(path, dtype="float32")


@pytest.mark.parametrize("scheduler", ["threads", "sync"])
def test_each_chunk_is_computed_once_and_soon_dropped(scheduler, path):
    made, most_alive = [], []

    def both(block):
        pair = np.ones((2, *block.shape))
        made.append(weakref.ref(pair))
        most_alive.append(sum(earlier() is not None for earlier in made))
        return pair

    cells = dask.array.zeros((60, 4, 4), chunks=(1, 4, 4))
    pairs = cells.map_blocks(both, new_axis=0, chunks=(2, 1, 4, 4), meta=np.empty((0,) * 4))
    dims = ("depth", "y", "x")
    with dask.config.set(scheduler=scheduler, num_workers=2):
        xr.Dataset({"a": (dims, pairs[0]), "b": (dims, pairs[1])}).geovol.write(path)
    assert len(made) == 60
    assert max(most_alive) <= 8


def test_uneven_chunks_and_any_order_of_dimensions(path):
    volume = known_volume(shape=(9, 8, 5), chunks=(2, 3, 4)).isel(x=slice(1, None))
    volume["inside"] = volume["iron"].isel(depth=0, drop=True).compute() > 30
    volume.transpose("x", "depth", "y").geovol.write(path, compress=False)
    with gv.open_volume(path) as back:
        xr.testing.assert_equal(back, volume)


def test_pandas_types_are_written_as_plain_ones(path):
    times = pd.date_range("2020-01-01", periods=2, tz="Etc/GMT+6")
    volume = stacked("time", times).stack(cell=["x", "y"])
    volume = volume.assign_coords(zone=("cell", pd.Categorical(list("aaabbbaaabbb"))))
    with gv.open_volume(volume.geovol.write(path)) as back:
        assert back["time"][0] == np.datetime64("2020-01-01T06")
        cell = back.isel(time=1, depth=1, cell=5)
        assert (cell["x"], cell["zone"], cell["iron"]) == (500_150, "b", 1121)


@pytest.mark.parametrize(("units", "standard"), [("ITS-90", "temperature"), ("ppt", "salinity")])
def test_standard_names_and_units_agree(units, standard, path):
    volume = known_volume(units=units)
    volume["iron"].attrs["standard_name"] = f"sea_water_{standard}"
    assert cf_complaints(volume.geovol.write(path)) == []
    with gv.open_volume(path) as back:
        assert volume["iron"].attrs.items() <= back["iron"].attrs.items()


def test_a_newer_format_is_refused(path):
    known_volume().geovol.write(path)
    with netCDF4.Dataset(path, "a") as file:
        file.geovol_format_version = 2
    with pytest.raises(gv.GeovolError, match=r"format 2.*Upgrade"):
        gv.open_volume(path)


def test_other_files_are_refused(path):
    with pytest.raises(gv.GeovolError, match="There is no file"):
        gv.open_volume(path)
    with pytest.raises(gv.GeovolError, match="Cannot open"):
        gv.open_volume(path.parent)
    whole = known_volume().geovol.write(path).read_bytes()
    for content in (b"", b"x,y\n1,2\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(gv.GeovolError, match="Cannot open"):
            gv.open_volume(path)


def test_the_progress_bar_shows_only_on_a_terminal(path, capsys, monkeypatch):
    known_volume().geovol.write(path)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    known_volume().geovol.write(path)
    assert "Writing volume.nc" in capsys.readouterr().err
