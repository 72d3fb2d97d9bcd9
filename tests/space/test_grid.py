import math

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from gridded import casts, points, share_at_samples
from hypothesis import given
from hypothesis import strategies as st

import geovol as gv
from geovol.space.crs import crs_of
from geovol.space.grid import default_chunks, describe_grid, edges_of
from geovol.space.survey import Survey

BOX = points(x=[1, 99, 50], y=[1, 1, 59], depth=[0, 5, 19])
BOUNDS = ((0, 100), (0, 60), (0, 20))


def extent(grid, name):
    return tuple(edges_of(grid[name])[[0, -1]])


@pytest.mark.parametrize("cells", [{"spacing": (25, 20, 10)}, {"shape": (4, 3, 2)}])
def test_bounds_are_outer_edges_and_tuples_start_east(cells):
    grid = gv.make_grid(BOX, bounds=BOUNDS, **cells)
    assert list(grid.sizes) == ["depth", "y", "x"]
    assert grid["x"].values.tolist() == [12.5, 37.5, 62.5, 87.5]
    assert grid["y"].values.tolist() == [10, 30, 50]
    assert grid["depth"].values.tolist() == [5, 15]
    assert grid["depth"].attrs["positive"] == "down"
    assert "inside" not in grid
    assert describe_grid(grid) == "4 × 3 × 2 = 24 cells of 25 × 20 × 10 m"


def test_bounds_alone_are_kept_exactly():
    grid = gv.make_grid(BOX, bounds=((0.3, 101.7), (0, 60), (0, 20)))
    assert extent(grid, "x") == pytest.approx((0.3, 101.7))


def test_bounds_that_hold_no_whole_number_of_cells_are_reported():
    with pytest.warns(gv.GeovolWarning, match="bounds of x hold 3.33333 cells.*moved out by 20"):
        grid = gv.make_grid(BOX, bounds=BOUNDS, spacing=(30, 20, 10))
    assert extent(grid, "x") == (0, 120)


def test_decimal_spacings_give_the_centres_one_would_type():
    grid = gv.make_grid(points(x=[0.1, 0.6]), bounds=(0, 0.7), spacing=0.1)
    assert grid["x"].values.tolist() == [0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65]


def test_bounds_for_the_vertical_alone_keep_the_zone():
    grid = gv.make_grid(casts([0, 900, 400], [0, 0, 800], 100), bounds=(None, None, (0, 40)))
    assert extent(grid, "depth") == (0, 40)
    assert 0.3 < grid["inside"].mean().compute() < 0.8


def test_default_cells_are_round_and_start_at_the_sea_surface():
    grid = gv.make_grid(gv.load_example("outfall"))
    assert crs_of(grid).to_epsg() == 32614
    assert extent(grid, "depth")[0] == 0
    for name in ("x", "y", "depth"):
        size = grid[name].attrs["cell_size"]
        assert float(f"{size:.2g}") == size
        assert extent(grid, name)[0] % size == 0


def test_rows_without_a_value_choose_the_projection_but_not_the_extent():
    values = points(longitude=[3.0, 3.1, 3.1, 14.0], latitude=[50.0, 50.0, 50.1, 50.0])
    values[3] = np.nan
    grid = gv.make_grid(values)
    assert crs_of(grid) == Survey.from_values(values, quiet=True).frame.crs
    assert np.ptp(extent(grid, "x")) < 20_000
    assert np.ptp(extent(gv.make_grid(values.to_dataset()), "x")) > 700_000


@pytest.mark.parametrize("east", [[179.9, -179.9, 180.0], [179.9, 180.1, -180.0]])
def test_longitudes_run_unbroken_across_the_date_line(east):
    values = points(longitude=east, latitude=[10, 10, 10.2])
    grid = gv.make_grid(values, crs=4326)
    assert 179.8 < grid["longitude"][0] < 179.9
    assert 180.1 < grid["longitude"][-1] < 180.2
    assert (share_at_samples(grid, values) > 0).all()


@pytest.mark.parametrize(
    ("west", "east", "south", "north"),
    [(130, 240, 10, 50), (-180, 180, 65, 89), (-180, 180, -89, -60), (-180, 180, -88, 88)],
)
def test_wide_surveys_get_longitude_and_latitude(west, east, south, north):
    random = np.random.default_rng(1)
    longitude, latitude = random.uniform((west, south), (east, north), (150, 2)).T
    values = casts(longitude, latitude, 1000, names=("longitude", "latitude"))
    grid = gv.make_grid(values)
    assert np.ptp(extent(grid, "longitude")) == pytest.approx(east - west, abs=15)
    assert np.ptp(extent(grid, "longitude")) <= 360 + 1e-9
    assert np.abs(extent(grid, "latitude")).max() <= 90 + 1e-9
    assert (share_at_samples(grid, values) > 0).all()
    if north == 89:
        assert (grid["inside"].isel(depth=0, latitude=-1) == 1).all()


@pytest.mark.parametrize(
    ("values", "single"),
    [
        (points(x=[5], y=[7], depth=[3]), ["x", "y", "depth"]),
        (points(longitude=[5], latitude=[7], depth=[0]), ["x", "y", "depth"]),
        (casts([5], [7], 100), ["x", "y"]),
        (casts([0, 100, 200, 300], [7] * 4, 100), ["y"]),
        (points(x=[0, 90, 40], y=[0, 0, 70], elevation=[0.3, 0.1 + 0.2, 0.3]), ["elevation"]),
        (points(depth=[0, 10, 70]), []),
        (points(x=[0, 10, 70]), []),
        (casts([0, 100, 200], [0] * 3, [50, 70, 90]).drop_vars("y"), []),
    ],
)
def test_an_axis_without_spread_has_one_cell(values, single):
    grid = gv.make_grid(values)
    assert sorted(name for name, size in grid.sizes.items() if size == 1) == sorted(single)
    assert all(size == 1 or size >= 20 for size in grid.sizes.values())
    assert math.prod(grid.sizes.values()) < 50_000
    assert (share_at_samples(grid, values) > 0).all()


def test_dates():
    values = points(time=pd.date_range("2024-01-01", periods=40).values)
    grid = gv.make_grid(values, spacing="12h", bounds=("2024-01-01", "2024-01-02"))
    expected = pd.to_datetime(["2024-01-01 06:00", "2024-01-01 18:00"])
    assert (grid["time"].values == expected).all()
    default = gv.make_grid(values)["time"]
    assert abs(default[-1] - values["time"][-1]) <= np.timedelta64(6, "h")


def test_a_billion_cells_are_lazy_and_one_profile_is_cheap():
    values = casts([0, 1000, 0, 1000], [0, 0, 1000, 1000], 100)
    inside = gv.make_grid(values, shape=(2000, 2000, 250))["inside"]
    assert inside.size == 10**9
    assert inside.data.npartitions <= 10_000
    assert (inside.sel(x=500, y=500, method="nearest").sel(depth=slice(0, 99)) == 1).all()


def test_an_absurd_grid_is_refused_with_a_spacing_that_fits():
    with pytest.raises(gv.GeovolError, match="would fit") as error:
        gv.make_grid(BOX, spacing=1e-6)
    spacing = [float(text) for text in str(error.value).split("(")[1].split(")")[0].split(",")]
    assert 1e8 < math.prod(gv.make_grid(BOX, spacing=spacing).sizes.values()) < 1e10


LONLAT = points(longitude=[3, 3.1, 3], latitude=[50, 50, 50.1], depth=[0, 5, 9])


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (BOX, {"spacing": (1, 1)}, r"each of \(x, y, depth\)"),
        (BOX, {"spacing": 0}, "above zero"),
        (BOX, {"spacing": "fine"}, "above zero"),
        (BOX, {"spacing": 1e-300}, "would fit"),
        (BOX, {"shape": (2.5, 2, 2)}, "whole number"),
        (BOX, {"shape": 3, "spacing": 3}, "both a spacing and a shape"),
        (BOX, {"bounds": (0, 1, 2)}, "pair"),
        (BOX, {"bounds": ((0, 1), (0, 1), (0, -5))}, "low to high"),
        (BOX, {"bounds": ((0, np.nan), None, None)}, "finite"),
        (BOX, {"crs": 4326}, "no coordinate system"),
        (BOX * np.nan, {}, "No sample"),
        (pd.DataFrame(), {}, "read_samples"),
        (LONLAT, {"crs": 4326, "spacing": (500, 500, 1)}, "in degrees"),
        (LONLAT, {"crs": 4326, "spacing": 0.1}, "one spacing"),
        (LONLAT, {"crs": 4326, "bounds": ((170, -170), None, None)}, "170, 190"),
        (LONLAT, {"bounds": ((2, 4), (49, 51), (0, 9))}, "look like degrees"),
    ],
)
def test_bad_requests(samples, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.make_grid(samples, **options)


def test_doubtful_requests():
    with pytest.warns(gv.GeovolWarning, match="depth runs from -20 to -1"):
        gv.make_grid(BOX, bounds=(None, None, (-20, -1)))
    with pytest.warns(gv.GeovolWarning, match="span only 9 m"):
        gv.make_grid(LONLAT, spacing=500)


@given(st.lists(st.integers(1, 4000), min_size=1, max_size=3))
def test_chunks(counts):
    sizes = dict(zip(("x", "y", "depth"), counts, strict=False))
    chunks, cells = default_chunks(sizes), math.prod(counts)
    for name, lengths in chunks.items():
        assert sum(lengths) == sizes[name]
        assert min(lengths) > 0
        assert all(length % 8 == 0 for length in lengths[:-1])
        assert max(lengths) - min(lengths) < 16
    count = math.prod(map(len, chunks.values()))
    assert math.prod(map(max, chunks.values())) <= 2**17 or count > 5_000
    assert (8 if cells > 50_000 else 1) <= count <= 10_000


def test_cells_of_the_whole_globe_add_up_to_its_published_area():
    grid = gv.make_grid(LONLAT, crs=4326, bounds=((0, 360), (-90, 90), (0, 10)), shape=(7, 9, 2))
    volumes = gv.cell_volumes(grid)
    assert volumes.chunks is not None
    assert float(volumes.sum()) == pytest.approx(5.10065621724e14 * 10, rel=1e-10)
    xr.testing.assert_allclose(gv.cell_volumes(grid.isel(depth=0)), volumes.isel(depth=0))


@pytest.mark.parametrize("crs", [32614, 3857, 2277, 3413])
def test_cell_areas_are_those_on_the_ground(crs):
    grid = gv.make_grid(points(longitude=[-97, -98, -97], latitude=[31, 31, 32]), crs=crs, shape=20)
    (west, east), (south, north) = extent(grid, "x"), extent(grid, "y")
    corners = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
    ring = [np.interp(np.linspace(0, 4, 401), range(5), axis) for axis in corners.T]
    degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*ring)
    area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*degrees)[0]
    assert float(gv.cell_volumes(grid).sum()) == pytest.approx(area, rel=1e-5)
    assert gv.cell_volumes(grid).attrs["units"] == "m2"


def test_points_have_no_volume():
    with pytest.raises(gv.GeovolError, match="points"):
        gv.cell_volumes(BOX)


def test_real_surveys(shared):
    oxygen = gv.read_samples(shared / "data/calcofi/calcofi_2019_07.csv")["oxygen"]
    grid = gv.make_grid(oxygen)
    assert 500_000 <= grid["inside"].size <= 1_000_000
    assert (share_at_samples(grid, oxygen) > 0).all()
    section = gv.read_samples(shared / "data/formats/p02.csv")
    grid = gv.make_grid(section)
    assert 130 < grid["longitude"][0] < grid["longitude"][-1] < 245
    assert (share_at_samples(grid, section) > 0).all()
