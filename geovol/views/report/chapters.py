"""The chapters on the run and its samples."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from geovol._version import __version__
from geovol.analysis.exploration import Rows, per_sample
from geovol.messages import counted
from geovol.readers import describe
from geovol.readers.account import account_of, listed
from geovol.space.grid import describe_grid
from geovol.space.layout import estimate_names
from geovol.views.exploration import plot_distribution, plot_trends
from geovol.views.figure import label_of
from geovol.views.report.blocks import Block, attempt, heading, number, picture, points, table, text
from geovol.views.report.findings import Finding
from geovol.views.volume_curve import plot_volume_curve

# Every finding has its numbers in the report; with more pictures it could not be sent by mail.
MOST_PICTURED = 4
_MOST_LEVELS, _BANDS = 12, 8


def each_finding(
    findings: Sequence[Finding], blocks_of: Callable[[Finding, bool], list[Block]], headed: bool
) -> list[Block]:
    """The blocks of every finding, with pictures for the first few."""
    blocks = []
    for place, finding in enumerate(findings):
        if place == MOST_PICTURED:
            note = (
                f"To keep this file small, only the first {place} of {len(findings):,} are drawn."
            )
            blocks.append(text(note, "missing"))
        blocks += [heading(finding.label)] * headed + blocks_of(finding, place < MOST_PICTURED)
    return blocks


def measured(finding: Finding) -> xr.DataArray:
    """A finding's samples without those that have no value, which the report has counted."""
    values = finding.values
    return values[np.isfinite(values.values)] if values.ndim == 1 else values


def title(volume: xr.Dataset, findings: Sequence[Finding]) -> str:
    variables = [finding.values for finding in findings]
    if not variables:
        variables = [volume[name] for name in estimate_names(volume)]
    names = (values.attrs.get("long_name") or values.name for values in variables)
    return f"Estimates of {listed(dict.fromkeys(names), most=4)}"


def provenance(samples: xr.Dataset | None) -> list[str]:
    """The files, and what the data say: whose they are, or that they are synthetic."""
    if samples is None:
        return []
    files = listed(file["name"] for file in account_of(samples).get("files", []))
    keys = ("title", "source", "institution", "references", "license", "comment")
    said = [str(samples.attrs[key]) for key in keys if samples.attrs.get(key)]
    return [f"From {files}"] * bool(files) + said


def summary(
    samples: xr.Dataset | None,
    volume: xr.Dataset,
    findings: Sequence[Finding],
    messages: Sequence[str],
) -> list[Block]:
    blocks = [] if samples is None else [text(_source(samples))]
    if "sample" not in volume.dims:
        blocks += attempt(
            "The grid's size", lambda: [text(f"The grid has {describe_grid(volume)}.")]
        )
    for finding in findings:
        if finding.answer is not None:
            group = f"{finding.label}: " * (finding.label != finding.values.name)
            blocks.append(text(group + finding.answer.attrs["summary"], "answer"))
    warnings = [*([] if samples is None else account_of(samples).get("warnings", [])), *messages]
    return blocks + _scores(findings) + points([*dict.fromkeys(map(str, warnings))], "Warnings")


def _source(samples: xr.Dataset) -> str:
    """The headline, and the rows of the files if that is not all of them."""
    rows = sum(file["rows"] for file in account_of(samples).get("files", []))
    rest = f" The input has {rows:,} rows in all." * (rows > samples.sizes["sample"])
    return describe.headline(samples) + rest


def _scores(findings: Sequence[Finding]) -> list[Block]:
    header = ("", "Unit", "Samples", "Typical error", "Without a model", "90% intervals held")
    rows = [
        (
            finding.label,
            str(finding.values.attrs.get("units", "")),
            f"{int(finding.values.count()):,}",
            *(number(scores.get(key, np.nan), 3) for key in ("rmse", "baseline_rmse")),
            f"{scores['coverage_90']:.0%}" if "coverage_90" in scores else "",
        )
        for finding in findings
        if finding.validation is not None
        for scores in [finding.validation.attrs]
    ]
    caption = (
        "Errors (RMSE) at samples that were left out and estimated from the others. "
        "“Without a model” is the error of using only the mean, level by level if there are levels."
    )
    if any(finding.fitted for finding in findings):
        caption += " The model was fitted on the same samples, so these may be optimistic."
    return table(header, rows, caption, words=2) or [text("The estimates were not validated.")]


def thresholds(findings: Sequence[Finding]) -> list[Block]:
    answered = [finding for finding in findings if finding.answer is not None]
    method = text(
        "Kriging smooths, so counting the cells of the estimate misjudges how much lies past a "
        "limit. The answer comes instead from simulated fields (realisations), each of which fits "
        "the samples and varies as the model does. Eight in ten of them gave a figure between "
        "P10 and P90. That range takes the model as right."
    )
    return [method, *each_finding(answered, _threshold, len(findings) > 1)] if answered else []


def _threshold(finding: Finding, pictured: bool) -> list[Block]:
    assert finding.answer is not None
    blocks = [text(finding.answer.attrs["summary"], "answer")]
    caption = "How the answer changes with the limit, and its spread at the limit asked for."
    draw = partial(plot_volume_curve, finding.answer)
    return blocks + (picture("The threshold curve", draw, caption) if pictured else [])


def data(samples: xr.Dataset | None) -> list[Block]:
    if samples is None:
        return [text("The samples were not kept with this volume.", "missing")]
    account = account_of(samples)
    positions = [
        (axis, column, extent.partition(" (give --")[0])
        for axis, column, extent in describe.position_rows(samples)
    ]
    columns = ("Variable", "Unit", "Values", "Least", "Median", "Greatest")
    blocks = table(("Role", "Column", "Extent"), positions, "Where the samples lie.", words=3)
    blocks += table(columns, describe.variable_rows(samples), "What was read.", words=2)
    if not account:
        return blocks
    changes = [*account["warnings"], *account["notes"]]
    aside = account["rows_set_aside"]
    verdict = f"Set aside in reading: {counted(aside, 'row') if aside else 'no whole rows'}."
    return [*blocks, text(verdict), *points(changes, "Notes on the reading")]


def exploration(findings: Sequence[Finding]) -> list[Block]:
    return each_finding(findings, _explored, len(findings) > 1)


def _explored(finding: Finding, pictured: bool) -> list[Block]:
    values = measured(finding)
    blocks = attempt("The table of statistics", partial(_statistics, values))
    if blank := finding.values.size - values.size:
        blocks.insert(
            0, text(f"Set aside {counted(blank, 'sample')} with no value of {values.name}.")
        )
    if pictured:
        blocks += picture(
            "The distribution figure",
            lambda: plot_distribution(values, _bands(values)),
            f"The distribution of {label_of(values)}. A normal one would follow the red curve "
            "and the red diagonal.",
        )
        blocks += picture(
            "The trend figure",
            partial(plot_trends, values),
            "The samples along each axis, and the spread of neighbouring samples against their "
            "mean. The red lines are straight fits, and are no part of the model.",
        )
    return blocks


def _statistics(values: xr.DataArray) -> list[Block]:
    rows = Rows.of(values)
    numbers, odd = rows.values, per_sample(rows)["spatial_outlier"]
    figures = {
        "Least": numbers.min(),
        "Median": np.median(numbers),
        "Greatest": numbers.max(),
        "Mean": numbers.mean(),
        "Declustered mean": np.average(numbers, weights=rows.weights),
        "Standard deviation": numbers.std(ddof=1),
    }
    caption = (
        f"The samples of {label_of(values)}. The declustered mean gives less weight to those that "
        f"crowd together. Outliers among their neighbours: {odd.sum():,}, all kept."
    )
    row = (f"{len(numbers):,}", *map(number, figures.values()))
    return table(("Samples", *figures), [row], caption, words=0)


def _bands(values: xr.DataArray) -> object:
    """What to group the box plots by: the sampled levels if they are few, or else bands."""
    vertical = next((name for name in ("depth", "elevation") if name in values.coords), None)
    if vertical is None or not values[vertical].ndim:
        return None
    levels = values[vertical].values
    if len(np.unique(levels)) <= _MOST_LEVELS:
        return vertical
    ends = np.nanmin(levels), np.nanmax(levels)
    inner = [float(f"{at:.2g}") for at in np.nanquantile(levels, np.arange(1, _BANDS) / _BANDS)]
    edges = np.unique(np.clip([*ends, *inner], *ends))
    # The outermost levels are rounded, unless two edges would then look alike.
    labels = [number(at) for at in edges]
    labels = labels if len(set(labels)) == len(edges) else [f"{at:.12g}" for at in edges]
    names = [f"{low} to {high}" for low, high in pairwise(labels)]
    return pd.Series(pd.cut(levels, edges, labels=names, include_lowest=True), name=vertical)


def reproduction(command: str | None) -> list[Block]:
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "xarray")
    )
    software = f"geovol {__version__} ({libraries})"
    if command is None:
        return [text(f"This report was written from Python, with {software}.")]
    return [text(f"Run this on the same files, with {software}:"), text(command, "code")]
