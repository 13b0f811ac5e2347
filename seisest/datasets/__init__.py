"""Synthetics with a known target, their wavelets and noise, and public field data."""

from seisest.datasets._cmp_line import make_cmp_line
from seisest.datasets._cube import make_cube
from seisest.datasets._fetch import (
    fetch_all,
    fetch_f3_cube,
    fetch_land_gather,
    fetch_marine_gather,
    fetch_usgs_line,
    fetch_well,
)
from seisest.datasets._gas import make_gas_sand
from seisest.datasets._gathers import make_cmp_gather
from seisest.datasets._models import (
    make_events,
    make_layers,
    make_spikes,
    make_thin_beds,
    make_wedge,
)
from seisest.datasets._noise import add_noise
from seisest.datasets._ray_gather import make_ray_gather
from seisest.datasets._section import make_section
from seisest.datasets._signals import make_test_signal
from seisest.datasets._twin import make_noisy, make_twin
from seisest.datasets._wavelets import berlage, minimum_phase, ormsby, ricker, rotate_phase

__all__ = [
    "add_noise",
    "berlage",
    "fetch_all",
    "fetch_f3_cube",
    "fetch_land_gather",
    "fetch_marine_gather",
    "fetch_usgs_line",
    "fetch_well",
    "make_cmp_gather",
    "make_cmp_line",
    "make_cube",
    "make_events",
    "make_gas_sand",
    "make_layers",
    "make_noisy",
    "make_ray_gather",
    "make_section",
    "make_spikes",
    "make_test_signal",
    "make_thin_beds",
    "make_twin",
    "make_wedge",
    "minimum_phase",
    "ormsby",
    "ricker",
    "rotate_phase",
]
