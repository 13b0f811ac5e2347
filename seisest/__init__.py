"""scikit-learn style estimators for reflection-seismic data."""

import lazy_loader

__version__ = "0.4.0"

# The exports are listed in __init__.pyi. Each loads on first use, so the command line starts fast.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
