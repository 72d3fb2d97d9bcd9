"""Numbers as people write them: decimal commas, detection limits, words and codes for nothing."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geovol.messages import GeovolError
from geovol.readers.headers import is_unit, key
from geovol.readers.options import option
from geovol.readers.table import Column, Table

MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "*", "**", "***", "na", "n/a", "n.a.", "n.a", "<na>"}
    | {"nan", "-nan", "nat", "null", "none", "nil", "missing", "nodata", "no data", "sin dato"}
    | {"nd", "n/d", "n.d.", "n.d", "s/d", "sd", "s.d.", "ns", "n.s.", "nm", "n.m.", "nr", "\\n"}
    | {"#n/a", "#n/d", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#¡valor!", "#¡div/0!"}
)
_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_NUMBER = re.compile(
    r"(?P<mark><=?|>=?|≤|≥|[?/*#])?\s*(?P<sign>[+-])?\s*(?P<digits>[.,]?[0-9](?:[0-9.,']| [0-9])*)"
    r"(?:[eEdD](?P<exponent>[+-]?[0-9]{1,3}))?\s*(?P<unit>(?:/?[^\W\d]|[%°‰]).{0,20})?"
)
# A laboratory's "ND (0.5)" and "0.5 U" mean "<0.5"; its "2.1 J" is an estimate of 2.1.
_LABORATORY = (
    (re.compile(r"(?i)(?:n\.?d\.?|bdl) ?[(<@ ] ?<? ?([0-9.,]+)\)?"), r"<\1"),
    (re.compile(r"<? ?([0-9.,]+ |[0-9]*\.[0-9]+)UJ?"), r"<\1"),
    (re.compile(r"([0-9.,]+ |[0-9]*\.[0-9]+)J[+-]?"), r"\1"),
)
_NOT_DETECTED = re.compile(r"(?i)<\s*[a-z. ]+|b\.?d\.?l?\.?|lod|not detected|no detectado")
# What settles the decimal mark: it is not followed by exactly three digits, or it comes second.
_EVIDENCE = (
    r"[<>+-]? ?(\d*M(\d{1,2}|\d{4,})|(0|\d{4,})M\d+|\d{1,3}(O\d{3})+M\d+)"
    r"([eE][+-]?\d+)?"
)
_OTHER = {".": ",", ",": "."}
_RULES = {
    "half": (0.5, "taken as half the limit"),
    "limit": (1.0, "taken as the limit"),
    "zero": (0.0, "taken as zero"),
    "missing": (np.nan, "set aside"),
}


class Cell(NamedTuple):
    value: float = np.nan
    mark: str = ""  # "<", ">", a PANGAEA flag, "nd", "missing" or "unreadable"
    unit: str = ""
    two_readings: bool = False


def decimal_marks(columns: list[Column]) -> dict[Column, set[str]]:
    """For each text column, the decimal marks that its cells prove, if any is in doubt."""
    texts = [column for column in columns if column.is_text]
    marks: dict[Column, set[str]] = {}
    if any(column.cells.str.contains(",", regex=False).any() for column in texts):
        marks = {c: {mark for mark in _OTHER if _proves(c.cells, mark)} for c in texts}
    # A northing of 4.474.321 shows that the easting of 440.123 is in thousands too.
    for column in (column for column in texts if column.role in ("x", "y")):
        for mark, other in _OTHER.items():
            if column.cells.iloc[:200].str.fullmatch(rf"\d{{1,3}}([{other}]\d{{3}}){{2,}}").any():
                marks[column] = {mark}
    return marks


def _proves(text: pd.Series, mark: str) -> bool:
    form = _EVIDENCE.replace("M", re.escape(mark)).replace("O", re.escape(_OTHER[mark]))
    if text.iloc[:200].str.fullmatch(form).any():
        return True
    # Searching for a character is many times faster than matching the pattern.
    marked = text[text.str.contains(mark, regex=False)]
    return bool(marked.str.fullmatch(form).any())


def plain_numbers(text: pd.Series, decimal: str | None) -> np.ndarray:
    """The cells that are nothing but a number; NaN for the rest."""
    cells = pa.array(text)
    if decimal == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "x"), ",", ".")
    try:
        numbers = pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64())
    except pa.ArrowInvalid:
        plain = pc.match_substring_regex(cells, f"^{_PLAIN}$")
        numbers = pc.cast(pc.if_else(plain, cells, None), pa.float64())
    return np.array(numbers.to_numpy(zero_copy_only=False), float)


def read_cell(text: str, decimal: str | None) -> Cell:
    """One cell that is more than a plain number.

    >>> read_cell("<0,5", None)[:2], read_cell("1.234,5 m", None)[:3]
    ((0.5, '<'), (1234.5, '', 'm'))
    """
    if text.casefold() in MISSING_WORDS:
        return Cell(mark="nd" if text.casefold().replace(".", "") == "nd" else "missing")
    if _NOT_DETECTED.fullmatch(text):
        return Cell(mark="<")
    for form, plain in _LABORATORY:
        if qualified := form.fullmatch(text[:100]):
            text = qualified.expand(plain).strip()
    match = _NUMBER.fullmatch(with_plain_sign(text)) if len(text) < 100 else None
    readings = _readings(match["digits"]) if match else {}
    if match is None or not readings:
        return Cell(mark="unreadable")
    digits = readings.get(decimal or ".") or next(iter(readings.values()))
    value = float(f"{match['sign'] or ''}{digits}e{match['exponent'] or 0}")
    mark = (match["mark"] or "")[:1].replace("≤", "<").replace("≥", ">")
    return Cell(value, mark, match["unit"] or "", len(set(readings.values())) > 1)


def with_plain_sign(text: str) -> str:
    """Typographic, trailing and accountants' minus signs as a leading hyphen."""
    text = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", text.replace("º", "°")))
    return re.sub(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", r"-\1\2", text)


def _readings(digits: str) -> dict[str, str]:
    """The digits as Python reads them, under each decimal mark that makes sense of them."""
    readings = {}
    for mark, other in _OTHER.items():
        whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+"
        if match := re.fullmatch(rf"({whole})(?:[{mark}]([0-9]*))?", digits):
            readings[mark] = f"{re.sub('[^0-9]', '', match[1])}.{match[2] or 0}"
    return readings


def read_numbers(table: Table, column: Column, marks: dict[Column, set[str]]) -> np.ndarray | None:
    """Turn a text column into numbers, unless most of it is words. Gives each cell's mark."""
    own = marks.get(column, set())
    evidence = own or set().union(*marks.values())
    decimal = table.options.decimal or (next(iter(evidence)) if len(evidence) == 1 else None)
    values = plain_numbers(column.cells, decimal)
    odd = np.flatnonzero(np.isnan(values) & ~column.blank)
    if odd.size > 0.9 * len(values) > 2000 and _is_wordy(
        column.cells.iloc[odd[:: odd.size // 500]]
    ):
        return None
    codes, texts = pd.factorize(column.cells.iloc[odd])
    cells = _with_one_unit([read_cell(text, decimal) for text in texts], column)
    values[odd] = np.array([cell.value for cell in cells])[codes]
    found = np.full(len(values), "", object)
    found[odd] = np.array([cell.mark for cell in cells], object)[codes]
    unreadable = odd[found[odd] == "unreadable"]
    if unreadable.size > np.isfinite(values).sum() + (found[odd] == "<").sum():
        return None
    doubtful = odd[np.array([cell.two_readings for cell in cells], bool)[codes]]
    if doubtful.size and not table.options.decimal and len(own) != 1:
        _report_two_readings(table, column, doubtful[0], decimal, values[doubtful[0]])
    column.units = column.units or next((cell.unit for cell in cells if cell.unit), "")
    column.original, column.cells, column.unreadable = column.cells, pd.Series(values), unreadable
    return found if odd.size else None


def _is_wordy(sample: pd.Series) -> bool:
    cells = [read_cell(text, None) for text in sample]
    words = [c.mark == "unreadable" or bool(c.unit and not is_unit(c.unit)) for c in cells]
    return sum(words) > 0.9 * len(words)


def _with_one_unit(cells: list[Cell], column: Column) -> list[Cell]:
    """Text after a number is let pass only if it is the column's one unit."""
    units = {cell.unit for cell in cells if cell.unit}
    known = {unit for unit in units if is_unit(unit) and (len(unit) > 1 or unit in "m%°‰")}
    if column.units:
        known = {unit for unit in units if key(unit) == key(column.units)}
    elif len({key(unit) for unit in known}) > 1:
        known = set()
    return [cell if cell.unit in {"", *known} else Cell(mark="unreadable") for cell in cells]


def _report_two_readings(
    table: Table, column: Column, position: int, decimal: str | None, value: float
) -> None:
    cell = table.cell(column, position)
    if decimal is None:
        raise GeovolError(
            f"{cell} could have a decimal comma or a thousands separator. "
            f"Give the decimal mark, '.' or ',', with {option('decimal')}."
        )
    if decimal not in column.cells.iloc[position]:
        table.account.warnings.append(
            f"{cell} was read as {value:g}, since other columns have {decimal!r} as the decimal "
            f"mark. If that is wrong, give {option('decimal')}."
        )


def apply_detection_limit(table: Table, column: Column, below: np.ndarray) -> None:
    """Replace the values that are detection limits by the chosen share of them."""
    rule = table.options.below_detection
    share, words = _RULES[rule]
    values = column.numbers.copy()
    unknown = below & np.isnan(values) & (rule in ("half", "limit"))
    values[below] = 0.0 if rule == "zero" else share * values[below]
    column.cells = pd.Series(values)
    count = table.account.count
    what = f"Values below detection, {words} by the rule of {option('below_detection')}"
    count(what, column.name, (below & ~unknown).sum())
    count("Values below a detection limit that is not given, set aside", column.name, unknown.sum())
