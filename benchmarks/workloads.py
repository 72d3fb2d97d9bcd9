"""Synthetic work for the speed benchmarks: a box of 20 km × 20 km × 100 m."""

from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

import geovol as gv

BOX = np.array([20_000.0, 20_000.0, 100.0])
RANGES, ANGLES = (4000, 2500, 25), (30, 0, 0)
MODEL = gv.Model([gv.Structure("spherical", 0.9, RANGES, ANGLES)], nugget=0.1)
SEARCH = gv.Search((8000, 5000, 50), ANGLES, max_samples=32)


@dataclass(frozen=True)
class Workload:
    positions: np.ndarray
    stations: np.ndarray
    model: gv.Model = MODEL
    search: gv.Search = SEARCH
    shape: tuple = (200, 200, 50)
    values: np.ndarray = field(init=False)

    def __post_init__(self):
        east, north, up = self.positions.T
        smooth = np.sin(east / 2000) * np.cos(north / 1500) + np.sin(up / 15)
        noise = np.random.default_rng(1).normal(0, 0.3, len(up))
        object.__setattr__(self, "values", 10 + smooth + noise)

    @property
    def size(self):
        return BOX / self.shape

    def samples(self):
        columns = dict(zip(("x", "y", "elevation"), self.positions.T, strict=True))
        coords = {
            name: ("sample", at) for name, at in (columns | {"station": self.stations}).items()
        }
        return xr.DataArray(self.values, coords, "sample", "value")

    def grid(self):
        axes = zip(("x", "y", "elevation"), self.shape, self.size, strict=True)
        return xr.Dataset(coords={name: (np.arange(n) + 0.5) * size for name, n, size in axes})

    def searching(self, **changes):
        return replace(self, search=self.search.replace(**changes))


def casts(stations=500, levels=20):
    generator = np.random.default_rng(0)
    across = generator.uniform(0, BOX[:2], (stations, 2)).repeat(levels, axis=0)
    up = (np.arange(levels) + generator.uniform(size=(stations, levels))) * BOX[2] / levels
    return Workload(np.column_stack([across, up.ravel()]), np.arange(stations).repeat(levels))


def scatter(count=200_000):
    return Workload(np.random.default_rng(0).uniform(0, BOX, (count, 3)), np.arange(count))


def lattice():
    """Samples on cell centres, with an upright search, so that many distances tie."""
    axes = (np.arange(50, 20_000, 800.0), np.arange(50, 20_000, 800.0), np.arange(1, 100, 6.0))
    positions = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    search = gv.Search((6400, 6400, 48), max_samples=32)
    return Workload(positions, np.arange(len(positions)) // len(axes[2]), search=search)


def nested():
    structures = [
        gv.Structure("exponential", 0.5, RANGES, ANGLES),
        gv.Structure("gaussian", 0.4, (8000, 5000, 50), ANGLES),
    ]
    return replace(casts(), model=gv.Model(structures, nugget=0.1))


# boitata splits octants along the search's axes, which are geovol's only if the search is upright.
OCTANTS = {"max_per_octant": 4, "angles": (0, 0, 0)}
WORKLOADS = {
    "casts": casts,
    "scatter": scatter,
    "nested": nested,
    "octants": lambda: casts().searching(**OCTANTS),
    "scatter, octants": lambda: scatter().searching(**OCTANTS),
    "station cap": lambda: casts().searching(max_per_station=4),
    "both caps": lambda: casts().searching(**OCTANTS, max_per_station=4),
    "64 neighbours": lambda: casts().searching(max_samples=64),
    "lattice": lattice,
    "all of 100": lambda: scatter(100).searching(max_samples=100, radii=(8e5, 5e5, 5e3)),
}
