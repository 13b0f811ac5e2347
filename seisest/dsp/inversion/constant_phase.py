"""The constant phase rotation that makes a section spikiest, and whether it could be chance.

The angle maximises the kurtosis of the whitened, rotated traces (van der Baan, 2008).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import Array
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import edge_tapers

# Kurtosis is measured after whitening down to this share of the peak power.
_WATER_LEVEL = 0.01
# Blocks this many dominant periods long count as independent evidence. All traces share one block,
# because neighbouring traces repeat the same geology.
_BLOCK_PERIODS = 2
# Amplitudes are levelled over this many periods, so that decay does not pass for spikiness.
_GAIN_PERIODS = 16
# A rotation is believed if Gaussian reflectivity would give as clear a one this rarely.
_FALSE_ALARM_RATE = 0.005
_ANGLES = np.radians(np.arange(-90, 90, 2))


@dataclass(frozen=True)
class Rotation:
    angle: float
    """The wavelet's phase in radians, up to polarity."""
    is_significant: bool
    kurtosis: float
    """The kurtosis of the whitened section, above a Gaussian's."""


def find_rotation(traces: Array, spectrum: Spectrum) -> Rotation:
    n_times = traces.shape[1]
    signal = spectrum.signal
    damping = spectrum.noise.clip(min=_WATER_LEVEL * signal.max())
    n_fft = 2 * (len(signal) - 1)
    edges = edge_tapers(traces, spectrum.period)
    whitened = fft.rfft(traces * edges, n_fft) * np.sqrt(signal) / (signal + damping)
    analytic = fft.ifft(whitened, n_fft)[:, :n_times]

    live = live_mask(traces)
    power, exposure = (
        gaussian_filter1d(values.sum(axis=0, dtype=float), _GAIN_PERIODS * spectrum.period)
        for values in (np.abs(analytic) ** 2 * live, live)
    )
    if not power.any():
        return Rotation(0.0, False, 0.0)
    analytic *= live * np.sqrt(exposure / (power + 1e-6 * power.max()))

    # The fourth power of a rotated signal is a constant plus two harmonics of the angle.
    first = (np.abs(analytic) ** 2 * analytic**2).sum(axis=0) / 2
    second = (analytic**4).sum() / 8
    moments = (first.sum() * np.exp(-2j * _ANGLES) + second * np.exp(-4j * _ANGLES)).real
    angle = float(_ANGLES[moments.argmax()])
    rotated = (analytic[live] * np.exp(-1j * angle)).real

    starts = np.arange(0, n_times, round(_BLOCK_PERIODS * spectrum.period))
    kurtosis = float(np.mean(rotated**4) / np.mean(rotated**2) ** 2 - 3)
    return Rotation(angle, _agree_in_direction(np.add.reduceat(first, starts)), kurtosis)


def _agree_in_direction(votes: Array) -> bool:
    """Rayleigh's test, with weights evened out so that no one reflector decides."""
    votes = votes[votes != 0]
    votes = votes / np.sqrt(np.abs(votes))
    resultant = np.abs(votes.sum()) ** 2
    return bool(resultant > -np.log(_FALSE_ALARM_RATE) * np.sum(np.abs(votes) ** 2))
