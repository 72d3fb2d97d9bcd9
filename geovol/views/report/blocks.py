"""The pieces that a report is laid out from. All their text is plain; the template escapes it."""

import base64
import io
import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from geovol.messages import GeovolError, warn

# Enough to print sharply across a page, whatever the figure's size in inches.
_PIXELS_ACROSS, _MOST_DPI = 1500, 170
_SCREEN_DPI = 100
_FAILURE = "In the report:"


class Block(NamedTuple):
    """One piece of the page. `kind` names the macro of the template that shows `content`."""

    kind: str
    content: Any
    caption: str = ""


def heading(words: str) -> Block:
    return Block("heading", words)


def text(words: str, look: str = "text") -> Block:
    """`look` is also "answer", "missing" or "code"."""
    return Block(look, words)


def points(items: Sequence[str], caption: str = "") -> list[Block]:
    """A list, or nothing if it would be empty."""
    return [Block("points", list(items), caption)] if items else []


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "", words: int = 1
) -> list[Block]:
    """A table without its empty columns. Numbers follow the first `words` columns."""
    kept = [at for at in range(len(header)) if any("".join(row[at : at + 1]) for row in rows)]
    content = {
        "header": [header[at] for at in kept],
        "rows": [[row[at] for at in kept if at < len(row)] for row in rows],
        "words": sum(at < words for at in kept),
    }
    return [Block("table", content, caption)] if rows else []


def number(value: float, digits: int = 4) -> str:
    """
    >>> number(1737042.0), number(-0.012345, 3), number(float("nan"))
    ('1,737,000', '−0.0123', '')
    """
    if np.isnan(value):
        return ""
    shown = f"{float(f'{value:.{digits}g}') + 0:,.12g}".replace("inf", "∞")
    return shown.replace("-", "−", shown.startswith("-"))


def picture(what: str, draw: Callable[[], Figure], caption: str) -> list[Block]:
    """A figure, or the reason why there is none."""
    return attempt(what, lambda: [Block("picture", _encoded(draw(), what), caption)])


def attempt(what: str, make: Callable[[], list[Block]]) -> list[Block]:
    """Some blocks, or one that says why they could not be made."""
    try:
        with hushed() as notices:
            *blocks, last = make()
    except GeovolError as error:
        return [text(f"{what} could not be made. {error}", "missing")]
    except Exception as error:  # Whatever fails in one part, the others are still worth having.
        reason = f"{what} could not be made ({type(error).__name__}: {error})."
        warn(f"{_FAILURE} {reason}")
        return [text(reason, "missing")]
    return [*blocks, last._replace(caption=" ".join([last.caption, *dict.fromkeys(notices)]))]


@contextmanager
def hushed() -> Iterator[list[str]]:
    """Gather notices instead of printing them, and drop warnings, which the run has given."""
    notices: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        if record.getMessage().startswith("Compiling"):
            return True  # That is news for whoever is waiting, not for a reader.
        notices.append(record.getMessage().partition(" Raise ")[0])  # A reader sets no options.
        return False

    logger = logging.getLogger("geovol")
    logger.filters.insert(0, gather)
    try:
        with warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("always", _FAILURE)
            yield notices
    finally:
        logger.removeFilter(gather)


def _encoded(figure: Figure, what: str) -> dict[str, Any]:
    inches = figure.get_figwidth()
    figure.set_dpi(min(_PIXELS_ACROSS / inches, _MOST_DPI))
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()  # savefig would draw it twice.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    _in_256_colours(image).save(file, "png")
    return {
        "png": base64.b64encode(file.getvalue()).decode(),
        "width": round(inches * _SCREEN_DPI),
        "height": round(figure.get_figheight() * _SCREEN_DPI),
        "title": what,
    }


def _in_256_colours(image: Image.Image) -> Image.Image:
    """A third of the bytes, and no change that shows in bands of flat colour and text."""
    small = image.quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(small.getpalette() or [], (-1, 3))
    palette[np.asarray(small)[0, 0]] = 255  # The paper would come out slightly grey.
    small.putpalette(palette.ravel().tolist())
    return small
