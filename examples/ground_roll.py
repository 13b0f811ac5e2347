"""
Ground roll on a shot
=====================

Remove aliased, scattered ground roll that is 15 dB stronger than the reflections.
"""

import matplotlib.pyplot as plt

from seisest import GroundRollFilter, datasets, metrics, plotting

shot = datasets.make_shot_gather(scattering=0.5, random_state=0)
output = GroundRollFilter(offsets=shot.offsets, dt=shot.dt).fit_transform(shot.data)

panels = {
    "Input, -15 dB": shot.data,
    f"Output, {metrics.snr(shot.target, output):.1f} dB": output,
    "Removed": shot.data - output,
    "Truth": shot.target,
}
figure, axes = plt.subplots(1, 4, figsize=(13, 4.5), sharey=True, layout="constrained")
clip = 4 * shot.target.std()
for ax, (title, gather) in zip(axes, panels.items(), strict=True):
    plotting.plot_section(gather, dt=shot.dt, clip=clip, title=title, colorbar=False, ax=ax)
    ax.label_outer()
figure.savefig("ground_roll.png")
