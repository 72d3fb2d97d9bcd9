from ._version import __version__ as __version__
from .messages import GeovolError as GeovolError
from .messages import GeovolWarning as GeovolWarning
from .readers.examples import load_example as load_example
from .readers.samples import read_samples as read_samples
from .writers.opening import open_volume as open_volume
