"""What ``geovol model`` was asked for, checked before any work is done."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geovol.cli.methods import way_of
from geovol.cli.options import flag
from geovol.cli.reporting import report_path
from geovol.messages import GeovolError
from geovol.writers import check_destination
from geovol.writers.destination import check_writable


@dataclass(frozen=True)
class Request:
    """The command line, with each topic's options in a dict."""

    arguments: tuple[str, ...]
    files: tuple[str, ...]
    names: tuple[str, ...]
    output: Path
    units: tuple[str, ...]
    where: tuple[str, ...]
    save_model: Path | None
    validate: bool
    answering: dict[str, Any]
    modelling: dict[str, Any]
    kriging: dict[str, Any]
    method: dict[str, Any]
    grouping: dict[str, Any]
    gridding: dict[str, Any]
    reading: dict[str, Any]
    reporting: dict[str, Any]

    @property
    def plain(self) -> bool:
        """Whether the method is kriging with nothing added."""
        return self.method in ({}, {"method": "kriging"})

    @property
    def report(self) -> Path | None:
        return report_path(self.output, self.reporting)

    def check(self) -> None:
        """Refuse now what would otherwise fail, or do harm, after the wait."""
        self._check_paths()
        way = way_of(
            self.method, [*self.modelling, *self.kriging, *["save_model"] * bool(self.save_model)]
        )
        if self.answering and way != "kriging":
            others = [name for name in self.method if name not in ("follow", "error")]
            _refuse_together(self.answering, others, "Answers come from plain kriging")
        if self.save_model and (self.grouping or len(self.names) > 1):
            raise GeovolError(
                "--save-model takes one model, and this run makes several. Leave it out: the "
                "volume records them all."
            )

    def _check_paths(self) -> None:
        check_destination(self.output)
        if self.save_model is not None:
            check_writable(self.save_model.absolute())
        tables = [self.reading[name] for name in ("collar", "survey") if name in self.reading]
        taken = [Path(file).resolve() for file in (*self.files, *tables)]
        for path in filter(None, (self.output, self.save_model, self.report)):
            if path.resolve() in taken:
                raise GeovolError(f"{path} is already an input or an output. Choose another name.")
            taken.append(path.resolve())


def _refuse_together(one: Any, other: Any, mend: str) -> None:
    first, second = (flag(next(iter(names))) for names in (one, other))
    raise GeovolError(f"{first} cannot be used with {second}. {mend}.")
