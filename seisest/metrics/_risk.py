"""A denoiser's error on data that has no truth."""

from typing import Any, NamedTuple

import numpy as np

from seisest._core import executor
from seisest._core.pipelines import is_built_in, is_frozen, leading_denoisers, steps_of
from seisest._core.traces import Traces
from seisest._utils.validation import Seed, as_generator
from seisest._utils.warnings import holding_warnings
from seisest.dsp.denoising.data_noise import MIN_TIMES, MIN_TRACES, DataNoise, can_be_measured
from seisest.dsp.denoising.risk import Probe, Risk, plausible_noise
from seisest.io._containers import as_traces

N_DRAWS = 3


class EstimatedError(NamedTuple):
    error: float
    uncertainty: float

    def __float__(self) -> float:
        return self.error


def estimated_error(estimator: Any, X: Any, *, random_state: Seed = None) -> EstimatedError:
    """A denoiser's squared error on `X`, over the energy of `X`, without a truth. Lower is better.

    The noise of `X` is modelled without any denoiser, so no method is favoured. Trust the order of
    methods more than the level, which can even be negative. Whatever is continuous or periodic from
    trace to trace counts as signal: multiples, ground roll and footprint too.

    Parameters
    ----------
    estimator : estimator, Pipeline or function
        A copy of it is fitted to `X`. It must keep the wavelet and the amplitudes.
    X : line, cube, Section or DataArray
        With at least 12 neighbouring traces. Of a large cube, a part is enough.
    random_state : int, Generator or RandomState, optional
        Give all methods the same integer, so that they get the same draws of noise.

    Returns
    -------
    EstimatedError
        ``error``, which ``float()`` also gives, and its ``uncertainty``. That covers the scatter of
        the draws, and shared noise of 0.6 to 1.2 times the modelled power. Methods share much of
        it, so use `compare` to learn whether two differ.

    Notes
    -----
    It is the median, over three draws z of the noise, of Stein's estimate::

        |X - bursts - f(X)|^2 - |z|^2 + 2 z . (f(X + 0.2 z) - f(X)) / 0.2

    References
    ----------
    Stein, C. M., 1981. Estimation of the mean of a multivariate normal distribution. The Annals of
    Statistics, 9, 1135-1151.

    Ramani, S., Blu, T., and Unser, M., 2008. Monte-Carlo SURE: A black-box optimization of
    regularization parameters for general denoising algorithms. IEEE Transactions on Image
    Processing, 17, 1540-1554.

    Examples
    --------
    >>> from seisest import FXDecon, datasets, metrics
    >>> noisy = datasets.make_layers(snr=0, random_state=0).data
    >>> round(metrics.estimated_error(lambda X: X, noisy, random_state=0).error, 1)
    0.5
    >>> metrics.estimated_error(FXDecon(), noisy, random_state=0).error < 0.1
    True
    """
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
        raise TypeError(
            "estimated_error takes the method and then the data, such as "
            "estimated_error(FXDecon(), X), since it must run the method several times."
        )
    check_is_denoiser(estimator)
    traces = as_traces(X)
    risks = risks_of(estimator, traces, probes_of(traces, as_generator(random_state), N_DRAWS))
    risk = Risk.median(risks)
    scatter = np.std([each.error for each in risks], ddof=1) / np.sqrt(N_DRAWS)
    doubt = np.abs(risk.across_range() - risk.error).max()
    return EstimatedError(risk.error, float(np.hypot(scatter, doubt)))


def probes_of(
    traces: Traces, rng: np.random.Generator, count: int, known: DataNoise | None = None
) -> list[Probe]:
    """On the rows of `traces`. Unless the noise is `known`, it is measured on the cube, or on each
    line or gather."""
    samples, bins = traces.samples, traces.geometry.bins
    if bins and traces.geometry.grid:
        places = [bins.rows]
    else:
        places = [rows[None] for rows in traces.geometry.lines or traces.groups]
    parts = np.zeros((count, 3, *samples.shape), samples.dtype)
    for rows in places:
        is_there = rows >= 0
        if can_be_measured(cube := samples[rows] * is_there[..., None]):
            noise = known or plausible_noise(cube)
            for each in parts:
                each[:, rows[is_there]] = np.stack([noise.bursts, *noise.draw(rng)])[:, is_there]
    if not parts.any():
        raise ValueError(
            f"The noise of X cannot be measured. That needs {MIN_TRACES} live traces side by side, "
            f"of {MIN_TIMES} samples each. Give more, or score on datasets.make_twin(X)."
        )
    return [Probe(samples, *each) for each in parts]


def risks_of(estimator: Any, traces: Traces, probes: list[Probe]) -> list[Risk]:
    steps, risks = executor.runnable_steps(estimator), []
    run_again = executor.fit_apply if may_learn_noise(estimator) else executor.apply
    with holding_warnings():
        output = executor.fit_apply(steps, traces).samples
        for probe in probes:
            nudged_output = run_again(steps, traces.with_samples(probe.nudged)).samples
            risks.append(probe.risk(output, nudged_output))
    return risks


def may_learn_noise(estimator: Any) -> bool:
    """Whether it must be fitted to the nudged data too. Our own steps learn only a few numbers."""
    steps = steps_of(estimator)
    return not all(is_built_in(step) or is_frozen(step) for step in steps)


def check_is_denoiser(estimator: Any) -> None:
    steps = steps_of(estimator)
    if others := steps[len(leading_denoisers(steps)) :]:
        raise ValueError(
            f"{type(others[0]).__name__} changes the signal on purpose, which estimated_error "
            "would count as error. Give it the denoising steps alone."
        )
