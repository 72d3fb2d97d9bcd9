"""Synthetic true fields with samples of them, made by Cholesky factorisation and not by geovol."""

import dense
import numpy as np

BOX = np.array([1000.0, 1000.0, 40.0])


class Truths:
    """Draws of a model's field over the blocks of a grid, and down some of a pool of casts.

    A block is the mean of its sub-cells. The nugget is variation too fine for any sub-cell: it is
    in every sample, and averages out of a block.
    """

    def __init__(self, model, shape, discretization=(2, 2, 2), stations=25, levels=8):
        self.model, self.stations, self.levels = model, stations, levels
        size, random = BOX / shape, np.random.default_rng(0)
        self.grid, self.cell_volume = dense.grid_of(size / 2, size, shape), size.prod()
        parts = dense.subcells_of(size, discretization)
        inside = (dense.centres_of(self.grid)[:, None] + parts).reshape(-1, 3)
        across = random.uniform(0, BOX[:2], (4 * stations, 2)).repeat(levels, axis=0)
        up = np.tile((np.arange(levels) + 0.5) * BOX[2] / levels, 4 * stations)
        self.pool, self.parts = np.column_stack([across, up]), len(parts)
        points = np.vstack([self.pool, inside])
        rows = [dense.covariance(model, some, points) for some in np.array_split(points, 20)]
        self.factor = np.linalg.cholesky(np.vstack(rows) + 1e-9 * np.eye(len(points)))

    def draw(self, seed, mean):
        """The samples, and the true value of each block."""
        random, nugget = np.random.default_rng(seed), self.model.nugget
        field = mean + self.factor @ random.normal(size=len(self.factor))
        chosen = random.choice(4 * self.stations, self.stations, replace=False)
        rows = (chosen[:, None] * self.levels + np.arange(self.levels)).ravel()
        measured = field[rows] + random.normal(0, nugget**0.5, len(rows))
        points = field[len(self.pool) :]
        if self.model.transform:
            assert self.model.transform.kind == "log"
            measured, points = np.exp(measured), np.exp(points + nugget / 2)
        samples = dense.samples_at(self.pool[rows], measured, rows // self.levels)
        return samples, points.reshape(-1, self.parts).mean(axis=1)
