"""Counts and values were read off the raw files."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import geovol as gv

pytestmark = pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")

# file: samples, stations, vertical, the first sample's position, a variable and its first value
FILES = {
    "calcofi/calcofi_2019_07.csv": (1852, 70, "depth", (-120.77232, 35.0892, 0), "oxygen", 6.773),
    "formats/a03_hy1.csv": (2841, 124, "depth", (-8.5263, 36.8758, 8.34), "OXYGEN", 253.0),
    "formats/p02.csv": (5343, 159, "depth", (133.0297, 32.5068, 8.24), "CTDOXY", 220.5),
    "formats/M39_5_phys_oce.tab.tsv": (1421, 71, "depth", (-42.5, 59.9967, 10.69), "O2", 375.1),
    "formats/ODV_vertical_profiles_ctd.txt": (
        21645,
        10,
        "depth",
        (-10.7, 38.433333, 1),
        "DOX2",
        233.5,
    ),
    "formats/2902696_prof.nc": (5797, 51, "depth", (114.521, 12.014, 1.99), "PRES", 2.0),
    "formats/om-1dy11.nc": (2376, 35, "depth", (-172.008, 60.083, 0.99), "temperature", 1.4637),
    "formats/Profile.nc": (118, 6, "elevation", (163.08, 39, -2), "temperature", 10.1),
    "formats/ind199105_ctd.nc": (68513, 133, "depth", (67.3953, -43.7802, 2.976), "Oxygen", 6.0053),
    "formats/well_based_temperature.csv": (
        245,
        75,
        "elevation",
        (339385.01, 4264212.99, 1680.6),
        "T",
        150,
    ),
}


@pytest.fixture
def real(shared):
    return lambda name, **options: gv.read_samples(shared / "data" / name, **options)


@pytest.mark.parametrize("name", FILES)
def test_counts_and_first_sample(real, name):
    size, stations, vertical, position, variable, value = FILES[name]
    samples = real(name)
    first = samples.isel(sample=0)
    axes = ("x", "y") if "x" in samples.coords else ("longitude", "latitude")
    assert samples.sizes == {"sample": size}
    assert len(set(samples["station"].values)) == stations
    assert [first[axis].item() for axis in axes] == pytest.approx(position[:2], abs=1e-4)
    assert first[vertical].item() == pytest.approx(position[2], abs=0.01)
    assert first[variable].item() == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("name", ["calcofi_2019_07.csv", "calcofi_2019_four_cruises.csv"])
def test_calcofi_casts_are_the_stations_even_without_that_column(shared, name):
    raw = pd.read_csv(shared / "data/calcofi" / name)
    samples = gv.read_samples(shared / "data/calcofi" / name)
    np.testing.assert_array_equal(samples["station"], raw["cast"])
    np.testing.assert_allclose(samples["oxygen"], raw["oxygen"], rtol=1e-15)
    assert samples["bottomd"].standard_name == "sea_floor_depth_below_sea_surface"
    found = gv.read_samples(raw.drop(columns="cast"))["station"].values
    assert (
        len(set(found)) == len(set(zip(found, raw["cast"], strict=True))) == raw["cast"].nunique()
    )


def test_woce_flags_and_codes(real, shared):
    raw = pd.read_csv(shared / "data/formats/a03_hy1.csv", comment="#", header=1).iloc[1:-1]
    values, flags = raw["CTDSAL"].astype(float), raw["CTDSAL_FLAG_W"]
    for rule, dropped in (("drop", [3, 4]), ("keep-questionable", [4]), ("keep", [])):
        expected = values.mask(flags.isin(dropped) | (values == -999))
        samples = real("formats/a03_hy1.csv", flagged=rule)
        np.testing.assert_allclose(samples["CTDSAL"], expected, rtol=1e-15)
    assert samples["time"][0] == np.datetime64("1993-09-23T22:22")
    assert samples["DEPTH"][0] == 202


def test_pangaea_flags_and_seabed(real):
    name, salinity = "formats/M39_5_phys_oce.tab.tsv", "Sal (Salinometer, inductive)"
    assert np.isnan(real(name)[salinity][1])
    assert real(name, flagged="keep-questionable")[salinity][1] == 33.1471
    assert real(name)["seabed depth"][0] == 193


def test_bottles_without_a_depth_are_counted(real):
    with pytest.warns(gv.GeovolWarning, match="Set aside 112 rows"):
        samples = real("formats/carbonate_chem_bottle.csv")
    assert samples.sizes["sample"] == 4391 - 112
    assert (samples["DIC"][0].item(), samples["DIC"].units) == (1989.4, "umol/kg")
    times = pd.Series(samples["time"].values).groupby(samples["station"].values)
    assert (times.max() - times.min()).max() < pd.Timedelta(days=5)


def test_each_ragged_variable_follows_its_own_row_sizes(real, shared):
    samples = real("formats/ind199105_ctd.nc", flagged="keep")
    with netCDF4.Dataset(shared / "data/formats/ind199105_ctd.nc") as raw:
        sizes = raw["Chlorophyll_row_size"][:].filled(0)
        cast = np.flatnonzero(sizes)[-1]
        ours = samples["Chlorophyll"][samples["station"] == int(raw["wod_unique_cast"][cast])]
        np.testing.assert_array_equal(ours, raw["Chlorophyll"][-sizes[cast] :])


def test_walker_lake(real):
    samples = real("formats/walker.dat")
    assert samples["V variable, concentration in ppm"].mean() == pytest.approx(435.299, abs=5e-4)
    assert samples["U variable, concentration in ppm"].count() == 275
    assert set(samples.coords) == {"x", "y", "station"}


def test_three_notations_of_degrees(real):
    samples = real("formats/stations.txt")
    assert samples.sizes["sample"] == 132
    assert samples["latitude"][[0, 1, 8]].values == pytest.approx([-54 - 4 / 3600, -53.5, -50])
    assert samples["longitude"][-1] == pytest.approx(-3, abs=0.01)


def test_babbitt(shared):
    files = [shared / f"data/babbitt/{name}_BABBITT.csv" for name in ("collar", "survey", "assay")]
    samples = gv.read_drillholes(*files, length_units="ft")
    assert samples.sizes["sample"] == len(pd.read_csv(files[2]))
    second = samples.isel(sample=1)
    assert second["elevation"] == pytest.approx((1590 - 2516.2) * 0.3048)
    assert (second["x"], second["CU"]) == pytest.approx((2296021.09 * 0.3048, 0.03))
    composites = gv.read_drillholes(*files, length_units="ft", composite=60)
    raw = pd.read_csv(files[2]).query("BHID == '34873'").dropna(subset="CU")
    inside = raw["TO"].clip(2520, 2580) - raw["FROM"].clip(2520, 2580)
    assert composites["CU"][0] == pytest.approx(np.average(raw["CU"], weights=inside))
    assert composites["elevation"][0] == pytest.approx((1590 - 2550) * 0.3048)


HOLES = "--collar babbitt/collar_BABBITT.csv --survey babbitt/survey_BABBITT.csv --length-units ft"
# arguments: the value, and the range that is physically likely for it
SURVEYS = {
    "calcofi/calcofi_2019_07.csv": ("oxygen", 0, 10),
    "calcofi/calcofi_2019_four_cruises.csv --by quarter": ("oxygen", 0, 10),
    f"babbitt/assay_BABBITT.csv {HOLES} --composite 60": ("CU", 0, 35),
    "formats/a03_hy1.csv": ("OXYGEN", 5, 400),
    "formats/p02.csv": ("OXYGEN", 5, 400),
    "formats/M39_5_phys_oce.tab.tsv": ("O2", 150, 400),
    "formats/ODV_vertical_profiles_ctd.txt": ("TEMP", 2, 32),
    "formats/carbonate_chem_bottle.csv": ("DIC", 1900, 2400),
    "formats/2902696_prof.nc": ("TEMP", 2, 32),
    "formats/om-1dy11.nc": ("salinity", 28, 33),
    "formats/Profile.nc": ("temperature", 3, 26),
    "formats/ind199105_ctd.nc": ("Temperature", 0, 32),
    "formats/well_based_temperature.csv": ("T", 10, 270),
}


@pytest.mark.parametrize("survey", SURVEYS, ids=lambda survey: survey.split()[0])
def test_each_survey_becomes_a_volume(shared, run, tmp_path, monkeypatch, survey):
    """With one neighbour each estimate is a measured value, so a code such as -999 would show."""
    monkeypatch.chdir(shared / "data")
    (value, low, high), output = SURVEYS[survey], tmp_path / "volume.nc"
    model = ["--structure", "exponential sill=1 ranges=5e4,5e4,100", "--max-samples", 1]
    grid = ["--shape", "6,6,4", "--no-mask", "--discretization", "1,1,1"]
    quick = ["--no-report", "--no-validate", "-o", output]
    status, printed, errors = run("model", *survey.split(), "--value", value, *model, *grid, *quick)
    assert status == 0, errors
    with xr.open_dataset(output) as volume:
        estimates = volume[value].load()
    assert estimates.shape[-3:] == (4, 6, 6)
    assert ((low - 1e-3 <= estimates) & (estimates <= high + 1e-3)).all()
    assert len(np.unique(estimates)) > 4
    assert f"Estimated {value} in {estimates.size} cells" in printed
