"""The polygons of one file or collection, kept apart under their names."""

import json
import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from geovol.messages import say
from geovol.space.coordinates import Places
from geovol.space.masks.areas import Area, polygons_in
from geovol.space.masks.files import existing, optional
from geovol.space.masks.polygon_sources import load_area

_NAMES = ("domain", "dominio", "zone", "zona", "name", "nombre")
_Features = list[tuple[shapely.Geometry, Mapping[str, Any]]]


def named_polygons(source: Any, samples: Places, grid_crs: pyproj.CRS | None) -> dict[str, Area]:
    """Features that share a name make one area. Those with no name are numbered from 1."""
    # This refuses a faulty source, says what it mends, and settles one system for all.
    whole, label = load_area(source, samples, grid_crs)
    in_file = isinstance(source, str | os.PathLike)
    features = _from_file(existing(source)) if in_file else _from_geojson(source)
    field = _naming_field([properties for _, properties in features])
    shapes = defaultdict(list)
    for number, (shape, properties) in enumerate(features, 1):
        name = properties.get(field or "")
        shapes[str(number if pd.isna(name) or name == "" else name)].append(shape)
    say(f"The domains of {label} are {f'named by {field}' if field else 'numbered in order'}.")
    united = {
        at: polygons_in(list(shapely.make_valid(shapely.force_2d(shapes[at])))) for at in shapes
    }
    return {name: Area(shape, whole.crs) for name, shape in united.items() if not shape.is_empty}


def _from_geojson(source: Any) -> _Features:
    source = getattr(source, "__geo_interface__", source)
    if not isinstance(source, Mapping):
        return []
    items = [at for at in source.get("features", [source]) if at.get("geometry", at)]
    return [
        (shapely.geometry.shape(at.get("geometry", at)), at.get("properties") or {}) for at in items
    ]


def _from_file(path: Path) -> _Features:
    if path.suffix.lower() in (".json", ".geojson"):
        return _from_geojson(json.loads(path.read_bytes()))
    pyogrio = optional("pyogrio", path)
    layers = pyogrio.list_layers(path)
    layer = next(name for name, kind in layers if kind and not ("Point" in kind or "Line" in kind))
    meta, _, shapes, columns = pyogrio.raw.read(path, layer=layer)
    return [
        (shape, {name: column[row] for name, column in zip(meta["fields"], columns, strict=True)})
        for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="fix"))
        if shape is not None
    ]


def _naming_field(rows: list[Mapping[str, Any]]) -> str | None:
    """A field with one of the usual names, or else the first whose text differs in every row."""
    fields: dict[str, list[Any]] = {
        name: [row.get(name) for row in rows] for row in rows[:1] for name in row
    }
    plain = {name: cells for name, cells in fields.items() if all(np.ndim(at) == 0 for at in cells)}
    usual = [name for wanted in _NAMES for name in plain if name.casefold() == wanted]
    texts = [name for name, cells in plain.items() if all(isinstance(at, str) for at in cells)]
    return next(iter(usual + [name for name in texts if len(set(plain[name])) == len(rows)]), None)
