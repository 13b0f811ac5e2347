"""The error that every reader raises."""


class FormatError(ValueError):
    """A file is not SEG-Y or SU, or is damaged."""
