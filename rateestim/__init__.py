"""Fit, compare, test and forecast models of the short-term interest rate.

The public names are listed in ``__init__.pyi`` and load on first use, so that importing the
package, and ``rateestim --help``, cost nothing.
"""

import lazy_loader

from rateestim import moved

moved.install()

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
