"""
What a denoiser does to small geology
=====================================

Channels, faults and other small features are planted in the data. Each denoiser keeps a share.
"""

from seisest import FXDecon, GoDecDenoiser, LearnedDenoiser, datasets, metrics, plotting

noisy = datasets.make_layers(n_traces=192, snr=10, random_state=0).data
methods = [LearnedDenoiser(), GoDecDenoiser(), FXDecon()]
shares = {type(x).__name__: metrics.share_kept(x, noisy, random_state=0) for x in methods}
plotting.plot_share_kept(shares).figure.savefig("share_kept.png")
