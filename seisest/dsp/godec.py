"""GoDec at its default settings, for methods that need a first idea of the signal."""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.godec_fx import MIN_TRACES, FXGoDec
from seisest.dsp.godec_stft import STFTGoDec
from seisest.dsp.mutes import live_extent, live_rms, live_traces, restore_mutes
from seisest.dsp.spectra import dominant_period
from seisest.dsp.stft import frame_length

WINDOW_PERIODS, WINDOW_TRACES, N_PASSES = 2.5, 24, 2


def split_at_defaults(section: Array) -> tuple[Array, Array]:
    """The signal and the sparse part."""
    window = frame_length(WINDOW_PERIODS * dominant_period(section), section.shape[1])
    extent, amplitude = live_extent(section), live_rms(section)
    traces = section[extent] / amplitude
    solver: FXGoDec | STFTGoDec = STFTGoDec(window, None, 1.0, 1.0, N_PASSES)
    if len(live_traces(traces)) >= MIN_TRACES:
        solver = FXGoDec(window, min(WINDOW_TRACES, len(traces)), None, 1.0, 1.0, N_PASSES)
    parts = np.zeros((2, *section.shape), section.dtype)
    parts[:, extent] = solver.decompose(traces, solver.noise_spectrum(traces))
    return restore_mutes(amplitude * parts[0], section), restore_mutes(
        amplitude * parts[1], section
    )
