"""What a file holds."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.lib.recfunctions import structured_to_unstructured

from seisest._files import PathLike
from seisest._parallel import progress_bar
from seisest.dsp import Array
from seisest.dsp.spectra import dominant_period
from seisest.io._file import TraceFile
from seisest.io._headers import readable_text, trace_header_dtype
from seisest.io._samples import decode, format_name
from seisest.streaming._groups import Groups

# Neighbouring traces taken from each of at most this many places, for the dominant frequency.
_N_SAMPLE_TRACES, _N_SAMPLE_PLACES = 64, 16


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
            samples = decode(records["samples"], file.layout.sample_format)
            n_not_finite += samples.size - int(np.count_nonzero(np.isfinite(samples)))
            samples = file.made_finite(samples, block, zero_nan=True)
            live = samples[samples.any(axis=1)]
            n_dead += len(samples) - len(live)
            amplitudes += [samples.min(), samples.max()]
            values = structured_to_unstructured(file.headers_of(records, block), np.int64)
            extremes += [values.min(axis=0), values.max(axis=0)]
            if len(live) and (number % -(-len(blocks) // _N_SAMPLE_PLACES) == 0 or not kept):
                kept.append(
                    live[max(0, len(live) - _N_SAMPLE_TRACES) // 2 :][:_N_SAMPLE_TRACES].copy()
                )
            progress.update()
    ranges = pd.DataFrame(extremes, columns=trace_header_dtype("<").names).agg(["min", "max"]).T
    layout, groups = file.layout, Groups.find(file, "auto")
    order = "big" if layout.byte_order == ">" else "little"
    return SimpleNamespace(
        format=f"{layout.kind}, {format_name(layout.sample_format)}, {order}-endian",
        shape=(file.n_traces, file.n_times),
        dt=file.dt,
        t0=file.t0,
        headers=ranges[ranges.any(axis=1) & layout.has_headers],
        by=groups.keys,
        n_groups=len(groups),
        n_dead=n_dead,
        n_not_finite=n_not_finite,
        amplitudes=(float(min(amplitudes)), float(max(amplitudes))),
        dominant_frequency=1 / (file.dt * dominant_period(np.concatenate(kept)))
        if kept
        else np.nan,
        text=readable_text(layout.file_header) if layout.is_segy else "",
    )
