"""Pick velocities through ground roll that is 15 dB above the reflections."""

from seisest import MultiscaleSemblance, datasets, plotting

gather = datasets.make_cmp_gather(snr=0, ground_roll=15, random_state=0)
semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt).fit(gather.data)

axes = plotting.plot_velocity_analysis(gather.data, semblance, truth=gather.target)
axes[0].figure.savefig("velocity.png")
