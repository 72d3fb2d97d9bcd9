"""When each sample was taken, from one column or several."""

import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from geovol.messages import GeovolError
from geovol.readers.headers import key
from geovol.readers.numbers import MISSING_WORDS, plain_numbers
from geovol.readers.options import option
from geovol.readers.table import Column, Table

_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AaPp]\.? ?[Mm]\.?)?Z?"
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)")
_SPANISH_MONTHS = {"ene": "jan", "abr": "apr", "ago": "aug", "dic": "dec", "set": "sep"}
_MONTH_WORD = re.compile(
    r"(?i)\b(ene|jan|feb|mar|abr|apr|may|jun|jul|ago|aug|se[pt]|oct|nov|dic|dec)[a-z]*"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(r"(\d{1,2})[ /-](\w{3})[ /-](\d{4}|\d\d)(?![\d:])(.*)")
_SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")


def read_time(table: Table) -> dict[str, Column]:
    """The time of each row, if the table has one. The columns used are removed from it."""
    columns = [column for column in table.having("time") if not column.is_empty]
    columns.sort(
        key=lambda column: (not column.declared, not re.search("iso|^time$", key(column.name)))
    )
    named = "time" in table.options.named
    for column in columns[:1] if named else columns:
        try:
            dates = _dates(table, column)
        except GeovolError as error:
            if named:
                raise
            table.account.warnings.append(f"{error} Until then it stays as text.")
            continue
        if dates is not None:
            return _with_clock(table, dates, [column])
    if named and not all(column.is_empty for column in table.having("time")):
        raise GeovolError(
            f"Column {columns[0].header!r} of {table.source} does not hold dates. Write them like "
            f"2024-01-31, or give plain numbers as {option('x')}."
        )
    return _from_parts(table)


def _dates(table: Table, column: Column) -> pd.Series | None:
    if column.cells.dtype.kind == "M":
        return column.cells
    numbers = _numbers(column)
    filled = ~column.blank
    if column.is_text:
        filled &= ~column.cells.str.lower().isin(MISSING_WORDS).to_numpy(bool)
    if np.isfinite(numbers[filled]).all():
        return _from_numbers(table, column, numbers)
    codes, texts = pd.factorize(column.text.where(filled, ""))
    dates = _from_texts(table, column, pd.Series(texts)).iloc[codes].reset_index(drop=True)
    failed = dates.isna().to_numpy() & filled
    if 2 * failed.sum() > filled.sum():
        return None
    if failed.any():
        table.account.warnings.append(
            f"{table.cell(column, int(failed.argmax()))} is not a date. "
            f"Rows left without a time: {failed.sum():,}."
        )
    return dates


def _numbers(column: Column) -> np.ndarray:
    if column.is_number:
        return column.numbers
    text = column.text
    if text.iloc[:20].str.fullmatch(r"\d{1,2}([., ]\d{3})+").any():  # a spreadsheet's 2,019
        text = text.str.replace("[., ]", "", regex=True)
    return plain_numbers(text, ".")


def _from_numbers(table: Table, column: Column, numbers: np.ndarray) -> pd.Series | None:
    if " since " in column.units:
        return _from_cf(column, numbers)
    values = pd.Series(numbers).mask(np.isin(numbers, (-999, -9999)))
    known = values.dropna()
    for digits, form in ((8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if (known // 10 ** (digits - 4)).between(1700, 2200).all() and not (known % 1).any():
            dates = pd.to_datetime(values.astype("Int64").astype(str), format=form, errors="coerce")
            return dates if dates.count() == len(known) else None
    if re.search("date|fecha|yyyy|dayyr", key(column.name)) and known.between(10_000, 70_000).all():
        table.account.notes.append(f"Read {column.header!r} as spreadsheet day numbers.")
        return _SPREADSHEET_EPOCH + pd.to_timedelta((values * 86400).round(), unit="s")
    return None


def _from_cf(column: Column, numbers: np.ndarray) -> pd.Series | None:
    attributes = {"units": column.units, "calendar": column.attributes.get("calendar", "standard")}
    known = np.isfinite(numbers)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            decoded = xr.decode_cf(xr.Dataset({"t": ("row", numbers[known], attributes)}))["t"]
            dates = pd.Series(decoded.values, np.flatnonzero(known))
    except (ValueError, OverflowError, TypeError):
        return None
    if dates.dtype.kind != "M":  # another calendar, whose dates are taken at face value
        dates = _to_dates(dates.map(str), "ISO8601")
    return dates.reindex(range(len(numbers))).dt.round("ms")


def _from_texts(table: Table, column: Column, texts: pd.Series) -> pd.Series:
    dates = _to_dates(texts.where(texts.str.match(r"\d{4}[-/.]?\d"), ""), "ISO8601")
    rest = texts[dates.isna() & (texts != "")].tolist()
    if not rest:
        return dates
    day_first = _is_day_first(table, column, rest)
    spelled = pd.Series([_unambiguous(text, day_first) for text in rest], dtype=object)
    others = _to_dates(spelled, "mixed").set_axis(texts.index[dates.isna() & (texts != "")])
    return dates.fillna(others)


def _to_dates(texts: pd.Series, form: str) -> pd.Series:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
    return _in_nanoseconds(dates.dt.tz_localize(None))


def _in_nanoseconds(dates: pd.Series) -> pd.Series:
    return dates.where(dates.dt.year.between(1678, 2261)).astype("datetime64[ns]")


def _is_day_first(table: Table, column: Column, texts: list[str]) -> bool:
    matches = [match for text in texts if (match := _DAY_AND_MONTH.fullmatch(text))]
    if table.options.date_order or not matches:
        return table.options.date_order == "dmy"
    day_first, month_first = (any(int(match[part]) > 12 for match in matches) for part in (1, 3))
    if day_first != month_first:
        return day_first
    header = key(column.header + column.units)
    if not day_first and re.search("mondayyr|mmdd|mdy", header):
        return False
    unsettled = [match[0] for match in matches if match[2] != "." and match[1] != match[3]]
    if not day_first and (not unsettled or re.search("fecha|ddmm|dmy", header)):
        return True
    raise GeovolError(
        f"Dates in {column.header!r}, such as {(unsettled or texts)[0]!r}, could have the day or "
        f"the month first. Give dmy or mdy with {option('date_order')}."
    )


def _unambiguous(text: str, day_first: bool) -> str:
    """A date with its year first or its month in English; empty if the text is no whole date."""
    if match := _DAY_AND_MONTH.fullmatch(text):
        day, month = (match[1], match[3]) if day_first else (match[3], match[1])
        return _year_first(int(match[4]), int(month), int(day)) + match[5]
    if len(text) < 60 and _MONTH_WORD.search(text) and len(re.findall(r"\d+", text)) > 1:
        english = _MONTH_WORD.sub(lambda m: _SPANISH_MONTHS.get(m[1].lower(), m[1]), text)
        english = english.replace(" de ", " ")
        # pandas reads this usual form too, but twenty times more slowly than digits.
        if (match := _NAMED_MONTH.fullmatch(english)) and match[2].lower() in _MONTHS:
            number = _MONTHS.index(match[2].lower()) + 1
            return _year_first(int(match[3]), number, int(match[1])) + match[4]
        return english
    return text if len(text) < 60 and re.match(r"\d{4}[-/.]\d\d?[-/.]\d", text) else ""


def _year_first(year: int, month: int, day: int) -> str:
    year += 0 if year > 99 else 2000 if year < 50 else 1900
    return f"{year}-{month:02}-{day:02}" if month <= 12 else "no date"


def _from_parts(table: Table) -> dict[str, Column]:
    parts = {role: table.having(role) for role in ("year", "month", "day")}
    if not all(parts.values()):
        return {}
    frame = pd.DataFrame({role: _numbers(columns[0]) for role, columns in parts.items()})
    frame = frame.where((frame > 0) & (frame < 3000))
    dates = _in_nanoseconds(pd.to_datetime(frame, errors="coerce"))
    if dates.isna().all():
        return {}
    # Year and month stay in the table as well, since they are useful for grouping.
    time = _with_clock(table, dates, [])
    used = [columns[0].header for columns in parts.values()]
    time["time"].header = " + ".join(filter(None, [*used, time["time"].header]))
    return time


def _with_clock(table: Table, dates: pd.Series, used: list[Column]) -> dict[str, Column]:
    dates = _in_nanoseconds(dates)
    if (dates.dropna() == dates.dropna().dt.normalize()).all():
        for column in table.columns:
            is_clock = column.role in ("time", "hour") and column not in used
            if is_clock and (clock := _clock(table, column)) is not None:
                dates, used = dates + clock.fillna(pd.Timedelta(0)), [*used, column]
                break
    table.columns = [column for column in table.columns if column not in used]
    return {"time": Column(" + ".join(column.header for column in used), dates)}


def _clock(table: Table, column: Column) -> pd.Series | None:
    """The time of day, from 14:30, from 1430, or from hours and minutes."""
    if column.is_text and column.cells.str.fullmatch(_CLOCK).any():
        text = column.cells.where(column.cells.str.fullmatch(_CLOCK), "")
        codes, texts = pd.factorize(text.str.replace(r"(?i)\.? ?m\.?$", "m", regex=True))
        times = _to_dates(pd.Series([text and f"2000-01-01 {text}" for text in texts]), "mixed")
        return (times - pd.Timestamp("2000-01-01")).iloc[codes].reset_index(drop=True)
    numbers = pd.Series(_numbers(column))
    numbers = numbers.where(numbers.between(0, 2400))
    if column.role == "hour" and numbers.max() <= 24:
        minutes = [pd.Series(_numbers(part)).clip(0, 60) for part in table.having("minute")[:1]]
        return pd.to_timedelta(60 * numbers + sum(minutes), unit="min")
    is_hhmm = numbers.max() > 24 or table.format == "WHP exchange"
    if is_hhmm and not (numbers % 1).any() and not (numbers % 100 >= 60).any():
        return pd.to_timedelta(numbers // 100 * 60 + numbers % 100, unit="min")
    return None
