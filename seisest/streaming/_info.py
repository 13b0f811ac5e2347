"""What a file holds."""

from types import SimpleNamespace
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.lib.recfunctions import structured_to_unstructured

from seisest._utils.files import PathLike
from seisest._utils.parallel import progress_bar
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces
from seisest.dsp.core.spectra import dominant_period
from seisest.io._formats import ReadOptions, open_store
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import Positions
from seisest.io.segy.headers import first_byte

_N_SAMPLE_PLACES = 16
# Neighbouring traces taken from each place: enough for their noise to cancel.
_N_SAMPLE_TRACES = 64


def info(
    path: PathLike, *, dt: float | None = None, **options: Unpack[ReadOptions]
) -> SimpleNamespace:
    """Describe a file, reading all of it but holding little. The options are those of `io.read`.

    Returns
    -------
    SimpleNamespace
        ``format``, ``shape``, ``dt`` and its ``unit``; ``t0``, and the range of the traces'
        ``start_times``; ``headers``, a DataFrame with the ``min`` and ``max`` of each field that is
        set; the headers that `run` would go ``by``, and ``n_groups``; the first bytes of the
        inline and crossline as ``grid``, or None; ``n_dead`` and ``n_auxiliary`` traces;
        ``n_not_finite`` samples and the seismic ``amplitudes``' range; the ``dominant_frequency``
        in hertz, NaN if all is dead; and the ``text`` headers.
    """
    file = open_store(path, dt, **options)
    positions = Positions.read(file)
    blocks, extremes, amplitudes = file.blocks(), [], []
    kept: list[Array] = []
    n_dead = n_not_finite = 0
    with progress_bar("Reading", len(blocks), "block") as progress:
        for number, block in enumerate(blocks):
            records = file.records(block)
            samples = file.samples_of(records)
            n_not_finite += samples.size - int(np.count_nonzero(np.isfinite(samples)))
            samples = file.made_finite(samples, block, zero_nan=True)
            samples = samples[~positions.is_auxiliary[block]]
            live = samples[alive_traces(samples)]
            n_dead += len(samples) - len(live)
            amplitudes += [samples.min(), samples.max()] if len(samples) else []
            headers = records["header"]
            values = structured_to_unstructured(headers, np.int64)
            extremes += [values.min(axis=0), values.max(axis=0)]
            if len(live) and (number % -(-len(blocks) // _N_SAMPLE_PLACES) == 0 or not kept):
                first = max(0, len(live) - _N_SAMPLE_TRACES) // 2
                kept.append(live[first : first + _N_SAMPLE_TRACES].copy())
            progress.update()
    ranges = pd.DataFrame(extremes, columns=headers.dtype.names).agg(["min", "max"]).T
    groups = Groups.usual(positions)
    starts = positions.starts[positions.is_seismic]
    period = dominant_period(np.concatenate(kept)) if kept else np.nan
    return SimpleNamespace(
        format=file.format_name,
        shape=(file.n_traces, file.n_times),
        dt=file.dt,
        unit=file.unit,
        t0=file.t0,
        start_times=(float(starts.min()), float(starts.max())),
        headers=ranges[ranges.any(axis=1) & file.has_headers],
        by=groups.keys,
        n_groups=len(groups),
        grid=positions.grid and tuple(map(first_byte, positions.grid)),
        n_dead=n_dead,
        n_auxiliary=int(positions.is_auxiliary.sum()),
        n_not_finite=n_not_finite,
        amplitudes=(float(min(amplitudes)), float(max(amplitudes))),
        dominant_frequency=1 / (file.dt * period),
        text=file.text,
    )
