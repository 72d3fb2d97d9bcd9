"""How badly the trials' targets are predicted, and the slope of that loss."""

from typing import NamedTuple

import numpy as np

from geovol.analysis.automatic.trials import Trials

# Errors are scored as Student's t, so that a few wild values do not set the model.
_FREEDOM = 8.0
# The samples of a run are scored one by one, as kriging at a new station will be, and together,
# which brings in the steps along the cast. This is the share of the latter.
_TOGETHER = 2 / 3


class Kriged(NamedTuple):
    """The solved trials.

    Attributes
    ----------
    errors : (trials, targets) array
    covariances : (trials, targets, targets) array
        Those of the errors.
    contrasts : (trials, size, targets) array
        The weights that turn a trial's values into its errors.
    duals : (trials, size) array
        The neighbours' values times the inverse of their matrix.
    """

    errors: np.ndarray
    covariances: np.ndarray
    contrasts: np.ndarray
    duals: np.ndarray

    @property
    def variances(self) -> np.ndarray:
        return np.einsum("ijj->ij", self.covariances)


def solve(trials: Trials, table: np.ndarray, field: np.ndarray) -> Kriged:
    """Krige every trial, given the table that its entries point into and the samples' values."""
    known, matrices = trials.known, table[trials.entries]
    values = np.append(field, 0.0)[trials.members]
    right = np.concatenate([matrices[:, :known, known:], values[:, :known, None]], axis=2)
    solved = np.linalg.solve(matrices[:, :known, :known], right)
    contrasts, duals = np.zeros_like(matrices[:, :, known:]), np.zeros_like(values)
    contrasts[:, :known], duals[:, :known] = -solved[..., :-1], solved[..., -1]
    contrasts[:, known:] = np.eye(contrasts.shape[2])
    errors = (values[:, None] @ contrasts)[:, 0]
    return Kriged(errors, matrices[:, known:] @ contrasts, contrasts, duals)


def score(trials: Trials, kriged: Kriged) -> tuple[float, np.ndarray, np.ndarray]:
    """The loss, with its slopes by the entries of the table and by the samples' values."""
    losses, by_errors, by_covariances = _losses(kriged, trials.targets >= 0)
    by_errors *= trials.weights[:, None]
    by_covariances *= trials.weights[:, None, None]
    contrasts = kriged.contrasts
    by_values = contrasts @ by_errors[..., None]
    # A change dK of a matrix moves the errors by -C' dK duals, and their covariances by C' dK C.
    left = np.concatenate([contrasts @ by_covariances, -by_values], axis=2)
    right = np.concatenate([contrasts.transpose(0, 2, 1), kriged.duals[:, None]], axis=1)
    by_table = np.bincount(trials.entries.ravel(), (left @ right).ravel())
    by_samples = np.bincount(trials.members.ravel() + 1, by_values.ravel())[1:]
    return float(trials.weights @ losses), by_table, by_samples


def _losses(kriged: Kriged, present: np.ndarray) -> tuple[np.ndarray, ...]:
    errors, variances, length = kriged.errors, kriged.variances, present.shape[1]
    weights = present * (1 - _TOGETHER if length > 1 else 1.0)
    squares = errors**2 / variances
    surprises = np.log(variances) + (_FREEDOM + 1) * np.log1p(squares / _FREEDOM)
    losses = np.sum(weights * surprises, axis=1) / 2
    trust = weights * (_FREEDOM + 1) / (_FREEDOM + squares)
    by_variances = (weights - trust * squares) / variances / 2
    by_errors, by_covariances = trust * errors / variances, by_variances[..., None] * np.eye(length)
    if length > 1:
        joint = _joint_losses(kriged, present.sum(axis=1))
        losses += _TOGETHER * joint[0]
        by_errors += _TOGETHER * joint[1]
        by_covariances += _TOGETHER * joint[2]
    return losses, by_errors, by_covariances


def _joint_losses(kriged: Kriged, counts: np.ndarray) -> tuple[np.ndarray, ...]:
    inverses = np.linalg.inv(kriged.covariances)
    pulls = np.einsum("ijk,ik->ij", inverses, kriged.errors)
    squares = np.einsum("ij,ij->i", pulls, kriged.errors)
    sizes = np.linalg.slogdet(kriged.covariances)[1]
    losses = (sizes + (_FREEDOM + counts) * np.log1p(squares / _FREEDOM)) / 2
    by_errors = ((_FREEDOM + counts) / (_FREEDOM + squares))[:, None] * pulls
    return losses, by_errors, (inverses - by_errors[:, :, None] * pulls[:, None]) / 2
