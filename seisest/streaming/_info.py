"""What a file holds."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.lib.recfunctions import structured_to_unstructured

from seisest._files import PathLike
from seisest._parallel import progress_bar
from seisest.dsp import Array
from seisest.dsp.core.spectra import dominant_period
from seisest.io._internal import Groups, TraceFile, are_live

# The dominant frequency is measured at this many places at most. More is steadier, and slower.
_N_SAMPLE_PLACES = 16
# Neighbouring traces taken from each place: enough for their noise to cancel.
_N_SAMPLE_TRACES = 64


def info(path: PathLike, *, dt: float | None = None) -> SimpleNamespace:
    """Describe a file, reading all of it but holding little.

    Returns
    -------
    SimpleNamespace
        ``format``, ``shape``, ``dt``, ``t0``; ``headers``, a DataFrame with the ``min`` and ``max``
        of each field that is set; the headers that `run` would go ``by``, and ``n_groups``;
        ``n_dead`` traces, ``n_not_finite`` samples and the ``amplitudes``' range; the
        ``dominant_frequency`` in hertz, NaN if all is dead; and the ``text`` headers.
    """
    file = TraceFile.open(path, dt)
    blocks, extremes, amplitudes = file.blocks(), [], []
    kept: list[Array] = []
    n_dead = n_not_finite = 0
    with progress_bar("Reading", len(blocks), "block") as progress:
        for number, block in enumerate(blocks):
            records = file.records(block)
            samples = file.samples_of(records)
            n_not_finite += samples.size - int(np.count_nonzero(np.isfinite(samples)))
            samples = file.made_finite(samples, block, zero_nan=True)
            live = samples[are_live(samples)]
            n_dead += len(samples) - len(live)
            amplitudes += [samples.min(), samples.max()]
            headers = file.headers_of(records, block)
            values = structured_to_unstructured(headers, np.int64)
            extremes += [values.min(axis=0), values.max(axis=0)]
            if len(live) and (number % -(-len(blocks) // _N_SAMPLE_PLACES) == 0 or not kept):
                kept.append(
                    live[max(0, len(live) - _N_SAMPLE_TRACES) // 2 :][:_N_SAMPLE_TRACES].copy()
                )
            progress.update()
    ranges = pd.DataFrame(extremes, columns=headers.dtype.names).agg(["min", "max"]).T
    groups = Groups.find(file, "auto")
    period = dominant_period(np.concatenate(kept)) if kept else np.nan
    return SimpleNamespace(
        format=file.format_name,
        shape=(file.n_traces, file.n_times),
        dt=file.dt,
        t0=file.t0,
        headers=ranges[ranges.any(axis=1) & file.layout.has_headers],
        by=groups.keys,
        n_groups=len(groups),
        n_dead=n_dead,
        n_not_finite=n_not_finite,
        amplitudes=(float(min(amplitudes)), float(max(amplitudes))),
        dominant_frequency=1 / (file.dt * period),
        text=file.text,
    )
