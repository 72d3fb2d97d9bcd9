import click
import pytest
import xarray as xr

import geovol as gv
from geovol.cli.gridding import grid_from_options, gridding_options
from geovol.writers import write


@pytest.fixture(scope="module")
def samples():
    return gv.load_example("outfall")


def grid_for(samples, *flags):
    found = []

    @click.command()
    @gridding_options
    def command(gridding):
        found.append(grid_from_options(samples, gridding, samples["iron"]))

    command.main([str(flag) for flag in flags], standalone_mode=False)
    return found[0]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--spacing 200,200,auto --no-mask", {"spacing": (200, 200, None), "sampled_zone": False}),
        ("--shape 9 --max-distance 900,4", {"shape": 9, "max_distance": (900, 4)}),
        ("--bounds auto,auto,0,8 --top 2", {"bounds": (None, None, (0, 8)), "top": 2}),
        (
            "--grid-crs 4326 --bounds -97.83,-97.8,22.3,22.35,0,8 --sampled-zone",
            {"crs": 4326, "bounds": ((-97.83, -97.8), (22.3, 22.35), (0, 8)), "sampled_zone": True},
        ),
    ],
)
def test_flags_mean_what_the_arguments_do(samples, flags, options):
    expected = gv.make_grid(samples["iron"], **options)
    xr.testing.assert_identical(grid_for(samples, *flags.split()), expected)


def test_a_saved_volume_gives_back_its_grid_and_mask(samples, tmp_path):
    grid = grid_for(samples, "--shape", "12,11,5", "--bottom", "SEABED DEPTH (m)")
    write(grid.assign(iron=grid["inside"] * 2), tmp_path / "saved.nc")
    again = grid_for(samples, "--grid", tmp_path / "saved.nc")
    xr.testing.assert_equal(again, grid)
    assert "above seabed depth (read as depths)" in again["inside"].attrs["comment"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--grid a.nc --spacing 5", "leave out --spacing"),
        ("--no-mask --sampled-zone", "contradict"),
        ("--bounds 0,1,2", "low and a high"),
        ("--spacing 5,wide,1", "spacing of y"),
        ("--bottom seafloor", "Choose from"),
        ("--bottom seafloor.tif", "no file"),
    ],
)
def test_bad_flags(samples, flags, message):
    with pytest.raises(gv.GeovolError, match=message):
        grid_for(samples, *flags.split())
