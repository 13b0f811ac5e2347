from ._images import psnr as psnr
from ._images import rmse as rmse
from ._images import ssim as ssim
from ._no_truth import leakage as leakage
from ._no_truth import local_similarity as local_similarity
from ._no_truth import ringing as ringing
from ._resolution import reflectivity_correlation as reflectivity_correlation
from ._resolution import thinnest_bed as thinnest_bed
from ._resolution import wavelet_snr as wavelet_snr
from ._sections import correlation as correlation
from ._sections import neighbor_correlation as neighbor_correlation
from ._sections import scaled_snr as scaled_snr
from ._sections import snr as snr
from ._sections import spectral_bandwidth as spectral_bandwidth
from ._sections import spectral_centroid as spectral_centroid
from ._time_frequency import (
    instantaneous_frequency_correlation as instantaneous_frequency_correlation,
)
from ._time_frequency import renyi_entropy as renyi_entropy
from ._time_frequency import time_frequency_correlation as time_frequency_correlation
from ._velocity import velocity_error as velocity_error
from ._wells import well_correlation as well_correlation
from ._wells import well_correlation_by_band as well_correlation_by_band
from ._wells import well_gain as well_gain
