"""A user's polygon, from a file, GeoJSON or shapely, as an `Area`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

from geovol.messages import GeovolError, counted, warn
from geovol.space.coordinates import WGS84, Places
from geovol.space.crs import parse_crs
from geovol.space.masks.areas import Area, polygons_in
from geovol.space.masks.files import existing, optional

_Found = tuple[list[shapely.Geometry], Any]


def load_area(source: Any, samples: Places, grid_crs: pyproj.CRS | None) -> tuple[Area, str]:
    """The area, and a few words on it.

    With no CRS stated, it is in whichever system puts it on the samples: longitude and latitude
    (tried first for GeoJSON), their own, or the grid's.
    """
    if isinstance(source, Area):
        return source, "the polygon"
    in_file = isinstance(source, str | os.PathLike)
    label = Path(source).name if in_file else "the polygon"
    geometries, stated = _read(existing(source)) if in_file else _from_object(source, label)
    geometry = _united(geometries, label)
    if samples.crs is None:
        if stated:
            warn(f"The samples have no CRS, so they are taken to be in that of {label}.")
        return Area(geometry, None), label
    if stated:
        return Area(geometry, parse_crs(stated)), label
    systems = [samples.crs, grid_crs or samples.crs]
    systems.insert(0 if in_file or isinstance(source, Mapping) else 2, WGS84)
    area = _placed(geometry, systems, samples, label)
    return area, f"{label} (read in {area.crs.name if area.crs else ''})"


def _placed(
    geometry: shapely.Geometry, systems: list[pyproj.CRS], samples: Places, label: str
) -> Area:
    in_degrees = (np.abs(geometry.bounds) <= (720, 90.001, 720, 90.001)).all()
    areas = [Area(geometry, crs) for crs in systems if in_degrees or not crs.is_geographic]
    if not areas:
        raise GeovolError(
            f"{label} states no CRS, and is not in longitude and latitude (in that order). "
            "Save it with its CRS, or give the grid that CRS."
        )
    step = max(samples.east.size // 10_000, 1)
    some = Places(samples.east[::step], samples.north[::step], samples.crs)
    return next((area for area in areas if _meets(area, some)), areas[0])


def _meets(area: Area, samples: Places) -> bool:
    east, north, _ = samples.to(area.crs)
    box = shapely.MultiPoint(np.c_[east, north][np.isfinite(east + north)]).envelope
    return bool(area.contains(samples).any() or area.geometry.intersects(box))


def _read(path: Path) -> _Found:
    if path.suffix.lower() in (".json", ".geojson"):
        try:
            return _from_object(json.loads(path.read_bytes()), path.name)
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise GeovolError(f"{path.name} is not GeoJSON ({error}). Export it again.") from None
    pyogrio = optional("pyogrio", path)
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if _may_hold_polygons(kind)]
        if len(layers) != 1:
            raise GeovolError(
                f"{path.name} has {counted(len(layers), 'layer')} of polygons"
                f"{''.join(f', {name}' for name in layers)}. Give a file with exactly one."
            )
        meta, _, shapes, _ = pyogrio.raw.read(path, layer=layers[0], columns=[], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise GeovolError(
            f"Cannot read polygons from {path.name}. Give GeoJSON, a GeoPackage or a shapefile."
        ) from None
    return list(shapely.from_wkb(shapes, on_invalid="fix")), meta["crs"]


def _may_hold_polygons(kind: str | None) -> bool:
    return kind is not None and "Point" not in kind and "Line" not in kind


def _from_object(source: Any, label: str) -> _Found:
    if isinstance(source, shapely.Geometry):
        return [source], None
    crs = getattr(source, "crs", None)
    source = getattr(source, "__geo_interface__", source)
    try:
        if isinstance(source, Mapping):
            crs = crs or (source.get("crs") or {}).get("properties", {}).get("name")
            items = source.get("features", [source])
            shapes = [item.get("geometry", item) for item in items]
            return [shapely.geometry.shape(shape) for shape in shapes if shape], crs
        if all(isinstance(item, shapely.Geometry) for item in source):
            return list(source), crs
        return [shapely.Polygon(source)], crs
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise GeovolError(
            f"Cannot make sense of {label}. Give GeoJSON, a shapely polygon, a list of "
            "(east, north) corners, or the path of a GeoJSON, GeoPackage or shapefile."
        ) from None


def _united(geometries: list[shapely.Geometry], label: str) -> shapely.Geometry:
    shapes = shapely.force_2d(np.array([at for at in geometries if at is not None], dtype=object))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise GeovolError(f"A corner of {label} is not a finite number. Mend it.")
    if broken := [shape for shape in shapes if not shape.is_valid]:
        warn(f"Mended {label}, which is not valid: {shapely.is_valid_reason(broken[0])}.")
    united = polygons_in(list(shapely.make_valid(shapes))) if shapes.size else shapely.Polygon()
    if united.is_empty:
        raise GeovolError(f"There is no area in {label}. Give polygons, not points or lines.")
    if others := int((shapely.get_dimensions(shapes) < 2).sum()):
        warn(f"Left out {counted(others, 'point or line', 'points or lines')} of {label}.")
    return united
