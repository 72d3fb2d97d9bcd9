"""The table that every format is read into, before its columns have been given their roles."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from geovol.messages import GeovolError
from geovol.readers.account import Account, listed, quoted
from geovol.readers.headers import key, split_header, tidy
from geovol.readers.options import Options
from geovol.readers.vocabulary import LENGTHS, role_by_attributes, role_of

TEXT = pd.StringDtype("pyarrow")
_GLUED_UNIT = re.compile(
    r"(feet|ft|pies|cm|km|(?<=in)met(?:er|re)s)(bgs|am?sl|utm|below\w*)?$"
)  # as in DEPTHFT


@dataclass(eq=False)
class Column:
    """Cells that are numbers, times, or text in which a blank is the empty string."""

    header: str
    cells: pd.Series
    name: str = ""
    units: str = ""
    attributes: dict[str, Any] = field(default_factory=dict)
    role: str | None = None  # what its name or its format suggests
    declared: bool = False  # whether the format or the user vouches for the role
    unreadable: np.ndarray | None = None  # rows whose text is not a number
    original: pd.Series | None = None  # the text, once the cells are numbers

    @classmethod
    def of(cls, header: object, cells: Any, attributes: dict[str, Any] | None = None) -> "Column":
        header, attributes = tidy(header), dict(attributes or {})
        name, units = split_header(header)
        units = tidy(attributes.get("units", "")) or units
        role, declared = role_of(header, units, attributes), bool(role_by_attributes(attributes))
        if role in LENGTHS and not units and (glued := _GLUED_UNIT.search(key(name))):
            units = glued[1]
        if role in LENGTHS and key(name).startswith("hzdep"):
            units = units or "cm"  # the US soil survey's horizons
        return cls(header, _plain(cells), name, units, attributes, role, declared)

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == TEXT

    @property
    def is_number(self) -> bool:
        return self.cells.dtype.kind in "fiu"

    @property
    def blank(self) -> np.ndarray:
        return (self.cells == "" if self.is_text else self.cells.isna()).to_numpy(bool)

    @property
    def is_empty(self) -> bool:
        return len(self.cells) > 0 and bool(self.blank.all())

    @property
    def numbers(self) -> np.ndarray:
        return self.cells.to_numpy(float)

    @property
    def text(self) -> pd.Series:
        return self.cells if self.is_text else _as_text(self.cells)

    def declare(self, role: str | None) -> None:
        self.role, self.declared = role, True


@dataclass
class Table:
    """Columns, with each row's number in the source so that messages can point at it."""

    source: str
    format: str
    columns: list[Column]
    rows: np.ndarray
    options: Options
    account: Account
    preamble: list[str] = field(default_factory=list)  # the lines above the header
    missing: tuple[float, ...] = ()  # codes that the format declares
    crs: pyproj.CRS | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    in_memory: bool = False

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def get(self, name: str) -> Column | None:
        return next((column for column in self.columns if key(column.name) == key(name)), None)

    def require(self, name: str, role: str) -> Column:
        """The column that the user named: exactly, or else whatever its case, spacing and unit."""
        for matches in (
            [column for column in self.columns if column.header == tidy(name)],
            [column for column in self.columns if column.name == tidy(name)],
            [c for c in self.columns if key(name) in (key(c.header), key(c.name))],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise GeovolError(
                    f"{quoted(name)} fits several columns of {self.source}: {headers(matches)}. "
                    "Give the whole header, or rename one."
                )
        raise GeovolError(
            f"{self.source} has no column {quoted(name)} to take as {role}. "
            f"Its columns are {headers(self.columns)}."
        )

    def cell(self, column: Column, position: int) -> str:
        """A cell and its place, for a message."""
        cells = column.cells if column.original is None else column.original
        return (
            f"{quoted(cells.iloc[position])} in row {self.rows[position]}, "
            f"column {quoted(column.header)} of {self.source}"
        )

    def add_constant(self, header: str, text: str) -> None:
        self.columns.append(Column.of(header, pd.Series(text, range(len(self.rows)), TEXT)))

    def keep_rows(self, kept: np.ndarray) -> None:
        if kept.all():
            return
        self.rows = self.rows[kept]
        for column in self.columns:
            column.cells = column.cells[kept].reset_index(drop=True)
            column.original = column.unreadable = None


def headers(columns: list[Column]) -> str:
    return listed((quoted(column.header) for column in columns), most=30)


def fill_down(columns: list[Column], continued: np.ndarray) -> None:
    """Give continued rows the cells of the last row above them that is not continued."""
    above = np.maximum.accumulate(np.where(continued, 0, np.arange(len(continued))))
    for column in columns:
        source = np.where(column.blank, above, np.arange(len(above)))
        column.cells = column.cells.iloc[source].reset_index(drop=True)


def _plain(cells: Any) -> pd.Series:
    """Any array as numbers, times without a zone, or trimmed text."""
    series = pd.Series(cells).reset_index(drop=True)
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.astype(object)
    if series.dtype == object:
        series = series.infer_objects()
    if series.dtype.kind == "M":
        return pd.to_datetime(series, utc=True).dt.tz_localize(None)
    if series.dtype.kind in "iu" and not series.hasnans:
        return pd.Series(series.to_numpy(np.int64))
    if series.dtype.kind in "fiub":
        return pd.Series(series.to_numpy(float, na_value=np.nan))
    return _as_text(series)


def _as_text(series: pd.Series) -> pd.Series:
    if not isinstance(series.dtype, pd.StringDtype):
        try:
            codes, values = pd.factorize(series)
        except TypeError:  # lists, which cannot be hashed
            codes, values = pd.factorize(series.map(str))
        texts = pd.array([*map(cell_text, values), ""], TEXT)
        series = pd.Series(texts.take(codes))
    text = series.astype(TEXT).fillna("").str.strip(" \t\r\n\0")
    if pc.any(pc.invert(pc.string_is_ascii(pa.array(text)))).as_py():
        codes, values = pd.factorize(text)
        text = pd.Series(pd.array([_composed(value) for value in values], TEXT).take(codes))
    return text


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\0\ufeff\u200b \t")


def cell_text(value: object) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, float | np.floating):
        text = "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for thousands beside decimal commas.
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return "" if value is None else str(value).encode("utf-8", "replace").decode()
