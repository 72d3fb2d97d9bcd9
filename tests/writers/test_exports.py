"""Each export is read by another program, which must find a known value at a known place."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import pyvista as pv
import xarray as xr
from known_volumes import known_samples, known_volume, stacked
from outside_readers import gdalinfo, tool

import geovol as gv
from geovol.space.crs import choose_projection

# Column 1, row 2 of the known volume: 21 on the first level and 121 on the second.
EAST, NORTH = 500_150, 6_000_125
EQUAL_AREA = choose_projection(np.array([-125.0, -115]), np.array([30.0, 35]), pyproj.CRS(4326))


def located(source, east=EAST, north=NORTH):
    return tool("gdallocationinfo", "-valonly", "-geoloc", source, east, north).split()


@pytest.mark.parametrize(
    "crs", [32614, 3031, 28992, 3857, EQUAL_AREA], ids=lambda crs: str(crs)[:9]
)
def test_geotiff(crs, tmp_path):
    path = known_volume(crs).geovol.write(tmp_path / "a.tif")
    info = gdalinfo(path)
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).equals(crs, ignore_axis_order=True)
    assert info["geoTransform"] == [500_000, 100, 0, 6_000_150, 0, -50]
    assert [(band["description"], band["unit"]) for band in info["bands"]] == [
        ("iron, depth 1 m", "mg/L"),
        ("iron, depth 3 m", "mg/L"),
    ]
    assert located(path) == ["21", "121"]
    assert located(path, 500_350) == ["23", "nan"]


def test_geotiff_across_180(tmp_path):
    path = known_volume(4326, (179, 10, 0), (1, 0.5, 2)).geovol.write(tmp_path / "a.tif")
    assert located(path, 180.5, 11.25) == ["21", "121"]


def test_geotiff_of_several_seasons_and_variables(tmp_path):
    volume = stacked("season", ["dry", "wet"])
    path = volume.geovol.write(tmp_path / "a.tif", variables=["iron", "iron_status"])
    assert located(path) == ["21", "121", "1021", "1121", "0", "0", "0", "0"]
    assert gdalinfo(path)["bands"][2]["description"] == "iron, season wet, depth 1 m"


def test_geotiff_of_many_tiles_and_of_one_column(tmp_path):
    volume = known_volume(shape=(300, 200, 2), chunks=(2, 70, 90))
    assert located(volume.geovol.write(tmp_path / "a.tif"), 529_950, 6_007_525) == ["1799", "1899"]
    assert located(volume.isel(x=[1]).geovol.write(tmp_path / "b.tif")) == ["21", "121"]


def test_gdal_reads_zarr(tmp_path):
    path = known_volume().geovol.write(tmp_path / "a.zarr")
    source = f'ZARR:"{path}":/iron:1'
    assert located(source) == ["121"]
    assert pyproj.CRS(gdalinfo(source)["coordinateSystem"]["wkt"]).to_epsg() == 32614


@pytest.mark.parametrize("suffix", [".vti", ".vtr"])
@pytest.mark.parametrize(("vertical", "z"), [("depth", -3), ("elevation", 3)])
def test_vtk_blocks(suffix, vertical, z, tmp_path):
    volume = known_volume(corner=(500_000.25, 6_000_000.125, 0), vertical=vertical)
    mesh = pv.read(volume.geovol.write(tmp_path / f"a{suffix}"))
    assert mesh.bounds[:4] == (500_000.25, 500_400.25, 6_000_000.125, 6_000_150.125)
    cell = mesh.find_containing_cell((EAST, NORTH, z))
    assert (mesh.cell_data["iron"][cell], mesh.cell_data["iron_sd"][cell]) == (121, 30.25)
    assert pyproj.CRS(str(mesh.field_data["crs_wkt"][0])).to_epsg() == 32614


def known_value(points, corner, spacing):
    column, row, level = ((points * [1, 1, -1] - corner) / spacing - 0.5).T
    return column + 10 * row + 100 * level


def stored_points(path):
    """In full precision, which VTK's readers keep only for .vtp."""
    if path.suffix == ".vtp":
        return pv.read(path).points
    if path.suffix == ".ply":
        count, body = pv.read(path).n_points, path.read_bytes().split(b"end_header\n")[1]
        return np.frombuffer(body, "<f8", 4 * count).reshape(-1, 4)[:, :3]
    lines = [line.split() for line in path.read_text().splitlines()]
    return np.array([line[1:] for line in lines if line[0] in ("v", "vertex")], float)


@pytest.mark.parametrize("suffix", [".vtp", ".ply", ".stl", ".obj"])
def test_isosurfaces_keep_centimetres_at_a_utm_northing(suffix, tmp_path, caplog):
    corner, spacing = (500_000, 6_000_000, 0), (0.1, 0.1, 0.1)
    volume = known_volume(corner=corner, spacing=spacing)
    path = volume.geovol.write(tmp_path / f"a{suffix}", levels=[50, 70])
    assert set(known_value(stored_points(path), corner, spacing).round(3)) == {50, 70}
    assert ("float32" in caplog.text) == (suffix != ".vtp")

    shifted = pv.read(volume.geovol.write(path, levels=50, origin=corner))
    assert shifted.n_cells == 10  # two triangles in each of the five whole cubes
    assert known_value(shifted.points, 0, spacing) == pytest.approx(50, abs=1e-3)


def test_a_level_that_is_never_crossed(tmp_path):
    with pytest.warns(gv.GeovolWarning, match="no surface at 500: it runs from 0 to 122"):
        known_volume().geovol.write(tmp_path / "a.ply", levels=[50, 500])
    with pytest.raises(gv.GeovolError, match="no surface at 500"):
        known_volume().geovol.write(tmp_path / "b.ply", levels=500)


def test_points_in_vtp_csv_and_gslib(tmp_path):
    points = known_samples("iron", {})
    mesh = pv.read(points.geovol.write(tmp_path / "a.vtp"))
    assert (*mesh.points[2], mesh["iron"][2]) == (-98.997, 54.149, -3, 99.7)
    assert points.geovol.write(tmp_path / "a.csv").read_text("utf-8-sig").splitlines()[:3] == [
        "longitude,latitude,depth,station,time,iron",
        '-98.999,54.148,0.5,"Ría 1","2020-01-01T10:30",0.1',
        '-98.998,54.149,1,"\'=2+2",,',
    ]
    lines = points.geovol.write(tmp_path / "a.dat").read_text().splitlines()
    assert lines[1:6] == ["4", "longitude", "latitude", "depth", "iron"]
    assert lines[-2] == "-98.998 54.149 1 -999"


def test_csv_block_model(tmp_path):
    volume = stacked("season", ["dry", "wet"])
    path = volume.geovol.write(tmp_path / "a.csv")
    table = pd.read_csv(path).set_index(["season", "x", "y", "depth"])
    assert len(table) == 48
    assert table.loc["wet", EAST, NORTH, 3].to_dict() == {
        "x_size": 100,
        "y_size": 50,
        "depth_size": 2,
        "iron": 1121,
        "iron_sd": 30.25,
        "iron_status": 0,
    }
    assert len(pd.read_csv(volume.geovol.write(path, drop_empty=True))) == 46


@pytest.mark.parametrize("rows_at_once", [3, 9, 250_000])
@pytest.mark.parametrize(("vertical", "zmn"), [("depth", -3), ("elevation", 1)])
def test_gslib_runs_x_then_y_then_upward(vertical, zmn, rows_at_once, tmp_path, monkeypatch):
    monkeypatch.setattr("geovol.writers.rows._ROWS_AT_ONCE", rows_at_once)
    path = known_volume(vertical=vertical, chunks=(2, 2, 3)).geovol.write(tmp_path / "a.gslib")
    title, *lines = path.read_text().splitlines()
    assert title == (
        f"geovol nx=4 xmn=500050 xsiz=100 ny=3 ymn=6000025 ysiz=50 nz=2 zmn={zmn} zsiz=2"
    )
    assert lines[:4] == ["3", "iron", "iron_sd", "iron_status"]
    levels = (100, 0) if vertical == "depth" else (0, 100)
    expected = [x + y + z for z in levels for y in (0, 10, 20) for x in range(4)]
    expected[expected.index(123)] = -999
    assert np.loadtxt(lines[4:])[:, 0].tolist() == expected


def test_gslib_warns_of_values_that_look_missing(tmp_path):
    low = known_volume()["iron"] - 1000
    with pytest.warns(gv.GeovolWarning, match="2 values"):
        low.geovol.write(tmp_path / "a.out")
    assert "-1e+21" in low.geovol.write(tmp_path / "a.out", missing=-1e21).read_text()


UNEVEN = known_volume().assign_coords(x=[0.0, 1, 3, 9])
POINTS = known_samples("iron", {})


@pytest.mark.parametrize(
    ("volume", "name", "options", "message"),
    [
        (UNEVEN, "a.tif", {}, "evenly spaced"),
        (UNEVEN, "a.vti", {}, "Write .vtr"),
        (UNEVEN, "a.gslib", {}, "evenly spaced"),
        (POINTS, "a.tif", {}, "not a map"),
        (POINTS, "a.vti", {}, "these are points"),
        (known_volume().isel(x=0), "a.tif", {}, "not a map"),
        (known_volume().isel(x=slice(0, 0)), "a.nc", {}, "no cells along x"),
        (stacked("season", ["dry", "wet"]), "a.vti", {}, "2 volumes along season"),
        (xr.Dataset(coords=known_volume().coords), "a.nc", {}, "no variable to write"),
        (known_volume(), "a.stl", {}, "give their levels"),
        (known_volume(), "a.stl", {"levels": 50, "origin": (1, 2)}, "three numbers"),
        (known_volume(), "a.nc", {"levels": 50}, "no option 'levels'"),
        (known_volume(), "a.nc", {"dtype": "int8"}, "dtype must be"),
        (known_volume(), "a.csv", {"variables": "zinc"}, "no variable 'zinc'"),
        (known_volume(), "a.png", {}, "End it in: .nc"),
        (known_volume(), "absent/a.nc", {}, "no folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_leave_nothing(volume, name, options, message, tmp_path):
    with pytest.raises(gv.GeovolError, match=message):
        volume.geovol.write(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def seasons(tmp_path):
    return stacked("season", ["dry", "wet"]).geovol.write(tmp_path / "seasons.nc")


def test_export_command(run, seasons, tmp_path):
    choices = ["--select", "season=wet", "--select", "depth=2.6", "--value", "iron"]
    status, output, _ = run("export", seasons, tmp_path / "a.tif", *choices)
    assert (status, located(tmp_path / "a.tif")) == (0, ["1121"])
    assert "centred at depth 3" in output
    run("export", seasons, tmp_path / "a.vtp", "--select", "season=dry", "--level", 50)
    assert set(pv.read(tmp_path / "a.vtp")["iron"]) == {50}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.vti"], "--select season=dry"),
        (["a.tif", "--select", "season=cold"], "Choose one of: dry, wet"),
        (["a.tif", "--select", "depth=90"], "runs from 0 to 4"),
        (["a.tif", "--select", "depth=deep"], "not a valid float"),
        (["a.tif", "--select", "3"], "AXIS=LABEL"),
        (["a.tif", "--level", "3"], "no option 'levels'"),
        (["seasons.nc"], "the volume being read"),
    ],
)
def test_export_command_refusals(arguments, message, run, seasons, monkeypatch):
    monkeypatch.chdir(seasons.parent)
    status, _, errors = run("export", seasons, *arguments)
    assert status == 2
    assert message in errors
    assert list(seasons.parent.iterdir()) == [seasons]


def test_a_probability_beside_an_estimate_is_not_a_second_choice(tmp_path):
    x, y, depth = np.arange(4.0), np.arange(3.0), np.arange(2.0)
    volume = xr.Dataset(coords={"x": x, "y": y, "depth": depth})
    volume["oxygen"] = volume["depth"] + 0 * volume["y"] + volume["x"]
    volume["oxygen_probability"] = 0 * volume["oxygen"]
    mesh = pv.read(volume.geovol.write(tmp_path / "level.vtp", levels=[1.5]))
    assert set(mesh["oxygen"]) == {1.5}
    assert len(gdalinfo(volume.geovol.write(tmp_path / "levels.tif"))["bands"]) == depth.size
