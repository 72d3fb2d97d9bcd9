"""The ``.geovol`` accessor on xarray objects.

This module is imported whenever xarray is, so everything else is imported inside the methods.
"""

from __future__ import annotations

import sys
import warnings
from typing import TYPE_CHECKING, Any

import xarray as xr

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pyvista as pv
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from geovol.models.search import Search


@xr.register_dataset_accessor("geovol")
@xr.register_dataarray_accessor("geovol")
class GeovolAccessor:
    """Files, meshes and pictures of a volume, as ``volume.geovol``.

    Every ``plot_`` method takes the `name` of a variable, which may be left out when there is one
    estimate. The 3D views return a `pyvista.Plotter`; the flat ones, which need no OpenGL, a
    matplotlib Figure. All take the options `samples` and `title`, and all but the profile `cmap`
    and `limits`. The 3D views also take `exaggeration`, `seabed`, `fade`, `window_size` and
    `off_screen`. docs/views.md describes each.

    A position is (longitude, latitude) or the grid's own (x, y), or is in `crs` if that is given.

    Examples
    --------
    >>> import numpy as np
    >>> axes = {"depth": [5.0, 15.0], "y": [0.0, 100.0], "x": [0.0, 100.0, 200.0]}
    >>> iron = xr.DataArray(np.arange(12.0).reshape(2, 2, 3), axes, name="iron")
    >>> iron.geovol.to_pyvista().bounds.z_min
    -20.0
    >>> iron.geovol.plot_maps(levels=[5]).axes[0].get_title("left")
    'Estimate at 5 m depth'
    """

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data
        if "ipykernel" in sys.modules:
            # PyVista loads this in passing, and it complains in a notebook that has no widgets.
            with warnings.catch_warnings(action="ignore"):
                import tqdm.auto  # noqa: F401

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

    def report(
        self,
        path: str | PathLike[str],
        *,
        validation: xr.Dataset | None = None,
        answer: xr.Dataset | None = None,
    ) -> Path:
        """Write one self-contained web page of the samples, the model and the volume.

        A lazy volume is computed. If it is also wanted as a file, write that first and report on
        `open_volume` of it.

        Parameters
        ----------
        path : str or path
            Such as ``"oxygen.html"``.
        validation, answer : xarray.Dataset, optional
            Results of `cross_validate` and of `threshold_volume` to include.
        """
        from geovol.views.report.from_volume import report

        return report(self._volume, path, validation, answer)

    def to_pyvista(self) -> pv.ImageData | pv.RectilinearGrid | pv.PolyData:
        """The bare mesh: blocks as cell data at true coordinates, z up, no exaggeration.

        The whole volume is computed. Results at points give a point cloud.
        """
        from geovol.space.mesh import to_mesh

        return to_mesh(self._volume)

    def plot_cutaway(
        self,
        name: str | None = None,
        level: float | None = None,
        *,
        widgets: bool = False,
        **options: Any,
    ) -> pv.Plotter:
        """The volume as a solid, cut open lengthwise, with an isosurface and the samples.

        Parameters
        ----------
        level : float, optional
            The isosurface's value. By default the limit of the volume's threshold answer, or a
            round number that leaves the cut in sight.
        widgets : bool
            Add a handle that drags the cut and a slider for `level`, as ``geovol view`` does.
        """
        from geovol.views.cutaway import plot_cutaway

        return plot_cutaway(self._volume, name, level, widgets, **options)

    def plot_slices(
        self,
        name: str | None = None,
        levels: ArrayLike | None = None,
        *,
        at: ArrayLike | None = None,
        crs: Any = None,
        **options: Any,
    ) -> pv.Plotter:
        """Slices at right angles through the middle, or those that are asked for.

        Parameters
        ----------
        levels : array_like, optional
            The depths (or elevations) of horizontal slices.
        at : (east, north), optional
            Where an east-west and a north-south slice cross.
        """
        from geovol.views.scenes import plot_slices

        return plot_slices(self._volume, name, at, levels, crs, **options)

    def plot_fence(
        self,
        name: str | None = None,
        path: ArrayLike | None = None,
        *,
        crs: Any = None,
        **options: Any,
    ) -> pv.Plotter:
        """An upright slice along a path.

        Parameters
        ----------
        path : sequence of (east, north), optional
            Two or more corners. By default the long way through the estimated zone.
        """
        from geovol.views.scenes import plot_fence

        return plot_fence(self._volume, name, path, crs, **options)

    def plot_isosurfaces(
        self, name: str | None = None, levels: ArrayLike | None = None, **options: Any
    ) -> pv.Plotter:
        """Nested surfaces of equal value, the outer ones translucent.

        Parameters
        ----------
        levels : array_like, optional
            Values of the variable. By default a few round ones across its range.
        """
        from geovol.views.scenes import plot_isosurfaces

        return plot_isosurfaces(self._volume, name, levels, **options)

    def plot_blocks(
        self,
        name: str | None = None,
        *,
        above: float | None = None,
        below: float | None = None,
        **options: Any,
    ) -> pv.Plotter:
        """The cells themselves, each in the colour of its value.

        Parameters
        ----------
        above, below : float, optional
            Show only the cells beyond one threshold, or between the two.
        """
        from geovol.views.scenes import plot_blocks

        return plot_blocks(self._volume, name, above, below, **options)

    def plot_volume(
        self, name: str | None = None, *, opaque: str = "high", **options: Any
    ) -> pv.Plotter:
        """The volume rendered as a cloud.

        Parameters
        ----------
        opaque : {"high", "low", "extremes"}
            The values at which the cloud is densest.
        """
        from geovol.views.scenes import plot_volume

        return plot_volume(self._volume, name, opaque, **options)

    def plot_search(
        self,
        name: str | None = None,
        at: ArrayLike | None = None,
        level: float | None = None,
        *,
        search: Search | None = None,
        crs: Any = None,
        **options: Any,
    ) -> pv.Plotter:
        """The search ellipsoid about one cell, and the samples that it takes.

        Parameters
        ----------
        at : (east, north), optional
            With `level`, a depth or elevation, a position in the cell. By default the middle.
        search : Search, optional
            Another search to try. By default the one that made the volume.
        """
        from geovol.views.search import plot_search

        return plot_search(self._volume, name, at, level, search, crs, **options)

    def plot_maps(
        self, name: str | None = None, levels: ArrayLike | None = None, **options: Any
    ) -> Figure:
        """Contoured maps of the estimate and its standard deviation, with the stations.

        Parameters
        ----------
        levels : array_like, optional
            Depths (or elevations); each shows the layer of cells that holds it. By default three.
        """
        from geovol.views.maps import plot_maps

        return plot_maps(self._volume, name, levels, **options)

    def plot_section(
        self,
        name: str | None = None,
        path: ArrayLike | None = None,
        *,
        crs: Any = None,
        **options: Any,
    ) -> Figure:
        """A vertical section of the estimate and its standard deviation. Also takes `seabed`.

        Parameters
        ----------
        path : sequence of (east, north), optional
            Two or more corners. By default the long way through the estimated zone.
        """
        from geovol.views.section import plot_section

        return plot_section(self._volume, name, path, crs, **options)

    def plot_profile(
        self,
        name: str | None = None,
        at: ArrayLike | None = None,
        *,
        crs: Any = None,
        **options: Any,
    ) -> Figure:
        """One column of cells, or a 1D result, with its interval and the samples in it.

        The interval joins the lowest and highest quantiles if there are any, else is ±1.96 sd.

        Parameters
        ----------
        at : (east, north), optional
            A position in the column. By default the middle of the estimated zone.
        """
        from geovol.views.profile import plot_profile

        return plot_profile(self._volume, name, at, crs, **options)
