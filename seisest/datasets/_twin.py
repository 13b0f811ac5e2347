"""Data sets made from your own data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal.windows import tukey
from sklearn.utils import Bunch

from seisest._core.traces import as_rows
from seisest._utils.describe import digest
from seisest._utils.units import check_dt
from seisest._utils.validation import Seed, as_generator
from seisest.datasets._noise import Noise, add_noise
from seisest.datasets._section import Target, make_section
from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask, live_rms, restore_mutes
from seisest.dsp.core.signal_noise import Spectrum, estimate_spectrum
from seisest.dsp.core.spectra import edge_tapers, padded_length, wavelet_from_spectrum
from seisest.dsp.denoising.godec import split_at_defaults
from seisest.dsp.transforms.stft import STFT, filter_fk, frame_length
from seisest.io._containers import as_traces

_ERROR_SMOOTHING = 0.7
_PHASE_SPREAD = 0.8
# The patches in which spectra are measured, in dominant periods and in traces.
_PATCH_PERIODS = 5
_PATCH_TRACES = 32
# The noise's power is averaged over Gaussians of this many traces, frames and bins, so that the new
# noise does not copy the pattern of the old.
_NOISE_SMOOTHING = (12, 2, 0.7)
# Added to a cell's live share, so that the noise is not raised without bound inside a mute.
_MIN_EXPOSURE = 1e-3
# The random phase changes over this share of the dominant frequency.
_PHASE_SCALE = 0.4

_WAVELET_PERIODS = 6
_WAVELET_TAPER = 0.8
# The drawn signal counts as reflections above this share of the noise's power. Below, it is mostly
# what the denoiser let through.
_TRUSTED_SNR = 0.15
# The signal also needs this share of its own peak power. Below, its spectrum is leakage.
_TRUSTED_LEVEL = 1e-3

_TREND_TRACES = 8
_TREND_PERIODS = 2
# This share of the mean power is added to the trend, so that silence is not raised.
_TREND_FLOOR = 0.1
# Harmonics fade over this many dominant periods at the trace ends, whose step is no reflector.
_EDGE_PERIODS = 2
# Below the band, harmonics count as having this share of their peak power. They have next to
# nothing there, and a lower floor would raise their errors.
_LOW_HARMONICS_FLOOR = 0.03
# The harmonics' floor above the band, where they are real and fall steeply.
_HIGH_HARMONICS_FLOOR = 1e-8

_MIN_TIMES = 32
# With a given wavelet and no attenuation, the sample interval changes nothing.
_ANY_DT = 0.001


# Random signal and noise with the local character of a section's own, for `make_twin`.
#
# A denoiser splits the data D into an estimate L and a rest R. L alone would be too tidy a truth,
# and one that the same denoiser finds too easily. The split is uncertain, so we add a random draw
# of its error.
#
# In one cell of a local spectrum, let the signal have power S and the noise N. A Wiener estimate is
# ``L = g D`` with ``g = S / (S + N)``, and ``|D|^2`` averages ``S + N``. So, on average::
#
#     Re(L conj(R)) = g (1 - g) (S + N) = S N / (S + N)    (1) the power of the estimate's error
#     Re(R conj(D)) = (1 - g) (S + N)   = N                (2) the power of the noise
#
# Neither needs S or N to be known. Sections here have unit rms.


def draw_signal(signal: Array, noise: Array, period: float, rng: np.random.Generator) -> Array:
    """New waveforms on the same dips, faults and amplitudes."""
    n_times = signal.shape[1]

    def colour(planes: list[Array], weights: Array, _: slice) -> Array:
        white, estimate, rest = planes
        power = (estimate * rest.conj()).real  # equation (1)
        power = gaussian_filter(power, _ERROR_SMOOTHING, mode=("wrap", "mirror", "mirror"))
        return white * np.sqrt(power.clip(min=0)) / np.linalg.norm(weights)

    white = rng.standard_normal(signal.shape)
    error = filter_fk([white, signal, noise], _stft(period, n_times), _PATCH_TRACES, colour)

    n_fft = padded_length(n_times)
    phase = gaussian_filter1d(rng.standard_normal(n_fft // 2 + 1), _PHASE_SCALE * n_fft / period)
    phase = _PHASE_SPREAD * (phase - phase.mean()) / (phase.std() + TINY)
    phase += rng.uniform(0, 2 * np.pi)
    spectra = fft.rfft(_mirrored(signal + error, n_fft))
    return fft.irfft(spectra * np.exp(1j * phase))[:, :n_times]


def draw_noise(
    signal: Array, noise: Array, live: Array, period: float, rng: np.random.Generator
) -> Array:
    """Gaussian noise whose level and colour vary over the section as those of `noise` do."""
    stft = _stft(period, noise.shape[1])
    power = (stft.forward(noise) * stft.forward(signal + noise).conj()).real  # equation (2)
    power = gaussian_filter(power, _NOISE_SMOOTHING).clip(min=0)
    exposure = gaussian_filter(stft.frames(live).mean(axis=-1, keepdims=True), _NOISE_SMOOTHING)
    white = stft.forward(rng.standard_normal(noise.shape))
    return stft.inverse(white * np.sqrt(power / (exposure + _MIN_EXPOSURE)), noise.shape[1])


def factorise(signal: Array, data: Spectrum, data_rms: float) -> tuple[Array, Array]:
    """A zero-phase wavelet with a peak of 1, and a white reflectivity, that together give `signal`.

    Within the signal's band, the reflectivity is the signal over the wavelet. Outside, it is the
    signal's harmonics, which follow the same events, scaled to make up a power of 1.
    """
    n_times = signal.shape[1]
    n_fft = 2 * (len(data.total) - 1)
    own = live_rms(signal) ** 2 * estimate_spectrum(signal).total
    noise = data_rms**2 * data.noise
    trusted = own / (1 + (_TRUSTED_SNR * noise / own) ** 2)
    # The denoiser drops signal that is weak but still measurable over the whole section.
    power = np.maximum(trusted, data_rms**2 * data.signal) + TINY
    damping = np.maximum(_TRUSTED_SNR * noise, _TRUSTED_LEVEL * power.max())
    inverse = np.sqrt(power / (power**2 + damping**2)).clip(max=1 / np.sqrt(own))

    harmonics, harmonic_power = _harmonics(signal, data.period, n_fft)
    missing_power = (1 - own * inverse**2).clip(min=0)
    in_band = fft.rfft(_mirrored(signal, n_fft)) * inverse
    # A quarter turn makes the two parts add in power, not in amplitude.
    outside = 1j * fft.rfft(harmonics) * np.sqrt(missing_power / harmonic_power)
    reflectivity = fft.irfft(in_band + outside)[:, :n_times]

    half_length = min(round(_WAVELET_PERIODS * data.period), n_times // 2)
    wavelet = wavelet_from_spectrum(np.sqrt(power), half_length)
    wavelet *= tukey(len(wavelet), _WAVELET_TAPER)
    return wavelet / wavelet.max(), wavelet.max() * reflectivity


def _harmonics(signal: Array, period: float, n_fft: int) -> tuple[Array, Array]:
    """The signed square of the signal, on `n_fft` samples, and its power spectrum."""
    n_times = signal.shape[1]
    mirrored = _mirrored(signal, n_fft)
    # Dividing by the envelope's trend keeps the decay of amplitudes from being squared as well.
    trend = gaussian_filter(mirrored**2, (_TREND_TRACES, _TREND_PERIODS * period))
    trend = np.sqrt(trend + _TREND_FLOOR * np.mean(signal**2) + TINY)
    edges = np.pad(edge_tapers(signal, _EDGE_PERIODS * period), ((0, 0), (0, n_fft - n_times)))
    harmonics = mirrored * np.abs(mirrored) / trend * edges

    power = live_rms(harmonics) ** 2 * estimate_spectrum(harmonics[:, :n_times]).total
    below = slice(power.argmax())
    power[below] = power[below].clip(min=_LOW_HARMONICS_FLOOR * power.max())
    return harmonics, power.clip(min=_HIGH_HARMONICS_FLOOR * power.max())


def _mirrored(section: Array, n_fft: int) -> Array:
    """Padded with its mirror image. Zeros would leave a step, which filtering would spread."""
    return np.pad(section, ((0, 0), (0, n_fft - section.shape[1])), mode="symmetric")


def _stft(period: float, n_times: int) -> STFT:
    return STFT(frame_length(_PATCH_PERIODS * period, n_times))


# Data sets made from your own data.


def make_twin(
    X: ArrayLike,
    *,
    dt: float | None = None,
    target: Target = "clean",
    target_scale: float = 1.0,
    keep_lows: bool = False,
    random_state: Seed = None,
) -> Bunch:
    """A synthetic with a known target that resembles `X`, to tune on in its place.

    It has the section's wavelet spectrum, decay, dips, continuity, mutes and bursts, and noise of
    the same level and colour. Waveforms and noise are new for each seed. Whatever is continuous
    from trace to trace counts as signal, multiples and ground roll too, and the wavelet has zero
    phase.

    Parameters
    ----------
    X : line, cube, Section or DataArray
        In spatial order. About 128 traces are enough, or 32 by 32, and keep the tuning quick.
    dt : float, optional
        Sample interval in seconds. It is only passed on.
    target, target_scale, keep_lows, random_state
        See `make_section`.

    Returns
    -------
    Bunch
        As from `make_section`, in the amplitude units of `X`. Its ``twin_of`` is a fingerprint of
        `X`, by which a stored study knows it.

    Examples
    --------
    >>> from seisest.datasets import make_twin
    >>> from seisest import datasets, metrics
    >>> twin = make_twin(datasets.make_layers(snr=3, random_state=0).data, random_state=0)
    >>> round(metrics.snr(twin.target, twin.data))
    3
    """
    check_dt(dt)
    traces = as_traces(X, dt=dt)
    shape, original = traces.array.shape, as_rows(traces.array)
    if not original.any() or original.shape[1] < _MIN_TIMES:
        raise ValueError(
            f"A twin needs live traces of at least {_MIN_TIMES} samples to imitate. X has shape "
            f"{original.shape} and {np.count_nonzero(original)} samples that are not zero."
        )
    rng = as_generator(random_state)
    unbiased = without_clear_bias(original)
    rms = live_rms(unbiased)
    section = unbiased / np.float64(rms)
    signal, bursts = split_at_defaults(section, traces.geometry.grid)
    noise, spectrum = section - signal - bursts, estimate_spectrum(section - bursts)
    drawn = restore_mutes(draw_signal(signal, noise, spectrum.period, rng), section)
    wavelet, reflectivity = factorise(drawn, spectrum, live_rms(section - bursts))

    # Mirrored margins let the traces end in the middle of a reflection, as the original's do.
    margin = len(wavelet) // 2
    model = make_section(
        np.pad(reflectivity, ((0, 0), (margin, margin)), mode="symmetric"),
        dt=_ANY_DT,
        wavelet=wavelet,
        target=target,
        target_scale=target_scale,
        keep_lows=keep_lows,
        margin=margin,
    )
    model.data += draw_noise(signal, noise, live_mask(section), spectrum.period, rng)
    model.data += np.roll(bursts, rng.integers(len(section)), axis=0)
    for name in "data", "target", "clean", "reflectivity":
        model[name] = restore_mutes(rms * model[name], original).reshape(shape)
    model.dt = traces.geometry.dt
    model.twin_of = f"{digest(original)} {target} {target_scale:g} {keep_lows}"
    return model


def make_noisy(
    X: ArrayLike,
    *,
    snr: float | None = 0.0,
    noise: Noise = "white",
    random_state: Seed = None,
    **facts: Any,
) -> Bunch:
    """Your own section as the target, and the same with noise as the data.

    Parameters
    ----------
    X : line, cube, Section or DataArray
        Whatever noise it has already becomes part of the target. Its mutes stay zero.
    snr, noise, random_state
        See `add_noise`.
    **facts
        Put in the Bunch as they are, such as ``dt``.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.datasets import make_noisy
    >>> from functools import partial
    >>> from seisest import FXDecon, compare
    >>> mine = partial(make_noisy, np.tile(np.sin(np.arange(200) / 2), (20, 1)), snr=6)
    >>> len(compare([FXDecon()], {"mine": mine}, n_repeats=2))
    4
    """
    traces = as_traces(X)
    section = traces.samples
    has_pattern = not isinstance(noise, str) or noise in ("migrated", "footprint")
    is_spatial = has_pattern and traces.geometry.bins is not None
    clean = traces.array if is_spatial else section
    added = add_noise(clean, snr, noise=noise, random_state=random_state) - clean
    added = traces.from_bins(added) if is_spatial else added
    if (audible := restore_mutes(added, section)).any():
        wanted, found = (np.linalg.norm(x.astype(float)) for x in (added, audible))
        added = audible * float(wanted / found)
    if traces.geometry.dt:
        facts = {"dt": traces.geometry.dt} | facts
    data = traces.with_samples(section + added).array
    target = traces.with_samples(section.copy()).array
    return Bunch(data=data, target=target, target_kind="clean", **facts)
