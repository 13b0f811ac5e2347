"""
Sharpening
==========

Sharpen a noisy, attenuated section along its beds, as far as it goes without ringing.
"""

import matplotlib.pyplot as plt

from seisest import GaborScaleFilter, datasets, plotting

model = datasets.make_layers(frequency=30, q=80, snr=5, target_scale=1.5, random_state=3)
sharpen = GaborScaleFilter(scale="auto", along_beds=True)

sections = {
    "Input": model.data,
    "Output": sharpen.fit_transform(model.data),
    "Truth, 1.5 times sharper": model.target,
}
figure, axes = plt.subplots(1, 4, figsize=(13, 4.2), layout="constrained")
for ax, (title, section) in zip(axes, sections.items(), strict=False):
    plotting.plot_section(section[:, :300], dt=model.dt, title=title, colorbar=False, ax=ax)
plotting.plot_spectra(sections, dt=model.dt, range_db=40, ax=axes[3]).set_xlim(0, 130)
figure.savefig("resolution.png")
