"""
Choosing the window
===================

Tones and bursts that no single window resolves.
"""

import matplotlib.pyplot as plt

from seisest import OptimizedSTransform, datasets, plotting

signal = datasets.make_test_signal("S2")
windows = {"STFT, 20 ms": 0.02, "S-transform": "stockwell", "Learned widths": "optimized"}

figure, axes = plt.subplots(1, 3, figsize=(12, 5), layout="constrained")
for ax, (title, window) in zip(axes, windows.items(), strict=True):
    transform = OptimizedSTransform(dt=signal.dt, window=window)
    plane = transform.fit_transform(signal.data)[0]
    plotting.plot_time_frequency(plane, transform.frequencies_, dt=signal.dt, title=title, ax=ax)
figure.savefig("time_frequency.png")
