"""
The noise of a migrated stack
=============================

Migration leaves noise that neighbouring traces share. A classical denoiser takes it for signal.
"""

import matplotlib.pyplot as plt

from seisest import GoDecDenoiser, LearnedDenoiser, datasets, metrics, plotting

model = datasets.make_layers(noise="migrated", snr=6, random_state=0)
panels = {
    "Input": model.data,
    "GoDecDenoiser": GoDecDenoiser().fit_transform(model.data),
    "LearnedDenoiser": LearnedDenoiser(noise="migrated").fit_transform(model.data),
}
titled = {f"{name}, {metrics.snr(model.target, x):.1f} dB": x for name, x in panels.items()}
titled["Removed by LearnedDenoiser"] = model.data - panels["LearnedDenoiser"]

figure, axes = plt.subplots(1, 4, figsize=(13, 4.5), sharey=True, layout="constrained")
clip = 3 * model.target.std()
for ax, (title, section) in zip(axes, titled.items(), strict=True):
    plotting.plot_section(section, dt=model.dt, clip=clip, title=title, colorbar=False, ax=ax)
    ax.label_outer()
figure.savefig("migrated_noise.png")
