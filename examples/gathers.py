"""
Cleaning a gather
=================

Remove the multiples from a gather with irregular offsets, and then its noise.
"""

import matplotlib.pyplot as plt
import numpy as np

from seisest import (
    GoDecDenoiser,
    MoveoutCorrected,
    NMOCorrection,
    RadonDemultiple,
    datasets,
    plotting,
)

offsets = np.sort(np.random.default_rng(0).uniform(100, 2400, 60))
gather = datasets.make_ray_gather(
    offsets=offsets, water_time=0.9, sea_floor=0.6, statics=0, random_state=0
)
geometry = {"offsets": offsets, "dt": gather.dt}

demultiple = RadonDemultiple(**geometry)
primaries = demultiple.fit_transform(gather.data)
picks = demultiple.velocities_
clean = MoveoutCorrected(GoDecDenoiser(), picks, **geometry).fit_transform(primaries)

nmo = NMOCorrection(picks, **geometry).fit(gather.data)
panels = {
    "Input": gather.data,
    "Without multiples": primaries,
    "And without noise": clean,
    "Truth": gather.clean,
}
figure, axes = plt.subplots(1, 4, figsize=(12, 5), sharey=True, layout="constrained")
clip = 2 * gather.primaries.std()
for ax, (title, section) in zip(axes, panels.items(), strict=True):
    flat = nmo.transform(section)
    plotting.plot_section(flat, dt=gather.dt, clip=clip, title=title, colorbar=False, ax=ax)
    ax.set_ylim(3, 0.7)
    ax.label_outer()
figure.suptitle("Shown after NMO")
figure.savefig("gathers.png")
