"""
A cube with missing traces
==========================

Fill and denoise a cube that lacks a third of its traces, and look at a time slice.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from seisest import GoDecDenoiser, TraceInterpolator, datasets

model = datasets.make_cube(snr=3, random_state=0)
is_live = np.random.default_rng(0).random(model.data.shape[:2]) > 1 / 3
recorded = model.data * is_live[..., None]
restored = make_pipeline(TraceInterpolator(), GoDecDenoiser()).fit_transform(recorded)

panels = {"Input": recorded, "Filled and denoised": restored, "Truth": model.target}
figure, axes = plt.subplots(1, 3, figsize=(11, 4.3), sharey=True, layout="constrained")
clip = 3 * model.target.std()
for ax, (title, cube) in zip(axes, panels.items(), strict=True):
    ax.imshow(cube[..., 64], "RdBu_r", vmin=-clip, vmax=clip)
    ax.set(title=title, xlabel="Crossline")
axes[0].set_ylabel("Inline")
figure.savefig("cube.png")
