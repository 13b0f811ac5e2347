"""GoDec across traces: signal is low-rank in each frequency slice, bursts are sparse in time.

For a section X of unit rms it seeks the signal L and the sparse part S that minimise::

    |X - L - S|^2 + sum over windows and frequencies of limit * rank(Hankel(L)) + penalty(S)

where `limit` is the largest energy that the local noise gives a singular value, and the penalty
spares what is no stronger than on neighbouring traces. As in GoDec (Zhou and Tao, 2011) it solves
for L and S in turn, but both steps shrink smoothly instead of truncating. The stages are:

1. Guess S from the traces' energies alone.
2. `n_passes` times: a pilot L of few plane waves, which has low rank and needs no eigen-solves;
   then S from what that leaves.
3. L at full rank, with the limit lowered where a bolder pilot finds signal.
4. An empirical Wiener filter (Ghael, Sayeed and Baraniuk, 1997) with L as its pilot.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from seisest.dsp import Array
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import fill_dead_traces, live_mask
from seisest.dsp.denoising.bursts import find_bursts, guess_bursts
from seisest.dsp.denoising.fx import filter_fx, panels
from seisest.dsp.denoising.godec_fk import windows_on
from seisest.dsp.denoising.hankel import reduce_rank
from seisest.dsp.denoising.noise_floors import NoiseMeter, NoiseModel, local_colours
from seisest.dsp.transforms.stft import STFT, wiener_fk

# With fewer traces, a Hankel matrix has no singular values to spare for the noise.
MIN_TRACES = 6

# A pilot keeps plane waves from this many times the noise's power. With a lower cut, the passes
# would fit the bursts that they are meant to expose.
_FIRST_CUT, _LAST_CUT = 15.0, 9.0
# The pilot that tells the last pass where there is signal.
_GUIDE_CUT = 3.7
# The last pass scales its threshold by these factors, with and without signal in the pilot.
_THRESHOLD_WITH_SIGNAL = 0.8
_THRESHOLD_WITHOUT = 2.1
# The ratio of pilot power to noise power that lies midway between those two.
_PILOT_MIDPOINT = 0.035
# The Wiener stage's width over the low-rank step's.
_WIENER_WIDTH = 1.5
# The Wiener stage's noise over the fitted noise: below 1, since its pilot has lost power.
_WIENER_NOISE = 0.6
# The Wiener stage's largest share of the output: the two stages err differently.
_WIENER_SHARE = 0.6
# Below this signal-to-noise ratio, the Wiener stage's long windows smear noise into the silence.
_WIENER_MIN_SNR = 0.03
# Above this signal-to-noise ratio, the low-rank step follows curves better.
_WIENER_MAX_SNR = 20.0


@dataclass(frozen=True)
class FXGoDec:
    """The settings of `GoDecDenoiser`, with `window` in samples and `width` in traces."""

    window: int
    width: int
    rank: int | None
    alpha: float
    threshold: float
    n_passes: int

    def noise_spectrum(self, section: Array) -> Array:
        """The usual power of incoherent noise at each frequency of a window."""
        section = section.astype(np.float32, copy=False)
        floors = self._meter.floors(section - self._first_guess(section))
        return np.median(floors[self._meter.unmuted(section)], axis=0)

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part. Neither means anything on dead samples."""
        section = section.astype(np.float32, copy=False)
        live = live_mask(section)
        meter = self._meter
        sparse = self._first_guess(section)
        guess = section - sparse
        floors = meter.floors(guess)
        colours = local_colours(floors, meter.unmuted(section), noise_spectrum)
        noise = meter.model(floors, colours, len(section))
        for number, cut in enumerate(np.geomspace(_LAST_CUT, _FIRST_CUT, self.n_passes)[::-1]):
            pilot = self._pilot(section - sparse, noise, cut)
            bursts = find_bursts((section - pilot) * live, pilot, self.window, self.alpha)
            # A dead sample is an outlier too: this puts the signal in its place.
            sparse = np.where(live, bursts, -pilot)
            # Later passes change the bursts too little to change the noise.
            if number == 0:
                noise = meter.model(
                    meter.floors(section - sparse, (guess, floors)), colours, len(section)
                )
        cleaned = section - sparse
        guide = self._pilot(cleaned, noise, _GUIDE_CUT) if self.n_passes else None
        signal = self._low_rank(cleaned, noise, guide)
        return self._refine(cleaned, signal, noise), sparse

    @property
    def _n_rows(self) -> int:
        return max(3, round(self.width / 3))

    @property
    def _meter(self) -> NoiseMeter:
        return NoiseMeter(self.window, self.width, self._n_rows)

    def _first_guess(self, section: Array) -> Array:
        filled = fill_dead_traces(section)
        bursts = guess_bursts(filled, self.window, self.alpha) if self.n_passes else 0
        return section - filled + bursts

    def _pilot(self, section: Array, noise: NoiseModel, cut: float) -> Array:
        stft, (n_traces, n_times) = STFT(self.window, overlap=2), section.shape
        windows = windows_on(Grid(1, n_traces), self.width)
        powers = noise.across(noise.on_grid(stft, n_times), windows.middles(1))
        limits = cut * self.threshold * powers.reshape(1, len(powers), -1)
        spectra = stft.forward(section)
        cells, tint = spectra.reshape(1, n_traces, -1), np.ones((1, limits.shape[2]))
        return stft.inverse(windows.threshold(cells, limits, tint).reshape(spectra.shape), n_times)

    def _low_rank(self, section: Array, noise: NoiseModel, pilot: Array | None) -> Array:
        stft, n_rows = STFT(self.window), self._n_rows
        # The largest squared singular value that unit noise reaches (Marchenko-Pastur).
        noise_edge = (np.sqrt(n_rows) + np.sqrt(self.width - n_rows + 1)) ** 2
        powers = self.threshold * noise.on_grid(stft, section.shape[1])
        places = list(panels(len(section), self.width))

        def pilot_power(block: slice) -> Array:
            assert pilot is not None
            spectra = stft.forward(pilot[block])
            return spectra.real**2 + spectra.imag**2

        guide = None if pilot is None else by_blocks(pilot_power, *section.shape)

        def filter_panel(slices: Array, number: int) -> Array:
            power = powers[number]
            if guide is not None:
                power = power * _threshold_factor(guide[places[number]].mean(axis=0) / power)
            return reduce_rank(slices, n_rows, noise_edge * power, self.rank or n_rows, power=2)

        return filter_fx(section, stft, self.width, filter_panel)

    def _refine(self, section: Array, signal: Array, noise: NoiseModel) -> Array:
        """Blend in a Wiener filter with larger windows, which finds signal too weak to add rank."""
        stft = STFT(2 * self.window, overlap=2)
        by_panel = _WIENER_NOISE * self.threshold * noise.on_grid(stft, section.shape[1])
        power = noise.across(by_panel, np.arange(len(section)))
        width = 2 * round(_WIENER_WIDTH * self.width / 2)
        refined = wiener_fk(section, signal, stft, width, power)
        energy = np.abs(uniform_filter(signal**2, (3, self.window // 2)))
        snr = energy / (self.threshold * noise.variance(*section.shape))
        share = _WIENER_SHARE * snr / (snr + _WIENER_MIN_SNR) / (1 + snr / _WIENER_MAX_SNR)
        return signal + share * (refined - signal)


def _threshold_factor(pilot_snr: Array) -> Array:
    absence = 1 / (1 + gaussian_filter(pilot_snr, sigma=1) / _PILOT_MIDPOINT)
    return _THRESHOLD_WITH_SIGNAL + (_THRESHOLD_WITHOUT - _THRESHOLD_WITH_SIGNAL) * absence
