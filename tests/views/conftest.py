import numpy as np
import pytest
import xarray as xr
from ramps import SOUTH, WEST, ramp, truth


@pytest.fixture
def slanting_holes():
    """A ramp with two holes that move 10 m east for each metre down."""
    volume, depth = ramp(), np.tile([45.0, 5, 15], 2)
    x, y = WEST + np.repeat([500, 1500], 3) + 10 * depth, np.full(6, SOUTH + 500)
    axes = {"x": x, "y": y, "depth": depth, "station": np.repeat(["A", "B"], 3)}
    volume.encoding["samples"] = xr.Dataset(
        {"v": ("sample", truth(x, y, depth))},
        {name: ("sample", numbers) for name, numbers in axes.items()} | {"crs": volume["crs"]},
    )
    return volume
