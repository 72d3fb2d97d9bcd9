"""``geovol model``: from a file of samples to a volume."""

from pathlib import Path
from typing import Any

import click

from geovol.cli.answering import answering_options
from geovol.cli.cluster import cluster, cluster_options
from geovol.cli.gridding import gridding_options
from geovol.cli.grouping import grouping_options
from geovol.cli.methods import method_options
from geovol.cli.modelling import modelling_options
from geovol.cli.options import gathered, numbers
from geovol.cli.reading import reading_options
from geovol.cli.reporting import reporting_options

_KRIGING: dict[str, dict[str, Any]] = {
    "discretization": {
        "type": numbers,
        "metavar": "E,N,V",
        "help": "Sub-cells that a block is the mean of. Default: 2,2,2. For points, 1.",
    },
    "quantiles": {"type": numbers, "metavar": "P,P", "help": "Add quantiles, such as 0.05,0.95."},
    "filter_nugget": {"is_flag": True, "default": None, "help": "At points, leave the nugget out."},
}


@click.command("model")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--value",
    "names",
    multiple=True,
    metavar="NAME",
    help="The column to krige; repeatable. Not needed if there is only one.",
)
@click.option("-o", "--output", required=True, type=click.Path(path_type=Path), help="OUT.nc")
@click.option(
    "--units", multiple=True, metavar="TEXT", help="Label each --value, if the file does not."
)
@click.option(
    "--where",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="Use only these rows, as in season=rainy; repeatable.",
)
@click.option("--save-model", type=click.Path(path_type=Path), help="Also write the model as JSON.")
@click.option("--validate/--no-validate", default=True, help="Score it on stations left out.")
@answering_options
@reporting_options
@modelling_options
@gathered("kriging", _KRIGING)
@method_options
@grouping_options
@gridding_options
@reading_options
@cluster_options
def command(scheduler: str | None, workers: int | None, **options: Any) -> None:
    """Krige samples into a volume, and say what was read and chosen and how well it validates.

    \b
      geovol model casts.csv --value oxygen -o oxygen.nc

    The suffix of the output picks its format, as for `geovol export`.
    """
    from geovol.cli.pipeline import run
    from geovol.cli.request import Request

    request = Request(click.get_current_context().obj, **options)
    request.check()
    with cluster(scheduler, workers):
        run(request)
