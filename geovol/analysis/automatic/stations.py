"""Which samples belong to one cast or hole, also where the file does not say."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geovol.space.survey import Survey

_FEWEST_SAMPLES, _FEWEST_HOLES, _PROBES = 50, 3, 1000
# The eighth neighbour is four times as far as the second along a line, and twice as far in a plane.
_LINE_RATIO = 3.0


def stations_of(survey: Survey) -> np.ndarray:
    """Codes of what is left out together, numbered by position so that labels do not matter.

    On a map or in a lone cast, that is each sample.
    """
    labels = _traced_holes(survey) if has_unnamed_holes(survey) else survey.stations
    _, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    if len(first) == 1 or not _is_solid(survey):
        return np.arange(len(survey))
    return np.argsort(np.argsort(first))[codes]


def has_unnamed_holes(survey: Survey) -> bool:
    """Whether samples that each count as a station lie along lines, as in inclined holes."""
    count = len(survey)
    if count < _FEWEST_SAMPLES or not _is_solid(survey):
        return False
    if np.count_nonzero(np.bincount(survey.stations)) < count / 2:
        return False
    tree = _tree(survey)
    distances = tree.query(tree.data[:: 1 + count // _PROBES], [3, 9])[0]
    return bool(np.median(distances[:, 1] / distances[:, 0]) > _LINE_RATIO)


def _is_solid(survey: Survey) -> bool:
    return bool(np.ptp(survey.levels) and np.ptp(survey.positions[:, :-1]))


def _tree(survey: Survey) -> KDTree:
    return KDTree(survey.positions * survey.frame.scale, balanced_tree=False)


def _traced_holes(survey: Survey) -> np.ndarray:
    """Chains of samples, each linked to its two nearest."""
    tree, count = _tree(survey), len(survey)
    nearest = tree.query(tree.data, [2, 3])[1].ravel()
    links = coo_array((np.ones(2 * count), (np.arange(count).repeat(2), nearest)), (count, count))
    holes, labels = connected_components(links, directed=False)
    return labels if holes >= _FEWEST_HOLES else survey.stations
