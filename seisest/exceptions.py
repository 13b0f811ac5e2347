"""The classes of seisest's warnings, by which they can be filtered or made errors.

Examples
--------
>>> import warnings
>>> from seisest import ScaleFilter, datasets
>>> from seisest.exceptions import RingingWarning
>>> section = datasets.make_spikes(frequency=80, random_state=0).data
>>> with warnings.catch_warnings(action="error", category=RingingWarning):
...     ScaleFilter(3).fit(section)
Traceback (most recent call last):
seisest.exceptions.RingingWarning: scale=3 ...
"""

__all__ = [
    "HeaderWarning",
    "RingingWarning",
    "SeisestWarning",
    "SignalLossWarning",
    "UnreliableResultWarning",
]


class SeisestWarning(UserWarning):
    """Base of every warning that seisest gives."""


class SignalLossWarning(SeisestWarning):
    """Reflections were removed from the data."""


class RingingWarning(SeisestWarning):
    """The output has side lobes that can pass for thin beds."""


class UnreliableResultWarning(SeisestWarning):
    """The data does not support the result, or the result is not what was asked for."""


class HeaderWarning(SeisestWarning):
    """A header is missing, doubtful, or cannot be written."""
