"""The chapter that shows the volume. Each part of it is read once, and thinned as it is read."""

import math
import re
from functools import partial

import numpy as np
import xarray as xr

from geovol.api.grouping.times import PERIODS
from geovol.messages import counted
from geovol.space.layout import estimate_names, layout_of
from geovol.views.figure import label_of
from geovol.views.maps import plot_maps
from geovol.views.profile import plot_profile
from geovol.views.report.blocks import Block, attempt, heading, number, picture, text
from geovol.views.scales import Limits, beyond_note, scene_limits
from geovol.views.section import plot_section
from geovol.views.selection import default_title, is_probability, thinning

_MOST_SHOWN = 6
# A figure the width of a page shows no more than this.
_MOST_CELLS = 1_000_000
_SCENE_CELLS = 250_000
_LEVELS = "Maps by level{}. Dots are samples in that layer of cells, and crosses other stations."
_DOUBT = " The standard deviation is the likely size of the estimate's error."


def results(volume: xr.Dataset) -> list[Block]:
    names = estimate_names(volume)
    # Every variable gets its turn before any gets a second.
    parts = sorted(
        (group, place) for place, name in enumerate(names) for group in range(_count(volume[name]))
    )
    blocks = []
    for group, place in sorted(parts[:_MOST_SHOWN], key=lambda pair: pair[::-1]):
        part, name = _part(volume, names[place], group), names[place]
        blocks += [heading(default_title(part[name]))] * (len(parts) > 1)
        blocks += attempt(f"The pictures of {name}", partial(_shown, part, name))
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
    """Known by its season or month, as its samples are, and not by the date when that began."""
    found = re.fullmatch(r"(?:start|order) of the (.+)", part["time"].attrs.get("long_name", ""))
    if not found or found[1] == "time":
        return part
    if found[1] in PERIODS and found[1] not in part.coords:
        label = str(part["time"].values.astype(f"M8[{PERIODS[found[1]]}]"))
        part = part.assign_coords({found[1]: label})
    return part.drop_vars("time") if found[1] in part.coords else part


def _shown(part: xr.Dataset, name: str) -> list[Block]:
    small, limits = _thinned(part, _MOST_CELLS).compute(), None
    extent = text(_extent(small[name], part[name].size))
    if is_probability(part[name]):
        # Rounding in the interpolation would take a probability of 1 beyond the colour bar.
        small[name].values = small[name].values.astype(float).clip(1e-9, 1 - 1e-9)
        small, name, limits = small.rename({name: "probability"}), "probability", (0.0, 1.0)
    return [extent, *_pictures(small, name, limits)]


def _extent(values: xr.DataArray, cells: int) -> str:
    known = values.values[np.isfinite(values.values)]
    thinned = f"The pictures are drawn from {values.size:,} of the {cells:,} cells. "
    words = thinned * (values.size < cells)
    if not known.size:
        return f"{words}No cell has an estimate."
    low, high = number(known.min()), number(known.max())
    share = f"{known.size:,} of " * (known.size < values.size)
    share += f"{'those' if words else 'the'} {counted(values.size, 'cell')}"
    label = "probability" if is_probability(values) else label_of(values)
    return f"{words}Estimates of {label} fill {share}, and run from {low} to {high}."


def _pictures(part: xr.Dataset, name: str, limits: Limits | None) -> list[Block]:
    layout = layout_of(part)
    doubt = " Blank areas were not estimated." + _DOUBT * (f"{name}_sd" in part)
    axes = [axis for axis in layout.names if axis in part.dims]
    if len(axes) < 2:
        draw = partial(plot_profile, part, name, None, None)
        return picture("The profile", draw, "The estimate, with the samples.")
    blocks = []
    if len(axes) == 3:
        blocks += attempt("The 3D scene", partial(_scene, part, name, limits))
    if layout.east in axes and layout.north in axes:
        draw = partial(plot_maps, part, name, None, limits=limits)
        caption = _LEVELS.format("" if limits else ", each with its own colour bar")
        caption = caption if len(axes) == 3 else "A map, with the samples."
        blocks += picture("The maps", draw, caption + doubt)
    if layout.vertical in axes:
        draw = partial(plot_section, part, name, None, None, limits=limits)
        caption = "A vertical section, the long way through the estimated zone."
        blocks += picture("The section", draw, caption + doubt)
    return blocks


def _scene(part: xr.Dataset, name: str, limits: Limits | None) -> list[Block]:
    from geovol.views.report.scene import scene  # Here, so that the rest survives a broken VTK.

    # The colour bar and its note take in every value, whichever cells are thinned away.
    values, note = part[name].values, ""
    if np.isfinite(values).any():
        limits = scene_limits(values, limits)
        note = beyond_note(values, limits)
    block = scene(_thinned(part, _SCENE_CELLS), name, limits)
    return [block._replace(caption=block.caption + f" {note}." * bool(note))]


def _thinned(part: xr.Dataset, most: int) -> xr.Dataset:
    steps = thinning(part, most, _kept)
    return part.isel({axis: _kept(part.sizes[axis], step) for axis, step in steps.items()})


def _kept(size: int, step: int) -> np.ndarray:
    """Every n-th cell, and the two at each end of an axis, so that the grid keeps its edges."""
    cells = np.arange(size)
    return np.unique(np.r_[cells[:2], cells[1::step], cells[-2:]])
