"""The account of a reading: which column played which role, and what was set aside or changed."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from geovol.messages import say, warn

_ATTRIBUTE = "geovol_reading"


@dataclass
class Account:
    """Gathered while reading; told to the user and kept on the samples once reading succeeds."""

    files: list[dict[str, Any]] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows_set_aside: int = 0
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    _routine: set[str] = field(default_factory=set)

    def count(self, what: str, column: str, number: int, *, routine: bool = False) -> None:
        """Count the cells of a column that were treated so; routine counts are not warnings."""
        if number:
            self.counts[what][column] += int(number)
            if routine:
                self._routine.add(what)

    def publish(self) -> dict[str, str]:
        """Tell the user, and return the attribute that keeps the account."""
        notes, warnings = list(dict.fromkeys(self.notes)), list(dict.fromkeys(self.warnings))
        for what, columns in self.counts.items():
            each = listed(f"{name} {number:,}" for name, number in columns.most_common())
            (notes if what in self._routine else warnings).append(f"{what}: {each}.")
        for text in notes:
            say(text)
        for text in warnings:
            warn(text)
        record = {
            "files": self.files,
            "roles": self.roles,
            "rows_set_aside": self.rows_set_aside,
            "counts": self.counts,
            "notes": notes,
            "warnings": warnings,
        }
        return {_ATTRIBUTE: json.dumps(record, ensure_ascii=False)}


def account_of(samples: xr.Dataset) -> dict[str, Any]:
    """The account that `Account.publish` left on samples; empty if they were made otherwise."""
    return json.loads(samples.attrs.get(_ATTRIBUTE, "{}"))


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items for a message, cut short where there are many.

    >>> listed("abc"), listed("abcde", most=2)
    ('a, b, c', 'a, b and 3 more')
    """
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(text: object) -> str:
    """A user's text, short and with control characters spelled out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")
