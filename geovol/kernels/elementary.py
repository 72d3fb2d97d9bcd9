"""Exponential, logarithm and cosine of lanes, to the last few bits, without a call per value."""

import math

from geovol.kernels.compiling import inlined
from geovol.kernels.lanes import Lanes, binary_exponent, polynomial, power_of_two, where

LOG2_E = 1 / math.log(2)

# Taylor series, each long enough for the interval that its caller reduces to.
_exp2_series = polynomial([math.log(2) ** n / math.factorial(n) for n in range(13)])
_log2_series = polynomial([2 * LOG2_E / (2 * n + 1) for n in range(10)])
_cosine_series = polynomial([(-(math.tau**2)) ** n / math.factorial(2 * n) for n in range(15)])


@inlined
def exp2(value: Lanes) -> Lanes:
    """2 to the power `value`; zero below 2^-100, whose products would be slow subnormals."""
    whole = math.floor(value + 0.5)
    return where(value > -100.0, _exp2_series(value - whole) * power_of_two(whole), 0.0)


@inlined
def log2(value: Lanes) -> Lanes:
    """The base-2 logarithm, with -1000 for zero."""
    value = max(value, 2.0**-1000)
    whole = binary_exponent(value * math.sqrt(2.0))
    rest = value * power_of_two(-whole)
    ratio = (rest - 1.0) / (rest + 1.0)
    return whole + ratio * _log2_series(ratio * ratio)


@inlined
def cosine(turns: Lanes) -> Lanes:
    """The cosine of an angle in whole turns."""
    rest = turns - math.floor(turns + 0.5)
    return _cosine_series(rest * rest)
