"""Search for places near you without telling anyone where you are.

The public interface is the list in `__init__.pyi`; every submodule is private. Names load on
first use, so that a search does not pay for importing the solver or the server.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
