"""
Tying a well
============

Tie a made-up well whose checkshots are 16 ms early, and find the wavelet's phase of 60 degrees.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisest import WellTie, datasets, io, plotting

rng = np.random.default_rng(0)
depth = np.arange(500, 1900, 0.5)
beds = gaussian_filter1d(rng.laplace(size=len(depth) // 8 + 1).repeat(8)[: len(depth)], 1)
velocity = (2200 + 0.5 * depth) * (1 + 0.04 * beds)
density = 310 * velocity**0.25
well = io.Well(
    depth=depth, slowness=1 / velocity, density=density, checkshots=np.array([[500, 0.4]])
)

coefficients = np.diff(np.log(velocity * density)) / 2
model = datasets.make_events(
    times=well.times[1:, None] + 0.016,
    amplitudes=coefficients[:, None],
    n_times=800,
    wavelet=datasets.rotate_phase(datasets.ricker(30, dt=0.002), 60),
    snr=12,
    random_state=0,
)
tie = WellTie(well, dt=model.dt).fit(model.data)
print(f"Phase {tie.phase_:.0f} degrees; validation {tie.validation_correlation_:.2f}")
plotting.plot_tie(tie, model.data).savefig("well_tie.png")
