"""Cokriging against gstat, against a dense solver, and against a known truth."""

import runpy

import dense
import numpy as np
import pytest
from scipy import linalg

import geovol as gv
from geovol.readers.examples import data_folder

SHAPES = [
    gv.Structure("spherical", 1, (70, 40, 25), (35, -12, 5)),
    gv.Structure("exponential", 1, (200, 200, 60)),
]
ROOTS = np.random.default_rng(3).normal(size=(3, 3, 3)) * [[[1], [1e3], [1e-3]]]
MATRICES = ROOTS @ ROOTS.mT * np.array([1, 0.5, 0.05])[:, None, None]
MODEL = gv.Coregionalization(SHAPES, MATRICES[:2], nugget=MATRICES[2])


def three_variables():
    """In very different units. The second shares some positions; the third keeps to one corner."""
    random = np.random.default_rng(0)
    first = random.random((40, 3)) * [100, 100, 30]
    second = np.r_[first[:20], random.random((50, 3)) * [100, 100, 30]]
    places = [first, second, random.random((12, 3)) * [25, 25, 30]]
    return [
        dense.samples_at(at, scale * random.normal(2, 1, len(at)), name=name)
        for at, scale, name in zip(places, (1, 1e3, 1e-3), "abc", strict=True)
    ]


def positions_of(samples):
    return np.column_stack([samples["x"], samples["y"], samples["elevation"]])


def covariances(one, kinds, other, other_kinds, nugget):
    tables = [dense.covariance(gv.Model([each]), one, other) for each in SHAPES]
    tables.append(nugget * (one[:, None] == other).all(axis=-1))
    pairs = zip(MATRICES, tables, strict=True)
    return sum(sills[np.ix_(kinds, other_kinds)] * table for sills, table in pairs)


def textbook(variables, centre, subcells, search, means):
    places = [positions_of(each) for each in variables]
    taken = [dense.neighbours(at, range(len(at)), centre, search) for at in places]
    if len(taken[0]) == 0:
        return np.nan, np.nan, 0
    kinds = np.repeat(range(3), [len(each) for each in taken])
    at = np.concatenate([own[rows] for own, rows in zip(places, taken, strict=True)])
    values = np.concatenate([own.values[rows] for own, rows in zip(variables, taken, strict=True)])
    block, first, point = centre + subcells, np.zeros(len(subcells), int), len(subcells) == 1
    present = [] if means else np.unique(kinds)
    sums = (kinds[:, None] == np.array(present)).astype(float)
    between = covariances(at, kinds, at, kinds, True)
    matrix = np.block([[between, sums], [sums.T, np.zeros((len(present),) * 2)]])
    wanted = np.r_[covariances(at, kinds, block, first, point).mean(axis=1), np.equal(present, 0)]
    solution, centres = np.linalg.solve(matrix, wanted), np.array(means or (0, 0, 0))
    estimate = centres[0] + solution[: len(at)] @ (values - centres[kinds])
    return (
        estimate,
        covariances(block, first, block, first, point).mean() - solution @ wanted,
        len(at),
    )


def test_agrees_with_gstat(reference):
    samples = gv.read_samples(reference / "gstat/samples.csv")
    expected = gv.read_samples(reference / "gstat/expected.csv")
    shape = gv.Structure("spherical", 1, (500, 300, 60), (35, -12, 0))
    model = gv.Coregionalization(
        [shape], [[1.2, 0.5], [0.5, 0.3]], nugget=[[0.1, 0.02], [0.02, 0.09]]
    )
    everything = gv.Search(max_samples=None)
    found = gv.cokrige(samples["iron"], samples["manganese"], expected, model, everything).compute()
    np.testing.assert_allclose(found["iron"], expected["cokriging_estimate"], rtol=0, atol=1e-7)
    variance = expected["cokriging_variance"]
    np.testing.assert_allclose(found["iron_sd"] ** 2, variance, rtol=0, atol=1e-7)


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
@pytest.mark.parametrize("means", [None, (2, 2100, 0.0019)])
@pytest.mark.parametrize("parts", [(1, 1, 1), (2, 3, 2)])
def test_agrees_with_a_dense_solver_under_a_moving_search(means, parts):
    variables, size = three_variables(), (22, 14, 8)
    grid = dense.grid_of((0, 5, 3), size, (7, 5, 3))
    search = gv.Search((32, 26, 20), (20, 0, 0), max_samples=7, max_per_octant=3)
    model = MODEL.replace(means=means)
    found = gv.cokrige(variables[0], variables[1:], grid, model, search, discretization=parts)
    subcells = dense.subcells_of(size, parts)
    rows = [textbook(variables, at, subcells, search, means) for at in dense.centres_of(grid)]
    estimate, variance, count = np.array(rows).T
    assert 0 < np.isnan(estimate).sum() < len(estimate) / 2
    found = found.compute()
    np.testing.assert_allclose(found["a"].values.ravel(), estimate, rtol=0, atol=1e-8)
    np.testing.assert_allclose(found["a_sd"].values.ravel() ** 2, variance, rtol=0, atol=1e-8)
    np.testing.assert_array_equal(found["a_count"].values.ravel(), count)


def test_is_exact_at_the_samples_and_free_of_chunks():
    first, *others = three_variables()
    at_samples = gv.cokrige(first, others, first, MODEL, gv.Search())
    np.testing.assert_allclose(at_samples["a"], first, atol=1e-9)
    grid = dense.grid_of((0, 0, 0), (9, 9, 5), (11, 9, 5))
    whole, cut = (gv.cokrige(first, others, grid, MODEL, chunks=size) for size in (100, 3))
    assert whole.compute().equals(cut.compute())


def test_an_unrelated_variable_changes_nothing_even_with_a_transform_and_a_profile():
    first, second, _ = three_variables()
    first, grid = np.exp(first), dense.grid_of((5, 5, 2), (20, 20, 8), (4, 4, 4))
    profile = gv.DepthProfile((0, 10, 30), (1, 2, 3), (1, 2, 1), (0, 20, 30), "elevation")
    model = gv.Coregionalization(
        SHAPES[:1], [[0.5, 0], [0, 9e5]], transforms=["log", None], profiles=[profile] * 2
    )
    together = gv.cokrige(first, second, grid, model, gv.Search(), quantiles=0.9).compute()
    alone = gv.krige(first, grid, model.model_of(0), gv.Search(), quantiles=0.9).compute()
    for name in ("a", "a_sd", "a_p90"):
        np.testing.assert_allclose(together[name], alone[name], rtol=1e-9)


def test_named_variables_can_be_estimated_in_any_order():
    first, second, third = three_variables()
    named, targets = MODEL.replace(variables=list("abc")), dense.points_at([[10, 10, 10]])
    order = np.ix_([2, 0], [2, 0])
    typed = gv.Coregionalization(
        SHAPES, [at[order] for at in MATRICES[:2]], nugget=MATRICES[2][order]
    )
    by_name, by_order = (gv.cokrige(third, first, targets, at)["c"] for at in (named, typed))
    assert by_name.values == by_order.values
    with pytest.raises(gv.GeovolError, match="no variable 'd'"):
        gv.cokrige(first, second.rename("d"), targets, named)
    with pytest.raises(gv.GeovolError, match="3 variables, but 2"):
        gv.cokrige(first, second, targets, MODEL)


def test_the_model_is_saved_whole(tmp_path):
    profile = gv.DepthProfile((0, 30), (1, 2), (1, 2), (0, 30))
    model = MODEL.replace(
        variables=list("abc"),
        means=(1, 2, 3),
        transforms=["log", None, "log"],
        profiles=[profile] * 3,
    )
    model.save(tmp_path / "model.json")
    assert gv.Coregionalization.load(tmp_path / "model.json") == model
    np.testing.assert_allclose(model.variogram([1e5, 0, 0], "a", "c"), MATRICES[:, 0, 2].sum())


@pytest.mark.parametrize(
    ("sills", "words"),
    [
        ([[1e-9, 1.01], [1.01, 1e9]], "not positive semidefinite"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "not positive semidefinite"),
        ([[0, 1e-12], [1e-12, 1]], "not positive semidefinite"),
        ([[-1, 0], [0, 1]], "not positive semidefinite"),
        ([[1, 0.5], [0.4, 1]], "symmetric"),
        ([1, 2], "square matrix"),
    ],
)
def test_invalid_sills_are_refused(sills, words):
    with pytest.raises(gv.GeovolError, match=words):
        gv.Coregionalization(SHAPES[:1], sills)


@pytest.mark.parametrize(("count", "shared"), [(190, False), (500, True)])
def test_the_fit_finds_a_negative_link_even_with_no_shared_position(count, shared):
    random, shape = np.random.default_rng(1), gv.Structure("exponential", 1, (25, 25, 25))
    places = random.random((2, count, 3)) * [100, 100, 1]
    places[1] = places[0] if shared else places[1]
    kinds, every = np.repeat([0, 1], count), places.reshape(-1, 3)
    sills = np.array([[4, -1.6], [-1.6, 1]])[np.ix_(kinds, kinds)]
    covariance = sills * dense.covariance(gv.Model([shape]), every, every) + 0.02 * np.eye(
        2 * count
    )
    values = linalg.cholesky(covariance, lower=True) @ random.normal(size=2 * count)
    first, second = map(dense.samples_at, places, values.reshape(2, -1))
    (own, cross), (_, other) = gv.fit_coregionalization(first, second.rename("b"), shape).sills[0]
    assert cross / np.sqrt(own * other) == pytest.approx(-0.8, abs=0.1)
    np.testing.assert_allclose([own, other], [4, 1], rtol=0.3)


def test_the_fit_is_valid_for_a_variable_and_its_copy():
    first = three_variables()[0]
    model = gv.fit_coregionalization(first, (3 * first).rename("copy"), SHAPES)
    assert (np.linalg.eigvalsh(model.matrices) >= -1e-12).all()
    found = gv.cokrige(first[1:], (3 * first).rename("copy"), first[:1], model)
    assert found["a"].values.item() == pytest.approx(first[0].item(), abs=1e-2)


@pytest.mark.filterwarnings("ignore::geovol.GeovolWarning")
def test_manganese_improves_thinned_iron_against_the_known_truth():
    samples = gv.load_example("outfall")
    rainy = samples.isel(sample=samples["season"] == "rainy")
    iron = rainy["iron"].where(np.unique(rainy["station"], return_inverse=True)[1] % 2 == 1)
    grid = gv.make_grid(rainy, shape=(16, 16, 8), crs=4326, bottom="seabed depth")
    script = runpy.run_path(str(data_folder() / "make_synthetic_outfall.py"))
    depth, latitude, longitude = np.ix_(grid["depth"], grid["latitude"], grid["longitude"])
    truth = script["truth"](longitude, latitude, depth, "rainy")["iron"]
    alone = gv.krige(iron, grid, discretization=1)["iron"].values
    helped = gv.cokrige(iron, rainy["manganese"], grid, discretization=1)["iron"].values
    assert np.nanmean((helped - truth) ** 2) < 0.8**2 * np.nanmean((alone - truth) ** 2)


def test_bad_arguments_are_named():
    first, second, _ = three_variables()
    for arguments, words in [
        ((first, first), "given twice"),
        ((first, dense.grid_of((0, 0, 0), (1, 1, 1), (2, 2, 2))), "other variables second"),
        ((first, second.drop_vars("elevation"), first), "same axes"),
        ((first, second, first, gv.Model([], nugget=1)), "must be a geovol.Coregionalization"),
        ((first, 0 * second, first), "must vary"),
    ]:
        with pytest.raises(gv.GeovolError, match=words):
            gv.cokrige(*arguments)
