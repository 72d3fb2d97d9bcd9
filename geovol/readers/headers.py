"""A column's name and unit, from its header."""

import re
import unicodedata
from functools import lru_cache

_LENGTHS = {
    r"m|mts?|met(er|re|ro)s?|m(bsf|bsl|asl|amsl|snm|bgs|bgl|a?od|ahd)|saltwaterm": 1.0,
    r"cm|cmbsf|centimet(er|re|ro)s?": 0.01,
    r"mm|mill?imet(er|re|ro)s?": 0.001,
    r"km|kilomet(er|re|ro)s?": 1000.0,
    r"ft|ft(bgs|bgl|asl|amsl)|feet|foot|pies?": 0.3048,
    r"usft|ftus|ussurveyf(oo|ee)t": 1200 / 3937,
    r"in|inch|inches|pulgadas": 0.0254,
    r"fm|fathoms?|brazas?": 1.8288,
}
_DECIBARS = {
    r"db|dbars?|decibar(s|es)?|decibar10000pascals|100000?pa": 1.0,
    r"bars?": 10.0,
    r"mpa": 100.0,
    r"kpa": 0.1,
    r"hpa|mbar|millibars?": 0.01,
    r"pa|pascals?": 1e-4,
    r"psig?": 0.689476,
}
_OTHER_UNITS = re.compile(
    r"pp[mbt]v?|pct|percent|permil|psu|ups|pss(78)?|its90|ipts68|[nf]tu|fnu|rfu|utc|gmt|"
    r"(decimal)?(deg|degrees?|grados?)\w*|dd|celsius|kelvin|fahrenheit|[cfk]|"
    r"[munpk]?(g|l|mol|eq|s|v|m|atm|bq|gal)|[munp]?(g|mol|eq|l|s)(l|kg|m[23]?|cm|g|t)[123]?|"
    r"m[23]|md|nt|ohmm|cfu|ufc|mpn|nmp|counts?|cells|units?|unitless|dimensionless|"
    r"h|min|days?|years?|1|1e3|0001|(days|hours|minutes|seconds)since\w+"
)
_BRACKETS = re.compile(r"(.*\S)\s*(?:\[(.*)\]|\{(.*)\})")
_TRAILING = re.compile(r"(.*\S)\s*(?:\(([^()]*(?:\([^()]*\)[^()]*)?)\)|, ?([^,\s]+))")
_REMARKED = re.compile(r"([^\[]*[^\[\s])\s*\[([^\]]*)\]\s*(\(.*\))")  # O2 [µmol/l] (Winkler)
_SUFFIX = re.compile(
    r"(?i).*?[a-z0-9](?:[ _.]|(?-i:(?<=[a-z])(?=Ft$|Feet$|Cm$)))"
    r"(m|cm|mm|km|ft|feet|pies|met(?:er|re|ro)s?|dbar|db|pp[mb]|pct|psu|deg_?c|%|°c|\S+/\S+)"
)


def tidy(header: object) -> str:
    """A header on one line, with its accents composed and its brackets plain."""
    text = unicodedata.normalize("NFC", str(header)).translate(str.maketrans("（）［］", "()[]"))
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """A name without case, accents, spaces or punctuation.

    >>> key("Estación N°"), key("Bot. Depth")
    ('estacionn', 'botdepth')
    """
    letters = unicodedata.normalize("NFKD", text.replace("º", "")).casefold().replace("μ", "u")
    return "".join(letter for letter in letters if letter.isalnum())


def split_header(header: str) -> tuple[str, str]:
    """The name and the unit. A unit that is merely the name's last word stays in the name too.

    >>> split_header("Temp [°C]"), split_header("Fe (total)"), split_header("depth_ft")
    (('Temp', '°C'), ('Fe (total)', ''), ('depth_ft', 'ft'))
    """
    if len(header) > 200:
        return header, ""
    if match := _BRACKETS.fullmatch(header):
        return match[1], (match[2] or match[3] or "").strip()
    if match := _REMARKED.fullmatch(header):
        return f"{match[1]} {match[3]}", match[2].strip()
    if (match := _TRAILING.fullmatch(header)) and is_unit(unit := match[2] or match[3] or ""):
        return match[1], unit.strip()
    match = _SUFFIX.fullmatch(header)
    return header, match[1] if match else ""


def is_unit(text: str) -> bool:
    if re.search(r"[/%°º‰^µμ²³⁻]|[A-Za-z]-[123]\b|_per_", text):
        return True
    return bool(metres_per(text) or decibars_per(text) or _OTHER_UNITS.fullmatch(key(text)))


def metres_per(unit: str) -> float | None:
    """The size of a unit of length, which may be followed by its datum.

    >>> metres_per("Feet"), metres_per("m below sea level"), metres_per("m/s")
    (0.3048, 1.0, None)
    """
    bare = re.split(r"(?i)[ _,]+(?:below|above|bajo|sobre|from|a\.?m?\.?s\.?l|msl|nav|ngv)", unit)
    return _size(bare[0], _LENGTHS)


def points_up(unit: str) -> bool:
    """Whether a unit of length names sea level as the datum above which it counts."""
    return bool(re.search("(am?sl|snm|aod|ahd)$|above|sobre", key(unit)))


def decibars_per(unit: str) -> float | None:
    return _size(unit, _DECIBARS)


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    if "/" in unit:
        return None
    return next((size for form, size in sizes.items() if re.fullmatch(form, key(unit))), None)
