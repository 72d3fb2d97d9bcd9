"""Structure, Model and Search as frozen, checked values that are saved and loaded."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import geovol as gv

STORED = Path(__file__).parents[1] / "stored"
MODEL = gv.Model(
    [
        gv.Structure("matern", 0.7, (4000, 2500, 25), (30, -5, 2), smoothness=0.8),
        gv.Structure("spherical", 0.2, (np.inf, np.inf, 60)),
    ],
    nugget=0.1,
    drift="linear",
    transform=gv.Transform("boxcox", exponent=0.3, shift=1, scale=2),
    profile=gv.DepthProfile((0, 50), mean=(3, 1), spread=(1, 0.5), stretched=(0, 40)),
    normalize="metric",
)
SEARCH = gv.Search((8000, 5000, 50), (30, 0, 0), 2, None, 4, 3, stretched=True)


@pytest.mark.parametrize("value", [MODEL, MODEL.structures[1], SEARCH, gv.Search()])
def test_round_trip_through_strict_json(value, tmp_path):
    json.loads(value.to_json(), parse_constant=pytest.fail)
    value.save(tmp_path / "saved.json")
    loaded = type(value).load(tmp_path / "saved.json")
    assert loaded == value
    assert hash(loaded) == hash(value)
    assert [path.name for path in tmp_path.iterdir()] == ["saved.json"]


def test_files_of_format_version_1_open_whole():
    assert gv.Model.load(STORED / "model_v1.json") == MODEL
    assert gv.Search.load(STORED / "search_v1.json") == SEARCH


def test_values_are_frozen_and_edited_by_copy():
    with pytest.raises(dataclasses.FrozenInstanceError):
        MODEL.nugget = 1
    assert MODEL.replace(nugget=0.6).sill == pytest.approx(1.5)
    with pytest.raises(gv.GeovolError, match="nugget"):
        MODEL.replace(nugget=-1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nugget = 1", "not JSON"),
        (SEARCH.to_json(), "other than a Model"),
        ('{"format_version": 2}', "Upgrade geovol"),
        ('{"structures": [], "nuget": 1}', "no field 'nuget'"),
        ('{"structures": [{"kind": "gaussian", "sill": 1}]}', "needs 'ranges'"),
    ],
)
def test_bad_files_are_named(text, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.Model.from_json(text)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gv.Structure("sferical", 1, 1), "spherical"),
        (lambda: gv.Structure("spherical", -1, 1), "sill"),
        (lambda: gv.Structure("spherical", 1, (1, 0, 1)), "above zero"),
        (lambda: gv.Structure("spherical", 1, (1, np.nan, 1)), "above zero"),
        (lambda: gv.Structure("spherical", 1, np.inf), "finite"),
        (lambda: gv.Structure("spherical", 1, 1, (0, 0, 0, 0)), "azimuth, dip, roll"),
        (lambda: gv.Structure("spherical", 1, 1, exponent=1), "takes no exponent"),
        (lambda: gv.Structure("power", 1, 1, exponent=2), "below 2"),
        (lambda: gv.Model([]), "no variance"),
        (lambda: gv.Model(["spherical"]), "list of structures"),
        (lambda: gv.Model([], nugget=1, mean=0, drift="linear"), "not both"),
        (lambda: gv.Model([gv.Structure("power", 1, 1)], mean=0), "no covariance"),
        (lambda: gv.Search(10, max_samples=0), "whole number"),
        (lambda: gv.Search(10, min_samples=40), "min_samples=40"),
        (lambda: gv.Search(10, min_samples=9, max_per_octant=1), "max_per_octant"),
        (lambda: gv.Search(angles=(30, 0, 0)), "give radii"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(gv.GeovolError, match=message):
        make()


def test_angles_are_clockwise_from_north_and_dip_is_negative_downward():
    structure = gv.Structure("linear", 1, (1000, 1, 1), (30, -45, 0))
    along = np.array([np.sin(np.pi / 6), np.cos(np.pi / 6), -1]) / np.sqrt(2)
    assert structure.variogram(1000 * along) == pytest.approx(1)


def test_notebooks_show_the_whole_value():
    assert "smoothness 0.8" in MODEL._repr_html_()
    assert "at most 3 per station" in SEARCH._repr_html_()
