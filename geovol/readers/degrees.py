"""Longitudes and latitudes in any notation."""

import re

import numpy as np
import pandas as pd

from geovol.messages import GeovolError
from geovol.readers.codes import clear_codes
from geovol.readers.headers import key
from geovol.readers.numbers import MISSING_WORDS, plain_numbers, with_plain_sign
from geovol.readers.options import option
from geovol.readers.table import Column, Table

_HEMISPHERE = r"north|norte|south|sur|east|este|west|oeste|[nsewo]"
_PART = r"[0-9]+(?:[.,][0-9]*)?"
_GAP = r"(?:[^\w.,]|deg|min|[dmgoøâ_])"
_ANGLE = re.compile(
    rf"(?P<before>{_HEMISPHERE})?\s*(?P<sign>[+-])?\s*(?P<degrees>{_PART})"
    rf"(?:{_GAP}{{1,5}}(?P<minutes>{_PART})(?:{_GAP}{{1,5}}(?P<seconds>{_PART}))?)?"
    rf"(?:[^\w.,]|deg|min|sec|[dmøâ]){{0,5}}(?P<after>{_HEMISPHERE})?\.?"
)
_LETTERS = {"longitude": ("e", "wo"), "latitude": ("n", "s")}
_NEGATIVE_HEADER = {"longitude": {"w", "west", "oeste"}, "latitude": {"s", "south", "sur"}}
_OTHER_WORDS = {"e", "east", "este", "n", "north", "norte", "m", "negative"}  # "E/W", "d m s"
_SWAPPED = f"If the columns are swapped, name them with {option('longitude')} and --latitude."


def parse_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees and the hemisphere's letter, or None if the text is not an angle.

    >>> parse_angle("97°48'36\\" O"), parse_angle("-0 30.0"), parse_angle("22°75'")
    ((-97.81, 'o'), (-0.5, ''), None)
    """
    # In 22d20m30s the last letter means seconds, not south.
    text = re.sub(r"(m\s*[\d.,]+)s", r'\1"', with_plain_sign(text[:60])).casefold()
    match = _ANGLE.fullmatch(text)
    if match is None or (match["before"] and match["after"]):
        return None
    texts = [match[part] for part in ("degrees", "minutes", "seconds") if match[part]]
    parts = [float(part.replace(",", ".")) for part in texts]
    if any(part > 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    letter = (match["before"] or match["after"] or "")[:1]
    if match["sign"] == "-" and letter in ("n", "e"):
        return None
    size = sum(part / 60**place for place, part in enumerate(parts))
    return (-size if match["sign"] == "-" or letter in ("s", "w", "o") else size), letter


def read_degrees(table: Table, column: Column, axis: str) -> None:
    """Turn a column into decimal degrees east or north."""
    if not column.is_number:
        column.original = column.text
        column.cells = pd.Series(_parse(table, column, axis))
    clear_codes(table, column, position=True)
    values = _add_minutes(table, column, axis)
    negative = _negative_rows(table, column, axis) & (values > 0)
    if negative.any():
        side = "west" if axis == "longitude" else "south"
        table.account.notes.append(f"Positive values of {column.header!r} count {side}wards.")
    column.cells = pd.Series(np.where(negative, -values, values))


def _parse(table: Table, column: Column, axis: str) -> np.ndarray:
    text = column.text
    values = plain_numbers(text.str.replace(",", ".", regex=False), ".")
    odd = np.flatnonzero(np.isnan(values) & ~column.blank)
    codes, cells = pd.factorize(text.iloc[odd])
    angles = []
    for code, cell in enumerate(cells):
        angle = (np.nan, "") if cell.casefold() in MISSING_WORDS else parse_angle(cell)
        if angle is None or angle[1] not in "".join(_LETTERS[axis]):
            mend = _SWAPPED if angle else "Write it like -97.81 or 97°48'36\"W, or empty that cell."
            where = table.cell(column, odd[np.argmax(codes == code)])
            raise GeovolError(f"{where} is not a {axis}. {mend}")
        angles.append(angle[0])
    plain = values[~np.isnan(values)]
    values[odd] = np.array(angles)[codes]
    lettered = values[odd][~np.isnan(values[odd])]
    if plain.size and lettered.size and -lettered.max() > 5 and plain.min() > 5:
        table.account.warnings.append(
            f"{column.header!r} has cells marked west or south, and unmarked positive ones that "
            "were read as east or north. If they lack a letter or a minus sign, add it."
        )
    return values


def _sibling(table: Table, axis: str, ending: str) -> Column | None:
    form = re.compile(rf"({axis[:3]}|long|{axis}|{axis[:-1]})(west|oeste|[nsewo])?({ending})")
    same_axis = (c for c in table.columns if key(c.name).startswith(axis[:3]))
    return next((column for column in same_axis if form.fullmatch(key(column.header))), None)


def _add_minutes(table: Table, column: Column, axis: str) -> np.ndarray:
    """Whole degrees may have their minutes and seconds in columns of their own."""
    values = column.numbers
    minutes = _sibling(table, axis, "min|mins|minutes?|minutos")
    if minutes is None or minutes is column or np.nansum(values % 1) > 0:
        return values
    size = np.abs(values)
    for part, share in ((minutes, 60), (_sibling(table, axis, "se[cg]|seconds?|segundos"), 3600)):
        if part is not None:
            size = size + np.abs(_parse(table, part, axis)) / share
            table.columns.remove(part)
            table.account.notes.append(f"Added {part.header!r} to {column.header!r}.")
    return np.copysign(size, values)


def _letters_beside(table: Table, column: Column, axis: str) -> Column | None:
    """The next column, if it is headed like "N/S", or not at all, and holds hemispheres."""
    for beside in table.columns[table.columns.index(column) + 1 :][:1]:
        headed = re.fullmatch(r"ns|e[wo]|we|hem\w*|dir|column\d+", key(beside.name))
        if headed and beside.text.str.lower().isin(["", *"".join(_LETTERS[axis])]).all():
            return beside
    return None


def _negative_rows(table: Table, column: Column, axis: str) -> np.ndarray:
    """Where the header, the unit or a column of letters says west or south."""
    named = _sibling(table, axis, "hem|hemi|hemisphere|hemisferio|dir|ns|ew|ref")
    if letters := named or _letters_beside(table, column, axis):
        table.columns.remove(letters)
        return letters.text.str[:1].str.lower().isin(list(_LETTERS[axis][1])).to_numpy(bool)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{column.header} {column.units}").casefold()
    words = set(re.findall("[a-z]+", text))
    said = words & _NEGATIVE_HEADER[axis] or {"longitud", "o"} <= words
    said = said and not words & _OTHER_WORDS
    # A column that has negative values already carries its own signs.
    return np.full(len(column.cells), bool(said) and not (column.numbers < 0).any())


def check_degrees(table: Table, longitude: Column, latitude: Column) -> None:
    for column, axis, limit in ((latitude, "latitude", 90), (longitude, "longitude", 360)):
        outside = np.abs(column.numbers) > limit
        if outside.any():
            mend = _SWAPPED
            if np.nanmin(np.abs(column.numbers)) > 360:
                mend = f"If these are map coordinates, name them with {option('x')} and --y."
            raise GeovolError(
                f"{table.cell(column, int(outside.argmax()))} is not a {axis}, "
                f"which lies within ±{limit}°. {mend}"
            )
