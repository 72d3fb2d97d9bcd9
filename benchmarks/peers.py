"""The same work for boitata and krigekit. Each gives estimates, variances and two timings.

The timings are for what is done once, and for what grows with the number of cells.
"""

import time
from itertools import product

import numpy as np


def boitata(work, centres):
    import boitata as peer

    started = time.perf_counter()
    (major, minor, vertical), search = work.model.structures[0].ranges, work.search
    variogram = peer.Variogram(
        [peer.Structure(each.kind, each.sill, each.ranges[0]) for each in work.model.structures],
        nugget=work.model.nugget,
        rotation=work.model.structures[0].angles,
        ratios=(minor / major, vertical / major),
    )
    neighbourhood = peer.Search(
        ranges=search.radii,
        rotation=search.angles,
        max_samples=search.max_samples,
        octant=bool(search.max_per_octant),
        max_per_sector=search.max_per_octant,
        max_per_hole=search.max_per_station,
    )
    kriging = peer.BlockKriging(variogram, neighbourhood, work.size, discretization=(2, 2, 2))
    holes = work.stations if search.max_per_station else None
    kriging.fit(work.positions, work.values, holes=holes)
    ready = time.perf_counter()
    estimate, variance = kriging.predict(centres, return_variance=True)
    return np.asarray(estimate), np.asarray(variance), ready - started, time.perf_counter() - ready


def krigekit(work, centres):
    import krigekit as peer

    subcells = (centres[:, None] + list(product((-0.25, 0.25), repeat=3)) * work.size).reshape(
        -1, 3
    )
    (structure,), nugget, search = work.model.structures, work.model.nugget, work.search
    (major, minor, vertical), azimuth = search.radii, search.angles[0]
    started = time.perf_counter()
    kriging = peer.Kriging(ndim=3, anisotropic_search=True)
    kriging.set_obs(1, work.positions, work.values)
    kriging.set_vgm(1, 1, "sph", nugget, structure.sill, *structure.ranges, structure.angles[0])
    kriging.set_grid_block(subcells, 1, np.full(len(centres), 8))
    limits = {"nmax": search.max_samples, "maxdist": major}
    kriging.set_search(1, minor / major, vertical / major, azimuth, **limits)
    ready = time.perf_counter()
    kriging.solve()
    estimate, variance = kriging.get_results(copy=True)
    # krigekit counts the nugget in a block's own variance.
    return estimate, variance - nugget / 8, ready - started, time.perf_counter() - ready
