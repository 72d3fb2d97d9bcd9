import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec
from scipy.spatial import geometric_slerp

import geovol as gv
from geovol.readers.desurvey import directions, offsets

COLLAR = {"BHID": ["A", "B"], "X": [0, 100], "Y": [0, 0], "Z": [50, 60]}
SURVEY = {"BHID": ["A", "B"], "DEPTH": [0, 0], "AZIMUTH": [0, 90], "DIP": [90, 30]}


def assays(*rows):
    return dict(zip(("BHID", "FROM", "TO", "Cu"), zip(*rows, strict=True), strict=True))


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 359), st.integers(5, 90)), min_size=3, max_size=3))
def test_minimum_curvature_is_the_integral_of_an_evenly_turning_tangent(angles):
    surveyed, tangents = np.array([10.0, 60, 200]), directions(*np.transpose(angles))

    def tangent(length):
        leg = int(length > 60)
        share = np.clip((length - surveyed[leg]) / np.diff(surveyed)[leg], 0, 1)
        return np.ravel(geometric_slerp(tangents[leg], tangents[leg + 1], share))

    lengths = np.array([4.0, 130, 250])
    expected = [quad_vec(tangent, 0, end, points=surveyed[surveyed < end])[0] for end in lengths]
    np.testing.assert_allclose(offsets(surveyed, tangents, lengths), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("dips", "dip"), [([90, 30], None), ([-90, -30], None), ([0, 60], "from-vertical")]
)
def test_dip_conventions(dips, dip):
    table = assays(("A", 0, 10, 1), ("b ", 10, 30, 2))
    samples = gv.read_drillholes(COLLAR, SURVEY | {"DIP": dips}, table, dip=dip)
    np.testing.assert_allclose(samples["x"], [0, 100 + 20 * np.sqrt(0.75)], atol=1e-12)
    np.testing.assert_allclose(samples["elevation"], [45, 50])


def test_feet_with_a_crs_in_metres_and_directions_in_the_collars():
    collar = COLLAR | {"Az": [0, 90], "Dip": [0, 0]}
    samples = gv.read_drillholes(
        collar, None, assays(("B", 0, 200, 1)), length_units="ft", crs=32614
    )
    assert (samples["x"].item(), samples["elevation"].item()) == pytest.approx((130.48, 18.288))


def test_one_workbook_holds_all_three_tables(tmp_path):
    path, table = tmp_path / "holes.xlsx", assays(("B", 10, 30, 2))
    with pd.ExcelWriter(path) as book:
        for name, columns in (("Assays", table), ("Collars", COLLAR), ("DH survey", SURVEY)):
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    assert gv.read_drillholes(path, path, path).equals(gv.read_drillholes(COLLAR, SURVEY, table))


def test_composites_are_weighted_by_length():
    table = assays(("A", 0, 3, 1), ("A", 3, 12, 11), ("A", 12, 14, None), ("A", 14, 21, 3))
    table["rock"] = ["sand", "clay", "sand", "sand"]
    with pytest.warns(gv.GeovolWarning, match="less than half assayed.*Cu 1"):
        samples = gv.read_drillholes(COLLAR, None, table, composite=10)
    np.testing.assert_allclose(samples["Cu"], [(3 + 77) / 10, (22 + 18) / 8])
    np.testing.assert_allclose(samples["elevation"], [45, 35])
    assert list(samples["rock"].values) == ["clay", "sand"]


@pytest.mark.parametrize(
    ("row", "message", "size"),
    [
        (("A", 5, 15, 1), r"overlap in hole A \(row 2", 2),
        (("Z9", 0, 1, 1), "no collar: hole Z9", 1),
        (("B", 5, 5, 1), "not beyond its 'from': hole B", 1),
    ],
)
def test_faults_are_reported_by_hole(row, message, size):
    with pytest.warns(gv.GeovolWarning, match=message):
        samples = gv.read_drillholes(COLLAR, SURVEY, assays(("A", 0, 10, 1), row))
    assert samples.sizes["sample"] == size


@pytest.mark.parametrize(
    ("collar", "options", "message"),
    [
        (COLLAR | {"BHID": ["A", "A"]}, {}, "different collars for hole A"),
        (COLLAR | {"BHID": ["P", "Q"]}, {}, "No interval"),
        ({"BHID": ["A"], "X": [0], "Y": [0]}, {}, "no column for 'elevation'"),
        (COLLAR, {"composite": 0}, "must be positive"),
        (COLLAR, {"composite": 1e-9}, "limit"),
        (COLLAR, {"columns": {"hole": "nope"}}, "'nope'"),
        (COLLAR, {"crs": 4326}, "projected"),
    ],
)
def test_refusals(collar, options, message):
    with pytest.raises(gv.GeovolError, match=message):
        gv.read_drillholes(collar, SURVEY, assays(("A", 0, 10, 1)), **options)
