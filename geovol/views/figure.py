"""What every figure shares: a canvas that needs no backend, and labels that stay plain text."""

import io

import matplotlib.figure
import xarray as xr


class Figure(matplotlib.figure.Figure):
    """A matplotlib figure that shows itself in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, sized in inches, that leaves pyplot and its backend alone."""
    return Figure(figsize=(width, height), dpi=120, layout="constrained")


def literal(text: object) -> str:
    r"""A user's text, escaped so that matplotlib never reads it as mathematics.

    >>> print(literal("cost in $ per $t"))
    cost in \$ per \$t
    """
    return str(text).replace("$", r"\$")


def units_of(values: xr.DataArray) -> str:
    """The units to print: none for a pure number."""
    units = str(values.attrs.get("units", "")).strip()
    return "" if units == "1" else units


def with_units(text: str, values: xr.DataArray) -> str:
    """`text` followed by the units of `values`, if they have any. Not yet `literal`."""
    return f"{text} ({units})" if (units := units_of(values)) else text


def label_of(values: xr.DataArray) -> str:
    """The name and units of a variable. Not yet `literal`.

    >>> label_of(xr.DataArray([1.0], name="oxygen", attrs={"units": "ml/l"}))
    'oxygen (ml/l)'
    """
    return with_units("value" if values.name is None else str(values.name), values)
