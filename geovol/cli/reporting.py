"""The options of the HTML report, and the step that writes it."""

import gc
import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geovol.cli.options import gathered
from geovol.messages import GeovolError
from geovol.views.report.findings import Finding

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["Finding", "report_path", "reporting_options", "write_report"]

_OPTIONS: dict[str, dict[str, Any]] = {
    "report": {
        "type": click.Path(path_type=Path),
        "metavar": "FILE",
        "help": "Where the report goes. Default: the output's name, with .html.",
    },
    "no_report": {"is_flag": True, "default": None, "help": "Write no report."},
}

reporting_options = gathered("reporting", _OPTIONS)


def report_path(output: Path, reporting: dict[str, Any]) -> Path | None:
    """Where the report goes, once it is known that it can be written; None if none is wanted."""
    if reporting.get("no_report"):
        if "report" in reporting:
            raise GeovolError("Give either --report or --no-report, not both.")
        return None
    from geovol.views.report.page import checked_path

    return checked_path(reporting.get("report") or output.with_suffix(".html"))


def write_report(
    path: Path,
    *,
    samples: "xr.Dataset",
    volume: "xr.Dataset",
    findings: Sequence[Finding],
    messages: Sequence[str],
    command: Sequence[str],
) -> None:
    """Write the report, and print nothing but a warning for each part that could not be made.

    `volume` is the result, opened lazily; each field of it that is shown is read once.
    `command` is the argument list, with or without the leading "geovol".
    """
    from geovol.views.report.page import write_page

    # Figures make many objects, and each sweep for them would walk all of numba's and dask's too.
    gc.freeze()
    try:
        write_page(path, samples, volume, findings, messages, _as_typed(command))
    finally:
        gc.unfreeze()


def _as_typed(command: Sequence[str]) -> str:
    words = [str(word) for word in command]
    words = words if words[:1] == ["geovol"] else ["geovol", *words]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
