"""What the oceanographic formats add to a plain table: WHP exchange, ODV, PANGAEA, NCCSV, Argo.

They are recognised by their columns, so a copy saved from a spreadsheet reads the same.
"""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from geovol.readers.delimited import split_line
from geovol.readers.flags import is_flag
from geovol.readers.headers import key
from geovol.readers.numbers import MISSING_WORDS, plain_numbers, read_cell
from geovol.readers.table import Column, Table, fill_down
from geovol.readers.vocabulary import HORIZONTAL, LABELS, role_by_name

_STATEMENT = re.compile(r"[\s#/%*!\"]*([^\W\d][^=:,;\t\"]{0,30}?)[\s\"]*[=:,;\t][\s,;\"]*(.*)")
_MAPPING = re.compile(r"SDN:LOCAL:([^<]+)</subject>\s*<object>SDN:P01\w*::(\w+)")
_EVENT_FIELDS = {"LATITUDE": "Latitude", "LONGITUDE": "Longitude", "DATE/TIME": "Date/Time"}


def apply_dialects(table: Table) -> None:
    start = table.preamble[0].lstrip('" ') if table.preamble else ""
    names = {key(column.name) for column in table.columns}
    if start.startswith("/*") or {"event", "depthwater"} <= names:
        _pangaea(table)
    elif re.match(r"(BOTTLE|CTD),", start) or {"expocode", "ctdprs"} <= names:
        _whp(table)
    elif _is_odv(table):
        _odv(table)
    elif {"platformnumber", "cyclenumber"} <= names:
        _argo(table)
    elif start.startswith("*GLOBAL*"):
        _nccsv(table)
    else:
        if names & {"presadjusted", "tempadjusted"}:  # Argo's names, in a data centre's export
            _use_adjusted(table)
        _add_position_from_preamble(table)


def _is_odv(table: Table) -> bool:
    first = [key(column.name).split("metavar")[0] for column in table.columns[:3]]
    flagged = any(column.name.startswith("QV:") for column in table.columns)
    return flagged or first == ["cruise", "station", "type"]


def _name_format(table: Table, name: str) -> None:
    if table.format == "table" or table.format.startswith("NetCDF"):
        table.format = name


def _statements(table: Table) -> dict[str, str]:
    matches = (_STATEMENT.fullmatch(line[:200]) for line in table.preamble[:1000])
    return {match[1]: match[2].rstrip(' \t,;"') for match in matches if match}


def _add_position_from_preamble(table: Table) -> None:
    """A file of one cast states its position once, in lines such as "Latitude: 22.3"."""
    if table.having(*HORIZONTAL) or table.options.named.keys() & set(HORIZONTAL):
        return
    stated = {role_by_name(name): (name, text) for name, text in _statements(table).items()}
    if {"longitude", "latitude"} <= stated.keys():
        for role in ("longitude", "latitude", "time", "station", "seabed"):
            if role in stated and not table.having(role):
                table.add_constant(*stated[role])


def _whp(table: Table) -> None:
    _name_format(table, "WHP exchange")
    table.missing = (-999.0,)
    for line in table.preamble:
        match = re.fullmatch(r"\s*([A-Z_]+)\s*=\s*([^,]*),*", line)
        if match and match[1] != "NUMBER_HEADERS" and table.get(match[1]) is None:
            table.add_constant(match[1], match[2].strip())
    for name, role in (("DEPTH", "seabed"), ("CTDPRS", "pressure"), ("STNNBR", "station")):
        if column := table.get(name):
            column.declare(role)
    # It judges the bottle, and each value from that bottle has a flag of its own.
    if bottle_flag := table.get("BTLNBR_FLAG_W"):
        bottle_flag.declare(None)


def _odv(table: Table) -> None:
    _name_format(table, "Ocean Data View")
    table.missing = (-1e10,)
    for index, column in enumerate(table.columns):
        if column.header == "STANDARD_DEV" and index:
            measured = table.columns[index - 1]
            column.name, column.units = f"{measured.name} STANDARD_DEV", measured.units
        bare = re.sub(
            r":(METAVAR|PRIMARYVAR|INTEGER|FLOAT|DOUBLE|(INDEXED_)?TEXT)\b.*", "", column.header
        )
        if bare != column.header:
            table.columns[index] = Column.of(bare, column.cells)
    heads = table.having("station", "longitude", "latitude")
    continued = np.logical_and.reduce([column.blank for column in heads])
    if heads and continued.any() and not table.in_memory:
        # Station data stand to the left of the first column that continued rows fill in.
        filled = [not column.blank[continued].all() for column in table.columns]
        first_value = filled.index(True) if True in filled else 0
        once = [c for c in table.having("cruise", "time", "seabed") if c.blank[continued].all()]
        fill_down([*table.columns[:first_value], *heads, *once], continued)
    for column in table.having("seabed"):
        column.cells = column.text.str.replace(r"^0(\.0*)?$", "", regex=True)  # 0 is "unknown"
    if (kind := table.get("type")) and (kind.text == "*").all():  # left for the program to fill
        table.columns.remove(kind)
    _use_parameter_codes(table)


def _use_parameter_codes(table: Table) -> None:
    """SeaDataNet lets each data centre name its columns, and maps the names to codes above."""
    for line in table.preamble:
        match = _MAPPING.search(line[:1000])
        if match and (column := table.get(match[1])) and column.role is None:
            role = role_by_name(match[2])
            column.role = role if role in ("depth", "pressure") else None


def _nccsv(table: Table) -> None:
    """ERDDAP's NCCSV gives each column's attributes above the table."""
    _name_format(table, "ERDDAP NCCSV")
    attributes: dict[str, dict[str, str]] = defaultdict(dict)
    for cells in (split_line(line, ",") for line in table.preamble):
        if len(cells) >= 3:
            attributes[cells[0]][cells[1]] = cells[2]
    table.columns = [Column.of(c.header, c.cells, attributes[c.header]) for c in table.columns]
    for name, declared in attributes.items():
        if "*SCALAR*" in declared and role_by_name(name):
            table.add_constant(name, declared["*SCALAR*"].rstrip("fd"))
    for column in table.columns:
        for name in {"_FillValue", "missing_value"} & column.attributes.keys():
            code = pd.to_numeric(column.attributes[name].rstrip("bsiLfdu"), errors="coerce")
            absent = plain_numbers(column.text, ".") == code
            table.account.count("Missing-value codes", column.name, absent.sum(), routine=True)
            column.cells = column.text.mask(absent, "")


def _pangaea(table: Table) -> None:
    _name_format(table, "PANGAEA")
    events = _events(table)
    label = table.get("event")
    for field, header in _EVENT_FIELDS.items():
        values = {name: fields.get(field, "") for name, fields in events.items()}
        if table.get(header) is None and any(values.values()):
            if label is not None and label.text.isin(list(values)).any():
                table.columns.append(Column.of(header, label.text.map(values)))
            elif label is None and len(values) == 1:
                table.add_constant(header, *values.values())
    # A comment may follow any name, as in "Depth water [m] (corrected)".
    taken = {column.role for column in table.columns}
    for column in table.columns:
        role = role_by_name(column.name.partition(" (")[0], column.units)
        if column.role is None and role not in taken:
            column.role = role
    # The event's elevation is that of the seabed or the ground, never the sample's.
    if elevation := table.get("elevation"):
        below_sea = any(read_cell(text, ".").value < 0 for text in elevation.text.unique())
        elevation.declare("seabed" if below_sea else None)


def _events(table: Table) -> dict[str, dict[str, str]]:
    events = {}
    for line in table.preamble:
        name, *parts = line.removeprefix("Event(s):").strip().split(" * ")
        fields = dict(part.replace(" START: ", ": ").partition(": ")[::2] for part in parts)
        if "LATITUDE" in fields and not line.startswith("Coverage"):
            events[name.split(" (")[0]] = fields
    return events


def _argo(table: Table) -> None:
    _name_format(table, "Argo")
    _use_adjusted(table)
    parts = [c for name in ("platformnumber", "cyclenumber") if (c := table.get(name))]
    labels = parts[0].text + "_" + parts[1].text
    if direction := table.get("direction"):
        labels = labels.mask(direction.text == "D", labels + "D")
    for column in table.having(*LABELS):
        column.declare(None)
    profile = Column.of(" + ".join(part.header for part in parts), labels)
    profile.declare("station")
    # The grades A to F sum up a whole profile, whose values have their own flags.
    grades = [c for c in table.columns if key(c.name).startswith("profile") and is_flag(c.name)]
    table.columns = [*(column for column in table.columns if column not in grades), profile]


def _use_adjusted(table: Table) -> None:
    for adjusted in [c for c in table.columns if key(c.name).endswith("adjusted")]:
        if raw := table.get(key(adjusted.name).removesuffix("adjusted")):
            _prefer_adjusted(table, raw, adjusted)


def _prefer_adjusted(table: Table, raw: Column, adjusted: Column) -> None:
    """Where a row has an adjusted value or a flag for one, they supersede the raw ones."""
    raw_flag, flag = table.get(raw.name + "qc"), table.get(adjusted.name + "qc")
    used = _has_content(adjusted)
    if flag is not None:
        used |= _has_content(flag) & ~flag.text.isin(("0", "9")).to_numpy(bool)
    for old, new in ((raw, adjusted), (raw_flag, flag)):
        if old is not None and new is not None:
            numeric = old.is_number and new.is_number
            old.cells = (
                old.cells.mask(used, new.cells) if numeric else old.text.mask(used, new.text)
            )
    table.columns = [column for column in table.columns if column not in (adjusted, flag)]
    number = (used & _has_content(raw)).sum()
    table.account.count("Adjusted values used in place of raw ones", raw.name, number, routine=True)


def _has_content(column: Column) -> np.ndarray:
    words = (
        column.cells.str.lower().isin(MISSING_WORDS) if column.is_text else pd.isna(column.cells)
    )
    return ~words.to_numpy(bool)
