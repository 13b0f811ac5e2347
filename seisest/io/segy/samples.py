"""The number formats of SEG-Y samples."""

import numpy as np

from seisest._utils.validation import check_option
from seisest.dsp import Array

IBM_FLOAT = 1
INT32 = 2
IEEE_FLOAT = 5
IEEE_DOUBLE = 6
STORAGE_TYPES = {
    IBM_FLOAT: "u4",
    INT32: "i4",
    3: "i2",
    IEEE_FLOAT: "f4",
    IEEE_DOUBLE: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
_CODES_BY_NAME = {"ibm": IBM_FLOAT, "ieee": IEEE_FLOAT} | {
    np.dtype(kind).name: code for code, kind in STORAGE_TYPES.items() if code != IBM_FLOAT
}

# The two float formats are told apart by the four bits after the first byte. In an IBM float they
# are its leading hexadecimal digit, which is never 0 and mostly small. In an IEEE float they are 0
# for one sample in twelve, and 8 or more for half of them.
_MIN_ZERO_DIGITS = 0.02
_MIN_HIGH_DIGITS = 0.3
_MAX_HIGH_DIGITS = 0.7
# Distinct values needed to say that a label is wrong.
_MIN_DISTINCT = 150
# Waveforms have at least this share of negative samples, and spread over all digits.
_MIN_NEGATIVE = 0.2
# Samples are integers if this share begins with a byte of sign bits alone.
_MIN_SMALL_INTEGERS = 0.9


def format_code(name: str) -> int:
    word = name.lower() if isinstance(name, str) else name
    check_option(word, "sample_format", _CODES_BY_NAME)
    return _CODES_BY_NAME[word]


def apparent_format(words: Array) -> int | None:
    """The 4-byte format that these stored samples plainly have; None if they do not show it."""
    words = np.unique(words[words << 1 != 0])
    if len(words) < _MIN_DISTINCT:
        return None
    if np.isin(words >> 24, (0, 0xFF)).mean() > _MIN_SMALL_INTEGERS:
        return INT32
    digits = words >> 20 & 0xF
    is_half_high = _MIN_HIGH_DIGITS < np.mean(digits >= 8) < _MAX_HIGH_DIGITS
    if np.mean(digits == 0) > _MIN_ZERO_DIGITS and is_half_high:
        return IEEE_FLOAT
    is_waveform = np.mean(words >> 31) > _MIN_NEGATIVE and len(np.unique(digits)) == 15
    return IBM_FLOAT if digits.all() and is_waveform else None


def is_integer(code: int) -> bool:
    return code not in (IBM_FLOAT, IEEE_FLOAT, IEEE_DOUBLE)


def format_name(code: int, byte_order: str | None = None) -> str:
    name = "IBM float32" if code == IBM_FLOAT else np.dtype(STORAGE_TYPES[code]).name
    return f"{name}, {'big' if byte_order == '>' else 'little'}-endian" if byte_order else name


def float_format(code: int) -> int:
    """The format in which to write results for a file of this format."""
    return code if code in (IBM_FLOAT, IEEE_DOUBLE) else IEEE_FLOAT


def decode(stored: Array, code: int) -> Array:
    """Samples as float32, or as float64 where float32 would round them."""
    if code == IBM_FLOAT:
        return _from_ibm(stored.astype(np.uint32))
    if code == IEEE_DOUBLE:
        return stored.astype(np.float64)
    samples = stored.astype(np.float32)
    if code != IEEE_FLOAT and np.abs(samples).max(initial=0) >= 2**24:
        return stored.astype(np.float64)
    return samples


def encode(samples: Array, code: int) -> Array:
    """Finite samples in one of the three float formats."""
    if code == IEEE_DOUBLE:
        return samples
    with np.errstate(over="ignore"):
        single = samples.astype(np.float32, copy=False)
    if single is not samples and np.isinf(single).any():
        raise ValueError("The data is too large for 4-byte floats (3.4e38). Scale it down.")
    return _to_ibm(single) if code == IBM_FLOAT else single


def _from_ibm(words: Array) -> Array:
    """sign * fraction * 16^(exponent - 64). Unlike segyio's, right for unnormalised fractions."""
    fraction = (words & 0xFFFFFF).astype(np.float32)
    exponent = 4 * (words >> 24 & 0x7F).astype(np.int32) - (4 * 64 + 24)
    with np.errstate(over="ignore"):
        magnitude = np.ldexp(fraction, exponent)
    return (magnitude.view(np.uint32) | words & 0x80000000).view(np.float32)


def _to_ibm(samples: Array) -> Array:
    mantissa, power_of_2 = np.frexp(np.abs(samples))
    power_of_16 = (power_of_2 + 3) >> 2
    fraction = np.rint(np.ldexp(mantissa, 24 + power_of_2 - 4 * power_of_16)).astype(np.uint32)
    exponent = np.where(fraction > 0, power_of_16 + 64, 0).astype(np.uint32)
    return samples.view(np.uint32) & 0x80000000 | exponent << 24 | fraction
