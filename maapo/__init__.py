"""Multilevel image thresholding, with every search shown beside the proven optimum.

The names in ``__init__.pyi`` are the public interface; everything else is private. They load on
first use, so importing the package costs nothing.
"""

import lazy_loader

__version__ = "1.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
