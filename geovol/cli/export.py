"""``geovol export``: a finished volume in another format."""

from pathlib import Path
from typing import Any

import click

from geovol.messages import GeovolError, say


@click.command("export")
@click.argument("source", type=click.Path(path_type=Path))
@click.argument("target", type=click.Path())
@click.option(
    "--value",
    "variables",
    multiple=True,
    metavar="NAME",
    help="Write only this variable; repeatable.",
)
@click.option(
    "--select",
    multiple=True,
    metavar="AXIS=LABEL",
    help="Take one time, group or level, as in depth=100; repeatable.",
)
@click.option(
    "--level",
    "levels",
    multiple=True,
    type=float,
    help="Meshes: the value of an isosurface; repeatable.",
)
@click.option(
    "--origin",
    nargs=3,
    type=float,
    metavar="X Y Z",
    help="Meshes: subtract this point from the coordinates.",
)
@click.option(
    "--dtype",
    type=click.Choice(["float32", "float64"]),
    help="NetCDF, GeoTIFF: the type of the stored values.",
)
@click.option(
    "--drop-empty", is_flag=True, default=None, help="CSV: leave out cells with no estimate."
)
@click.option("--missing", type=float, help="GSLIB: the code for empty cells.  [default: -999]")
def command(source: Path, target: str, select: tuple[str, ...], **options: Any) -> None:
    """Convert a volume to GeoTIFF, VTK, a mesh, GSLIB or CSV.

    SOURCE is a .nc file or .zarr folder from `geovol model`. The suffix of TARGET picks the format:

    \b
      .tif                  GeoTIFF, a band for each level
      .vti .vtr             blocks for ParaView
      .vtp .ply .stl .obj   isosurfaces, with --level
      .csv                  a block model
      .gslib .out .dat      a GSLIB grid
      .nc .zarr             NetCDF, Zarr
    """
    from geovol.cli.selecting import chosen_slice
    from geovol.writers import check_destination, write
    from geovol.writers.opening import open_volume

    if check_destination(target).resolve() == source.expanduser().resolve():
        raise GeovolError(f"{target} is the volume being read. Choose another name.")
    given = {name: value for name, value in options.items() if value not in (None, ())}
    with open_volume(source) as volume:
        part = volume
        for choice in select:
            part = chosen_slice(part, choice)
        write(part, target, **given)
    say(f"Wrote {target}")
