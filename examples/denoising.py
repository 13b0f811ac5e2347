"""
Denoising a section
===================

Split a section into signal, bursts and random noise.
"""

import matplotlib.pyplot as plt

from seisest import GoDecDenoiser, datasets, metrics, plotting

model = datasets.make_layers(noise="erratic", snr=-4, random_state=0)
parts = GoDecDenoiser().fit(model.data).decompose(model.data)

panels = {
    "Input, -4 dB": model.data,
    f"Signal, {metrics.snr(model.target, parts.signal):.1f} dB": parts.signal,
    "Sparse part": parts.sparse,
    "Random noise": parts.noise,
}
figure, axes = plt.subplots(1, 4, figsize=(13, 4.5), sharey=True, layout="constrained")
clip = 3 * model.target.std()
for ax, (title, section) in zip(axes, panels.items(), strict=True):
    plotting.plot_section(section, dt=model.dt, clip=clip, title=title, colorbar=False, ax=ax)
    ax.label_outer()
figure.savefig("denoising.png")
