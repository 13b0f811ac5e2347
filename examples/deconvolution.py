"""
Blind deconvolution
===================

Recover a mixed-phase wavelet, and the reflectors, from noisy data alone.
"""

import matplotlib.pyplot as plt

from seisest import PhaseRetrievalDeconv, datasets, metrics, plotting

wavelet = datasets.rotate_phase(datasets.ricker(40, dt=0.002), 60)
model = datasets.make_layers(reflectivity="sparse", wavelet=wavelet, snr=5, random_state=1)
decon = PhaseRetrievalDeconv()
panels = {"Input": model.data, "Reflectivity": decon.fit_transform(model.data)}

figure, axes = plt.subplots(1, 3, figsize=(12, 4.5), layout="constrained")
for ax, (title, section) in zip(axes, panels.items(), strict=False):
    clip = 0.4 * abs(section).max()
    plotting.plot_section(
        section[:, :300], dt=model.dt, clip=clip, title=title, colorbar=False, ax=ax
    )
for label, samples in ("Truth", wavelet), ("Estimate", decon.wavelet_):
    milliseconds = [2 * (n - len(samples) // 2) for n in range(len(samples))]
    axes[2].plot(milliseconds, samples / abs(samples).max(), label=label)
snr = metrics.wavelet_snr(wavelet, decon.wavelet_)
axes[2].set(title=f"Wavelet, {snr:.0f} dB", xlabel="Time (ms)", xlim=(-50, 50))
axes[2].legend()
figure.savefig("deconvolution.png")
