"""Small SEG-Y and SU files of every kind, packed without the library's help."""

import struct

import numpy as np

KINDS = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1"}
SAMPLES = np.arange(-30, 30).reshape(5, 12)


def trace_bytes(samples, order, interval, kind="f4", count=None, delay=0, scalar=0):
    traces = b""
    for number, trace in enumerate(samples):
        header = bytearray(np.random.default_rng(number).bytes(240))
        struct.pack_into(order + "i", header, 20, 100 + number)
        struct.pack_into(order + "h", header, 108, delay)
        struct.pack_into(order + "Hh", header, 114, count or len(trace), interval)
        struct.pack_into(order + "h", header, 214, scalar)
        traces += header + np.asarray(trace).astype(order + kind).tobytes()
    return traces


def su_bytes(samples=SAMPLES, order="<", interval=4000, **options):
    return trace_bytes(samples, order, interval, **options)


def segy_bytes(
    samples=SAMPLES,
    order=">",
    code=5,
    intervals=(4000, 4000),
    texts=(),
    n_texts=None,
    codec="cp037",
    revision=0,
    **options,
):
    header = bytearray("C 1 A TEST LINE".ljust(3200).encode(codec) + bytes(400))
    struct.pack_into(order + "hxxHxxh", header, 3216, intervals[0], len(samples[0]), code)
    struct.pack_into(order + "h", header, 3504, len(texts) if n_texts is None else n_texts)
    header[3500] = revision
    header[3300:3310] = b"left alone"
    extended = b"".join(text.ljust(3200).encode(codec) for text in texts)
    return header + extended + trace_bytes(samples, order, intervals[1], KINDS[code], **options)


def patch(path, *fields):
    """Each field is its first byte in the file, its big-endian struct code and its value."""
    content = bytearray(path.read_bytes())
    for byte, code, value in fields:
        struct.pack_into(">" + code, content, byte - 1, value)
    path.write_bytes(content)
    return path


def saved(folder, content, name="line.sgy"):
    (folder / name).write_bytes(content)
    return folder / name
