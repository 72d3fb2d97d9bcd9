"""Puts a field's surfaces and samples into a scene, all in the same colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
import xarray as xr
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from geovol.messages import GeovolError, counted
from geovol.space.layout import layout_of
from geovol.views import graphics, shapes
from geovol.views.box import Box
from geovol.views.field import Field
from geovol.views.lettering import INK
from geovol.views.positions import Samples, SampleSource, samples_of
from geovol.views.scales import (
    Limits,
    beyond_note,
    colour_map,
    round_numbers,
    scene_limits,
    wants_degrees,
)
from geovol.views.scene import Scene
from geovol.views.seabed import SAND, Seabed, SeabedSource
from geovol.views.selection import default_title, select

# Slices are read against the colour bar, so they are barely shaded; shapes need their shadows.
FLAT = {"ambient": 0.62, "diffuse": 0.42}
SHADED = {"ambient": 0.28, "diffuse": 0.82, "specular": 0.3, "specular_power": 12}

_FADED = np.array([0.88, 0.88, 0.88])
_STATION = (0.9, 0.33, 0.15)
_SHADOW = (0.93, 0.94, 0.95)
_MOST_SPHERES = 5000
_MOST_CASTS = 400


class Painter:
    """A new scene for one variable, with its colour bar, samples and seabed already in it.

    The keywords are the options of every 3D view, described in docs/views.md.
    """

    def __init__(
        self,
        volume: xr.Dataset,
        field: Field,
        *,
        cmap: str | Colormap = "viridis",
        limits: Limits | None = None,
        exaggeration: float | None = None,
        samples: SampleSource = True,
        seabed: SeabedSource | None = None,
        fade: bool = False,
        title: str | None = None,
        window_size: tuple[int, int] = (1500, 1000),
        off_screen: bool | None = None,
    ) -> None:
        values = field.volume[field.name]
        self.field, self.cmap = field, colour_map(cmap)
        self.limits = scene_limits(field.values, limits)
        self._doubt = _doubt_range(field) if fade else None
        measured = samples_of(volume, values, samples)
        floor = None if seabed is None else shapes.seabed(field, Seabed(field, seabed))
        graphics.window_class()  # Refuse now: a plotter that is half made cannot clean up.
        self.scene = Scene(
            field,
            Box(field, exaggeration),
            default_title(values) if title is None else title,
            degrees=wants_degrees(volume),
            window_size=window_size,
            off_screen=off_screen,
        )
        self._explain_colours()
        self._add_samples(measured)
        shadow = self.scene.place(shapes.shadow(field)).translate((0, 0, -0.003))
        self.add(shadow, "shadow", color=_SHADOW, lighting=False)
        if floor is not None:
            self.add(_with_normals(self.scene.place(floor)), "seabed", color=SAND, **FLAT)

    def add(self, mesh: pv.DataSet, name: str, **look: Any) -> None:
        """Add a mesh that is already placed, instead of any earlier one of that name."""
        self.scene.remove_actor(name, reset_camera=False, render=False)
        if mesh.n_points:
            actor = self.scene.add_mesh(mesh, name=name, reset_camera=False, render=False, **look)
            if mesh.point_data.active_normals is not None:
                actor.prop.interpolation = "phong"

    def paint(self, surface: pv.PolyData, name: str) -> None:
        """Add a surface in the colours of the field, with contour lines."""
        placed = self.scene.place(surface)
        lines = pv.PolyData()
        if surface.n_cells:
            placed.clear_data()
            placed["value"] = self.field.interpolate(self.field.filled, surface.points)
            levels = round_numbers(*self.limits, 8)
            lines = placed.contour(levels, scalars="value", compute_scalars=False)
            placed = _with_normals(placed)
        self.add(placed, name, **self.colouring(placed), **FLAT)
        self.add(lines, f"{name} contours", color="white", line_width=2, lighting=False)

    def add_isosurface(self, level: float, name: str, opacity: float = 1.0) -> bool:
        """Add the surface of one value; False if the field never crosses it."""
        placed = self.scene.place(shapes.isosurfaces(self.field, [level]))
        placed.clear_data()
        if placed.n_cells:
            placed["value"] = np.full(placed.n_points, float(level))
            placed = _with_normals(placed)
        self.add(placed, name, opacity=opacity, **self.colouring(placed), **SHADED)
        return placed.n_cells > 0

    def level_note(self, levels: Sequence[float]) -> str:
        """Which isosurfaces are shown, for the caption."""
        noun = "Isosurfaces" if len(levels) > 1 else "Isosurface"
        listed = ", ".join(f"{level:.4g}" for level in levels)
        return self.field.in_units(f"{noun} at {listed}") if listed else "No isosurface"

    def colouring(self, placed: pv.DataSet) -> dict[str, Any]:
        """How to colour a placed mesh by its point or cell data "value"."""
        if self._doubt is None or placed.n_points == 0:
            return {"scalars": "value", "cmap": self.cmap, "clim": self.limits}
        where = placed if "value" in placed.point_data else placed.cell_centers()
        sd = self.field.interpolate(self.field.filled_sd, self.scene.box.locate(where.points))
        colours = _FADED + (self.colours(placed["value"]) - _FADED) * self.certainty(sd)[:, None]
        return {"scalars": (255 * colours).astype(np.uint8), "rgb": True}

    def colours(self, values: ArrayLike) -> np.ndarray:
        """Red, green and blue from 0 to 1."""
        return self.cmap(np.interp(np.asarray(values), self.limits, (0, 1)))[..., :3]

    def certainty(self, sd: np.ndarray) -> np.ndarray:
        """How much colour is left at a standard deviation: all of it unless fading."""
        if self._doubt is None or self._doubt[0] == self._doubt[1]:
            return np.ones_like(sd)
        return np.interp(sd, self._doubt, (1.0, 0.08))

    def add_beads(self, samples: Samples, name: str, radius: float, **look: Any) -> None:
        """Add samples as spheres, in the colours of their values unless `look` has a colour."""
        if not len(samples.points):
            return
        beads = pv.PolyData(self.scene.box.place(samples.points))
        beads["value"] = samples.values
        if beads.n_points <= _MOST_SPHERES:
            ball = pv.Sphere(radius=radius, theta_resolution=8, phi_resolution=6)
            beads = beads.glyph(geom=ball, orient=False, scale=False)
        else:
            look |= {"point_size": 1500 * radius, "render_points_as_spheres": True}
        if "color" not in look:
            look |= {"scalars": "value", "cmap": self.cmap, "clim": self.limits, "nan_color": INK}
        self.add(beads, name, **SHADED, **look)

    def _explain_colours(self) -> None:
        self.scene.lettering.add_colour_bar(self.cmap, self.limits, self.field.label)
        if note := beyond_note(self.field.values, self.limits):
            self.scene.notes["limits"] = note
        if self._doubt is not None:
            text = "Fades as the standard deviation grows from {:.2g} to {:.2g}"
            self.scene.notes["fade"] = self.field.in_units(text.format(*self._doubt))

    def _add_samples(self, samples: Samples) -> None:
        shown = samples.where(self.field.contains(samples.points))
        if not len(samples.points):
            return
        self.add_beads(
            shown, "samples", np.interp(len(shown.points), (100, 1500), (0.0065, 0.0036))
        )
        note = counted(len(samples.points), "sample")
        if len(shown.points) < len(samples.points):
            note = f"{len(shown.points):,} of {note}"
        self.scene.notes["samples"] = note
        count = len(np.unique(shown.stations))
        if count <= _MOST_CASTS and count < len(shown.points):
            self._add_casts(shown)
            self.scene.notes["samples"] += f", {counted(count, 'station')} (▼)"

    def _add_casts(self, samples: Samples) -> None:
        top, place = self.field.bounds[2, 1], self.scene.box.place
        points, _, stations = samples.where(np.lexsort((-samples.points[:, 2], samples.stations)))
        starts = np.r_[True, np.diff(stations) != 0]
        # A cast that starts near the top is drawn from there, so that a solid cannot hide it.
        tops = points[starts]
        tops[top - tops[:, 2] < 0.05 * np.ptp(self.field.bounds[2]), 2] = top
        previous = np.roll(points, 1, axis=0)
        previous[starts] = tops
        links = place(np.stack([previous, points], axis=1))
        # A label that wanders all over the survey, as a glider's does, is no cast or hole.
        travel = np.bincount(stations, np.linalg.norm(np.diff(links, axis=1)[:, 0, :2], axis=1))
        if len(links := links[travel[stations] < 1]):
            lines = pv.line_segments_from_points(links.reshape(-1, 3))
            self.add(lines, "casts", color=(0.35, 0.37, 0.4), line_width=1.5, lighting=False)
        self._add_markers(place(tops))

    def _add_markers(self, tops: np.ndarray) -> None:
        size = np.interp(len(tops), (70, 160), (1, 0.55))
        cone = pv.Cone(
            center=(0, 0, 0.01), direction=(0, 0, -1), height=0.013, radius=0.0055, resolution=16
        )
        markers = pv.PolyData(tops).glyph(geom=cone.scale(size), orient=False, scale=False)
        self.add(markers, "stations", color=_STATION, **FLAT)


def solid_field(volume: xr.Dataset, name: str | None) -> Field:
    """The field of a variable that has all three axes."""
    chosen, name = select(volume, name)
    if len(layout_of(chosen[name]).names) < 3:
        raise GeovolError(
            f"3D views need an east, a north and a vertical axis, and {name} has only "
            f"{', '.join(layout_of(chosen[name]).names)}. "
            "Use plot_maps, plot_section or plot_profile."
        )
    return Field(chosen, name)


def value_range(field: Field) -> str:
    """The end of a message about a level or threshold that the field does not reach."""
    low, high = np.nanmin(field.values), np.nanmax(field.values)
    return f"{field.name} runs from {low:.4g} to {high:.4g}."


def _with_normals(placed: pv.PolyData) -> pv.PolyData:
    if placed.n_cells == 0:
        return placed
    return placed.compute_normals(cell_normals=False, split_vertices=True, feature_angle=60)


def _doubt_range(field: Field) -> Limits:
    """The standard deviations between which colour fades; a few odd cells must not set them."""
    low, high = np.percentile(field.filled_sd[1:-1, 1:-1, 1:-1][field.known], [5, 95])
    return float(low), float(high)
