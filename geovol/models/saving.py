"""Structures, models and searches as JSON text, field by field."""

import dataclasses
import html
import json
import math
import os
from pathlib import Path
from typing import Any, Self

from geovol.messages import GeovolError

FORMAT_VERSION = 1


class Saveable:
    """Saving, loading, editing and display for a frozen dataclass."""

    def to_json(self) -> str:
        """This value as JSON text, which `from_json` reads back equal."""
        header = {"type": type(self).__name__, "format_version": FORMAT_VERSION}
        return json.dumps(header | _plain(self), allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """The value that `to_json` wrote, or that was typed in the same form."""
        try:
            fields = json.loads(text)
        except ValueError as error:
            raise GeovolError(f"This is not a saved {cls.__name__}: not JSON ({error}).") from None
        if not isinstance(fields, dict) or fields.pop("type", cls.__name__) != cls.__name__:
            raise GeovolError(f"This JSON holds something other than a {cls.__name__}.")
        version = fields.pop("format_version", FORMAT_VERSION)
        if version not in range(1, FORMAT_VERSION + 1):
            raise GeovolError(
                f"This {cls.__name__} has format version {version!r}, and this geovol reads up to "
                f"version {FORMAT_VERSION}. Upgrade geovol."
            )
        return rebuilt(cls, fields)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file, replacing any file of that name only once it is whole."""
        path = Path(path)
        partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            partial.write_text(json.dumps(json.loads(self.to_json()), indent=1) + "\n")
            partial.replace(path)
        except OSError as error:
            raise GeovolError(f"Cannot write {path}: {error.strerror}.") from None
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote."""
        try:
            return cls.from_json(Path(path).read_bytes())
        except OSError as error:
            raise GeovolError(f"Cannot read {path}: {error.strerror}.") from None
        except GeovolError as error:
            raise GeovolError(f"{path}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, checked like a new one."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _repr_html_(self) -> str:
        return f"<b>geovol.{type(self).__name__}</b><pre>{html.escape(str(self))}</pre>"


def rebuilt(kind: type, given: Any) -> Any:
    """A dataclass from the mapping of its fields; anything else is handed back as it is."""
    if not isinstance(given, dict):
        return given
    known = {field.name: field for field in dataclasses.fields(kind)}
    needed = [name for name, field in known.items() if field.default is dataclasses.MISSING]
    faults = [f"has no field {name!r}" for name in given if name not in known]
    faults += [f"needs {name!r}" for name in needed if name not in given]
    if faults:
        raise GeovolError(f"A {kind.__name__} {faults[0]}. Its fields are: {', '.join(known)}.")
    return kind(**given)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        defaults = {field.name: field.default for field in dataclasses.fields(value)}
        unset = [name for name in fields if fields[name] is None and defaults[name] is None]
        return {name: _plain(field) for name, field in fields.items() if name not in unset}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    # JSON has no infinity, and the checks read this word as one.
    return "inf" if value == math.inf else value
