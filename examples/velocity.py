"""
Picking past multiples
======================

Pick the primaries of a marine gather, whose multiples are stronger than they are.
"""

from seisest import MultiscaleSemblance, datasets, plotting

gather = datasets.make_ray_gather(water_time=0.45, sea_floor=0.5, random_state=0)
semblance = MultiscaleSemblance(offsets=gather.offsets, dt=gather.dt).fit(gather.data)

axes = plotting.plot_velocity_analysis(gather.data, semblance, truth=gather.target)
axes[0].figure.savefig("velocity.png")
