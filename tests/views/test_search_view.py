import numpy as np
import pandas as pd
import pytest

import geovol as gv

MODEL = gv.Model([gv.Structure("spherical", sill=1, ranges=(300, 100, 10), angles=(90, 0, 0))])
SMALL = {"window_size": (300, 200), "off_screen": True}
CELL = np.array([550, 450, -25])


def volume_with(search):
    table = pd.DataFrame(
        np.random.default_rng(1).uniform(0, [1000, 1000, 50, 1], (600, 4)),
        columns=["x", "y", "depth", "v"],
    )
    samples = gv.read_samples(table)
    grid = gv.make_grid(samples, spacing=(100, 100, 10), bounds=((0, 1000), (0, 1000), (0, 50)))
    return gv.krige(samples["v"], grid, MODEL, search), table[["x", "y", "depth"]].values * [
        1,
        1,
        -1,
    ]


def offsets(scene, name):
    scene.actors[name].mapper.Update()
    return scene.box.locate(scene.actors[name].mapper.dataset.points) - CELL


def test_the_ellipsoid_and_its_samples_are_those_of_the_search():
    volume, points = volume_with(gv.Search((400, 200, 15), (30, 0, 0), max_samples=None))
    scene = volume.geovol.plot_search(at=(560, 430), level=22, **SMALL)
    sine, cosine = 0.5, np.sqrt(0.75)
    metric = np.array([[sine, cosine, 0], [-cosine, sine, 0], [0, 0, 1]]).T / [400, 200, 15]
    radii = np.linalg.norm(offsets(scene, "ellipsoid") @ metric, axis=1)
    np.testing.assert_allclose(radii, 1, atol=1e-4)
    within = np.linalg.norm((points - CELL) @ metric, axis=1) < 1
    np.testing.assert_allclose(offsets(scene, "spokes")[1::2] + CELL, points[within], atol=1e-3)
    assert within.sum() == volume["v_count"].sel(x=550, y=450, depth=25)
    scene.close()


def test_a_search_with_no_edge_is_drawn_through_its_furthest_sample():
    volume, points = volume_with(gv.Search(max_samples=8))
    scene = volume.geovol.plot_search(at=(550, 450), level=25, **SMALL)
    eighth = np.sort(np.linalg.norm((points - CELL) / [300, 100, 10], axis=1))[7]
    radii = np.linalg.norm(offsets(scene, "ellipsoid") / [300, 100, 10], axis=1)
    np.testing.assert_allclose(radii, eighth, atol=1e-4)
    scene.close()


def test_searches_with_nothing_in_reach_or_no_end():
    volume, _ = volume_with(gv.Search(max_samples=8))
    scene = volume.geovol.plot_search(search=gv.Search((1, 1, 0.1)), **SMALL)
    assert "fewer than 1 sample" in scene.notes["search"]
    tube = gv.Search((200, 200, np.inf))
    scene = volume.geovol.plot_search(at=(550, 450), level=25, search=tube, **SMALL)
    np.testing.assert_allclose(np.hypot(*offsets(scene, "ellipsoid").T[:2]), 200, rtol=2e-3)
    with pytest.raises(gv.GeovolError, match="needs the samples"):
        volume["v"].geovol.plot_search()
