"""What krige returns, what it takes as targets, and how little it computes."""

import pickle

import dask
import dense
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from dask.callbacks import Callback

import geovol as gv

GENERATOR = np.random.default_rng(0)
SAMPLES = dense.samples_at(GENERATOR.uniform(0, 100, (300, 3)), GENERATOR.normal(size=300))
MODEL = gv.Model([gv.Structure("spherical", 1, 60)], nugget=0.1)
SEARCH = gv.Search(200, max_samples=8)
GRID = dense.grid_of((2, 2, 2), (4, 4, 4), (24, 16, 16))


def krige(targets=GRID, samples=SAMPLES, **options):
    return gv.krige(samples, targets, MODEL, SEARCH, **options)


def refuse(*_, **__):
    raise AssertionError("something was computed early")


def test_nothing_is_computed_until_asked():
    with dask.config.set(scheduler=refuse):
        volume = krige(gv.make_grid(SAMPLES), quantiles=(0.05, 0.975))
    assert list(volume) == ["z", "z_sd", "z_p05", "z_p97_5", "z_count", "z_status"]
    assert all(each.chunks for each in volume.values())
    assert volume["z"].dtype == np.float64


def chunks_computed(selection):
    tasks = []
    with Callback(posttask=lambda key, result, *_: tasks.append(isinstance(result, dict))):
        selection.compute()
    return sum(tasks)


def test_a_selection_computes_only_its_chunks_and_each_once():
    volume = krige(chunks=8)
    assert chunks_computed(volume) == 12
    assert chunks_computed(volume.isel(elevation=3)) == 6
    assert chunks_computed(volume.isel(x=3, y=3)) == 2


def test_the_samples_enter_the_graph_once():
    many = dense.samples_at(GENERATOR.uniform(0, 100, (20_000, 3)), np.arange(20_000))
    layers = dict(krige(samples=many, chunks=8)["z"].data.dask)
    assert sum(len(pickle.dumps(task)) > many.nbytes for task in layers.values()) == 1


def test_names_follow_the_inputs():
    assert krige()["z"].data.name == krige(samples=SAMPLES[::-1])["z"].data.name
    others = [
        krige(samples=SAMPLES + 1),
        krige(discretization=1),
        krige(GRID.assign_coords(x=GRID.x + 1)),
    ]
    assert len({each["z"].data.name for each in [krige(), *others]}) == 4


def test_the_result_says_how_it_was_made():
    volume = krige(samples=SAMPLES.assign_attrs(units="mg/L"))
    assert gv.Model.from_json(volume.attrs["geovol_model"]) == MODEL
    assert gv.Search.from_json(volume.attrs["geovol_search"]) == SEARCH
    assert volume.attrs["geovol_version"] == gv.__version__
    assert volume["z_sd"].attrs["units"] == "mg/L"


def test_quantiles_are_normal_without_a_transform():
    volume = krige(quantiles=(0.05,)).compute()
    np.testing.assert_allclose(
        volume["z_p05"], volume["z"] - 1.6448536270 * volume["z_sd"], atol=1e-9
    )


def test_masked_cells_are_empty_and_the_rest_unchanged():
    inside = (GRID["x"] + GRID["y"] < 70).astype("float32")
    masked, whole = krige(GRID.assign(inside=inside)).compute(), krige().compute()
    xr.testing.assert_allclose(masked["z"], whole["z"].where(inside > 0), rtol=0, atol=1e-12)
    assert ((masked["z_status"] == 1) == (inside == 0)).all()


@pytest.mark.parametrize(
    "selection", [{"elevation": 3}, {"x": 2, "y": 5}, {"x": 1, "y": 1, "elevation": 1}]
)
def test_part_of_a_grid_keeps_its_blocks(selection):
    xr.testing.assert_allclose(krige(GRID.isel(selection)), krige().isel(selection), atol=1e-12)


def test_any_order_of_dimensions_and_any_direction():
    turned = krige()["z"].transpose("x", "elevation", "y").isel(y=slice(None, None, -1))
    found = krige(turned.expand_dims(time=2))
    assert found["z"].dims == ("elevation", "y", "x")
    xr.testing.assert_allclose(found.sortby("y"), krige(), atol=1e-12)


def test_points_of_several_dimensions():
    casts = xr.Dataset(
        coords={"x": ("cast", [10, 50]), "y": ("cast", [30, 70]), "elevation": [5, 9, 40]}
    )
    flat = dense.points_at([(x, y, up) for up in (5, 9, 40) for x, y in ((10, 30), (50, 70))])
    found = krige(casts)["z"]
    assert found.dims == ("elevation", "cast")
    np.testing.assert_array_equal(found.values.ravel(), krige(flat)["z"])


def test_targets_in_another_system_are_converted():
    samples = gv.load_example("outfall")["iron"][:60]
    model = gv.Model([gv.Structure("spherical", 1, (3000, 3000, 10))], nugget=0.1)
    grid = gv.make_grid(samples, shape=(4, 3, 2), crs=4326).drop_vars("inside")
    cells = gv.krige(samples, grid, model, discretization=1)["iron"].to_dataframe().reset_index()
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    east, north = mercator.transform(cells["longitude"], cells["latitude"])
    points = gv.read_samples(
        pd.DataFrame({"x": east, "y": north, "depth": cells["depth"]}), crs=3857
    )
    np.testing.assert_allclose(gv.krige(samples, points, model)["iron"], cells["iron"], rtol=1e-8)


def test_maps_profiles_and_series_use_the_same_engine():
    along, values, wanted = np.array([0.0, 7, 20, 31]), [1.0, 4, 2, 3], np.array([3.0, 25])
    line = dense.samples_at(np.outer(along, (1, 0, 0)), values)
    expected = dense.krige(line, np.outer(wanted, (1, 0, 0)), MODEL, SEARCH)[0]
    start = np.datetime64("2020-01-01")
    for name, convert in {
        "x": np.array,
        "depth": np.array,
        "time": lambda at: start + at.astype(int),
    }.items():
        samples = xr.DataArray(values, {name: ("sample", convert(along))}, "sample", "z")
        targets = xr.Dataset(coords={name: convert(wanted)})
        np.testing.assert_allclose(krige(targets, samples, discretization=1)["z"], expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": SAMPLES.to_dataset()}, r"samples\['z'\]"),
        ({"values": SAMPLES.values}, "read_samples"),
        ({"values": SAMPLES.where(SAMPLES < 1, np.inf)}, "infinite"),
        ({"targets": MODEL}, "The order is"),
        ({"targets": GRID.drop_vars("elevation")}, "same axes"),
        ({"targets": GRID.isel(x=[0, 2, 1])}, "not in order"),
        ({"targets": GRID.isel(x=[])}, "no targets"),
        ({"targets": GRID.rename(x="longitude", y="latitude")}, "no coordinate system"),
        ({"targets": SAMPLES, "discretization": 2}, "points"),
        ({"model": SEARCH}, "geovol.Model"),
        ({"model": gv.Model([gv.Structure("spherical", 1, (9, 5))])}, "three lengths"),
        ({"model": MODEL.replace(normalize="unit"), "normalize": "metric"}, "fitted with"),
        ({"discretization": (2, 2)}, "east, north, vertical"),
        ({"discretization": 0}, "whole number"),
        ({"quantiles": (5, 95)}, "between 0 and 1"),
        ({"normalize": "zscore"}, "metric, unit"),
        ({"chunks": {"depth": 4}}, "x, y, elevation"),
        ({"chunks": 0}, "chunks"),
    ],
)
def test_mistakes_are_named_at_once(arguments, message):
    usual = {"values": SAMPLES, "targets": GRID, "model": MODEL, "search": SEARCH}
    with pytest.raises(gv.GeovolError, match=message):
        gv.krige(**(usual | arguments))


def test_a_search_too_large_for_memory_is_refused_at_once():
    many = dense.samples_at(GENERATOR.uniform(0, 100, (400_000, 3)), np.arange(400_000))
    with pytest.raises(gv.GeovolError, match=r"400,000 samples for one cell.*max_samples"):
        gv.krige(many, GRID, MODEL, gv.Search(max_samples=None))
    assert gv.krige(many, GRID, MODEL, gv.Search(2, max_samples=None))["z"].shape == (16, 16, 24)
