"""The chapter that shows the volume. Each part of it is read once, and thinned as it is read."""

import math
import re
from functools import partial

import numpy as np
import xarray as xr

from geovol.api.grouping.times import PERIODS
from geovol.space.layout import estimate_names, layout_of
from geovol.views.maps import plot_maps
from geovol.views.profile import plot_profile
from geovol.views.report.blocks import Block, attempt, heading, picture, text
from geovol.views.section import plot_section
from geovol.views.selection import default_title

_MOST_SHOWN = 6
# A figure the width of a page shows no more than this.
_MOST_CELLS = 1_000_000
_SCENE_CELLS = 250_000
_DOUBT = " The standard deviation is the likely size of the estimate's error."


def results(volume: xr.Dataset | None) -> list[Block]:
    if volume is None:
        reason = "Maps, sections and the 3D scene are drawn only when the output is .nc or .zarr."
        return [text(reason, "missing")]
    names = estimate_names(volume)
    # Every variable gets its turn before any gets a second.
    parts = sorted(
        (group, place) for place, name in enumerate(names) for group in range(_count(volume[name]))
    )
    blocks = []
    for group, place in sorted(parts[:_MOST_SHOWN], key=lambda pair: pair[::-1]):
        part, name = _part(volume, names[place], group), names[place]
        blocks += [heading(default_title(part[name]))] * (len(parts) > 1)
        blocks += _pictures(part, name)
    if len(parts) > _MOST_SHOWN:
        note = (
            f"To keep this file small, only {_MOST_SHOWN} of the {len(parts):,} volumes are drawn."
        )
        blocks.append(text(note, "missing"))
    return blocks


def _groups(values: xr.DataArray) -> dict[str, int]:
    """The sizes of the dimensions that stack fields, and are no axis of one."""
    axes = layout_of(values).names or ["time"]
    own = {dimension for axis in axes if axis in values.coords for dimension in values[axis].dims}
    return {str(name): size for name, size in values.sizes.items() if name not in own}


def _count(values: xr.DataArray) -> int:
    return math.prod(_groups(values).values())


def _part(volume: xr.Dataset, name: str, group: int) -> xr.Dataset:
    """One field and its standard deviation, still lazy."""
    sizes = _groups(volume[name])
    chosen = dict(zip(sizes, np.unravel_index(group, tuple(sizes.values())), strict=True))
    part = volume[[each for each in (name, f"{name}_sd") if each in volume]].isel(chosen)
    if "time" in chosen:
        part = _by_label(part)
    part.encoding = dict(volume.encoding)
    return part


def _by_label(part: xr.Dataset) -> xr.Dataset:
    """Known by its season or cruise, as its samples are, and not by the date when that began."""
    found = re.fullmatch(r"(?:start|order) of the (.+)", part["time"].attrs.get("long_name", ""))
    if found and found[1] in PERIODS and found[1] not in part.coords:
        label = str(part["time"].values.astype(f"M8[{PERIODS[found[1]]}]"))
        part = part.assign_coords({found[1]: label})
    labelled = found and found[1] != "time" and found[1] in part.coords
    return part.drop_vars("time") if labelled else part


def _pictures(part: xr.Dataset, name: str) -> list[Block]:
    layout = layout_of(part)
    axes = [axis for axis in layout.names if axis in part.dims]
    small = _thinned(part, _MOST_CELLS).compute()
    small.encoding = part.encoding
    doubt = _DOUBT * (f"{name}_sd" in part)
    if small[name].size < part[name].size:
        doubt += f" Drawn from {small[name].size:,} of the {part[name].size:,} cells."
    if len(axes) < 2:
        draw = partial(plot_profile, small, name, None, None)
        return picture("The profile", draw, f"The estimate and the samples.{doubt}")
    options = {"limits": (0, 1)} if _is_probability(part[name]) else {}
    blocks = []
    if len(axes) == 3:
        blocks += attempt("The 3D scene", partial(_scene, small, name, **options))
    if layout.east in axes and layout.north in axes:
        caption = "Crosses are stations, and dots the samples in the layer of cells shown."
        caption = caption if layout.vertical else "Dots are samples."
        caption += " Blank areas were not estimated." + " Each map has its own colours." * (
            len(axes) == 3 and not options
        )
        blocks += picture(
            "The maps", partial(plot_maps, small, name, None, **options), caption + doubt
        )
    if layout.vertical in axes:
        draw = partial(plot_section, small, name, None, None, **options)
        caption = "A vertical section, the long way through the estimated zone."
        blocks += picture("The section", draw, caption + doubt)
    return blocks


def _is_probability(values: xr.DataArray) -> bool:
    return values.attrs.get("units") == "1" and "probability" in values.attrs.get("long_name", "")


def _scene(part: xr.Dataset, name: str, limits: tuple[float, float] | None = None) -> list[Block]:
    from geovol.views.report.scene import scene  # Here, so that the rest survives a broken VTK.

    coarse = _thinned(part, _SCENE_CELLS)
    coarse.encoding = part.encoding
    return [scene(coarse, name, limits)]


def _thinned(part: xr.Dataset, most: int) -> xr.Dataset:
    """About `most` cells. The two at each end of an axis stay, so the grid's edges do too."""
    counts = dict(part.sizes)
    while math.prod(counts.values()) > most:
        longest = max(counts, key=counts.__getitem__)
        counts[longest] = int(0.95 * counts[longest])
    for axis, count in counts.items():
        if count < (size := part.sizes[axis]):
            inner = np.linspace(1, size - 2, count - 2).round().astype(int)
            part = part.isel({axis: np.r_[0, inner, size - 1]})
    return part
