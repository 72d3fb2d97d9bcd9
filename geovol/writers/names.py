"""Users' names and text, in the forms that files allow."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable

_LONGEST_BYTES = 200


def netcdf_name(name: str) -> str:
    """The name itself wherever NetCDF allows it.

    >>> [netcdf_name(name) for name in ("O₂ total", "Fe/Mn", "%sat")]
    ['O₂ total', 'Fe_Mn', 'v_%sat']
    """
    name = re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", name))
    name = name.encode(errors="replace")[:_LONGEST_BYTES].decode(errors="ignore").strip()
    return name if re.match(r"[A-Za-z0-9\x80-\U0010ffff]", name) else f"v_{name}"


def folder_name(name: str) -> str:
    """A name that can be a folder or a file on any system."""
    return re.sub(r'[\\:*?"<>|]|\.$', "_", netcdf_name(name))


def distinct_names(
    names: Iterable[Hashable], legal: Callable[[str], str], reserved: Iterable[str] = ()
) -> dict[Hashable, str]:
    """A legal name for each, distinct even where case is ignored. Legal names choose first."""
    names, taken, chosen = list(names), {name.casefold() for name in reserved}, {}
    for name in sorted(names, key=lambda name: legal(str(name)) != name):
        candidate, copy = legal(str(name)), 1
        while candidate.casefold() in taken:
            copy += 1
            candidate = f"{legal(str(name))}_{copy}"
        taken.add(candidate.casefold())
        chosen[name] = candidate
    return {name: chosen[name] for name in names}
