"""Make synthetic_outfall.csv, a SYNTHETIC survey of iron and manganese round a sea outfall.

Nothing here was measured. Only the layout follows a survey off Altamira, Tamaulipas: a net of
25 stations about 1 km apart, bottles every 4 m where the seabed allows, and three seasons.
`truth` and `seabed` give the fields that the bottles sample, without measurement noise.

Usage: python data/make_synthetic_outfall.py
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 2003
LONGITUDES = np.linspace(-97.825, -97.785, 5)
LATITUDES = np.linspace(22.32, 22.36, 5)
DEPTHS = (0, 4, 8, 12, 16)
DIFFUSER = (-97.804, 22.341)
NOISE = 0.05  # standard deviation of the logarithm of a measurement


class Season(NamedTuple):
    date: str
    background: float  # iron away from the plume, µg/L
    peak: float  # iron added at the plume's core, µg/L
    current: float  # where the plume drifts, degrees clockwise from north
    trapped_at: float  # depth of the plume's core, m


SEASONS = {
    "dry": Season("2003-04-15", 6.5, 115.0, 10.0, 6.0),
    "rainy": Season("2003-09-10", 7.5, 165.0, 340.0, 7.0),
    "northers": Season("2004-01-20", 9.0, 95.0, 170.0, 5.0),
}


def _metres(longitude, latitude):
    """East and north of the diffuser."""
    east = (np.asarray(longitude) - DIFFUSER[0]) * 103_000
    return east, (np.asarray(latitude) - DIFFUSER[1]) * 110_700


def seabed(longitude, latitude):
    """Depth of the seabed in metres, which slopes down from the coast in the west."""
    east, north = _metres(longitude, latitude)
    return 13.9 + 3.1e-3 * east - 1.2e-7 * east**2 + 0.6 * np.sin(north / 1100)


def _patches(east, north, depth, key):
    """A smooth random field of unit variance, with ranges near 3 km across and 12 m down."""
    random = np.random.default_rng([SEED, *key])
    waves = random.normal(size=(48, 3)) * np.sqrt(6) / (2600, 3600, 12)
    phases = random.uniform(0, 2 * np.pi, 48)
    total = sum(
        np.cos(wave[0] * east + wave[1] * north + wave[2] * depth + phase)
        for wave, phase in zip(waves, phases, strict=True)
    )
    return total * np.sqrt(2 / 48)


def _plume(east, north, depth, season):
    """The effluent's strength: 1 at the core, which lies 500 m down-current of the diffuser."""
    bearing = np.radians(season.current)
    along = east * np.sin(bearing) + north * np.cos(bearing) - 500
    across = east * np.cos(bearing) - north * np.sin(bearing)
    below = depth - season.trapped_at
    return np.exp(-((along / 1150) ** 2) - (across / 650) ** 2 - (below / 4.5) ** 2)


def truth(longitude, latitude, depth, season):
    """Noise-free iron and manganese in µg/L, as a dict of arrays; the positions broadcast."""
    east, north = _metres(longitude, latitude)
    depth, number, setting = np.asarray(depth), list(SEASONS).index(season), SEASONS[season]
    shared, own = (_patches(east, north, depth, (number, part)) for part in (0, 1))
    plume = _plume(east, north, depth, setting)
    return {
        "iron": setting.background * np.exp(0.22 * shared) + setting.peak * plume,
        "manganese": 1.9 * np.exp(0.18 * shared + 0.14 * own) + 0.048 * setting.peak * plume,
    }


def _stations(random):
    latitude, longitude = (axis.ravel() for axis in np.meshgrid(LATITUDES, LONGITUDES))
    # A boat never holds its mark exactly.
    longitude, latitude = (
        np.round(axis + random.normal(0, 4e-4, 25), 5) for axis in (longitude, latitude)
    )
    return pd.DataFrame(
        {
            "station": [f"E{number:02}" for number in range(1, 26)],
            "longitude": longitude,
            "latitude": latitude,
            "seabed depth (m)": np.round(seabed(longitude, latitude), 1),
        }
    )


def _cruise(stations, season, random):
    table = stations.merge(pd.DataFrame({"depth (m)": DEPTHS}), how="cross")
    table = table[table["depth (m)"] < table["seabed depth (m)"]].copy()
    table.insert(0, "season", season)
    table.insert(1, "date", SEASONS[season].date)
    fields = truth(table["longitude"], table["latitude"], table["depth (m)"], season)
    for name, values in fields.items():
        measured = values * np.exp(random.normal(0, NOISE, len(table)))
        table[f"{name} (µg/L)"] = np.round(measured, 2)
    return table


def survey_text():
    """The contents of synthetic_outfall.csv."""
    random = np.random.default_rng(SEED)
    stations = _stations(random)
    table = pd.concat([_cruise(stations, season, random) for season in SEASONS])
    title = "# SYNTHETIC data, not measurements: made by make_synthetic_outfall.py\n"
    return title + table.to_csv(index=False, lineterminator="\n")


if __name__ == "__main__":
    Path(__file__).with_name("synthetic_outfall.csv").write_bytes(survey_text().encode())
