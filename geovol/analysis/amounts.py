"""The unit of a concentration times a volume."""

import re
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_BASES = {"g": (1e-3, "kg"), "t": (1e3, "kg"), "mol": (1.0, "mol"), "L": (1e-3, "m3")}
_BASES |= {"l": _BASES["L"], "Bq": (1.0, "Bq")}
_SPELLING = str.maketrans("µμ⁻¹²³·", "uu-123 ", "^*")
_AMOUNT = re.compile(r"([kmunp]?)(g|mol|L|l|Bq|t)(?:\s*/\s*(\S+)|[ .](\S+?)-([123]))")
_EXTENT = re.compile(r"([kdcm]?)(?:([Ll])1?|m([123]?))")


class Amount(NamedTuple):
    """What to multiply by, and the units then. It is `plain` if they are a mass or the like."""

    factor: float
    units: str
    plain: bool


def amount_of(units: str, measure: str) -> Amount:
    """For a value in `units` times a size in `measure`, which is "m3", "m2" and so on.

    A concentration by mass would need a density, so its units are only joined to the measure.

    >>> amount_of("µg/L", "m3").units, amount_of("mmol m-3", "m3"), amount_of("g/t", "m3").units
    ('kg', Amount(factor=0.001, units='mol', plain=True), 'g/t m3')
    """
    text = re.sub("^([munp])M$", r"\1mol/L", units.strip().translate(_SPELLING))
    # Bottle files write in capitals, and none of them means megagrams or megalitres.
    text = text.lower() if text.isupper() else text
    if found := _AMOUNT.fullmatch(text):
        size, kind = _extent(found[3] or found[4] + found[5])
        if kind == measure:
            factor, name = _BASES[found[2]]
            return Amount(_PREFIXES[found[1]] * factor / size, name, True)
    return Amount(1.0, f"{units} {measure}".strip(), False)


def _extent(text: str) -> tuple[float, str | None]:
    """A unit of volume, area or length, as a number of m3, m2 or m."""
    if not (found := _EXTENT.fullmatch(text)):
        return 1.0, None
    if found[2]:
        return _PREFIXES[found[1]] * 1e-3, "m3"
    power = int(found[3] or 1)
    return _PREFIXES[found[1]] ** power, ("m", "m2", "m3")[power - 1]
