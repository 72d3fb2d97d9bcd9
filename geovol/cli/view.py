"""``geovol view``: a finished volume in a window, or as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geovol.messages import GeovolError, say

if TYPE_CHECKING:
    import xarray as xr

_FLAT = ("maps", "section", "profile")
_SOLID = ("cutaway", "slices", "isosurfaces", "volume")
_EVERY = _SOLID + _FLAT
# The kinds of picture that each option means something for.
_APPLIES_TO = {
    "levels": ("cutaway", "slices", "isosurfaces", "maps"),
    "cmap": (*_SOLID, "maps", "section"),
    "limits": (*_SOLID, "maps", "section"),
    "exaggeration": _SOLID,
    "fade": _SOLID,
    "seabed": (*_SOLID, "section"),
    "window_size": _SOLID,
}
_RASTERS = (".tif", ".tiff", ".asc", ".vrt", ".nc", ".nc4", ".cdf")
_FLAGS = {"levels": "--level", "window_size": "--size"}


@click.command("view")
@click.argument("source", type=click.Path(path_type=Path))
@click.option(
    "--screenshot",
    type=click.Path(path_type=Path),
    metavar="FILE.png",
    help="Save a picture instead of opening a window. Needs no display.",
)
@click.option("--value", metavar="NAME", help="The variable, if the file has several.")
@click.option(
    "--select",
    multiple=True,
    metavar="AXIS=LABEL",
    help="Take one time, group or level, as in season=dry; repeatable.",
)
@click.option(
    "--kind",
    type=click.Choice(_EVERY),
    help="The last three are flat, and need --screenshot but no OpenGL.  [default: cutaway]",
)
@click.option(
    "--level",
    "levels",
    multiple=True,
    type=float,
    help="The value of an isosurface, or the depth of a slice or map; repeatable.",
)
@click.option("--cmap", metavar="NAME", help="A matplotlib colour map.  [default: viridis]")
@click.option("--limits", nargs=2, type=float, metavar="LOW HIGH", help="The colour bar's ends.")
@click.option("--exaggeration", type=float, help="How many times to stretch the vertical.")
@click.option(
    "--seabed",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Draw the seabed, from a raster or from a table that has a column of seabed depths.",
)
@click.option("--fade", is_flag=True, default=None, help="Fade what is uncertain.")
@click.option("--samples/--no-samples", default=True, help="Show the samples.")
@click.option("--title", help="Instead of the variable's name.")
@click.option(
    "--size",
    "window_size",
    nargs=2,
    type=click.IntRange(100, 7000),
    metavar="WIDTH HEIGHT",
    help="In pixels.  [default: 1500 1000]",
)
def command(
    source: Path,
    screenshot: Path | None,
    value: str | None,
    select: tuple[str, ...],
    kind: str | None,
    **options: Any,
) -> None:
    """Look at a volume in 3D, or save a picture of it.

    SOURCE is a .nc file or .zarr folder from `geovol model`. In the window, drag the cut to
    move it, its arrow to turn it, and the slider to change the isosurface. Drag elsewhere to
    rotate, scroll to zoom, and press q to close.
    """
    from geovol.cli.selecting import chosen_slice
    from geovol.space.layout import choose_variable
    from geovol.writers.opening import open_volume

    if screenshot is not None:
        screenshot = _checked_picture(screenshot)
    with open_volume(source) as volume:
        part = volume
        for choice in select:
            part = chosen_slice(part, choice)
        name = choose_variable(part, value)
        kind = kind or _natural_kind(part[name])
        given = _options_for(kind, options)
        if "seabed" in given:
            given["seabed"] = _seabed(given["seabed"].expanduser())
        if screenshot is None:
            _open_window(part, name, kind, given)
        else:
            _save(getattr(part.geovol, f"plot_{kind}")(name, **given), screenshot)


def _checked_picture(path: Path) -> Path:
    from geovol.writers.destination import check_writable

    if path.suffix.lower() != ".png":
        raise GeovolError(f"--screenshot writes a PNG. Give a name such as {path.stem}.png.")
    check_writable(path.expanduser())
    return path.expanduser()


def _natural_kind(values: "xr.DataArray") -> str:
    from geovol.space.layout import layout_of

    east, north, vertical = (axis in values.dims for axis in layout_of(values))
    if east and north:
        return "cutaway" if vertical else "maps"
    return "section" if vertical and (east or north) else "profile"


def _options_for(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value not in (None, ())}
    for name in given:
        if kind not in _APPLIES_TO.get(name, _EVERY):
            raise GeovolError(
                f"{_FLAGS.get(name, '--' + name)} does not apply to --kind {kind}, "
                f"only to {', '.join(_APPLIES_TO[name])}."
            )
    if kind == "cutaway" and "levels" in given:
        if len(given["levels"]) > 1:
            raise GeovolError("A cutaway has one --level. Use --kind isosurfaces for several.")
        given["level"] = given.pop("levels")[0]
    return given


def _seabed(path: Path) -> "Path | xr.DataArray":
    """A raster's path as it is, or the soundings in a table."""
    from geovol import read_samples
    from geovol.readers.vocabulary import SEABED

    if path.suffix.lower() in _RASTERS:
        return path
    found = read_samples(path).filter_by_attrs(standard_name=SEABED)
    if not found:
        raise GeovolError(
            f"{path.name} has no column of seabed depths. Name it 'seabed depth', or give a "
            "GeoTIFF or NetCDF grid."
        )
    return next(iter(found.values()))


def _open_window(volume: "xr.Dataset", name: str, kind: str, options: dict[str, Any]) -> None:
    from geovol.views import graphics

    if kind in _FLAT:
        raise GeovolError(f"This is drawn flat, as {kind}. Save it with --screenshot {kind}.png.")
    if not graphics.has_display():
        raise GeovolError(f"{graphics.NO_DISPLAY} Save a picture with --screenshot view.png.")
    if kind == "cutaway":
        options = options | {"widgets": True}
    getattr(volume.geovol, f"plot_{kind}")(name, off_screen=False, **options).show()


def _save(picture: Any, path: Path) -> None:
    from geovol.writers.destination import disk_errors, replacing

    content = picture._repr_png_()
    with replacing(path) as temporary, disk_errors(path):
        temporary.write_bytes(content)
    say(f"Wrote {path}")
