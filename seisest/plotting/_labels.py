"""Axis labels, which count in samples when there is no sample interval."""


def time_label(dt: float | None) -> str:
    return "Sample" if dt is None else "Time (s)"


def frequency_label(dt: float | None) -> str:
    return "Frequency (cycles per sample)" if dt is None else "Frequency (Hz)"
