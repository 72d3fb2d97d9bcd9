"""From samples at a latitude, longitude and depth to a kriged 3D volume."""

from importlib import import_module

import lazy_loader
import wrapt

from geovol._version import __version__ as __version__

# Names load on first use (see __init__.pyi), so that `geovol --help` does not wait for xarray.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

wrapt.register_post_import_hook(lambda _: import_module("geovol.accessor"), "xarray")
