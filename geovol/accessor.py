"""The ``.geovol`` accessor on xarray objects.

This module is imported whenever xarray is, so everything else is imported inside the methods.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from os import PathLike

    import pyvista as pv


@xr.register_dataset_accessor("geovol")
@xr.register_dataarray_accessor("geovol")
class GeovolAccessor:
    """Files, meshes and pictures of a volume, as ``volume.geovol``."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    @property
    def _volume(self) -> xr.Dataset:
        if isinstance(self._data, xr.Dataset):
            return self._data
        return self._data.to_dataset(name="value" if self._data.name is None else self._data.name)

    def write(self, path: str | PathLike[str], **options: Any) -> Any:
        """Write the volume to a file, in the format that the suffix of `path` names.

        Parameters
        ----------
        path : str or path
            Such as ``"oxygen.nc"``, ``"oxygen.tif"`` or ``"oxygen.vti"``.
        **options
            The options of that format, listed in docs/gis.md.
        """
        from geovol.writers import write

        return write(self._volume, path, **options)

    def to_pyvista(self) -> pv.ImageData | pv.RectilinearGrid | pv.PolyData:
        """The bare mesh: blocks as cell data at true coordinates, z up, no exaggeration.

        The whole volume is computed. Results at points give a point cloud.
        """
        from geovol.space.mesh import to_mesh

        return to_mesh(self._volume)
