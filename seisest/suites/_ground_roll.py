"""The suite on ground roll, with the two usual filters as rivals."""

from functools import partial
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution
from scipy import fft
from scipy.ndimage import gaussian_filter1d

import seisest as se
from seisest import datasets
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import TINY, Array
from seisest.suites._suite import Suite


class HighPass(SectionTransformer):
    """A zero-phase Butterworth filter, with its corner in hertz."""

    def __init__(self, corner: float = 20.0, order: float = 8.0, dt: float | None = None) -> None:
        self.corner = corner
        self.order = order
        self.dt = dt

    def search_space(self) -> SearchSpace:
        corners = FloatDistribution(2, 60, log=True)
        return {"corner": corners, "order": FloatDistribution(4, 16, log=True)}

    def _fit(self, section: Array) -> None:
        self.frequencies_ = fft.rfftfreq(2 * section.shape[1], self._sample_interval) + 1e-3

    def _transform(self, section: Array) -> Array:
        gains = 1 / (1 + (self.corner / self.frequencies_) ** self.order)
        return fft.irfft(fft.rfft(section, 2 * section.shape[1]) * gains)[:, : section.shape[1]]


class Fan(HighPass):
    """An f-k fan on the nearest regular offsets, inside an optional gain, and then a high-pass."""

    def __init__(
        self,
        velocity: float = 2000.0,
        has_gain: bool = True,
        corner: float = 5.0,
        order: float = 8.0,
        offsets: Any = None,
        dt: float | None = None,
    ) -> None:
        super().__init__(corner, order, dt)
        self.velocity = velocity
        self.has_gain = has_gain
        self.offsets = offsets

    def search_space(self) -> SearchSpace:
        fan = {"velocity": FloatDistribution(800, 16000, log=True)}
        return super().search_space() | fan | {"has_gain": CategoricalDistribution([True, False])}

    def _transform(self, section: Array) -> Array:
        offsets, n_times = np.asarray(self._geometry.offsets), section.shape[1]
        step = np.ptp(offsets) / (len(offsets) - 1)
        step = (
            step if np.diff(np.sort(offsets)).min() < step / 2 else np.diff(np.sort(offsets)).min()
        )
        distances = np.abs(np.arange(offsets.min(), offsets.max() + step, step)[:, None] - offsets)
        gain = np.sqrt(gaussian_filter1d(section**2, n_times / 40)) + 1e-3 * section.std() + TINY
        gain = gain if self.has_gain else 1
        shape = 2 * len(distances), 2 * n_times
        slowness = np.abs(fft.fftfreq(shape[0], step))[:, None] / self.frequencies_
        spectrum = fft.rfft2((section / gain)[distances.argmin(axis=1)], shape)
        passed = fft.irfft2(spectrum / (1 + (slowness * self.velocity) ** 6))
        return super()._transform(gain * passed[distances.argmin(axis=0), :n_times])


def ground_roll_suite() -> Suite:
    shot = datasets.make_shot_gather
    irregular = np.sort(np.random.default_rng(0).uniform(-900, 900, 64))
    return Suite(
        about="SNR in dB against the reflections, under ground roll that is 15 dB stronger.",
        cases={
            "aliased": shot,
            "irregular": partial(shot, offsets=irregular, scattering=0.3),
            "scattered": partial(shot, scattering=1),
            "coarse": partial(shot, offsets=60 * np.r_[-16:0, 1:25], scattering=0.5),
            "dense": partial(shot, offsets=8 * np.arange(1, 65)),
            "CMP gather": partial(datasets.make_cmp_gather, ground_roll=15, snr=20, target="clean"),
        },
        quick_cases={"32 traces": partial(shot, offsets=25 * np.arange(1, 33), n_times=300)},
        methods={"High-pass": HighPass(), "f-k fan": Fan()},
        untuned={"GroundRollFilter": se.GroundRollFilter()},
        metrics=["snr"],
        sweep=(0, 10, 20),
    )
