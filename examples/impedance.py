"""
Impedance from a well
=====================

Invert a noisy faulted line with one well, and draw the result beside the true impedance.
"""

import matplotlib.pyplot as plt

from seisest import ImpedanceInversion, datasets, plotting

model = datasets.make_impedance_line(snr=10, random_state=0)
inversion = ImpedanceInversion(model.well, trace=model.trace, dt=model.dt)
impedance = inversion.fit_transform(model.data)
print(f"Correlation with the log, held out: {inversion.validation_correlation_:.2f}")

figure, axes = plt.subplots(1, 3, figsize=(15, 6), layout="constrained")
plotting.plot_section(model.data, dt=model.dt, title="Stack", ax=axes[0])
plotting.plot_impedance(inversion, impedance, title="Inverted, with the log", ax=axes[1])
plotting.plot_impedance(inversion, model.target, title="True", ax=axes[2])
figure.savefig("impedance.png")
