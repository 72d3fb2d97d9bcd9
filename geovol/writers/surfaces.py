"""Isosurfaces as triangle meshes.

VTK's own PLY, STL and OBJ writers round to float32 or six digits, which moves a point at a UTM
northing by up to 0.25 m or 5 m. These three formats are simple enough to write in full precision.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyvista as pv
import xarray as xr
from numpy.typing import ArrayLike

from geovol.messages import GeovolError, say, warn
from geovol.space.layout import cell_edges, checked_levels, choose_variable, layout_of
from geovol.space.mesh import isosurfaces, to_mesh
from geovol.writers.destination import disk_errors, replacing
from geovol.writers.selection import check_one_field, space_dimensions
from geovol.writers.vtk import check_memory, write_xml

_XYZ = "%.15g %.15g %.15g"


def write_surfaces(
    volume: xr.Dataset,
    path: Path,
    *,
    levels: ArrayLike | None = None,
    origin: Sequence[float] | None = None,
) -> None:
    """Write the isosurfaces at `levels`, less `origin`. A .vtp also takes results at points."""
    suffix, shift = path.suffix.lower(), _checked_origin(origin)
    if levels is None and suffix == ".vtp" and not space_dimensions(volume):
        mesh = to_mesh(volume)
    else:
        mesh = _surfaces(volume, path, levels)
    mesh.points = mesh.points - shift
    if suffix == ".vtp":
        write_xml(mesh, volume, path)
        return
    _mention_rounding(volume, mesh)
    (values,) = mesh.point_data.values()
    with replacing(path) as temporary, disk_errors(path), temporary.open("wb") as file:
        _WRITERS[suffix](file, np.asarray(mesh.points), mesh.regular_faces, np.asarray(values))


def _checked_origin(origin: Sequence[float] | None) -> np.ndarray:
    try:
        shift = np.asarray((0, 0, 0) if origin is None else origin, dtype=float)
    except (TypeError, ValueError):
        shift = np.empty(0)
    if shift.shape != (3,) or not np.isfinite(shift).all():
        raise GeovolError(f"The origin must be three numbers (east, north, up), not {origin!r}.")
    return shift


def _surfaces(volume: xr.Dataset, path: Path, levels: ArrayLike | None) -> pv.PolyData:
    if levels is None:
        raise GeovolError(
            f"A {path.suffix} file holds isosurfaces: give their levels (levels=[1.4], or "
            "geovol export --level 1.4). For the blocks themselves, write .vti."
        )
    name, wanted = choose_variable(volume, None), checked_levels(levels)
    check_one_field(volume[[name]], path.suffix)
    check_memory(volume[[name]], path)
    field = volume[[name]].compute()
    mesh = isosurfaces(field, name, wanted)
    if (missed := np.setdiff1d(wanted, mesh.point_data[name])).size:
        text = f"{name} has no surface at {', '.join(f'{level:g}' for level in missed)}: "
        known = field[name].values[np.isfinite(field[name].values)]
        text += (
            f"it runs from {known.min():.4g} to {known.max():.4g}." if known.size else "no data."
        )
        if missed.size == wanted.size:
            raise GeovolError(text)
        warn(text)
    return mesh


def _mention_rounding(volume: xr.Dataset, mesh: pv.PolyData) -> None:
    steps = np.spacing(np.abs(mesh.points).max(axis=0).astype("float32"))
    cells = [np.abs(np.diff(cell_edges(volume[axis]))).min() for axis in layout_of(volume).names]
    if (steps > np.divide(cells, 100)).any():
        east, north, _ = np.floor(mesh.points.min(axis=0))
        say(
            f"Programs that read meshes as float32 will snap these points to steps of "
            f"{steps.max():.2g}. If the surface looks rough, write it about the origin "
            f"({east:.0f}, {north:.0f}, 0), or as .vtp."
        )


def _write_ply(file: BinaryIO, points: np.ndarray, faces: np.ndarray, levels: np.ndarray) -> None:
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(points)}",
        *(f"property double {name}" for name in ("x", "y", "z", "level")),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    records = np.empty(len(faces), [("corners", "u1"), ("points", "<i4", 3)])
    records["corners"], records["points"] = 3, faces
    file.write("\n".join(header).encode())
    file.write(np.column_stack([points, levels]).astype("<f8").tobytes())
    file.write(records.tobytes())


def _write_obj(file: BinaryIO, points: np.ndarray, faces: np.ndarray, levels: np.ndarray) -> None:
    np.savetxt(file, points, f"v {_XYZ}")
    for level in np.unique(levels):
        file.write(f"g level_{level:.15g}\n".encode())
        np.savetxt(file, faces[levels[faces[:, 0]] == level] + 1, "f %d %d %d")


def _write_stl(file: BinaryIO, points: np.ndarray, faces: np.ndarray, _: np.ndarray) -> None:
    corners = points[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    facet = (
        "facet normal %.6g %.6g %.6g\nouter loop\n" + f"vertex {_XYZ}\n" * 3 + "endloop\nendfacet"
    )
    file.write(b"solid isosurface\n")
    np.savetxt(file, np.column_stack([normals, corners.reshape(-1, 9)]), facet)
    file.write(b"endsolid isosurface\n")


_WRITERS = {".ply": _write_ply, ".obj": _write_obj, ".stl": _write_stl}
