"""The parameter file of GSLIB's kt3d, in geovol's terms."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from geovol.messages import GeovolError, say, warn
from geovol.models.model import Model
from geovol.models.search import Search
from geovol.models.structure import Structure
from geovol.readers.account import Account, quoted
from geovol.readers.decoding import decode_lines
from geovol.readers.limits import check_bytes

MODES = ("grid", "cross-validation", "jackknife")
METHODS = ("simple", "ordinary", "varying mean", "external drift")
_MONOMIALS = ("x", "y", "z", "xx", "yy", "zz", "xy", "xz", "yz")
_KINDS = {1: "spherical", 2: "exponential", 3: "gaussian", 4: "power", 5: "cosine"}
_NUMBER = re.compile(r"(?:(\d{1,2})\*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,3})?)")
# GSLIB takes a length of zero, usual for the vertical on a map, as vanishingly short.
_SHORTEST = 1e-10


class Columns(NamedTuple):
    """Column numbers, counted from 1. Zero stands for none."""

    hole: int
    x: int
    y: int
    elevation: int
    value: int
    secondary: int


class GridAxis(NamedTuple):
    cells: int
    first: float
    size: float


@dataclass(frozen=True)
class Parameters:
    """One run of kt3d. `monomials` are the drift's terms, such as "x" and "xy"."""

    data: Path
    columns: Columns
    limits: tuple[float, float]
    mode: str
    jackknife: Path
    jackknife_columns: Columns
    output: Path
    axes: tuple[GridAxis, ...]
    discretization: tuple[int, ...]
    method: str
    monomials: tuple[str, ...]
    secondary: Path
    secondary_column: int
    model: Model
    search: Search

    @property
    def has_secondary(self) -> bool:
        return self.method in METHODS[2:]

    @property
    def inputs(self) -> list[Path]:
        """The files that this run reads."""
        others = {"jackknife": [self.jackknife], "grid": [self.secondary] * self.has_secondary}
        return [self.data, *others.get(self.mode, [])]


class _Lines:
    """The lines below "START", read as Fortran reads them: what follows the values is a remark."""

    def __init__(self, path: Path) -> None:
        lines = lines_of(path)
        starts = [at for at, line in enumerate(lines) if line.strip().upper().startswith("STAR")]
        if not starts:
            raise GeovolError(
                f'{path.name} has no line "START OF PARAMETERS:". Give a kt3d parameter file.'
            )
        self._lines = (pair for pair in enumerate(lines, 1) if pair[0] > starts[0] + 1)
        self._source, self._number, self._line = path.name, 0, ""

    def _advance(self, what: str, *, blank: bool = False) -> str:
        for number, line in self._lines:
            if blank or line.strip():
                self._number, self._line = number, line
                return line.strip()
        raise GeovolError(f"{self._source} ends before {what}. Is it a kt3d parameter file?")

    def fault(self, text: str) -> GeovolError:
        return GeovolError(f"Line {self._number} of {self._source}: {text}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the line's number on a refusal from elsewhere."""
        try:
            yield
        except GeovolError as error:
            raise self.fault(str(error)) from None

    def numbers(self, what: str, count: int, most: int | None = None) -> list[float]:
        found: list[float] = []
        for word in re.split(r"[\s,]+", self._advance(what)):
            if not (match := _NUMBER.fullmatch(word)):
                break
            found += [float(match[2].lower().replace("d", "e"))] * int(match[1] or 1)
        if len(found) < count:
            raise self.fault(f"expected {what}, but found {quoted(self._line.strip())}.")
        return found[: most or count]

    def whole(self, what: str, numbers: list[float]) -> list[int]:
        if not all(at.is_integer() for at in numbers):
            raise self.fault(f"expected whole numbers for {what}: {quoted(self._line.strip())}.")
        return [int(at) for at in numbers]

    def integers(self, what: str, count: int, most: int | None = None) -> list[int]:
        return self.whole(what, self.numbers(what, count, most))

    def file(self, what: str, *, needed: bool = False) -> Path:
        text = self._advance(what, blank=not needed)
        in_quotes = re.match(r"""(["'])(.+?)\1""", text)
        name = in_quotes[2] if in_quotes else re.split(r"\s\s|\t|\s[-\\!#]", text)[0]
        return Path(name.replace("\0", "").replace("\\", os.sep))

    def columns(self, what: str) -> Columns:
        """Later releases of GSLIB put the hole's column before the five of the book."""
        found = [max(at, 0) for at in self.integers(f"the five or six columns of {what}", 5, 6)]
        return Columns(*[0, *found][-6:])


def lines_of(path: Path) -> list[str]:
    """A text file's lines, whatever its encoding."""
    if not path.is_file():
        raise GeovolError(f"There is no file {str(path)!r}. Check its name and folder.")
    check_bytes(path.stat().st_size, path.name)
    return decode_lines(path.read_bytes(), path.name, None, Account())


def read_parameters(path: Path) -> Parameters:
    """Paths start from the working folder, as in kt3d, or else from the parameter file's."""
    lines = _Lines(path)
    data, columns = lines.file("the data file", needed=True), lines.columns("the data")
    folder = path.parent if not data.is_file() and (path.parent / data).is_file() else Path()
    low, high = lines.numbers("the two trimming limits", 2)
    mode = _mode(lines)
    jackknife, jackknife_columns = lines.file("the jackknife file"), lines.columns("the jackknife")
    (debugging,), log = lines.integers("the debugging level", 1), lines.file("the debugging file")
    output = lines.file("the output file", needed=True)
    axes = tuple(_axis(lines, name) for name in "xyz")
    parts = tuple(max(at, 1) for at in lines.integers("the three numbers of sub-cells", 3))
    search = _search(lines)
    method, mean = _method(lines)
    monomials = _monomials(lines, method)
    secondary = lines.file("the gridded drift file")
    (secondary_column,) = lines.integers("the column of the gridded drift", 1)
    model = _model(lines, {"simple": mean, "varying mean": 0.0}.get(method))
    if debugging > 0:
        say(f"geovol writes no debugging file, so {log} is left as it is.")
    return Parameters(
        data=folder / data,
        columns=columns,
        limits=(low, high),
        mode=mode,
        jackknife=folder / jackknife,
        jackknife_columns=jackknife_columns,
        output=folder / output,
        axes=axes,
        discretization=parts,
        method=method,
        monomials=monomials,
        secondary=folder / secondary,
        secondary_column=secondary_column,
        model=model,
        search=_above_constraints(search, method, monomials),
    )


def _mode(lines: _Lines) -> str:
    (option,) = lines.integers("the option: 0 grid, 1 cross-validation or 2 jackknife", 1)
    if option < 0:
        raise lines.fault(
            "geovol lacks kt3d's indicator-type distributions (a negative option). Use 0, 1 or 2."
        )
    if option > 2:
        raise lines.fault(
            f"option {option} is not 0 (grid), 1 (cross-validation) or 2 (jackknife)."
        )
    return MODES[option]


def _axis(lines: _Lines, name: str) -> GridAxis:
    count, first, size = lines.numbers(f"n{name}, {name}mn and {name}siz", 3)
    (cells,) = lines.whole(f"n{name}", [count])
    if not 1 <= cells <= 10**7 or size < 0 or (size == 0 and cells > 1):
        raise lines.fault(f"n{name} must be from 1 to ten million, and {name}siz above zero.")
    return GridAxis(cells, first, size)


def _search(lines: _Lines) -> Search:
    fewest, most = lines.integers("the fewest and the most samples", 2)
    with lines.blamed():
        search = Search(min_samples=max(fewest, 1), max_samples=most)
    (per_octant,) = lines.integers("the most samples per octant", 1)
    radii = lines.numbers("the three search radii", 3)
    if radii[0] <= 0 or min(radii) < 0:
        raise lines.fault("the search radii must be above zero.")
    angles = lines.numbers("the three search angles", 3)
    return search.replace(
        radii=[at or _SHORTEST for at in radii],
        angles=angles,
        max_per_octant=per_octant if per_octant > 0 else None,
    )


def _method(lines: _Lines) -> tuple[str, float]:
    code, mean = lines.numbers("the kriging type and the mean", 2)
    if code not in range(len(METHODS)):
        known = ", ".join(f"{number} ({name})" for number, name in enumerate(METHODS))
        raise lines.fault(f"geovol lacks kriging type {code:g}. Use one of {known}.")
    return METHODS[int(code)], mean


def _monomials(lines: _Lines, method: str) -> tuple[str, ...]:
    flags = lines.integers("the nine drift flags", 9)
    if not set(flags) <= {0, 1}:
        raise lines.fault("each drift flag must be 0 or 1.")
    terms = tuple(term for term, flag in zip(_MONOMIALS, flags, strict=True) if flag)
    if terms and method in ("simple", "varying mean"):
        warn(f"Simple kriging has no drift, so {', '.join(terms)} play no part, as in kt3d.")
        terms = ()
    for term in terms:
        if absent := sorted(set(term) - set(terms)):
            raise lines.fault(
                f"geovol lacks the drift term {term} without {' and '.join(absent)}, whose result "
                f"depends on where the origin is. Switch on {' and '.join(absent)} too."
            )
    if lines.integers("0 for the variable or 1 for the trend", 1) != [0]:
        raise lines.fault("geovol lacks kt3d's estimate of the trend (itrend). Set it to 0.")
    return terms


def _above_constraints(search: Search, method: str, monomials: tuple[str, ...]) -> Search:
    """kt3d leaves a cell empty unless its samples outnumber the constraints on their weights."""
    constraints = {"ordinary": 1, "external drift": 2}.get(method, 0) + len(monomials)
    if (search.max_samples or 0) <= constraints:
        raise GeovolError(
            f"This kriging needs at least {constraints + 1} samples for a cell, and ndmax is "
            f"{search.max_samples}. Raise it."
        )
    return search.replace(min_samples=max(search.min_samples, constraints + 1))


def _model(lines: _Lines, mean: float | None) -> Model:
    count, nugget = lines.numbers("the number of structures and the nugget", 2)
    structures = [_structure(lines) for _ in range(*lines.whole("the structures", [count]))]
    structures = [each for each in structures if each.sill]
    if any(each.kind == "power" for each in structures) and (nugget or len(structures) > 1):
        say("The power structure is added to the others as written; kt3d itself miscounts them.")
    return Model(structures, nugget=nugget, mean=mean)


def _structure(lines: _Lines) -> Structure:
    code, sill, *angles = lines.numbers("a structure's type, sill and three angles", 5)
    if code not in _KINDS:
        known = ", ".join(f"{number} ({name})" for number, name in _KINDS.items())
        raise lines.fault(f"geovol lacks structure type {code:g}. Use one of {known}.")
    kind = _KINDS[int(code)]
    ranges = [at or _SHORTEST for at in lines.numbers("a structure's three ranges", 3)]
    with lines.blamed():
        if kind != "power":
            return Structure(kind, sill, ranges, angles)
        # The first range holds the exponent, and still sets the ratios of anisotropy.
        return Structure(kind, sill, [at / ranges[0] for at in ranges], angles, exponent=ranges[0])
