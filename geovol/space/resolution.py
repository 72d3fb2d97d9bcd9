"""The size of a grid's cells where the user gives none, and the cells that fill each axis."""

import math
from collections.abc import Sequence

import numpy as np

from geovol.checks import listed
from geovol.messages import GeovolError, warn
from geovol.space.grid import METRES_PER_DEGREE, Axis
from geovol.space.request import Request, Span

_MOST_CELLS, _LONGEST_AXIS = 10**11, 10**7
# By the number of axes along which the samples spread: cells per sample, fewest and most cells.
_BUDGETS = {1: (4, 100, 2_000), 2: (100, 10_000, 250_000), 3: (400, 30_000, 1_000_000)}
_MOST_LEVELS, _MOST_COLUMNS = 200, 1_000
_PLAIN = (1, 2, 2.5, 5)
_FINE = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
# Each of these divides 90, so that cells end at the poles and close around the globe.
_DEGREES = (1, 1.5, 2, 2.5, 3, 5)
_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_VERTICAL = ("depth", "elevation")


def fill_axes(
    requests: Sequence[Request], spans: dict[str, Span], samples: int, coarsest: float = math.inf
) -> list[Axis]:
    """Cells over each axis's span. Default ones are `coarsest` wide at most."""
    spans = {name: _without_noise(*span) for name, span in spans.items()}
    sizes = _default_sizes(spans, samples, coarsest)
    axes = [_axis(request, spans[request.name], sizes[request.name]) for request in requests]
    _check_size(axes)
    return axes


def _without_noise(low: float, high: float) -> Span:
    """Values that differ only by rounding, such as 0.3 and 0.1 + 0.2, are one value."""
    return (low, low) if math.isclose(low, high, rel_tol=1e-12) else (low, high)


def _default_sizes(spans: dict[str, Span], samples: int, coarsest: float) -> dict[str, float]:
    """Square columns, and levels enough for a smooth picture however flat the survey is."""
    units = dict.fromkeys(spans, 1.0)
    if "latitude" in spans:
        shrink = max(math.cos(math.radians(sum(spans["latitude"]) / 2)), 0.2)
        units |= {"longitude": METRES_PER_DEGREE * shrink, "latitude": METRES_PER_DEGREE}
    lengths = {name: (high - low) * units[name] for name, (low, high) in spans.items()}
    across = [length for name, length in lengths.items() if length and name not in _VERTICAL]
    height = sum(lengths.get(name, 0.0) for name in _VERTICAL)
    each, fewest, most = _BUDGETS[max(len(across) + (height > 0), 1)]
    cells = min(max(each * samples, fewest), most)
    thickness = _round(height / _levels(height, across, cells), _PLAIN) if height else 1.0
    width = thickness if height else 1.0
    if across:
        columns = cells / max(height / thickness, 1)
        width = min((math.prod(across) / columns) ** (1 / len(across)), coarsest)
        width = max(width, max(across) / (columns if len(spans) == 1 else _MOST_COLUMNS))
        thickness = thickness if height else min(1.0, _round(width, _PLAIN))
    return {
        name: thickness if name in _VERTICAL else _round_across(name, width / units[name])
        for name in spans
    }


def _levels(height: float, across: list[float], cells: int) -> float:
    if not across:
        return cells
    power = 1 / (len(across) + 1)
    cubes = height / (height * math.prod(across) / cells) ** power
    return min(max(0.8 * cells**power, cubes), _MOST_LEVELS)


def _round_across(name: str, size: float) -> float:
    if name == "time" and size < 1:
        return min(_SECONDS, key=lambda at: abs(math.log(at / 86400 / size))) / 86400
    if name == "time":
        return _round(size, (1, 2, 5))
    return _round(size, _DEGREES if name in ("longitude", "latitude") else _FINE)


def _ladder(size: float, steps: Sequence[float]) -> list[float]:
    """Round numbers, nearest to the size first."""
    power = math.floor(math.log10(size))
    rungs = [float(f"{step}e{at}") for at in (power - 1, power, power + 1) for step in steps]
    return sorted(rungs, key=lambda rung: abs(math.log(rung / size)))


def _round(size: float, steps: Sequence[float]) -> float:
    return _ladder(size, steps)[0]


def _axis(request: Request, span: Span, default: float) -> Axis:
    name, size, cells, bounds = request
    low, high = span
    if size and cells and not (bounds and math.isclose(size * cells, high - low, rel_tol=1e-9)):
        raise GeovolError(
            f"{name} has both a spacing and a shape, and no bounds that agree with them. Give one."
        )
    if low == high:
        return _about(name, low, size or default, cells or 1)
    if cells:
        return Axis(name, low, size or (high - low) / cells, cells)
    if bounds:
        return _within(name, bounds, size or _divisor(high - low, default))
    return _on_globe(_snapped(name, span, size or default))


def _about(name: str, middle: float, size: float, cells: int) -> Axis:
    """Cells centred on the one value that all samples share, but not raised out of the sea."""
    low = middle - size * cells / 2
    if name == "depth" and middle >= 0:
        low = max(low, 0.0)
    return _on_globe(Axis(name, low, size, cells))


def _whole(cells: float) -> bool:
    return cells >= 0.5 and abs(cells - round(cells)) < 1e-6


def _divisor(length: float, size: float) -> float:
    """A size near this one, round if possible, that goes into the length exactly."""
    near = [size, *_ladder(size, _FINE)[:4]]
    exact = (rung for rung in near if _whole(length / rung))
    return next(exact, length / max(round(length / size), 1))


def _cells(length: float, size: float) -> int:
    return max(math.ceil(min(length / size, 1e30) - 1e-6), 1)


def _within(name: str, bounds: Span, size: float) -> Axis:
    low, high = bounds
    axis = Axis(name, low, size, _cells(high - low, size))
    if axis.cells <= _LONGEST_AXIS and not _whole((high - low) / size):
        if _on_globe(axis) != axis:
            raise GeovolError(f"Cells of {size:g}° would pass the pole. Give a spacing that fits.")
        warn(
            f"The bounds of {name} hold {(high - low) / size:.6g} cells of {size:g}, so the high "
            f"edge was moved out by {axis.high - high:.6g} to make {axis.cells:,}. To keep the "
            "bounds, give a shape instead of a spacing."
        )
    return axis


def _snapped(name: str, span: Span, size: float) -> Axis:
    """Cells whose edges are multiples of their size."""
    low = span[0] - span[0] % size if abs(span[0] / size) > 1e15 else _multiple(span[0], size)
    if name == "longitude" and span[1] - span[0] >= 360:
        return Axis(name, span[0], size, _cells(360, size))
    return Axis(name, low, size, _cells(span[1] - low, size))


def _multiple(value: float, size: float) -> float:
    return math.floor(value / size + 1e-9) * size


def _on_globe(axis: Axis) -> Axis:
    """The axis, slid back from beyond a pole. It may not go more than once around."""
    room = {"longitude": 360, "latitude": 180}.get(str(axis.name), math.inf)
    if axis.cells * axis.size > room + 1e-6:
        if not _whole(room / axis.size):
            raise GeovolError(
                f"Cells of {axis.size:g}° do not fit the globe's {room}° of {axis.name}. "
                "Give a spacing that divides 90."
            )
        axis = axis._replace(cells=round(room / axis.size))
    if axis.name == "latitude" and max(-axis.low, axis.high) > 90 + 1e-9:
        return axis._replace(low=max(min(axis.low, 90 - axis.cells * axis.size), -90))
    return axis


def _check_size(axes: list[Axis]) -> None:
    counts = np.array([float(axis.cells) for axis in axes])
    if counts.prod() <= _MOST_CELLS and counts.max() <= _LONGEST_AXIS:
        return
    fitting = counts.clip(max=_LONGEST_AXIS / 10)
    while fitting.prod() > _MOST_CELLS / 100:
        fitting = fitting.clip(max=fitting.max() / 1.2)
    sizes = [
        axis.size if fit == count else _round(axis.size * count / fit, _PLAIN)
        for axis, count, fit in zip(axes, counts, fitting, strict=True)
    ]
    raise GeovolError(
        f"This grid would have {' × '.join(f'{count:,.0f}' for count in counts)} cells, and the "
        f"limit is {_MOST_CELLS:,} in all and {_LONGEST_AXIS:,} along an axis. Check the units: "
        f"a spacing of ({listed(sizes)}) would fit."
    )
