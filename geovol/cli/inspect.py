"""``geovol inspect``: what geovol understands of a file."""

from typing import Any

import click

from geovol.cli.reading import echo_rows, read_files, reading_options


@click.command("inspect")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@reading_options
def command(files: tuple[str, ...], reading: dict[str, Any]) -> None:
    """Show what geovol understands of a file.

    Lists the columns' roles, counts and ranges, and whatever was set aside.
    Several files are read as one survey.
    """
    from geovol.readers.describe import variable_rows

    rows = variable_rows(read_files(files, reading))
    click.echo()
    if rows:
        echo_rows([("Variable", "Unit", "Values", "Least", "Median", "Greatest"), *rows])
    else:
        click.echo("There are positions only, with no measured values.")
