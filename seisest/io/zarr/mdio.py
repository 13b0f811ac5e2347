"""What MDIO calls the headers of SEG-Y, and opening a store with the optional zarr package."""

import base64
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from seisest.dsp import Array
from seisest.io.segy import headers as fields
from seisest.io.segy.layout import Layout
from seisest.io.segy.samples import IEEE_FLOAT

SAMPLES, MASK, HEADERS, FILE_HEADER = "amplitude", "trace_mask", "headers", "segy_file_header"
UNASSIGNED = "unassigned_header_bytes"
"""Bytes 233 to 240, which MDIO's headers leave out."""
OURS = "seisest"
"""The attribute that holds what MDIO has no place for."""

# In the order of their bytes, as segyio's names are.
_TRACE_FIELDS = """
trace_seq_num_line trace_seq_num_reel orig_field_record_num trace_num_orig_record
energy_source_point_num ensemble_num trace_num_ensemble trace_id_code vertically_summed_traces
horizontally_stacked_traces data_use source_to_receiver_distance receiver_group_elevation
source_surface_elevation source_depth_below_surface receiver_datum_elevation source_datum_elevation
source_water_depth receiver_water_depth elevation_depth_scalar coordinate_scalar source_coord_x
source_coord_y group_coord_x group_coord_y coordinate_unit weathering_velocity
subweathering_velocity source_uphole_time group_uphole_time source_static_correction
receiver_static_correction total_static_applied lag_time_a lag_time_b delay_recording_time
mute_time_start mute_time_end samples_per_trace sample_interval instrument_gain_type
instrument_gain_const instrument_gain_initial correlated_data sweep_freq_start sweep_freq_end
sweep_length sweep_type sweep_taper_start sweep_taper_end taper_type alias_filter_freq
alias_filter_slope notch_filter_freq notch_filter_slope low_cut_freq high_cut_freq low_cut_slope
high_cut_slope year_recorded day_of_year hour_of_day minute_of_hour second_of_minute time_basis_code
trace_weighting_factor group_num_roll_switch group_num_first_trace group_num_last_trace gap_size
taper_overtravel cdp_x cdp_y inline crossline shot_point shot_point_scalar trace_value_unit
transduction_const_mantissa transduction_const_exponent transduction_unit device_trace_id
times_scalar source_type_orientation source_energy_dir_mantissa source_energy_dir_exponent
source_measurement_mantissa source_measurement_exponent source_measurement_unit
"""
# Bytes 3201 to 3260, and then 3501 to 3506.
_BINARY_FIELDS = """
job_id line_num reel_num data_traces_per_ensemble aux_traces_per_ensemble sample_interval
orig_sample_interval samples_per_trace orig_samples_per_trace data_sample_format ensemble_fold
trace_sorting_code vertical_sum_code sweep_freq_start sweep_freq_end sweep_length sweep_type_code
sweep_trace_num sweep_taper_start sweep_taper_end taper_type_code correlated_data_code
binary_gain_code amp_recovery_code measurement_system_code impulse_polarity_code
vibratory_polarity_code segy_revision_major segy_revision_minor fixed_length_trace_flag
num_extended_text_headers
"""
_BINARY_TYPES = ["i4"] * 3 + ["i2"] * 24 + ["u1"] * 2 + ["i2"] * 2
_BINARY_OFFSETS = [3200, 3204, 3208, *range(3212, 3260, 2), 3500, 3501, 3502, 3504]
_CARD = 80

_OUR_DTYPE = fields.trace_header_dtype("<")
NAMES = dict(zip(_TRACE_FIELDS.split(), _OUR_DTYPE.names or (), strict=False))
"""Ours, by MDIO's."""
HEADER_DTYPE = np.dtype([(name, f"<i{_OUR_DTYPE[ours].itemsize}") for name, ours in NAMES.items()])
SPLIT_DTYPE = np.dtype([(HEADERS, HEADER_DTYPE), (UNASSIGNED, "<i8")])
"""The same bytes as a little-endian header of ours."""


@contextmanager
def using_zarr() -> Iterator[Any]:
    try:
        import zarr
    except ImportError:
        raise ValueError("Zarr needs its package. Run: pip install 'seisest[zarr]'") from None
    with warnings.catch_warnings():
        # MDIO's headers have types that the format has not yet fixed.
        warnings.filterwarnings("ignore", "The data type .* does not have a Zarr V3 specification")
        yield zarr


def open_group(path: Path, mode: str = "r") -> Any:
    with using_zarr() as zarr:
        return zarr.open_group(path, mode=mode, use_consolidated=False)


def for_every_zarr(metadata: dict[str, Any]) -> dict[str, Any]:
    """An array's description, as all versions of zarr take it.

    zarr 3.1 knows records only as "structured", and later versions want their byte order stated.
    """
    kind = metadata["data_type"]
    if not (isinstance(kind, dict) and kind["name"] in ("struct", "structured")):
        return metadata
    members = [
        [each["name"], each["data_type"]] if isinstance(each, dict) else each
        for each in kind["configuration"]["fields"]
    ]
    size = sum(np.dtype(member).itemsize for _, member in members)
    little = {"configuration": {"endian": "little"}}
    return metadata | {
        "data_type": {"name": "structured", "configuration": {"fields": members}},
        "fill_value": base64.b64encode(bytes(size)).decode(),
        "codecs": [little | x if x["name"] == "bytes" else x for x in metadata["codecs"]],
    }


def from_mdio(headers: Array) -> Array:
    """Fields that MDIO's standard does not name are left out."""
    ours = np.zeros(len(headers), _OUR_DTYPE)
    for name in NAMES.keys() & set(headers.dtype.names or ()):
        ours[NAMES[name]] = headers[name]
    return ours


def describe_file_header(layout: Layout) -> dict[str, Any]:
    """The file header as MDIO's attributes, and also byte for byte."""
    raw = layout.file_header
    text = "".join(c if c.isascii() else " " for c in fields.decoded_text(raw[: fields.TEXT_SIZE]))
    cards = (text[start : start + _CARD] for start in range(0, fields.TEXT_SIZE, _CARD))
    binary = np.frombuffer(raw, _binary_dtype(layout.byte_order), count=1)[0]
    exact = {"file_header": raw, "trailer": layout.trailer}
    return {
        "textHeader": "\n".join(cards),
        "binaryHeader": dict(zip(binary.dtype.names, binary.item(), strict=True)),
        OURS: {name: base64.b64encode(part).decode() for name, part in exact.items()}
        | {"byte_order": layout.byte_order},
    }


def layout_from(attributes: Any, n_times: int) -> Layout:
    """The samples become IEEE floats, which hold every value of the store."""
    if exact := attributes.get(OURS):
        header, trailer = (base64.b64decode(exact[name]) for name in ("file_header", "trailer"))
        return Layout(header, exact["byte_order"], IEEE_FLOAT, n_times, trailer)
    text = "".join(card.ljust(_CARD)[:_CARD] for card in attributes["textHeader"].split("\n"))
    raw = bytearray(text.ljust(fields.TEXT_SIZE)[: fields.TEXT_SIZE].encode("cp037", "replace"))
    raw += bytes(fields.FILE_HEADER_SIZE - fields.TEXT_SIZE)
    binary = np.frombuffer(raw, _binary_dtype(">"), count=1)
    for name in attributes["binaryHeader"].keys() & set(binary.dtype.names or ()):
        binary[name] = np.array(attributes["binaryHeader"][name]).astype(binary.dtype[name])
    binary["num_extended_text_headers"] = 0
    return Layout(bytes(raw), ">", IEEE_FLOAT, n_times)


def _binary_dtype(byte_order: str) -> np.dtype:
    formats = [byte_order + kind for kind in _BINARY_TYPES]
    layout: Any = {"names": _BINARY_FIELDS.split(), "formats": formats, "offsets": _BINARY_OFFSETS}
    return np.dtype(layout | {"itemsize": fields.FILE_HEADER_SIZE})
