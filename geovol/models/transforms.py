"""Transforms of the values, and the way back from kriged scores to the variable's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from geovol.messages import GeovolError, counted

Array = NDArray[np.float64]

_FIELDS = {
    "log": ("shift", "scale"),
    "boxcox": ("exponent", "shift", "scale"),
    "normal_score": ("values", "scores"),
}
_OPEN = {"exponent": None, "shift": 0.0, "scale": 1.0, "values": (), "scores": ()}
_MOST_KNOTS = 200
# A normal-score inverse is smoothed once, on this grid of scores and of sd / (1 + sd).
_SCORE_LIMIT, _SCORE_STEP, _WIDTH_STEP, _WIDTHS = 16.0, 0.01, 0.0125, 65


@dataclass(frozen=True)
class Transform:
    """A change of scale under which the values are kriged.

    Estimates come back in the variable's own units, as unbiased means.

    Parameters
    ----------
    kind : {"log", "boxcox", "normal_score"}
        With ``u = (value + shift) / scale``, "log" is ``ln u`` and "boxcox" is
        ``(u**exponent - 1) / exponent``. "normal_score" maps the values by rank to a
        standard normal distribution.
    exponent : float, optional
        The Box-Cox exponent, zero or more. Left out, it is estimated from the values.
    shift, scale : float
        For "log" and "boxcox". A shift lets them take zeros and negative values.
    values, scores : tuple of float, optional
        The normal-score table, in increasing order. Left out, it is made from the values.
    movable : bool
        For "boxcox" with an exponent above zero: where values lie below ``-shift``, the shift
        grows to take them in. Otherwise they are an error.

    Examples
    --------
    >>> root = Transform("boxcox", exponent=0.5)
    >>> root.forward([0, 1, 9])
    array([-2.,  0.,  4.])
    >>> root.inverse([-2, 0, 4])
    array([0., 1., 9.])
    """

    kind: str
    exponent: float | None = None
    shift: float = 0.0
    scale: float = 1.0
    values: tuple[float, ...] = ()
    scores: tuple[float, ...] = ()
    movable: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in _FIELDS:
            raise GeovolError(f"Unknown transform {self.kind!r}. Use {', '.join(_FIELDS)}.")
        for name, unset in _OPEN.items():
            given = getattr(self, name)
            if name != "exponent" or given is not None:
                object.__setattr__(self, name, _numbers(name, given, many=unset == ()))
            if name not in _FIELDS[self.kind] and getattr(self, name) != unset:
                raise GeovolError(f"A {self.kind} transform takes no {name}. Leave it out.")
        self._check_parameters()

    def _check_parameters(self) -> None:
        if self.movable not in (True, False) or (self.movable and not self.exponent):
            raise GeovolError("Only a boxcox transform with an exponent above 0 can be movable.")
        if self.scale <= 0:
            raise GeovolError(f"A transform's scale must be above zero, not {self.scale:g}.")
        if self.exponent is not None and self.exponent < 0:
            raise GeovolError(
                f"A Box-Cox exponent of {self.exponent:g} gives estimates with no finite mean. "
                'Use an exponent of zero or more, or transform="normal_score".'
            )
        ordered = np.all(np.diff(self.values) >= 0) and np.all(np.diff(self.scores) > 0)
        if len(self.values) != len(self.scores) or not ordered:
            raise GeovolError("A normal-score table needs one score per value, both increasing.")

    def __str__(self) -> str:
        if self.kind == "normal_score":
            span = f" of {self.values[0]:.4g} to {self.values[-1]:.4g}" if self.values else ""
            return f"normal scores{span}"
        operand = "value"
        if self.shift:
            operand = f"(value {'+' if self.shift > 0 else '-'} {abs(self.shift):.4g})"
        if self.scale != 1:
            operand += f" / {self.scale:.4g}"
        if self.kind == "log":
            return f"log of {operand}"
        exponent = "to be estimated" if self.exponent is None else f"{self.exponent:.3g}"
        return f"Box-Cox of {operand}, exponent {exponent}"

    def fitted(self, values: ArrayLike) -> "Transform":
        """This transform with whatever was left open estimated from the values.

        A normal-score table is widened where the values reach beyond it.
        """
        known = np.asarray(values, dtype=np.float64).ravel()
        known = known[np.isfinite(known)]
        if not known.size:
            raise GeovolError("There are no values to fit the transform to.")
        if self.kind == "normal_score":
            return self._covering(known) if self.values else self._with_table(known)
        if self.movable and known.min() < -self.shift:
            return replace(self, shift=-known.min())
        self._check_domain(known)
        return self._with_exponent(known) if self._power is None else self

    def forward(self, values: ArrayLike) -> Array:
        """The values on the transformed scale."""
        self._check_complete()
        values = np.asarray(values, dtype=np.float64)
        if self.kind == "normal_score":
            return self._scores_of(values)
        self._check_domain(values)
        return special.boxcox((values + self.shift) / self.scale, self._power)

    def inverse(self, scores: ArrayLike) -> Array:
        """Transformed values back in the variable's units."""
        self._check_complete()
        scores = np.asarray(scores, dtype=np.float64)
        if self.kind == "normal_score":
            return np.interp(scores, self.scores, self.values)
        return self.scale * self._unscaled(scores) - self.shift

    def restore(
        self,
        estimate: Array,
        variance: Array,
        gap: Array,
        dispersion: Array | float,
        quantiles: Sequence[float] = (),
    ) -> tuple[Array, Array, list[Array]]:
        """Mean, standard deviation and quantiles in the variable's units.

        Parameters
        ----------
        estimate, variance : array
            The kriged value of each point or block on the transformed scale, and its variance.
        gap : array
            The variance of a point less that of the estimate. It can be negative.
        dispersion : array or float
            The variance of points within the block; zero at a point.
        quantiles : sequence of float
            Probabilities between 0 and 1.
        """
        self._check_complete()
        deviation = np.sqrt(np.maximum(variance, 0))
        within = np.sqrt(np.maximum(dispersion, 0))
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            mean = self._unbiased(estimate, gap)
            spread = self._deviation(estimate, deviation, within)
            scores = [estimate + special.ndtri(share) * deviation for share in quantiles]
            bounds = [self._smoothed(score, within, nodes=4) for score in scores]
        in_units = [self.scale * each - self.shift for each in (mean, *bounds)]
        return in_units[0], self.scale * spread, in_units[1:]

    @property
    def _power(self) -> float | None:
        return 0.0 if self.kind == "log" else self.exponent

    def _check_complete(self) -> None:
        if self._power is None and not self.values:
            raise GeovolError(f"This {self.kind} transform is not fitted: call .fitted(values).")

    def _check_domain(self, values: Array) -> None:
        strict = self._power == 0
        outside = values + self.shift <= 0 if strict else values + self.shift < 0
        if outside.any():
            raise GeovolError(
                f"The {self.kind} transform needs values {'above' if strict else 'of at least'} "
                f"{0 - self.shift:g}, which rules out {counted(int(outside.sum()), 'sample')} "
                f'(the lowest is {np.nanmin(values):g}). Use transform="normal_score", or give '
                f'a shift: Transform("{self.kind}", shift=...).'
            )

    def _with_exponent(self, values: Array) -> "Transform":
        """The exponent in 0..2 that makes the values most nearly normal, by likelihood."""
        shifted = values + self.shift
        positive = shifted[shifted > 0]
        if not positive.size or np.ptp(shifted) == 0:
            return replace(self, exponent=1.0)
        # About the geometric mean the Jacobian is 1, and tiny values keep their digits. A zero
        # has no likelihood, so here it stands at half the smallest value.
        logs = np.log(np.maximum(shifted, positive.min() / 2))
        middle = float(np.exp(logs.mean()))
        ratios = np.sort(np.exp(logs) / middle)[:: max(1, len(logs) // 20_000)]
        ratios /= np.exp(np.log(ratios).mean())
        candidates = np.arange(0 if positive.size == shifted.size else 10, 201) / 100
        exponent = min(candidates, key=lambda power: special.boxcox(ratios, power).var())
        return replace(self, exponent=exponent, scale=middle if self.scale == 1 else self.scale)

    def _with_table(self, values: Array) -> "Transform":
        ordered = np.sort(values)
        scores = special.ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
        knots = np.arange(ordered.size)
        if ordered.size > _MOST_KNOTS:
            even = np.linspace(scores[0], scores[-1], _MOST_KNOTS)
            knots = np.unique(np.searchsorted(scores, even))
        return replace(self, values=tuple(ordered[knots]), scores=tuple(scores[knots]))

    def _covering(self, known: Array) -> "Transform":
        values, scores = self.values, self.scores
        if known.min() < values[0]:
            values, scores = (known.min(), *values), (scores[0] - 0.5, *scores)
        if known.max() > values[-1]:
            values, scores = (*values, known.max()), (*scores, scores[-1] + 0.5)
        return self if values is self.values else replace(self, values=values, scores=scores)

    def _scores_of(self, values: Array) -> Array:
        """Tied values span a run of scores, and take the one at the middle of their ranks."""
        table, scores = np.array(self.values), np.array(self.scores)
        highest = np.interp(values, table, scores)
        lowest = np.interp(-values, -table[::-1], scores[::-1])
        return special.ndtri((special.ndtr(lowest) + special.ndtr(highest)) / 2)

    def _unscaled(self, scores: Array) -> Array:
        """The inverse before scale and shift. Scores below the Box-Cox domain stand for zero."""
        if not self._power:
            return np.exp(scores)
        return np.maximum(1 + self._power * scores, 0) ** (1 / self._power)

    def _smoothed(self, scores: Array, width: Array, nodes: int) -> Array:
        """The mean of the unscaled inverse of ``scores + width * N``, N being standard normal."""
        if self.kind == "normal_score":
            return _smoothed_table(self, scores, width)
        if not self._power or not np.any(width):
            return self._unscaled(scores + width**2 / 2)
        terms = (weight * self._unscaled(scores + node * width) for node, weight in _rule(nodes))
        return np.asarray(sum(terms))

    def _unbiased(self, estimate: Array, gap: Array) -> Array:
        mean = self._smoothed(estimate, np.sqrt(np.abs(gap)), nodes=16)
        negative = gap < 0
        if not np.any(negative):
            return mean
        # No noise has a negative variance, so the correction is reversed. As a ratio it is exact
        # for the log, and keeps a positive variable positive.
        plain = self._smoothed(estimate, np.zeros(()), nodes=1)
        if self.kind == "normal_score":
            reverse = np.clip(2 * plain - mean, self.values[0], self.values[-1])
        else:
            reverse = np.where(mean > 0, plain * (plain / mean), plain)
        return np.where(negative, reverse, mean)

    def _deviation(self, estimate: Array, deviation: Array, within: Array) -> Array:
        if self._power == 0:
            return np.exp(estimate + (deviation**2 + within**2) / 2) * np.sqrt(
                np.expm1(deviation**2)
            )
        # Moments about the median lose no digits when the values are far from zero.
        median = self._smoothed(estimate, within, nodes=4)
        first, second = np.zeros_like(median), np.zeros_like(median)
        for node, weight in _even_rule() if self.kind == "normal_score" else _rule(10):
            step = self._smoothed(estimate + node * deviation, within, nodes=4) - median
            first += weight * step
            second += weight * step**2
        return np.sqrt(np.maximum(second - first**2, 0))


def as_transform(spec: "Transform | str | None") -> Transform | None:
    """A `Transform` from itself or its name; None stays None."""
    return spec if spec is None or isinstance(spec, Transform) else Transform(spec)


def _numbers(name: str, given: Any, *, many: bool) -> Any:
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != int(many) or not np.isfinite(numbers).all():
        wanted = "a sequence of finite numbers" if many else "a finite number"
        raise GeovolError(f"A transform's {name} must be {wanted}, not {given!r}.")
    return tuple(numbers.tolist()) if many else float(numbers)


@cache
def _rule(count: int) -> list[tuple[float, float]]:
    """Gauss-Hermite nodes and weights for a standard normal variable."""
    nodes, weights = special.roots_hermitenorm(count)
    return list(zip(nodes, weights / weights.sum(), strict=True))


@cache
def _even_rule() -> list[tuple[float, float]]:
    """Evenly spaced nodes, for a function with corners that would fall between Gauss's."""
    nodes = np.linspace(-4.2, 4.2, 25)
    weights = np.exp(-(nodes**2) / 2)
    return list(zip(nodes, weights / weights.sum(), strict=True))


@lru_cache(maxsize=8)
def _smoothing_table(transform: Transform) -> Array:
    from scipy.ndimage import gaussian_filter1d

    values = transform.inverse(np.arange(-_SCORE_LIMIT, _SCORE_LIMIT, _SCORE_STEP))
    shares = _WIDTH_STEP * np.arange(1, _WIDTHS)
    widths = shares / (1 - shares) / _SCORE_STEP
    rows = [gaussian_filter1d(values, width, mode="nearest", truncate=5) for width in widths]
    return np.array([values, *rows])


def _smoothed_table(transform: Transform, scores: Array, width: Array) -> Array:
    from scipy.ndimage import map_coordinates

    if not np.any(width):
        return transform.inverse(scores)
    scores, row = np.broadcast_arrays(scores, width / (1 + width) / _WIDTH_STEP)
    where = np.nan_to_num(
        np.array([np.maximum(row, 1), (scores + _SCORE_LIMIT) / _SCORE_STEP]), copy=False
    )
    smoothed = map_coordinates(_smoothing_table(transform), where, order=1, mode="nearest")
    # The table cuts the corners of the inverse, which must be exact at the samples. From there
    # the mean moves in step with the variance.
    sharp = row < 1
    smoothed[sharp] += (1 - row[sharp] ** 2) * (transform.inverse(scores[sharp]) - smoothed[sharp])
    return np.where(np.isnan(scores + row), np.nan, smoothed)
