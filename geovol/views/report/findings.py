"""What a run found out about one variable, or about one group of its samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

    from geovol.models.model import Model
    from geovol.models.search import Search


@dataclass(frozen=True, eq=False)
class Finding:
    """`fitted` says whether the model was fitted to `values`; None if that is not known."""

    label: str
    values: xr.DataArray
    model: Model | None = None
    search: Search | None = None
    fitted: bool | None = None
    validation: xr.Dataset | None = None  # as from cross_validate
    answer: xr.Dataset | None = None  # as from threshold_volume
