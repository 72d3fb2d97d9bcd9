"""Ticks, axis titles and colour scales, shared by the flat figures and the 3D scenes."""

from typing import NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.colors import Colormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from geovol.messages import GeovolError
from geovol.space.crs import crs_of, transformer, unwrap_longitudes
from geovol.space.layout import checked_levels, layout_of
from geovol.views.field import Field
from geovol.views.figure import with_units

Limits = tuple[float, float]
Steps = tuple[int, ...]

_STEPS = (1, 2, 5, 10)
# So small a share of the cells at either end may not take most of a scene's colour bar.
_TAIL = 0.001
# Meridians that lean more than this, as a share of the map's width, cannot be read off an edge.
_MOST_LEAN = 0.2


class Axis(NamedTuple):
    """An axis title, tick labels, and where each tick meets the low and the high side of the map.

    The two places differ for meridians and parallels on a projected grid, and are NaN where
    the line misses that side.
    """

    title: str
    labels: list[str]
    places: np.ndarray


def round_numbers(low: float, high: float, most: int, steps: Steps = _STEPS) -> np.ndarray:
    """At most about `most` round numbers within a range.

    >>> round_numbers(0.3, 7.1, 5)
    array([2., 4., 6.])
    """
    numbers = np.asarray(MaxNLocator(most, steps=steps).tick_values(low, high))
    slack = 1e-9 * (high - low)
    return numbers[(numbers >= low - slack) & (numbers <= high + slack)] + 0.0


def degree_steps(span: float) -> Steps:
    """The leading digits of the steps between ticks: across an ocean, 30° and not 50°."""
    return (1, 2, 3, 6, 10) if span > 60 else _STEPS


def number_labels(numbers: np.ndarray) -> list[str]:
    """Evenly spaced numbers, with just the digits that tell them apart.

    >>> number_labels(np.array([6000000.0, 6000000.5])), number_labels(np.array([1e-9, 2e-9]))
    (['6000000.0', '6000000.5'], ['1e-09', '2e-09'])
    """
    step = abs(numbers[1] - numbers[0]) if len(numbers) > 1 else 0
    if not 1e-6 <= step <= 1e6:
        return [f"{number:.{8 if len(numbers) == 1 else 6}g}" for number in numbers]
    decimals = max(0, -int(np.floor(np.log10(step) + 1e-6)))
    return [f"{number:.{decimals}f}".replace("-", "−") for number in numbers]


def wants_degrees(volume: xr.Dataset) -> bool:
    """Whether the samples came as longitudes and latitudes, which their owner will look for."""
    samples = volume.encoding.get("samples")
    return samples is not None and layout_of(samples).east == "longitude"


def horizontal_axes(field: Field, degrees: bool, most: int) -> list[Axis]:
    """The east and north axes, in degrees if the grid is or if `degrees` can be read off it."""
    extents = np.ptp(field.bounds[:2], axis=1) * field.metres[:2]
    counts = np.maximum(2, np.round(most * extents / extents.max())).astype(int)
    if field.geographic or (degrees and field.crs is not None):
        axes = [_degree_axis(field, index, counts[index]) for index in (0, 1)]
        if axes[0] and axes[1]:
            return [axes[0], axes[1]]
    return [_length_axis(field, index, counts[index]) for index in (0, 1)]


def vertical_axis(field: Field, most: int) -> Axis:
    """Depths or elevations, with their places as heights."""
    low, high = np.sort(field.bounds[2] * field.layout.up)
    numbers = round_numbers(low, high, most)
    places = np.outer(numbers, [field.layout.up] * 2)
    return Axis(vertical_title(field.volume), number_labels(numbers), places)


def _length_axis(field: Field, index: int, most: int) -> Axis:
    name, title = field.layout[index], ("x", "y")[index]
    divisor = 1.0
    if field.crs is not None:
        unit = field.crs.axis_info[0].unit_name.replace("metre", "m")
        if unit == "m" and np.ptp(field.bounds[:2], axis=1).max() >= 5000:
            unit, divisor = "km", 1000.0
        title = f"{('Easting', 'Northing')[index]} ({unit})"
    elif name is not None:
        title = with_units(title, field.volume[name])
    low, high = field.bounds[index] / divisor
    numbers = round_numbers(low, high, most)
    return Axis(title, number_labels(numbers), np.outer(numbers, [divisor, divisor]))


def _degree_axis(field: Field, index: int, most: int) -> Axis | None:
    along = np.linspace(field.bounds[index, 0], field.bounds[index, 1], 50)
    sides = np.stack([along, along])
    if not field.geographic and field.crs is not None:
        across = np.repeat(field.bounds[1 - index, :, None], along.size, axis=1)
        east, north = (across, sides) if index else (sides, across)
        sides = transformer(field.crs, field.crs.geodetic_crs).transform(east, north)[index]
        sides = sides if index else unwrap_longitudes(sides)
        lean = np.abs(sides[0] - sides[1]).max() / np.ptp(sides)
        if not ((np.diff(sides) > 0).all() and lean < _MOST_LEAN):
            return None
    numbers = round_numbers(sides.min(), sides.max(), most, degree_steps(np.ptp(sides)))
    places = [np.interp(numbers, side, along, left=np.nan, right=np.nan) for side in sides]
    return Axis(
        ("Longitude", "Latitude")[index], _degree_labels(numbers, index), np.array(places).T
    )


def _degree_labels(numbers: np.ndarray, index: int) -> list[str]:
    decimals = max((len(text.partition(".")[2]) for text in number_labels(numbers)), default=0)
    return [degree_label(number, index, decimals) for number in numbers]


def degree_label(number: float, index: int, decimals: int) -> str:
    """A longitude (`index` 0) or a latitude (1) with its hemisphere.

    >>> degree_label(182, 0, 0), degree_label(180, 0, 0), degree_label(-33.5, 1, 1)
    ('178°W', '180°', '33.5°S')
    """
    number = round((number + 180) % 360 - 180, decimals)
    hemisphere = "" if abs(number) in (0, 180) else ("EW", "NS")[index][int(number < 0)]
    return f"{abs(number):.{decimals}f}°{hemisphere}"


def place_label(grid: xr.Dataset, place: np.ndarray, degrees: bool) -> str:
    """An (east, north) position on a grid, in degrees if the grid is or if they are wanted."""
    crs = crs_of(grid)
    if layout_of(grid).east != "longitude":
        if crs is None or not degrees:
            return "x {:.8g}, y {:.8g}".format(*place)
        place = np.array(transformer(crs, crs.geodetic_crs).transform(*place.tolist()))
    return f"{degree_label(place[0], 0, 3)}, {degree_label(place[1], 1, 3)}"


def vertical_title(values: xr.DataArray | xr.Dataset) -> str:
    """Such as "Depth (m)"."""
    name = str(layout_of(values).vertical)
    return f"{name.capitalize()} ({values[name].attrs.get('units', 'm')})"


def one_number(name: str, value: ArrayLike) -> float:
    """A level or threshold that must be single and finite."""
    if (numbers := checked_levels(value)).size > 1:
        raise GeovolError(f"{name} is one number, not {numbers.size}.")
    return float(numbers[0])


def colour_limits(values: np.ndarray, limits: Limits | None) -> Limits:
    """The user's limits once checked, or the range of the values, widened if they are constant."""
    if limits is None:
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if high - low > 1e-9 * max(abs(low), abs(high)):
            return low, high
        margin = abs(low) / 10 or 1.0
        return low - margin, high + margin
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise GeovolError(f"limits must be two numbers, the lower first, not {limits!r}.")
    return low, high


def scene_limits(values: np.ndarray, limits: Limits | None) -> Limits:
    """Like `colour_limits`, but without a thin tail that would leave the rest in one colour.

    >>> ordinary = np.linspace(0, 1, 2001)
    >>> [round(scene_limits(np.r_[ordinary, peak], None)[1], 2) for peak in (1.5, 5)]
    [1.5, 1.0]
    """
    low, high = colour_limits(values, limits)
    if limits is not None:
        return low, high
    least, most = np.nanquantile(values, [_TAIL, 1 - _TAIL])
    # With next to nothing left, the tail is the subject: a small plume in clean water.
    if not 0.05 < (most - least) / (high - low) < 0.5:
        return low, high
    return (
        float(least) if least - low > (most - least) / 2 else low,
        float(most) if high - most > (most - least) / 2 else high,
    )


def beyond_note(values: np.ndarray, limits: Limits) -> str:
    """For a caption, how far the values run past the colour bar; empty if they do not."""
    low, high = np.nanmin(values), np.nanmax(values)
    ends = [f"{low:.3g}"] * int(low < limits[0]) + [f"{high:.3g}"] * int(high > limits[1])
    return f"Values reach {' and '.join(ends)}, beyond the colour bar" * bool(ends)


def colour_map(cmap: str | Colormap) -> Colormap:
    """A matplotlib colour map, or the one of that name."""
    try:
        return matplotlib.colormaps.get_cmap(cmap)
    except (TypeError, ValueError):
        raise GeovolError(
            f"{cmap!r} is not a matplotlib colour map. Try viridis, cividis or magma."
        ) from None
