"""How well estimates match what was observed. Plain arrays in, named numbers out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
Scores = dict[str, float]

# The probability in each tail outside the scored interval.
TAIL = 0.05


def error_scores(observed: Array, estimate: Array) -> Scores:
    """The size and bias of the errors, estimate less observed.

    >>> error_scores(np.array([1.0, 2.0, 6.0]), np.array([2.0, 2.0, 4.0]))["mean_absolute_error"]
    1.0
    """
    error = estimate - observed
    count, squares, spread = len(error), error @ error, _sd(error)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = error.mean() / (spread / np.sqrt(count))
        margin = special.stdtrit(count - 1, 0.975) * spread / np.sqrt(count)
        return _plain(
            rmse=np.sqrt(squares / count),
            mean_error=error.mean(),
            mean_absolute_error=np.abs(error).mean(),
            mean_squared_error=squares / count,
            error_sd=spread,
            percent_error=100 * np.sqrt(squares / (count - 1)) / abs(observed.mean()),
            effectiveness=100 * (1 - squares / (count * observed.var())),
            mean_error_t=t,
            mean_error_p=_two_sided(t, count - 1),
            mean_error_low=error.mean() - margin,
            mean_error_high=error.mean() + margin,
        )


def regression_scores(observed: Array, estimate: Array) -> Scores:
    """The least-squares line of observed on estimated, with its t and F tests."""
    count, x, y = len(observed), estimate - estimate.mean(), observed - observed.mean()
    freedom = np.float64(count - 2 if count > 2 else np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (x @ y) / (x @ x)
        intercept = observed.mean() - slope * estimate.mean()
        residual = np.sqrt(np.sum((y - slope * x) ** 2) / freedom)
        slope_se = residual / np.sqrt(x @ x)
        intercept_se = residual * np.sqrt(1 / count + estimate.mean() ** 2 / (x @ x))
        correlation = slope * np.sqrt((x @ x) / (y @ y))
        return _plain(
            correlation=correlation,
            r2=correlation**2,
            adjusted_r2=1 - (1 - correlation**2) * (count - 1) / freedom,
            **_tested("slope", slope, slope_se, freedom),
            **_tested("intercept", intercept, intercept_se, freedom),
            regression_se=residual,
            regression_f=(slope / slope_se) ** 2,
        )


def standardized_scores(standardized: Array) -> Scores:
    """Whether errors over their standard deviations have mean 0 and variance 1."""
    known = standardized[np.isfinite(standardized)]
    if len(known) < 2:
        return {}
    chi2 = len(known) * known.var()
    tails = special.chdtr(len(known) - 1, chi2), special.chdtrc(len(known) - 1, chi2)
    return _plain(
        mean_standardized_error=known.mean(),
        mean_squared_standardized_error=np.mean(known**2),
        variance_chi2=chi2,
        variance_p=2 * min(tails),
    )


def interval_scores(observed: Array, lower: Array, upper: Array) -> Scores:
    """How often the 5 to 95% intervals hold, and their width plus a penalty for each miss.

    >>> interval_scores(np.array([1.0, 5.0]), np.array([0.0, 2.0]), np.array([2.0, 4.0]))
    {'coverage_90': 0.5, 'interval_score_90': 12.0}
    """
    outside = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return _plain(
        coverage_90=np.mean(outside == 0),
        interval_score_90=np.mean(upper - lower + outside / TAIL),
    )


def _tested(name: str, value: float, standard_error: float, freedom: float) -> Scores:
    t = value / standard_error
    return {
        name: value,
        f"{name}_se": standard_error,
        f"{name}_t": t,
        f"{name}_p": _two_sided(t, freedom),
    }


def _two_sided(t: float, freedom: float) -> float:
    return 2 * special.stdtr(freedom, -abs(t))


def _sd(values: Array) -> np.float64:
    return values.std(ddof=1) if len(values) > 1 else np.float64(np.nan)


def _plain(**scores: Any) -> Scores:
    return {name: float(score) for name, score in scores.items()}
