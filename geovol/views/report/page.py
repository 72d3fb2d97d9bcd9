"""The report's chapters, put into one file."""

import base64
import hashlib
import os
from collections.abc import Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from geovol._version import __version__
from geovol.messages import GeovolError
from geovol.views.report.findings import Finding
from geovol.writers.destination import check_writable, disk_errors, replacing

if TYPE_CHECKING:
    import xarray as xr


def checked_path(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a path that the report could not be written to."""
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise GeovolError(f"The report is a web page, so end {target.name!r} in .html.")
    check_writable(target.absolute())
    return target


def write_page(
    path: Path,
    samples: "xr.Dataset | None",
    volume: "xr.Dataset",
    findings: Sequence[Finding],
    messages: Sequence[str] = (),
    command: str | None = None,
) -> None:
    """Write the report, which appears only once it is whole."""
    from geovol.views.report import chapters, modelling, results

    contents = {
        "Summary": chapters.summary(samples, volume, findings, messages),
        "Results": results.results(volume),
        "Threshold": chapters.thresholds(findings),
        "Data": chapters.data(samples),
        "Exploration": chapters.exploration(findings),
        "Model": modelling.models(volume, findings),
        "Validation": modelling.validations(findings),
        "Reproducing this": chapters.reproduction(command),
    }
    page = _rendered(
        title=chapters.title(volume, findings),
        provenance=chapters.provenance(samples),
        chapters={name: blocks for name, blocks in contents.items() if blocks},
    )
    with replacing(path) as temporary, disk_errors(path):
        # A file's name may hold bytes that are no text in any encoding.
        temporary.write_bytes(page.encode(errors="backslashreplace"))


def _rendered(**contents: object) -> str:
    import jinja2

    template, style, script = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html.jinja", "page.css", "scene.js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(template).render(
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
        date=date.today().isoformat(),
        **contents,
    )
