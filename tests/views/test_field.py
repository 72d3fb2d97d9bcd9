import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis.extra.numpy import arrays
from ramps import SOUTH, TO_DEGREES, WEST, ramp
from scipy.spatial import ConvexHull

from geovol import GeovolError
from geovol.views import selection, shapes
from geovol.views.field import EDGE, Field
from geovol.views.positions import places_in
from geovol.views.scales import horizontal_axes


@given(arrays(bool, (3, 6, 7)).filter(np.any))
def test_smoothing_never_moves_a_cell_centre_across_the_edge(known):
    volume = ramp().isel(depth=slice(3), y=slice(6), x=slice(7))
    field = Field(volume.where(xr.DataArray(known, dims=volume.v.dims)), "v")
    np.testing.assert_array_equal(field.coverage[1:-1, 1:-1, 1:-1] > EDGE, known[::-1])


def test_an_oblique_edge_is_straight_and_not_stepped():
    outline = shapes.level(Field(ramp(oblique=True), "v"), -5).extract_feature_edges()
    x, y = (outline.points[:, :2] - [WEST, SOUTH]).T
    offsets = (y - 600 - 0.37 * x)[(x > 300) & (x < 2700) & (y > 300)]
    assert offsets.size > 20
    assert np.abs(offsets).max() < 20  # The cells' own corners stray by more than 50 m.


def test_a_lone_cell_keeps_its_size():
    volume = ramp()
    lone = volume.where((volume.x == WEST + 1050) & (volume.y == SOUTH + 1050))
    assert shapes.level(Field(lone, "v"), -5).area > 0.4 * 100 * 100


def test_a_volume_larger_than_memory_is_thinned_before_it_is_computed(monkeypatch, caplog):
    monkeypatch.setattr(selection, "MOST_CELLS", 1000)
    axes = {name: np.arange(4000) + 0.5 for name in ("depth", "y", "x")}
    lazy = dask.array.broadcast_to(dask.array.from_array(axes["x"], 500), (4000,) * 3)
    field = Field(xr.Dataset({"v": (list(axes), lazy)}, axes), "v")
    assert 500 < field.values.size <= 1000
    np.testing.assert_array_equal(field.values[0, 0], field.centres[0])
    np.testing.assert_array_equal(field.bounds, [[0, 4000], [0, 4000], [-4000, 0]])
    assert "Showing 1 cell in" in caplog.text


def test_positions_may_be_degrees_or_the_grids_own():
    place = (WEST + 700, SOUTH + 300)
    for given_place, crs in [(place, None), (TO_DEGREES(*place), None), (TO_DEGREES(*place), 4326)]:
        np.testing.assert_allclose(places_in(ramp().v, given_place, crs), [place], atol=1e-3)
    with pytest.raises(GeovolError, match="no CRS"):
        places_in(ramp().v.drop_vars("crs"), place, 4326)


def test_degree_ticks_on_a_projected_grid_are_at_those_degrees():
    field = Field(ramp(), "v")
    longitudes, latitudes = horizontal_axes(field, True, 5)
    for side in (0, 1):
        found = TO_DEGREES(
            longitudes.places[:, side], np.full(len(longitudes.labels), field.bounds[1, side])
        )[0]
        stated = np.array([float(label.rstrip("°E")) for label in longitudes.labels])
        assert np.isfinite(found).sum() >= 3
        np.testing.assert_allclose(found[np.isfinite(found)], stated[np.isfinite(found)], atol=1e-7)
    assert latitudes.labels == ["54.15°N", "54.16°N"]
    assert horizontal_axes(field, False, 5)[1].title == "Northing (m)"


def test_a_square_corner_grows_no_knob():
    volume = ramp()
    square = volume.where((volume.x < WEST + 2800) & (volume.y < SOUTH + 1800))
    surface = shapes.level(Field(square, "v"), -5)
    hull = ConvexHull(surface.points[:, :2] - [WEST, SOUTH])
    rim = surface.extract_feature_edges().points[:, :2] - [WEST, SOUTH]
    assert (rim < [2810, 1810]).all()
    dents = -(rim @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    assert dents.max() < 20  # A fifth of a cell.
