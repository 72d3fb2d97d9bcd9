"""Kriging along layers."""

import json
import pickle

import dense
import numpy as np
import pytest
import xarray as xr
from made_samples import samples_at

import geovol as gv

MODEL = gv.Model([gv.Structure("exponential", 1, (300, 300, 6))], nugget=0.05)
SEARCH = gv.Search((400, 400, 10), max_samples=12)
GRID = dense.grid_of((10, 10, -20), (20, 20, 4), (5, 4, 6))
NODES = dense.grid_of((-20, -20, 0), (10, 10, 1), (15, 15, 1))


def floor(x, y):
    return -30 + 0.2 * x + 0.001 * x * y


def roof(x, y):
    return 12 - 0.05 * y + 0 * x


FLOOR, ROOF = (at(NODES["x"], NODES["y"]).rename(f"{at.__name__} height") for at in (floor, roof))
RANDOM = np.random.default_rng(0)
EAST, NORTH = np.repeat(RANDOM.random((2, 15)) * 100, 6, axis=1)
SHARES = RANDOM.random(90)
UP = floor(EAST, NORTH) + SHARES * (roof(EAST, NORTH) - floor(EAST, NORTH))
SAMPLES = dense.samples_at(np.c_[EAST, NORTH, UP], RANDOM.normal(size=90))


def above_floor(points):
    return points - np.outer(floor(*points.T[:2]), [0, 0, 1])


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
@pytest.mark.parametrize("parts", [(1, 1, 1), (2, 2, 3)])
def test_one_surface_is_dense_kriging_in_heights_above_it(parts):
    found = gv.krige(SAMPLES, GRID, MODEL, SEARCH, follow=FLOOR, discretization=parts, chunks=3)
    flat = dense.samples_at(above_floor(np.c_[EAST, NORTH, UP]), SAMPLES.values)
    centres, subcells = above_floor(dense.centres_of(GRID)), dense.subcells_of((20, 20, 4), parts)
    estimate, variance, _ = dense.krige(flat, centres, MODEL, SEARCH, subcells)
    np.testing.assert_allclose(found["z"].values.ravel(), estimate, atol=1e-9)
    np.testing.assert_allclose(found["z_sd"].values.ravel() ** 2, variance, atol=1e-9)
    np.testing.assert_array_equal(found["elevation"], GRID["elevation"])


def test_two_surfaces_give_shares_of_the_thickness_for_depths_and_elevations_alike():
    model = gv.Model([gv.Structure("exponential", 1, (300, 300, 0.4))])
    east, north, up = dense.centres_of(GRID).T
    shares = (up - floor(east, north)) / (roof(east, north) - floor(east, north))
    flat = dense.samples_at(np.c_[EAST, NORTH, SHARES], SAMPLES.values)
    expected = gv.krige(flat, dense.points_at(np.c_[east, north, shares]), model)["z"]
    found = gv.krige(SAMPLES, GRID, model, follow=(ROOF, FLOOR), discretization=1)
    np.testing.assert_allclose(found["z"].values.ravel(), expected, atol=1e-9)
    sunk = samples_at(SAMPLES.values, "z", x=EAST, y=NORTH, depth=-UP)
    points = samples_at(0 * up, x=east, y=north, depth=-up)
    found = gv.krige(sunk, points, model, follow=(ROOF, FLOOR))
    np.testing.assert_allclose(found["z"], expected, atol=1e-9)
    assert json.loads(found.attrs["geovol_method"])["layers"].startswith(
        "shares from 0 at roof height"
    )


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_the_default_fit_finds_a_folded_layer_and_the_file_says_so(tmp_path):
    fold = (-20 + 8 * np.sin(NODES["x"] / 15) + 0 * NODES["y"]).rename("fold height")
    heights = np.tile(np.linspace(1, 11, 6), 15) + RANDOM.random(90)
    bed = fold.interp(x=xr.DataArray(EAST), y=xr.DataArray(NORTH)).values
    values = dense.samples_at(np.c_[EAST, NORTH, bed + heights], np.sin(heights / 2))
    grid = dense.grid_of((10, 10, -26), (10, 20, 2), (9, 4, 13))
    above = grid["elevation"] - fold.interp(x=grid["x"], y=grid["y"])
    truth = np.sin(above / 2).where((above > 1) & (above < 12))
    along, flat = (gv.krige(values, grid, follow=at, discretization=1) for at in (fold, None))
    assert abs(along["z"] - truth).mean() < 0.2 * abs(flat["z"] - truth).mean()
    along.geovol.write(tmp_path / "along.nc")
    with gv.open_volume(tmp_path / "along.nc") as saved:
        assert "relative to fold height" in saved["z"].attrs["geovol_method"]
        np.testing.assert_allclose(saved.encoding["samples"]["elevation"], values["elevation"])


def test_where_the_surface_is_unknown_cells_are_masked_and_samples_set_aside():
    part = FLOOR.sel(x=slice(None, 60))
    with pytest.warns(gv.GeovolWarning, match=f"Set aside {(EAST > 65).sum()} samples where"):
        volume = gv.krige(SAMPLES, GRID, MODEL, follow=part)
    with pytest.warns(gv.GeovolWarning, match="Masked 48 cells of z: those that lie where a surf"):
        volume = volume.compute()
    assert (volume["z"].isnull() == (volume["x"] > 65)).all()
    assert (volume["z_status"] == (volume["x"] > 65)).all()


def test_the_graph_pickles_and_is_named_by_the_surface_too():
    far = FLOOR.where(FLOOR["x"] < 115, FLOOR + 1)
    target = dense.points_at([[118, 50, 0]])
    one, same, other = (
        gv.krige(SAMPLES, target, MODEL, follow=at)["z"] for at in (FLOOR, FLOOR, far)
    )
    assert one.data.name == same.data.name != other.data.name
    assert pickle.loads(pickle.dumps(one)).values.item() == one.values.item() != other.values.item()


def test_other_methods_follow_layers_too():
    values = SAMPLES.copy(data=UP - floor(EAST, NORTH))
    target = dense.points_at([[50, 50, floor(50, 50) + 12]])
    assert gv.interpolate(values, target, "triangulation", follow=FLOOR)[
        "z"
    ].values.item() == pytest.approx(12)


def test_a_lone_surface_above_the_samples_keeps_its_sense():
    ground = (ROOF + 100).rename(None)
    values = dense.samples_at(np.c_[EAST, NORTH, UP + 100], UP - roof(EAST, NORTH))
    found = gv.krige(values, values, MODEL, follow=ground)
    assert "(read as elevations)" in found.attrs["geovol_method"]


def test_bad_surfaces_are_named():
    for values, follow, words in [
        (SAMPLES, (FLOOR, ROOF), "top comes first"),
        (SAMPLES, (ROOF, FLOOR, FLOOR), "one surface or"),
        (SAMPLES, "seabed", "neither a file nor a column"),
        (SAMPLES.drop_vars("elevation"), FLOOR, "need a position and a depth"),
    ]:
        with pytest.raises(gv.GeovolError, match=words):
            gv.krige(values, values, MODEL, follow=follow)
