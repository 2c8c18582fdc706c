"""Verified closed forms for structured population models.

The names in ``__init__.pyi`` are the public interface; the modules behind them are private. Each
loads on first use, so that the command line starts without sympy.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
