"""Recover a mixed-phase wavelet from noisy data alone."""

from seisest import PhaseRetrievalDeconv, datasets, metrics, plotting

wavelet = datasets.rotate_phase(datasets.ricker(40, dt=0.002), 60)
model = datasets.make_layers(reflectivity="sparse", wavelet=wavelet, snr=5, random_state=1)
decon = PhaseRetrievalDeconv().fit(model.data)

label = f"Estimate, {metrics.wavelet_snr(wavelet, decon.wavelet_):.0f} dB"
axes = plotting.plot_wavelet({"Truth": wavelet, label: decon.wavelet_}, dt=model.dt)
axes[0].figure.savefig("deconvolution.png")
