"""Measures of quality. Those that need the truth take ``(target, estimate)``."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
