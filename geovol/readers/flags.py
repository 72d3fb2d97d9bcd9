"""Quality flags: which column each one judges, and which of its codes set a value aside."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from geovol.readers.headers import key
from geovol.readers.numbers import MISSING_WORDS, apply_detection_limit
from geovol.readers.options import option
from geovol.readers.table import Column, Table
from geovol.readers.vocabulary import HORIZONTAL, is_result


class Scheme(NamedTuple):
    questionable: tuple[str, ...]
    bad: tuple[str, ...]
    below_detection: tuple[str, ...] = ()


class Flag(NamedTuple):
    codes: pd.Series
    scheme: Scheme
    judged: list[Column]


_SCHEMES = {
    "flagw|woce": Scheme(("3",), ("4", "5", "9")),
    "seadatanet": Scheme(("3", "a"), ("4", "9"), ("6", "q")),
    "pangaea": Scheme(("?",), ("/",), ("<",)),
    "wod": Scheme(tuple("123456789"), ()),
    "qvbodc": Scheme(("k",), ("l", "m", "n"), ("<",)),
    "qvodv|^qf$": Scheme(("4",), ("8",)),
}
# Argo, WOCE, OceanSITES, GTSPP and QARTOD agree on 3, 4 and 9.
_COMMON = Scheme(
    ("3", "questionable", "suspect", "doubtful", "dudoso"),
    ("4", "9", "bad", "fail", "rejected", "malo"),
    ("<",),
)
_LABORATORY = Scheme((), ("r",), ("u", "uj", "nd", "<"))
_QUALIFIERS = {*_LABORATORY.bad, *_LABORATORY.below_detection, "j", "j+", "j-", "b", "d", "e", "="}
_KNOWN = {*"0123456789", *_COMMON.questionable, *_COMMON.bad, "<", "good", "pass", "ok", "bueno"}
_WORD = (
    r"(?:(?:wod|seadatanet|woce|quality|qc|qartod|primary|lab)[ _]?)?"
    r"(?:flags?|qc|qf|qv|qual|quality|qualifiers?|bandera)"
)
_SUFFIX = re.compile(rf"(?i)(.+?)[ _.-]*{_WORD}(?:[ _](?:w|i|agg|primary|woce|code))?")
_PREFIX = re.compile(rf"(?i)(?:QV:[^:]+:|QF:|{_WORD}[ _.-]+)(.+)")
_BARE = re.compile(rf"(?i)QV:[^:]+|{_WORD}(?:\.\d+)?")
_QUESTIONABLE = re.compile(r"question|suspect|doubt|probably_bad|correctable|uncertain")
_BAD = re.compile(r"bad|fail|missing|invalid|not_valid|reject|not_reported|not_sampled")


def is_flag(name: str) -> bool:
    return any(form.fullmatch(name) for form in (_SUFFIX, _PREFIX, _BARE))


def take_flags(table: Table) -> list[Flag]:
    """Remove from the table the flag columns that can be understood."""
    flags = {}
    for column in table.columns:
        if not column.declared and (judged := _judged(table, column)):
            codes = column.text.str.lower().str.replace(r"[.,]0+$", "", regex=True)
            if scheme := _scheme(table, column, set(codes.unique())):
                flags[column] = Flag(codes, scheme, judged)
    table.columns = [column for column in table.columns if column not in flags]
    return list(flags.values())


def _judged(table: Table, flag: Column) -> list[Column]:
    if "flag_meanings" in flag.attributes or is_flag(flag.name):
        linked = [
            column
            for column in table.columns
            if flag.header in str(column.attributes.get("ancillary_variables", "")).split()
        ]
        return linked or _judged_by_name(table, flag)
    return []


def _judged_by_name(table: Table, flag: Column) -> list[Column]:
    index = table.columns.index(flag)
    # In Ocean Data View, a value's error stands between it and its flag.
    before = [c for c in table.columns[:index] if not c.header.startswith("STANDARD_DEV")]
    previous = [column for column in before[-1:] if not is_flag(column.name)]
    if _BARE.fullmatch(flag.name):
        results = [column for column in table.columns if is_result(column.name)]
        if results and "qualifier" in key(flag.name):
            return results
        # One lone "flag" column could be about anything.
        repeated = sum(bool(_BARE.fullmatch(column.name)) for column in table.columns) > 1
        if repeated or key(flag.name).startswith(("qv", "qf")):
            return previous
        table.account.notes.append(
            f"{flag.header!r} does not name the column that it judges, so it was not applied."
        )
        return []
    match = _PREFIX.fullmatch(flag.name) or _SUFFIX.fullmatch(flag.name)
    stem = key(match[1]).removeprefix("qartod") if match else ""
    if stem == "position" or (stem == "sample" and flag.name.startswith("QV:")):
        return table.having(*HORIZONTAL)
    others = [column for column in table.columns if stem and not is_flag(column.name)]
    same = [column for column in others if stem in (key(column.name), key(column.header))]
    # CTDTEMP_flag judges CTDTEMP_ITS90, but "air quality" does not judge "air temperature".
    loose = not flag.name.lower().endswith("quality")
    similar = same or [column for column in others if loose and _starts_with(column.name, stem)]
    return similar if len(similar) == 1 else [column for column in previous if column in similar]


def _starts_with(name: str, stem: str) -> bool:
    """A short stem must be a whole word: P_flag judges P_total, but not Pb."""
    return key(name).startswith(stem) and (
        len(stem) > 2 or key(re.split(r"[\W_]", name)[0]) == stem
    )


def _scheme(table: Table, column: Column, codes: set[str]) -> Scheme | None:
    if scheme := _declared_scheme(column):
        return scheme
    codes = codes - MISSING_WORDS - {"-999", "-9999"}
    name = key(column.name + str(column.attributes.get("conventions", "")))
    for form, scheme in _SCHEMES.items():
        if re.search(form, name) and (not codes or min(map(len, codes)) == 1):
            return scheme
    if codes <= _KNOWN and codes != {"0", "1"}:
        return _COMMON
    if "qual" in key(column.name) and codes <= _QUALIFIERS:
        return _LABORATORY
    table.account.count(
        "Flags of an unknown scheme, kept as variables and not applied",
        column.name,
        (~column.blank).sum(),
    )
    return None


def _declared_scheme(column: Column) -> Scheme | None:
    """From CF's flag_values and flag_meanings."""
    meanings = str(column.attributes.get("flag_meanings", "")).lower().split()
    values = column.attributes.get("flag_values", "")
    codes = re.findall(r"\w+", values) if isinstance(values, str) else np.ravel(values).tolist()
    if not meanings or len(codes) != len(meanings):
        return None
    scheme: dict[str, tuple[str, ...]] = dict.fromkeys(Scheme._fields, ())
    for code, meaning in zip(codes, meanings, strict=True):
        if _QUESTIONABLE.search(meaning):
            scheme["questionable"] += (str(code).lower().removesuffix(".0"),)
        elif _BAD.search(meaning):
            scheme["bad"] += (str(code).lower().removesuffix(".0"),)
        elif "below_detection" in meaning:
            scheme["below_detection"] += (str(code).lower().removesuffix(".0"),)
    return Scheme(**scheme)


def apply_flags(table: Table, flags: list[Flag]) -> None:
    for codes, scheme, judged in flags:
        for column in judged:
            if column.is_number:
                _apply(table, column, codes, scheme)


def apply_marks(table: Table, column: Column, marks: np.ndarray) -> None:
    """Act on what was written in front of the numbers: "<", ">" and PANGAEA's flags."""
    count = table.account.count
    count("Cells with a word for no value", column.name, (marks == "missing").sum(), routine=True)
    unsure = "Cells of ND, set aside (if it means not detected, write the limit, as in <0.5)"
    count(unsure, column.name, (marks == "nd").sum())
    count("Values above a limit, taken as the limit", column.name, (marks == ">").sum())
    apply_detection_limit(table, column, marks == "<")
    _apply(table, column, pd.Series(marks), _SCHEMES["pangaea"]._replace(below_detection=()))


def _apply(table: Table, column: Column, codes: pd.Series, scheme: Scheme) -> None:
    rule = table.options.flagged
    for kind, kept in (("bad", rule == "keep"), ("questionable", rule != "drop")):
        hit = codes.isin(getattr(scheme, kind)).to_numpy(bool) & ~column.blank
        if kept:
            table.account.count(
                f"Values flagged {kind}, kept", column.name, hit.sum(), routine=True
            )
        else:
            what = f"Values flagged {kind}, set aside by the rule of {option('flagged')}"
            table.account.count(what, column.name, hit.sum())
            column.cells = column.cells.mask(hit)
    below = codes.isin(scheme.below_detection).to_numpy(bool) & ~column.blank
    apply_detection_limit(table, column, below)
