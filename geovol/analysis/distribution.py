"""What a set of values looks like, whatever their positions: moments, normality, outliers."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]

_LEVEL = 0.05
_MOST_FOR_SHAPIRO_P = 5000


def statistics(values: Array) -> dict[str, float]:
    """Every statistic that there are enough different values for.

    >>> statistics(np.array([1.0, 2.0, 6.0]))["median"]
    2.0
    """
    found = _location(values)
    if len(values) > 1:
        found |= _spread(values)
    if len(values) > 2 and np.ptp(values) > 0:
        # The tests do not depend on the scale, and SciPy's mistake tiny values for a constant.
        scores = (values - values.mean()) / values.std(ddof=1)
        found |= _shape(scores) | _normality(scores) | _normal_line(values) | _grubbs(scores)
    return {name: float(number) for name, number in (found | _fence_counts(values)).items()}


def normal_positions(count: int) -> Array:
    """Blom's expected normal scores of `count` ordered values."""
    return stats.norm.ppf((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def fences(values: Array) -> tuple[float, float]:
    """Tukey's fences: 1.5 interquartile ranges beyond the quartiles."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    return lower - 1.5 * (upper - lower), upper + 1.5 * (upper - lower)


def quartile_of(values: Array) -> NDArray[np.int64]:
    """1 to 4 for each value. One that equals a quartile goes in the class below."""
    return np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values) + 1


def _location(values: Array) -> dict[str, float]:
    names = ("minimum", "lower_quartile", "median", "upper_quartile", "maximum")
    mode = stats.mode(values)
    return {
        "count": len(values),
        "mean": values.mean(),
        **dict(zip(names, np.quantile(values, np.linspace(0, 1, 5)), strict=True)),
        "mode": mode.mode if mode.count > 1 else np.nan,
        "range": np.ptp(values),
    }


def _spread(values: Array) -> dict[str, float]:
    sd, mean = values.std(ddof=1), values.mean()
    return {
        "variance": sd**2,
        "sd": sd,
        "cv_percent": 100 * sd / abs(mean) if mean else np.nan,
        "standard_error": sd / np.sqrt(len(values)),
    }


def _shape(scores: Array) -> dict[str, float]:
    return {
        "skewness": stats.skew(scores, bias=False),
        "excess_kurtosis": stats.kurtosis(scores, bias=False) if len(scores) > 3 else np.nan,
    }


def _normality(scores: Array) -> dict[str, float]:
    count = len(scores)
    shapiro = stats.shapiro(scores) if count <= _MOST_FOR_SHAPIRO_P else (np.nan, np.nan)
    distance = stats.ks_1samp(scores, stats.norm.cdf, method="asymp").statistic
    simulated = count if count <= 30 else 100
    null = _lilliefors_null(simulated) * (_stephens(simulated) / _stephens(count))
    return {
        "shapiro_w": shapiro[0],
        "shapiro_p": shapiro[1],
        "lilliefors_d": distance,
        "lilliefors_p": (np.sum(null >= distance) + 1) / (len(null) + 1),
        "lilliefors_critical": np.quantile(null, 1 - _LEVEL),
    }


@cache
def _lilliefors_null(count: int) -> Array:
    """Kolmogorov-Smirnov distances of normal samples from their own fitted normal."""
    data = normal_positions(count)
    return stats.goodness_of_fit(stats.norm, data, statistic="ks", random_state=0).null_distribution


def _stephens(count: int) -> float:
    """The factor that makes the Lilliefors distance nearly independent of the sample size."""
    return np.sqrt(count) - 0.01 + 0.85 / np.sqrt(count)


def _normal_line(values: Array) -> dict[str, float]:
    positions = normal_positions(len(values))
    return {"normal_plot_slope": float(positions @ np.sort(values) / (positions @ positions))}


def _grubbs(scores: Array) -> dict[str, float]:
    count, largest = len(scores), np.abs(scores).max()
    share = min(count * largest**2 / (count - 1) ** 2, 1.0)
    # Of one value chosen in advance, that share has a beta distribution.
    one = stats.beta(0.5, (count - 2) / 2)
    critical = (count - 1) * np.sqrt(one.isf(np.array([1, 2]) * _LEVEL / count) / count)
    return {
        "grubbs_g": largest,
        "grubbs_p": min(count * one.sf(share), 1.0),
        "grubbs_critical": critical[0],
        "grubbs_critical_one_sided": critical[1],
    }


def _fence_counts(values: Array) -> dict[str, float]:
    lower, upper = fences(values)
    outside = int(np.sum((values < lower) | (values > upper)))
    return {"lower_fence": lower, "upper_fence": upper, "outside_fences": outside}
