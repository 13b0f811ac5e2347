"""What the estimators that filter in Gaussian windows share."""

from typing import Literal

from optuna.distributions import FloatDistribution

from seisest._utils import limits
from seisest._utils.units import to_hertz, to_seconds, window_samples
from seisest._utils.validation import check_number, is_auto
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.transforms.gabor import Gabor, GaborFilter


class GaborEstimator(SectionTransformer):
    """Base of the filters with a response for each time. A subclass sets the last two members."""

    _depends_on_start_time = True
    window: float | Literal["auto"]
    n_periods: float
    smoothing: float
    _filter: GaborFilter
    response_: Array

    def search_space(self) -> SearchSpace:
        space = super().search_space() | {"smoothing": FloatDistribution(0.5, 4.0, log=True)}
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(1.0, 6.0, log=True)
        return space

    def _windows(self, section: Array) -> Gabor:
        """Also sets `times_` and `frequencies_`."""
        check_number(self.smoothing, "smoothing", above=0, at_most=limits.SMOOTHING)
        sigma = window_samples(section, self.window, self.n_periods, self._sample_interval)
        gabor = Gabor.fitting(sigma, section.shape[1])
        centres = gabor.centres(gabor.n_frames(section.shape[1]))
        self.times_ = to_seconds(centres, self._sample_interval)
        self.frequencies_ = to_hertz(gabor.frequencies, self._sample_interval)
        return gabor

    def _transform(self, section: Array) -> Array:
        return self._filter.apply(without_clear_bias(section), self.response_)
