"""Data sets made from your own data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal.windows import tukey
from sklearn.utils import Bunch

from seisest._core.traces import Traces, as_rows
from seisest._utils.describe import digest
from seisest._utils.units import check_dt
from seisest._utils.validation import Seed, as_generator
from seisest.datasets._noise import Noise, add_noise
from seisest.datasets._section import Target, make_section
from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_rms, restore_mutes
from seisest.dsp.core.signal_noise import Spectrum, estimate_spectrum
from seisest.dsp.core.spectra import edge_tapers, padded_length, wavelet_from_spectrum
from seisest.dsp.denoising.data_noise import MIN_TIMES, DataNoise, can_be_measured
from seisest.dsp.denoising.godec import learned_denoiser, split_at_defaults
from seisest.dsp.denoising.learned import Noise as Kind
from seisest.dsp.denoising.risk import SHARED_RANGE, Probe, plausible_noise
from seisest.dsp.transforms.stft import STFT, filter_fk, frame_length
from seisest.io._containers import as_traces

_ERROR_SMOOTHING = 0.7
# The estimate's error is drawn at this share of its amplitude. More would look like shared noise.
_ERROR_SHARE = 0.7
_PHASE_SPREAD = 0.8
# The patches in which spectra are measured, in dominant periods and in traces.
_PATCH_PERIODS = 5
_PATCH_TRACES = 32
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

# With a given wavelet and no attenuation, the sample interval changes nothing.
_ANY_DT = 0.001


# Random signal with the local character of a section's own, for `make_twin`.
#
# Denoisers split the data D into an estimate L and a rest R. L alone would be too tidy a truth, and
# one that the same denoisers find too easily. The split is uncertain, so we add a random draw of
# its error.
#
# In one cell of a local spectrum, let the signal have power S and the noise N. A Wiener estimate is
# ``L = g D`` with ``g = S / (S + N)``, and ``|D|^2`` averages ``S + N``. So the power of its error
# is known without S or N::
#
#     Re(L conj(R)) = g (1 - g) (S + N) = S N / (S + N)
#
# Sections here have unit rms.


def draw_signal(signal: Array, noise: Array, period: float, rng: np.random.Generator) -> Array:
    """New waveforms on the same dips, faults and amplitudes."""
    n_times = signal.shape[1]

    def colour(planes: list[Array], weights: Array, _: slice) -> Array:
        white, estimate, rest = planes
        power = (estimate * rest.conj()).real
        power = gaussian_filter(power, _ERROR_SMOOTHING, mode=("wrap", "mirror", "mirror"))
        return white * np.sqrt(power.clip(min=0)) / np.linalg.norm(weights)

    white = rng.standard_normal(signal.shape)
    error = filter_fk([white, signal, noise], _stft(period, n_times), _PATCH_TRACES, colour)

    n_fft = padded_length(n_times)
    phase = gaussian_filter1d(rng.standard_normal(n_fft // 2 + 1), _PHASE_SCALE * n_fft / period)
    phase = _PHASE_SPREAD * (phase - phase.mean()) / (phase.std() + TINY)
    phase += rng.uniform(0, 2 * np.pi)
    spectra = fft.rfft(_mirrored(signal + _ERROR_SHARE * error, n_fft))
    return fft.irfft(spectra * np.exp(1j * phase))[:, :n_times]


def _spectrum_without(noise: Array, section: Array) -> Spectrum:
    """The usual estimate takes whatever neighbours share for signal. This one knows the noise."""
    usual = estimate_spectrum(section)
    if not noise.any():
        return usual
    power = (live_rms(noise) / live_rms(section)) ** 2 * estimate_spectrum(noise).total
    signal = np.minimum(usual.signal, usual.total - power).clip(min=0)
    return replace(usual, noise=np.maximum(usual.noise, power), signal=signal)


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
    # The denoisers leave shared noise above the band, where the data has no room for signal. The
    # bound is doubled, so that it does not act within the band.
    trusted = np.minimum(trusted, 2 * data_rms**2 * (data.total - data.noise))
    # They also drop signal that is weak but still measurable over the whole section.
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


@dataclass
class Original:
    """A section, and what all its twins share. Each part is found when it is first needed."""

    traces: Traces

    def __post_init__(self) -> None:
        self.data = self.traces.array
        rows = as_rows(self.data)
        if not rows.any() or rows.shape[1] < MIN_TIMES:
            raise ValueError(
                f"A twin needs live traces of at least {MIN_TIMES} samples to imitate. X has shape "
                f"{rows.shape} and {np.count_nonzero(rows)} samples that are not zero."
            )
        unbiased = without_clear_bias(rows)
        self.rms = live_rms(unbiased)
        self.section = unbiased / np.float64(self.rms)
        self.grid = self.traces.geometry.grid
        self.cube = self.section.reshape(*(self.grid or (1, -1)), rows.shape[1])

    @cached_property
    def noise(self) -> DataNoise:
        """In the units of the traces. It needs enough of them to be measured."""
        return plausible_noise(self.data.reshape(self.cube.shape))

    @cached_property
    def split(self) -> tuple[Array, DataNoise]:
        """An estimate of the signal, and the model of the noise, in units of `rms`."""
        if not can_be_measured(self.cube):
            signal, bursts = split_at_defaults(self.section)
            return signal, DataNoise.of_noise_alone(self.section - signal - bursts, bursts)
        noise = self.noise.scaled(1 / np.float64(self.rms))
        # Each network alone would make a twin that favours it. The risk weighs them without bias.
        parts = noise.bursts, *noise.draw(np.random.default_rng(0))
        probe = Probe(self.section, *map(as_rows, parts))
        networks = [learned_denoiser(self.section, self.grid, kind) for kind in get_args(Kind)]
        outputs = ([denoise(data) for denoise in networks] for data in (probe.data, probe.nudged))
        return probe.best_blend(*outputs), noise

    def twin(self, random_state: Seed, **target: Any) -> Bunch:
        """`target` has the arguments of `make_section` that choose the target."""
        rng, (signal, noise) = as_generator(random_state), self.split
        bursts = as_rows(noise.bursts)
        steady = self.section - bursts
        white, shared = map(as_rows, noise.draw(rng))
        spectrum = _spectrum_without(white + SHARED_RANGE[1] ** 0.5 * shared, steady)
        drawn = restore_mutes(draw_signal(signal, steady - signal, spectrum.period, rng), steady)
        wavelet, reflectivity = factorise(drawn, spectrum, live_rms(steady))

        # Mirrored margins let the traces end in the middle of a reflection, as the original's do.
        margin = len(wavelet) // 2
        padded = np.pad(reflectivity, ((0, 0), (margin, margin)), mode="symmetric")
        model = make_section(padded, dt=_ANY_DT, wavelet=wavelet, margin=margin, **target)
        model.shared_noise = shared
        model.data += white + shared
        model.data += np.roll(bursts, rng.integers(len(bursts)), axis=0)
        original = self.data
        for name in "data", "target", "clean", "reflectivity", "shared_noise":
            muted = restore_mutes(self.rms * model[name], as_rows(original))
            model[name] = muted.reshape(original.shape)
        model.dt = self.traces.geometry.dt
        kind, scale = target.get("target", "clean"), target.get("target_scale", 1)
        model.twin_of = (
            f"{digest(as_rows(original))} {kind} {scale:g} {target.get('keep_lows', False)}"
        )
        return model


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
    the same level and colour, also where neighbours share it. Waveforms and noise are new for each
    seed. Whatever is continuous over many traces counts as signal, multiples and ground roll too,
    and the wavelet has zero phase.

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
        As from `make_section`, in the amplitude units of `X`. Its ``shared_noise`` is the part of
        the noise that neighbours share. Its ``twin_of`` is a fingerprint of `X`, by which a stored
        study knows it.

    Examples
    --------
    >>> from seisest.datasets import make_twin
    >>> from seisest import datasets, metrics
    >>> twin = make_twin(datasets.make_layers(snr=3, random_state=0).data, random_state=0)
    >>> round(metrics.snr(twin.target, twin.data))
    3
    """
    check_dt(dt)
    options = {"target": target, "target_scale": target_scale, "keep_lows": keep_lows}
    return Original(as_traces(X, dt=dt)).twin(random_state, **options)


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
