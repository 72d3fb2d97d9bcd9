"""Finding a mask's file, and the optional library that reads it."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from geovol.messages import GeovolError


def existing(source: str | os.PathLike[str]) -> Path:
    """The path of a local file. GDAL would otherwise fetch anything that looks like an address."""
    path = Path(source).expanduser().absolute()
    if not os.path.exists(path):
        raise GeovolError(f"There is no file {path}. Check the name.")
    return path


def optional(library: str, path: Path) -> Any:
    try:
        return import_module(library)
    except ImportError:
        raise GeovolError(
            f'Reading {path.name} needs {library}. Install it with: pip install "geovol[gis]"'
        ) from None
