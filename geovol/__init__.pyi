from ._version import __version__ as __version__
from .messages import GeovolError as GeovolError
from .messages import GeovolWarning as GeovolWarning
