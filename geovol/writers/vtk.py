"""Blocks for ParaView (.vti, .vtr), and points or isosurfaces in the same XML family (.vtp)."""

import os
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import pyvista as pv
import xarray as xr
from vtkmodules import vtkIOXML
from vtkmodules.vtkCommonCore import vtkCommand

from geovol.messages import GeovolError
from geovol.space.crs import crs_of
from geovol.space.mesh import to_mesh
from geovol.writers.destination import check_room, check_size, disk_errors, replacing
from geovol.writers.names import one_line
from geovol.writers.selection import check_one_field

_WRITERS = {
    ".vti": vtkIOXML.vtkXMLImageDataWriter,
    ".vtr": vtkIOXML.vtkXMLRectilinearGridWriter,
    ".vtp": vtkIOXML.vtkXMLPolyDataWriter,
}
# Chunks, the array joined from them, and its upright copy.
_COPIES_IN_MEMORY = 3


def write_blocks(volume: xr.Dataset, path: Path) -> None:
    """Write the blocks as cell data at true coordinates, with z up."""
    check_one_field(volume, path.suffix)
    check_room(volume, path, volume.nbytes)
    check_memory(volume, path)
    suffix = path.suffix.lower()
    mesh = to_mesh(volume, rectilinear=suffix == ".vtr")
    if isinstance(mesh, pv.PolyData):
        raise GeovolError(f"{suffix} holds a grid, and these are points. Write .vtp or .csv.")
    if suffix == ".vti" and not isinstance(mesh, pv.ImageData):
        raise GeovolError(".vti needs evenly spaced cells, and these are not. Write .vtr.")
    write_xml(mesh, volume, path)


def check_memory(volume: xr.Dataset, path: Path) -> None:
    """VTK works on whole arrays: refuse a volume that this machine could never hold."""
    if hasattr(os, "sysconf"):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        limit, remedy = "it is built in memory and this machine has {}", "write .nc or .zarr"
        check_size(volume, path, _COPIES_IN_MEMORY * volume.nbytes, memory, limit, remedy)


def write_xml(mesh: Any, volume: xr.Dataset, path: Path) -> None:
    """Save a mesh with its volume's CRS as the field ``crs_wkt``."""
    if (crs := crs_of(volume)) is not None:
        mesh.field_data["crs_wkt"] = [crs.to_wkt().encode("ascii", "replace").decode()]
    _escape_names(mesh)
    writer = _WRITERS[path.suffix.lower()]()
    writer.SetInputData(mesh)
    writer.SetHeaderTypeToUInt64()
    writer.SetCompressionLevel(1)
    for source in (writer, writer.GetExecutive()):
        source.AddObserver(
            vtkCommand.ErrorEvent, lambda *_: None
        )  # or VTK prints a page of its own
    with replacing(path) as temporary, disk_errors(path):
        writer.SetFileName(str(temporary))
        if not writer.Write() or writer.GetErrorCode() or not _is_closed(temporary):
            raise OSError("VTK could not finish the file")


def _escape_names(mesh: Any) -> None:
    """VTK puts an array's name in its XML as it is, and then cannot read ``a<b`` back."""
    for data in (mesh.GetCellData(), mesh.GetPointData()):
        for array in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
            array.SetName(escape(one_line(array.GetName()), {'"': "&quot;"}))


def _is_closed(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 32))
        return b"</VTKFile>" in file.read()
