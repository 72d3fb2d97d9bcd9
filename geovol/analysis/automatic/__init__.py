"""The default model and search, chosen from the samples alone. See docs/automatic.md."""

from geovol.analysis.automatic.choices import fit_automatic
from geovol.analysis.automatic.search import choose_search

__all__ = ["choose_search", "fit_automatic"]
