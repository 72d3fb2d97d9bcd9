"""How much geovol reads, so that an oversized file is refused before it fills the memory."""

from geovol.messages import GeovolError

MOST_BYTES = 1_000_000_000
MOST_ROWS = 20_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 200_000_000


def check_bytes(size: int, source: str) -> None:
    if size > MOST_BYTES:
        raise GeovolError(
            f"{source} holds more than {MOST_BYTES / 1e9:g} GB, the limit for one file. "
            "Keep only the region and the columns that you need."
        )


def check_shape(rows: int, columns: int, source: str) -> None:
    for count, most, noun in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise GeovolError(
                f"{source} has {count:,} {noun}, and the limit is {most:,}. "
                "Keep only the region and the columns that you need."
            )
