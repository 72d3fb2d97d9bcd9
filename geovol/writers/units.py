"""The user's text for a unit, as a unit that CF (UDUNITS) reads with the same meaning.

UDUNITS itself cannot be the judge: it reads "C" as coulombs, "ppt" as parts per trillion and
"mg N/L" as a product with newtons. So only spellings known to be safe pass.
"""

import re

_PREFIX = "(?:[pnuµμmcdhkMG]|pico|nano|micro|milli|centi|deci|kilo)?"
_PREFIXED = (
    "g|m|L|l|s|mol|Pa|bar|S|W|J|V|Hz|Bq|Gy|Sv|ohm|Ω|atm|Gal|T"
    "|(?:gram|met(?:er|re)|lit(?:er|re)|mole|second|pascal|watt|volt)s?|siemens"
)
_PLAIN = (
    "1|%|percent|ppm|ppb|t|K|kelvin|°C|°F|degC|degF|degrees?_(?:C|Celsius|F|east|north)|[Cc]elsius"
    "|degrees?|rad|sr|min|h|hr|hours?|d|days?|yr|years?|ft|feet|ha|lb|knots?|count"
)
_TERM = rf"(?:{_PREFIX}(?:{_PREFIXED})|{_PLAIN})(?:(?<=[^\W\d])(?:\^?-?[1-4]|[²³]))?"
_UNIT = re.compile(rf"1e-?[0-9]{{1,2}}|{_TERM}(?:[ .]{_TERM}){{0,3}}(?:/{_TERM}){{0,2}}")
_SYNONYMS = {
    "degree_Celsius": ("c", "ºc", "° c", "deg c", "degc", "deg_c", "degrees c", "its-90", "℃"),
    "1": ("psu", "pss-78", "pss78", "unitless", "dimensionless"),
    "1e-3": ("‰", "per mil", "permil"),
    "umol/kg": ("umol/kg", "µmol/kg"),
    "umol/L": ("umol/l", "µmol/l"),
    "mg/L": ("mg/l",),
    "mL/L": ("ml/l",),
    "ppm": ("ppm",),
    "ppb": ("ppb",),
}
_MOLAR = re.compile("([pnuµμm])M")
_SUPERSCRIPTS = str.maketrans("⁻¹²³·", "-123 ")


def cf_units(text: str) -> str | None:
    """The unit in a spelling that UDUNITS understands, or None if none is known.

    >>> [cf_units(text) for text in ("µmol/kg", "deg C", "PSU", "mg m⁻³", "nM", "NTU")]
    ['µmol/kg', 'degree_Celsius', '1', 'mg m-3', 'nmol/L', None]
    """
    text = text.strip()
    for spelling in (text, text.translate(_SUPERSCRIPTS).replace("**", "^")):
        if _UNIT.fullmatch(spelling):
            return spelling
    if molar := _MOLAR.fullmatch(text):
        return f"{molar[1]}mol/L"
    return next((unit for unit, others in _SYNONYMS.items() if text.lower() in others), None)
