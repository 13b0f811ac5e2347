"""Reading well logs from LAS files."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import StringIO
from typing import Any

import numpy as np

from seisest._utils.files import PathLike, read_text
from seisest.dsp import Array
from seisest.io._errors import FormatError

# Values that mean "no reading", whatever the file says that its null is.
_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, 9999.25, 999.25)


def is_las(path: PathLike) -> bool:
    return bool(re.search(r"^\s*~[VC]", read_text(path), re.MULTILINE | re.IGNORECASE))


def read_las(path: PathLike) -> Any:
    import lasio

    if not is_las(path):
        raise FormatError(
            f"{path} is not a LAS file: it has no ~Curve section. Export it as LAS 2."
        )
    try:
        with _quiet():
            las = lasio.read(StringIO(read_text(path)))
    except Exception as error:
        # lasio passes on whatever its parsers raise.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[-1]
        raise FormatError(f"{path} cannot be read as LAS ({cause}). Export it as LAS 2.") from None
    if not las.curves or len(las.curves[0].data) == 0:
        raise FormatError(f"{path} has no rows in its ~A section. Export it again.")
    return las


def values_of(curve: Any) -> Array:
    """As floats, with NaN for nulls and for anything that is no number."""
    import pandas as pd

    values = np.array(pd.to_numeric(pd.Series(curve.data), errors="coerce"), dtype=float)
    return np.where(np.isin(values, _NULLS) | ~np.isfinite(values), np.nan, values)


def mnemonic_of(curve: Any) -> str:
    return str(curve.original_mnemonic).upper()


def unit_factor(unit: str, factors: Mapping[str, float]) -> float | None:
    """`factors` has a pattern for each unit, written in lower case without spaces."""
    word = re.sub(r"\s", "", unit.lower()).replace("\N{MICRO SIGN}", "u").replace("\u03bc", "u")
    word = word.replace("\N{SUPERSCRIPT THREE}", "3")
    return next((factor for form, factor in factors.items() if re.fullmatch(form, word)), None)


@contextmanager
def _quiet() -> Iterator[None]:
    """lasio logs remarks on files that it reads well."""
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
