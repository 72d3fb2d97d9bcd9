"""What the user has said about a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from geovol.messages import GeovolError

CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
    "below_detection": ("half", "limit", "zero", "missing"),
    "flagged": ("drop", "keep-questionable", "keep"),
    "length_units": ("m", "ft"),
    "dip": ("positive-down", "negative-down", "from-vertical"),
}


@dataclass(frozen=True)
class Options:
    """The reading arguments; `named` maps a role to the column that the user gave it."""

    named: Mapping[str, str] = field(default_factory=dict)
    vertical: bool = True
    sheet: str | int | None = None
    sheet_hint: str = ""  # a pattern for the sheet's name, where a workbook has several
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[float, ...] | None = None
    below_detection: str = "half"
    flagged: str = "drop"

    def __post_init__(self) -> None:
        for name in ("decimal", "date_order", "below_detection", "flagged"):
            check_choice(name, getattr(self, name))
        verticals = [role for role in ("depth", "elevation", "pressure") if role in self.named]
        if not self.vertical:
            verticals.append("vertical=False (--no-vertical)")
        if len(verticals) > 1:
            raise GeovolError(f"{' and '.join(verticals)} exclude each other. Give only one.")


def check_choice(name: str, value: str | None) -> None:
    if value is not None and value not in CHOICES[name]:
        raise GeovolError(
            f"{name} cannot be {value!r}. Choose from: {', '.join(map(repr, CHOICES[name]))}."
        )


def missing_codes(missing: float | Iterable[float] | None) -> tuple[float, ...] | None:
    if missing is None:
        return None
    codes = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    try:
        return tuple(float(code) for code in codes)
    except (TypeError, ValueError):
        raise GeovolError(f"missing must be numbers, such as -999, not {missing!r}.") from None


def option(name: str) -> str:
    """An option as both the command line and Python spell it, for messages.

    >>> option("date_order")
    '--date-order (date_order= in Python)'
    """
    return f"--{name.replace('_', '-')} ({name}= in Python)"
