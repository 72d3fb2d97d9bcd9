"""What a column's name, unit and CF attributes say about its role."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from geovol.readers.headers import decibars_per, key, metres_per, points_up, split_header

_PLACE = "sample|sampling|station|site|event|start|begin|mid|gps|geo|wgs84|wgs1984|nad83|nad27"
_DEGREES = (
    f"{_PLACE}|decimal(?:es)?|dec|dd|dms|ddm|gms|degrees?|deg|grados|measure|location|activity"
)
# Units and small words, which may stand anywhere but first: "index" is not "in de x".
_SMALL = "m(?!in)|cm|mm|km|ft|feet|pies|met(?:er|re|ro)s?|in|en|de|del|of"
_PLANE = "utm|coord(?:inate|enada)?s?|loc(?:ation)?|pos(?:ition)?|point|collar|mid"
_DATUMS = r"wgs84|nad83|nad27|etrs89|ed50|psad56|sirgas|(?:mga|gda)(?:94|2020)?|amg|bng|ahd|nat"
_GRID = rf"{_PLANE}|{_DATUMS}|local|grid|zone|(?<=utm)\d\d?[ns]?"
_LABEL = "id|no|nr|n|nbr|num|number|numero|name|nombre|code|codigo|clave|label|sdn"
_CLOCK = "utc|gmt|local|z|sample|sampling|start|event|activity|collection|obs|muestreo|iso(?:8601)?"
_BED = "bottom|bot|btm|seabed|seafloor|fondo|bathy(?:metric)?|echo|sounder|sonic|station|site|total"
_DEPTH = "depth|prof|profundidad"
_LAYER = "samp(?:le)?|muestra|screen|interval|layer|lyr|horizon|hzn?|soil|sed|limite"


def _end_of_interval(alone: str, with_depth: str) -> tuple[str, str]:
    """The names of one end: some words say it alone, and others only beside "depth"."""
    words = f"{alone}|{with_depth}"
    return f"(?:{_DEPTH})(?:{words})|(?:{words})depth|{alone}", f"{_LAYER}|bgs"


# For each role: its names, and the words that may stand before or after them.
_WORDS = {
    "longitude": ("longitude?|lon|long|lng", f"{_DEGREES}|east|west|este|oeste|[ewox]"),
    "latitude": ("latitude?|lat", f"{_DEGREES}|north|south|norte|sur|[nsy]"),
    "x": ("x|x?east(?:ing)?s?|x?este|(?:easting|este)x|utme|eutm|xc|xpt", _GRID),
    "y": ("y|y?north(?:ing)?s?|y?norte|(?:northing|norte)y|utmn|nutm|yc|ypt", _GRID),
    "seabed": (
        f"(?:{_BED})(?:depth|dep|d|z)|(?:depth|prof|profundidad)(?:to|of|de|del|al)?(?:{_BED})|"
        "bottom|seabed|seafloor|fondo|bathy|bathymetry|batimetria|sounding|tirante|"
        "seafloordepthbelow\\w+",
        "water|corrected",
    ),
    "water depth": ("waterdepth|wdepth|profundidaddelagua", "total"),
    "top": _end_of_interval(
        "top|from|desde|techo|limitesuperior|hzdeptr?",
        "min|minimum|upper|start|begin|inicial|inicio|superior",
    ),
    "base": _end_of_interval(
        "base|bottom|bot|to|hasta|muro|limiteinferior|hzdepbr?",
        "max|maximum|lower|end|final|fin|inferior",
    ),
    "depth": (
        "depths?|deph|dep|dpth|depsm|zlev|prof|profundidade?|profondeur|tiefe|tvd|dephpr01|adepzz01|"
        "activitydepthheightmeasuremeasurevalue",
        "sample|sampling|muestra|muestreo|la|water|sed|sediment|soil|core|icesnow|ctd|bottle|btl|"
        r"nominal|actual|target|measured|corrected|obs|mid|below|surface|mbsf|bgs|z|\d|[ab]$",
    ),
    "elevation": (
        "elevation|elev|elevacion|cota|altitude?|alt|rl",
        f"sample|collar|mid|z|msnm|masl|asl|amsl|{_DATUMS}",
    ),
    "z": ("z|zc|zpt", _GRID),
    "pressure": (
        "pressure|press?|prs|presion|prdm|prde|prespr01",
        "ctd|sea|water|sample|dbar|db|decibars?|adjusted|z$",
    ),
    "hole": (
        "(?:drill|bore)?hole|bh|dh|ddh|well|pozo|sondeo|sondaje|barreno|taladro|perforacion",
        _LABEL,
    ),
    "station": (
        "station|stn|sta|estacion|est|site|sitio|event|punto",
        f"{_LABEL}|sampling|muestreo",
    ),
    "cast": ("cast|cstcnt|profile|perfil|lance|core|wodcast", f"{_LABEL}|ctd|unique"),
    "cruise": ("cruise|expocode|crucero|campaign|campana|voyage|platform(?:number|code)", _LABEL),
    "time": (
        "datetime|timestamp|dateandtime|fechay?hora|date|fecha|time|tiempo|hora|juld|hhmm(?:ss)?|"
        "yyyymmdd(?:t?hhmm(?:ss)?(?:sss|fff)?)?|mondayyr|ddmmyy(?:yy)?|mmddyy(?:yy)?",
        _CLOCK,
    ),
    "year": ("year|yr|yyyy|ano|anio", _CLOCK),
    "month": ("month|mon|mes", _CLOCK),
    "day": ("day|dia", _CLOCK),
    "hour": ("hour|hr", _CLOCK),
    "minute": ("minute|minuto", _CLOCK),
}  # fmt: skip
_PATTERNS = {
    role: re.compile(
        f"(?:(?:{extra})(?:{extra}|{_SMALL}){{0,2}})?(?:{names})(?:{extra}|{_SMALL}){{0,4}}"
    )
    for role, (names, extra) in _WORDS.items()
}
_STANDARD_NAMES = {
    "longitude": "longitude",
    "latitude": "latitude",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "depth": "depth",
    "altitude": "elevation",
    "height": "elevation",
    "sea_water_pressure": "pressure",
    "sea_water_pressure_due_to_sea_water": "pressure",
    "time": "time",
}
_CF_ROLES = {"profile_id": "cast", "timeseries_id": "station", "trajectory_id": "cruise"}

HORIZONTAL = ("longitude", "latitude", "x", "y")
VERTICAL = ("depth", "elevation", "pressure", "z")
LENGTHS = ("x", "y", "depth", "elevation", "z", "top", "base", "seabed", "water depth")
LABELS = ("hole", "station", "cast", "cruise")
SEABED = "sea_floor_depth_below_sea_surface"


@lru_cache(maxsize=4096)
def role_by_name(header: str, units: str = "") -> str | None:
    """The role that a header suggests.

    >>> [role_by_name(name) for name in ("Latitud (N)", "Bot. Depth [m]", "Secchi depth")]
    ['latitude', 'seabed', None]
    """
    if len(header) > 80:
        return None
    name, own_units = split_header(header)
    units = units or own_units
    role = _match(name)
    if role is None and "(" in name:
        # "Latitude (WGS 84)" and "Date (dd-mm-yy)" are roles, but "Depth (Secchi)" is not.
        role = _match(name.partition("(")[0])
        coded = re.search(r"\((ADEPZZ|DEPH|PRES)\w*\d\d", name)  # a SeaDataNet parameter code
        role = role if coded or role in (*HORIZONTAL, *LABELS, "time") else None
    if role in ("longitude", "latitude") and (metres_per(units) or key(units) == "min"):
        return None  # "longitud (cm)" is a length, and "Lat (min)" only completes "Lat (deg)"
    if role in ("x", "y") and re.search(r"(?i)deg|°|grados", units):
        return "longitude" if role == "x" else "latitude"
    if role in ("x", "y", "z", "elevation", "top", "base") and re.search(r"(?i)/|%|pp[mb]", units):
        return None  # yttrium, or a current's east component
    if role == "z" and points_up(units):
        return "elevation"
    if role == "z" and re.search("bsf|bsl|bg[sl]|below|bajo", key(units)):
        return "depth"
    return "pressure" if role in ("depth", "z") and decibars_per(units) else role


def _match(name: str) -> str | None:
    plain = key(name).removeprefix("g2")  # as in every column of GLODAP
    return next((role for role, form in _PATTERNS.items() if form.fullmatch(plain)), None)


def is_result(name: str) -> bool:
    """Whether this is the one column of values in a table that has a row for each analysis."""
    form = "result(ado)?|(result|measured)?(measure)?value|valor|conc|concentra[ct]ion"
    return bool(re.fullmatch(form, key(name)))


def role_by_attributes(attributes: Mapping[Any, Any]) -> str | None:
    """The role that CF attributes declare."""
    standard, units, axis, positive, cf_role = (
        str(attributes.get(name, "")).strip().lower()
        for name in ("standard_name", "units", "axis", "positive", "cf_role")
    )
    if standard.startswith("sea_floor_depth"):
        return "seabed"
    role = _STANDARD_NAMES.get(standard) or _CF_ROLES.get(cf_role)
    if role in (None, "depth", "elevation") and positive in ("up", "down"):
        if decibars_per(units):
            return "pressure"
        if role or axis == "z" or (not standard and metres_per(units or "m")):
            return "depth" if positive == "down" else "elevation"
    if role is None and re.fullmatch(r"degrees?_?(east|e|north|n)", units):
        return "latitude" if re.search("(north|n)$", units) else "longitude"
    return role or {"x": "x", "y": "y", "t": "time"}.get(axis)


def role_of(header: str, units: str, attributes: Mapping[Any, Any]) -> str | None:
    """The attributes have the last word, except that an X or Y axis may be in degrees."""
    declared, suggested = role_by_attributes(attributes), role_by_name(header, units)
    is_angle = declared in ("x", "y") and suggested in ("longitude", "latitude")
    return suggested if is_angle or declared is None else declared
