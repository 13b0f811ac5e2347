"""
A gas shadow on a map
=====================

Beneath a gas lens only the low frequencies stay bright, so a blend shows its shadow in orange.
"""

import matplotlib.pyplot as plt
import numpy as np

from seisest import SpectralAttribute, datasets, io, plotting

# A line through the lens, turned about the lens's centre, makes a cube with a dome.
line = datasets.make_gas_sand(n_traces=129, snr=None, random_state=0)
inlines, crosslines = np.indices((60, 80))
traces = (64 + np.hypot(1.5 * (inlines - 26), crosslines - 46).round().astype(int)).clip(max=128)
cube = datasets.add_noise(line.data[traces], 15, random_state=0)

# The horizon follows the dome. Your own comes from io.read_horizon("top_sand.txt").
times = 0.45 + (traces / 64 - 1) ** 2 / 30
horizon = io.Horizon(inlines.ravel(), crosslines.ravel(), times.ravel())

at_sand = horizon.extract(cube, window=(-0.01, 0.03), dt=line.dt)
bands = [SpectralAttribute("iso_frequency", frequency=frequency) for frequency in (12, 30, 50)]
below = [horizon.extract(cube, window=(0.08, 0.2), attribute=band, dt=line.dt) for band in bands]

figure, axes = plt.subplots(1, 3, figsize=(15, 4.6), layout="constrained")
plotting.plot_section(cube[26], dt=line.dt, title="Inline 26", ax=axes[0])
plotting.plot_map(at_sand, title="At the sand", ax=axes[1])
plotting.plot_blend(below, title="80 to 200 ms beneath it", ax=axes[2])
figure.savefig("gas_map.png")
