"""The waves that are drawn have the covariance of the structure, and the kernel sums them."""

import dense
import numpy as np
import pytest
from made_samples import samples_at, scattered

import geovol as gv
from geovol.estimation.spectra import Spectrum
from geovol.kernels.waves import RUN, in_groups, sum_waves
from geovol.space.survey import Survey

RANGES, ANGLES = (40, 20, 5), (30, -20, 10)
AXES = {"line": ["x"], "map": ["x", "y"], "section": ["x", "depth"], "solid": ["x", "y", "depth"]}
WAVE = {"period": 12, "amplitude": 0.2, "damping": 40, "phase": 2.5}
KINDS = [
    ("spherical", {}),
    ("exponential", {}),
    ("gaussian", {}),
    ("cubic", {}),
    ("cardinal_sine", {}),
    ("matern", {"smoothness": 0.2}),
    ("matern", {"smoothness": 2.5}),
    ("matern", {"smoothness": 12}),
    ("stable", {"exponent": 0.4}),
    ("stable", {"exponent": 1.9}),
    ("stable", {"exponent": 2}),
    ("damped_cosine", {"period": 160}),
]


def frame_of(names):
    return Survey.from_values(samples_at([1, 2], **{name: [0, 9] for name in names})).frame


def drawn_variogram(structure, frame, steps, draws=60):
    """Given its waves, a field's variogram is a plain sum, whatever their phases."""
    spectrum, generator = Spectrum.of(structure, frame), np.random.default_rng(0)
    waves = np.vstack([spectrum.draw(generator) for _ in range(draws)])
    turns = steps @ waves[:, [0, 1, 3]].T
    return np.sin(np.pi * turns.astype("float32")) ** 2 @ waves[:, 5] ** 2 / draws


def steps_along(names):
    """From a hundredth of the range to several times it."""
    present = [axis in names for axis in AXES["solid"]]
    directions = np.random.default_rng(1).normal(size=(24, 3)) * present * [4, 4, 1]
    return directions * np.geomspace(0.05, 20, 24)[:, None]


def expected_variogram(structure, steps):
    lags = dense.distances(steps, structure.ranges, structure.angles)
    if structure.kind == "damped_cosine":
        wave = np.cos(2 * np.pi * lags * structure.ranges[0] / structure.period)
        return structure.sill * (1 - np.exp(-3 * lags) * wave)
    if structure.kind == "periodic":
        lengths = (structure.ranges[0], structure.damping, structure.period)
        own, damped, turns = ((lags * lengths[0] / at) ** structure.exponent for at in lengths)
        wave = np.exp(-3 * damped) * np.cos(2 * np.pi * turns + structure.phase)
        return structure.sill * (1 + structure.amplitude * wave) * (1 - np.exp(-3 * own))
    return structure.sill * dense.unit_variogram(structure, lags)


def assert_reproduced(structure, names):
    steps = steps_along(names)
    found = drawn_variogram(structure, frame_of(names), steps)
    np.testing.assert_allclose(found, expected_variogram(structure, steps), rtol=0.025)


@pytest.mark.parametrize("names", AXES.values(), ids=AXES)
@pytest.mark.parametrize(("kind", "options"), KINDS)
def test_waves_have_the_variogram_at_short_and_long_lags(kind, options, names):
    assert_reproduced(gv.Structure(kind, 3, RANGES, ANGLES, **options), names)


@pytest.mark.parametrize(
    ("structure", "names"),
    [
        (gv.Structure("bounded_linear", 2, 30), ["x"]),
        (gv.Structure("cosine", 2, 30), ["depth"]),
        (gv.Structure("periodic", 2, 9, **WAVE), ["depth"]),
        (gv.Structure("periodic", 2, 9, **WAVE, exponent=0.8), ["x"]),
        (gv.Structure("damped_cosine", 2, 3000, period=70), ["x"]),
        (gv.Structure("damped_cosine", 2, 30, period=10), ["x"]),
        (gv.Structure("bounded_linear", 2, (np.inf, np.inf, 8)), AXES["solid"]),
        (gv.Structure("spherical", 2, (50, 20, np.inf), ANGLES), AXES["solid"]),
        (gv.Structure("exponential", 2, (np.inf, np.inf, 8)), AXES["solid"]),
    ],
)
def test_zonal_and_one_dimensional_structures(structure, names):
    assert_reproduced(structure, names)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        (gv.Structure("power", 1, 10), "power structure has no sill"),
        (gv.Structure("linear", 1, 10), "linear structure has no sill"),
        (gv.Structure("cosine", 1, 10), "valid along one axis only"),
        (gv.Structure("damped_cosine", 1, 30, period=20), "period of 108.9 or more"),
        (gv.Structure("periodic", 1, 9, **WAVE), "valid along one axis only"),
    ],
)
def test_what_has_no_spectrum_is_refused_before_anything_is_computed(structure, words):
    values = scattered(10)
    with pytest.raises(gv.GeovolError, match=words):
        gv.simulate(values, values, gv.Model([structure]))


def test_the_kernel_sums_cosines_over_every_pair_of_parts():
    random = np.random.default_rng(0)
    waves = random.normal(size=(2 * RUN, 6))
    columns, levels = 30 * random.normal(size=(19, 4, 4)), random.normal(size=(11, 3, 4))
    weights = random.random((11, 3))
    points = columns[None, :, :, None] + levels[:, None, None]
    values = np.cos(2 * np.pi * (points @ waves[:, :4].T + waves[:, 4])) @ waves[:, 5]
    found = sum_waves(waves, in_groups(columns, 0.25), in_groups(levels, weights), 11)
    expected = np.einsum("lcsp,lp->lc", values, weights) / 4
    np.testing.assert_allclose(found[:11, :19], expected, atol=1e-7)
