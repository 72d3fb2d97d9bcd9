"""Names, units and labels stay the user's text in every format."""

import csv

import cf_units as udunits
import numpy as np
import pytest
import pyvista as pv
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from known_volumes import known_samples, known_volume
from outside_readers import gdalinfo

import geovol as gv
from geovol.writers import units

ALLOWED = ["O₂ total", "2-propanol", "Fe (II)", 'a<b> & "c"', "溶存酸素", "NO3+NO2"]
REFUSED = ["Fe/Mn", "=cmd|x", "%sat", "../up", " padded ", "two\nlines", "samples", "é" * 200]


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_any_name_comes_back(suffix, tmp_path):
    names = [*ALLOWED, *REFUSED, "Fe_Mn", "fe_mn", "x_bounds", "cell_side"]
    iron = known_volume()["iron"].compute()
    volume = xr.Dataset({name: iron + number for number, name in enumerate(names)})
    first = known_samples("Fe/Mn", {"units": "PSU"})
    volume.encoding["samples"] = first
    volume.geovol.write(tmp_path / f"volume{suffix}")
    assert [path.name for path in tmp_path.iterdir()] == [f"volume{suffix}"]
    with gv.open_volume(tmp_path / f"volume{suffix}") as back:
        xr.testing.assert_equal(back, volume)
        xr.testing.assert_equal(back.encoding["samples"], first)
        assert back.encoding["samples"]["Fe/Mn"].attrs["units"] == "PSU"


def test_netcdf_keeps_the_names_it_allows_and_says_what_it_changed(tmp_path, caplog):
    iron = known_volume()["iron"]
    volume = xr.Dataset(dict.fromkeys([*ALLOWED, "Fe/Mn", "Fe", "FE"], iron))
    with xr.open_dataset(volume.geovol.write(tmp_path / "a.nc")) as plain:
        assert list(plain.data_vars) == [*ALLOWED, "Fe_Mn", "Fe", "FE"]
    assert "'Fe/Mn' as 'Fe_Mn'" in caplog.text


@pytest.mark.parametrize("name", ALLOWED)
def test_names_in_vtk_and_geotiff(name, tmp_path):
    volume = known_volume(name=name)
    assert name in pv.read(volume.geovol.write(tmp_path / "a.vti")).cell_data
    band = gdalinfo(volume.geovol.write(tmp_path / "a.tif"))["bands"][0]
    assert band["description"] == f"{name}, depth 1 m"


def test_a_spreadsheet_finds_no_formula_in_a_csv(tmp_path):
    labels = ["=2+2", "+1", "-3 m", "@sum(1)", " =1", 'Ría, "norte"\n2']
    points = xr.Dataset(
        {"=cmd|x": ("sample", -np.arange(1.0, 7))},
        {"x": ("sample", np.arange(6.0)), "station": ("sample", labels)},
    )
    path = points.geovol.write(tmp_path / "a.csv")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["x", "station", "'=cmd|x"]
    assert [row[1] for row in rows] == [f"'{label}" for label in labels[:5]] + labels[5:]
    assert [row[2] for row in rows] == ["-1", "-2", "-3", "-4", "-5", "-6"]


def test_odd_attributes_are_stored(tmp_path):
    volume = known_volume().assign_attrs(flag=True, nothing=None, table={"a": 1}, words=["a", "b"])
    volume["iron"].attrs |= {"scale_factor": 10, "_FillValue": 21}
    with gv.open_volume(volume.geovol.write(tmp_path / "a.nc")) as back:
        assert (back.attrs["flag"], back.attrs["table"]) == ("true", '{"a": 1}')
        assert back["iron"][0, 2, 1] == 21


@settings(max_examples=150)
@given(st.from_regex(units._UNIT, fullmatch=True))
def test_udunits_reads_every_unit_that_is_let_through(text):
    if (unit := units.cf_units(text)) is not None:
        assert udunits.Unit(unit).is_udunits()


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("C", "degC"),
        ("ºC", "degC"),
        ("µM", "1e-3 mol/m3"),
        ("MG/L", "1e-3 kg/m3"),
        ("Mg/L", "1e6 kg/m3"),
        ("g/t", "1e-6"),
        ("mg m⁻³", "1e-6 kg/m3"),
        ("mS/cm", "0.1 S/m"),
        ("mg/m2/d", "mg m-2 day-1"),
    ],
)
def test_units_keep_their_meaning(text, meaning):
    assert udunits.Unit(units.cf_units(text)).convert(1.0, meaning) == pytest.approx(1)


@pytest.mark.parametrize("text", ["ppt", "mg N/L", "mg C/m3", "NTU", "days since 2000", "pH"])
def test_doubtful_units_move_to_another_attribute(text, tmp_path):
    with xr.open_dataset(known_volume(units=text).geovol.write(tmp_path / "a.nc")) as plain:
        assert "units" not in plain["iron"].attrs
        assert plain["iron"].attrs["original_units"] == text
