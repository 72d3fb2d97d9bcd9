import json
import subprocess
import sys

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
import xarray as xr
from gridded import casts, masked_volume, points, share_at_samples
from hypothesis import given, settings
from hypothesis import strategies as st

import geovol as gv
from geovol.space.grid import describe_grid
from geovol.space.masks import lazy

SQUARE = casts([-90, 90, 90, -90], [-90, -90, 90, 90], 10)
BOUNDS = ((-120, 120), (-120, 120), (0, 60))
CIRCLE = shapely.Point(3, -2).buffer(100, quad_segs=200)
OCEAN = casts([-120.8, -120.2, -120.5], [33.2, 33.2, 33.8], 50, names=("longitude", "latitude"))
GEOD = pyproj.Geod(ellps="WGS84")


def lattice(east, north):
    return [axis.ravel() for axis in np.meshgrid(east, north)]


def at(grid, **place):
    return float(grid["inside"].sel(place, method="nearest"))


def gridded(function, east, north, names=("x", "y"), **attributes):
    values = function(*np.meshgrid(east, north))
    return xr.DataArray(values, {names[1]: north, names[0]: east}, names[::-1], attrs=attributes)


def test_a_cylinder_cut_by_a_level_and_a_slope():
    nodes = np.linspace(-130, 130, 9)
    slope = gridded(lambda x, y: 40 + 0.1 * x, nodes, nodes)
    grid = gv.make_grid(SQUARE, bounds=BOUNDS, shape=12, polygon=CIRCLE, top=3.3, bottom=slope)
    assert grid["inside"].dtype == np.float32
    assert masked_volume(grid) == pytest.approx(np.pi * 100**2 * (40.3 - 3.3), rel=5e-4)


@pytest.mark.parametrize("shape", [(15, 15, 7), (70, 70, 20)])
def test_a_bowl(shape):
    nodes = np.linspace(-130, 130, 261)
    bowl = gridded(lambda x, y: 50 * (1 - (x**2 + y**2) / 100**2), nodes, nodes, positive="down")
    grid = gv.make_grid(SQUARE, bounds=BOUNDS, shape=shape, bottom=bowl)
    assert masked_volume(grid) == pytest.approx(np.pi * 100**2 * 50 / 2, rel=0.005)


@pytest.mark.parametrize("shape", [7, 24, (40, 40, 9)])
@pytest.mark.parametrize(("distance", "radii"), [(25, (25, 25)), ((90, 20), (90, 20))])
def test_the_ellipsoid_about_a_sample(shape, distance, radii):
    sample = points(x=[1.3], y=[-4.1], depth=[29.0])
    grid = gv.make_grid(sample, bounds=BOUNDS, shape=shape, max_distance=distance)
    assert masked_volume(grid) == pytest.approx(4 / 3 * np.pi * radii[0] ** 2 * radii[1], rel=0.005)


@pytest.mark.parametrize("crs", [4326, 2229])
def test_max_distance_is_in_metres_in_any_system(crs):
    sample = points(longitude=[-118.0], latitude=[34.0]).assign_coords(depth=("sample", [5.0]))
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(-118, 34)
    half = 0.02 if crs == 4326 else 5000
    bounds = ((x - half, x + half), (y - half, y + half), (0, 10))
    grid = gv.make_grid(sample, crs=crs, bounds=bounds, shape=30, max_distance=(1000, np.inf))
    assert masked_volume(grid) == pytest.approx(np.pi * 1e6 * 10, rel=0.005)


def test_a_cut_cell_counts_by_its_exact_share():
    triangle = [(0, 0), (2, 0), (0, 2)]
    values = points(x=[0.5], y=[0.5])
    grid = gv.make_grid(values, bounds=((0, 3), (0, 3)), spacing=1, polygon=triangle)
    assert grid["inside"].values.tolist() == [[1, 0.5, 0], [0.5, 0, 0], [0, 0, 0]]


def save_polygon(path, polygon, crs):
    if path.suffix == ".geojson":
        feature = {"type": "Feature", "geometry": shapely.geometry.mapping(polygon)}
        return path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    shapes = np.array([polygon.wkb], dtype=object)
    return pyogrio.raw.write(path, shapes, [], [], geometry_type="Polygon", crs=f"EPSG:{crs}")


@pytest.mark.parametrize("grid_crs", [None, 4326])
@pytest.mark.parametrize(("name", "crs"), [("a.geojson", 4326), ("a.gpkg", 3310), ("a.shp", 3857)])
def test_a_polygon_file_in_another_system_keeps_its_geodesic_area(tmp_path, name, crs, grid_crs):
    ring = shapely.Point(-120.5, 33.5).buffer(0.5) - shapely.Point(-120.4, 33.5).buffer(0.1)
    convert = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    save_polygon(tmp_path / name, shapely.transform(ring, convert, interleaved=False), crs)
    grid = gv.make_grid(
        OCEAN, crs=grid_crs, polygon=tmp_path / name, top=0, bottom=70, sampled_zone=False
    )
    area = abs(GEOD.geometry_area_perimeter(ring)[0])
    assert masked_volume(grid) == pytest.approx(area * 70, rel=1e-4)


@pytest.mark.parametrize("crs", [None, 4326])
def test_a_polygon_split_at_the_date_line(crs):
    halves = shapely.box(179.5, 0, 180, 1) | shapely.box(-180, 0, -179.5, 1)
    values = points(longitude=[179.8, -179.8], latitude=[0.2, 0.8])
    grid = gv.make_grid(values, crs=crs, polygon=halves, sampled_zone=False)
    area = GEOD.geometry_area_perimeter(shapely.box(0, 0, 1, 1).segmentize(0.01))[0]
    assert masked_volume(grid) == pytest.approx(area, rel=1e-4)
    assert grid["inside"].mean() > 0.9


@pytest.mark.parametrize("west", [-121.0, -126.0])
def test_nothing_on_the_far_side_of_the_globe_is_taken_for_the_zone(west):
    values = points(longitude=[west, -115.0, -118.0], latitude=[31.0, 31.0, 37.0])
    globe = {"crs": 4326, "bounds": ((-180, 180), (-90, 90)), "spacing": 2}
    grid = gv.make_grid(values, **globe, sampled_zone=True)
    assert masked_volume(grid) == pytest.approx(masked_volume(gv.make_grid(values)), rel=0.01)


@pytest.mark.parametrize("name", ["relief.tif", "relief.nc"])
def test_a_raster_of_elevations_under_depths(tmp_path, name):
    """In longitudes from 0 to 360, north first, with no data east of 120.4° W."""
    east, north = np.arange(238.005, 241, 0.01), np.arange(34.995, 32, -0.01)
    relief = gridded(lambda x, y: -80 - 40 * (y - 33.5), east, north, ("lon", "lat"))
    relief = relief.where(relief["lon"] < 239.6)
    if name.endswith(".nc"):
        relief.to_dataset(name="z").to_netcdf(tmp_path / name)
    else:
        place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 238, 0, -0.01, 35)}
        size = {"width": 300, "height": 300, "count": 1, "dtype": "float32", "nodata": -9999}
        with rasterio.open(tmp_path / name, "w", **place, **size) as file:
            file.write(relief.fillna(-9999).values, 1)
    bounds = ((-121, -120), (33, 34), (0, 120))
    with pytest.warns(gv.GeovolWarning, match="no value at 33% of the samples"):
        grid = gv.make_grid(OCEAN, crs=4326, bounds=bounds, shape=20, bottom=tmp_path / name)
    area = GEOD.geometry_area_perimeter(shapely.box(0, 33, 0.6, 34).segmentize(0.01))[0]
    assert masked_volume(grid) == pytest.approx(area * 80, rel=0.002)
    assert f"above {name} (read as elevations)" in describe_grid(grid)


@pytest.mark.parametrize("vertical", ["depth", "elevation"])
@pytest.mark.parametrize(("scale", "units"), [(1, "m"), (-1, "m"), (1 / 0.3048, "ft")])
def test_a_column_of_the_samples_in_either_sense(vertical, scale, units):
    samples = casts(*lattice(range(-120, 121, 60), range(-120, 121, 60)), 10).to_dataset()
    samples["bed"] = (scale * (40 + 0.1 * samples["x"])).assign_attrs(units=units)
    levels = (0, 60)
    if vertical == "elevation":
        samples, levels = samples.assign_coords(depth=-samples["depth"]), (-60, 0)
    bounds = ((0, 120), (-120, 120), levels)
    grid = gv.make_grid(samples.rename(depth=vertical), bounds=bounds, shape=9, bottom="bed")
    assert masked_volume(grid) == pytest.approx(120 * 240 * 46, rel=1e-5)


def test_positive_settles_the_sense():
    grid = gv.make_grid(SQUARE, bounds=BOUNDS, shape=4, top=-10, bottom=-25, positive="up")
    assert masked_volume(grid) == pytest.approx(240 * 240 * 15)


def test_the_footprint_follows_a_bay_and_has_no_holes_between_lines():
    east, north = lattice(np.arange(0, 1001, 100), np.arange(0, 1001, 5))
    kept = (east <= 400) | (north <= 400)
    grid = gv.make_grid(points(x=east[kept], y=north[kept])).compute()
    assert (grid["inside"].sel(x=slice(10, 390), y=slice(10, 990)) == 1).all()
    assert (grid["inside"].sel(x=slice(10, 990), y=slice(10, 390)) == 1).all()
    assert (grid["inside"].sel(x=slice(500, None), y=slice(500, None)) == 0).all()


@pytest.mark.parametrize("count", [8, 40, 300, 5000])
def test_scattered_samples_get_a_solid_footprint_and_no_floor(count):
    x, y, depth = np.random.default_rng(count).uniform(0, 100, (3, count))
    inside = gv.make_grid(points(x=x, y=y, depth=depth), shape=(50, 50, 5))["inside"].compute()
    core = shapely.MultiPoint(np.c_[x, y]).convex_hull.buffer(-15)
    assert (
        inside.values[0][shapely.contains_xy(core, *np.meshgrid(inside.x, inside.y))] == 1
    ).all()
    assert (inside == inside[0]).all()


def test_a_bent_track_gets_a_ribbon_and_distant_clusters_stay_apart():
    along = np.arange(0, 1001, 40)
    track = gv.make_grid(points(x=np.r_[along, 0 * along], y=np.r_[0 * along, along]))
    assert at(track, x=500, y=0) == at(track, x=0, y=500) == 1
    assert at(track, x=200, y=200) == 0
    east, north = lattice([0, 50, 100, 900, 950, 1000], [0, 50, 100])
    clusters = gv.make_grid(points(x=east, y=north))
    assert (at(clusters, x=25, y=25), at(clusters, x=500, y=50)) == (1, 0)


def test_the_floor_follows_the_casts_but_not_one_short_one():
    east, north = lattice(range(0, 1001, 100), range(0, 1001, 100))
    deepest = np.where((east == 500) & (north == 500), 5, 50 + 0.1 * east)
    grid = gv.make_grid(casts(east, north, deepest))
    floor = grid["inside"].sum("depth").compute() * grid["depth"].attrs["cell_size"]
    floor = floor.sel(x=slice(0, 1000), y=slice(0, 1000))
    assert abs(floor - (50 + 0.1 * floor["x"])).max() < 12


def test_drillholes_have_a_roof_under_the_topography():
    holes = casts(*lattice(range(0, 1001, 100), range(0, 501, 100)), 60)
    holes = holes.assign_coords(depth=300 + 0.2 * holes["x"] - holes["depth"])
    grid = gv.make_grid(holes.rename(depth="elevation"))
    shares = [at(grid, x=450, y=250, elevation=level) for level in (310, 340, 380, 410)]
    assert shares == [0, 1, 1, 0]


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(1, 30), st.sampled_from([1, 2, 7, 40]), st.booleans())
def test_every_sample_is_in_a_live_cell(seed, stations, shape, on_lattice):
    random = np.random.default_rng(seed)
    east, north = (
        random.integers(0, 5, (2, stations)) if on_lattice else random.random((2, stations))
    )
    values = casts(5e5 + east, 6e6 + north, random.lognormal(3, 1.5, stations))
    assert (share_at_samples(gv.make_grid(values, shape=shape), values) > 0).all()


def everything(rows=slice(None)):
    samples = gv.load_example("outfall").isel(sample=rows)
    circle = shapely.Point(-97.8, 22.34).buffer(0.02)
    options = {"bottom": "seabed depth", "top": 1.2, "max_distance": (900, 5), "polygon": circle}
    return gv.make_grid(samples, shape=(40, 33, 17), **options)["inside"]


def test_neither_chunks_nor_row_order_change_the_mask(monkeypatch):
    whole = everything()
    assert 0.1 < whole.mean() < 0.9
    np.testing.assert_allclose(everything(slice(None, None, -1)), whole, atol=1e-6)
    small = {"x": (3, 20, 17), "y": (32, 1), "depth": (5, 12)}
    monkeypatch.setattr(lazy, "default_chunks", lambda sizes: small)
    assert everything().data.npartitions == 12
    np.testing.assert_array_equal(everything(), whole)


def test_columns_are_worked_out_once_for_all_levels_and_not_before_they_are_needed(monkeypatch):
    calls, columns = [], lazy.Mask.columns
    monkeypatch.setattr(lazy.Mask, "columns", lambda *given: calls.append(1) or columns(*given))
    inside = gv.make_grid(SQUARE, shape=(40, 40, 64))["inside"]
    assert not calls
    inside.compute()
    assert len(calls) == 1 < inside.data.npartitions


def test_the_mask_has_the_same_name_in_another_process_and_another_for_other_input():
    call = "gv.make_grid(gv.load_example('outfall'), bottom='seabed depth', max_distance={})"
    script = f"import geovol as gv; print({call.format(900)}['inside'].data.name)"
    other = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    names = [eval(call.format(distance))["inside"].data.name for distance in (900, 901)]
    assert other.stdout.strip() == names[0] != names[1]


def test_a_crossed_polygon_is_mended_aloud():
    with pytest.warns(gv.GeovolWarning, match="Self-intersection"):
        grid = gv.make_grid(SQUARE, bounds=BOUNDS, polygon=[(0, 0), (80, 80), (80, 0), (0, 80)])
    assert masked_volume(grid) == pytest.approx(80 * 80 / 2 * 60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"polygon": shapely.box(900, 900, 990, 990)}, "outside the grid"),
        ({"polygon": shapely.LineString([(0, 0), (1, 1)])}, "no area"),
        ({"polygon": {"type": "Polygon"}}, "Cannot make sense"),
        ({"polygon": 7}, "Cannot make sense"),
        ({"polygon": "absent.geojson"}, "no file"),
        ({"polygon": "junk.geojson"}, "not GeoJSON"),
        ({"polygon": "junk.gpkg"}, "Cannot read"),
        ({"bottom": "junk.tif"}, "Cannot read"),
        ({"bottom": "junk.nc"}, "Cannot read"),
        ({"bottom": "seabed"}, "neither a file nor a column"),
        ({"bottom": [1, 2]}, "must be a number"),
        ({"bottom": xr.DataArray([1.0, 2.0])}, "one value at each"),
        ({"bottom": gridded(np.add, [900, 901], [900, 901])}, "does not cover"),
        ({"top": 8, "bottom": 2}, "swapped"),
        ({"positive": "up"}, "none is given"),
        ({"max_distance": -1}, "above zero"),
        ({"max_distance": 0.01}, "times as large"),
    ],
)
def test_bad_masks(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for suffix in ("geojson", "gpkg", "tif", "nc"):
        (tmp_path / f"junk.{suffix}").write_text("not what its name says")
    with pytest.raises(gv.GeovolError, match=message):
        gv.make_grid(SQUARE, **options)
