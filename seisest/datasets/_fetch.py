"""Public field data, downloaded once and checked against its hash."""

from pathlib import Path

from sklearn.utils import Bunch

from seisest import io
from seisest._utils.validation import check_option
from seisest.datasets import _public_files as files

# L-30 has no checkshots. This is the depth and the two-way time of the top of its sonic log.
_L30_ANCHOR = 350.7, 0.4146


def fetch_usgs_line() -> io.Section:
    """A land stack from Alaska, line 31-81: 534 traces of 1501 samples at 4 ms.

    Credit: U.S. Geological Survey; public domain.

    Like every ``fetch_`` function, it looks in the folder that ``SEISEST_TEST_DATA`` names, then in
    the cache, and only then downloads. The cache is your system's, or ``SEISEST_DATA_DIR``.
    ``SEISEST_DATA_URL`` names a mirror. Offline, an `OSError` says which file to put where.
    """
    return io.read(files.USGS_LINE.fetch())


def fetch_f3_cube() -> io.Section:
    """11 by 11 traces of the F3 stack from the North Sea, with 463 samples at 4 ms.

    Credit: dGB Earth Sciences and TNO; CC BY-SA. See `fetch_usgs_line` for where it is kept.
    """
    return io.read(files.F3_CUBE.fetch())


def fetch_land_gather() -> io.Section:
    """An uncorrected land CMP gather: 24 traces at irregular offsets, 1100 samples at 2 ms.

    Credit: SeismicLab (MIT), which does not name the data's owner. See `fetch_usgs_line` for where
    it is kept.
    """
    return io.read(files.LAND_GATHER.fetch())


def fetch_land_shot() -> io.Section:
    """A raw land shot with scattered ground roll: a split spread of 280 traces, 10 s at 4 ms.

    Credit: Seismic Unix (BSD-style licence), which does not name the data's owner. See
    `fetch_usgs_line` for where it is kept.
    """
    return io.read(files.LAND_SHOT.fetch())


def fetch_marine_gather() -> io.Section:
    """A Gulf of Mexico CMP gather with strong multiples: 92 traces of 1751 samples at 4 ms.

    It is already corrected for moveout, and its offsets are in feet.

    Credit: SeismicLab (MIT), which does not name the data's owner. See `fetch_usgs_line` for where
    it is kept.
    """
    return io.read(files.MARINE_GATHER.fetch())


def fetch_penobscot_line() -> io.Section:
    """A migrated marine line off Nova Scotia, crossline 1155: 601 traces of 1501 samples at 4 ms.

    Credit: Nova Scotia Department of Energy, which owns it and must be acknowledged. See
    `fetch_usgs_line` for where it is kept.
    """
    return io.read(files.PENOBSCOT_LINE.fetch())


def fetch_well(name: str = "Torosa-1") -> Bunch:
    """A well with its seismic data. See `fetch_usgs_line` for where the files are kept.

    Torosa-1 and Boreas-1 are in the Poseidon survey off Australia, and each has the one trace along
    it. Credit: Geoscience Australia, ConocoPhillips and Occam Technology; CC BY 4.0.

    L-30 lies on the line of `fetch_penobscot_line`. Its logs were digitised by Neil Watson of
    Atlantic Petrophysics, and are shared through dGB's Open Seismic Repository **for non-commercial
    use only**. The line is the Nova Scotia Department of Energy's.

    Parameters
    ----------
    name : {"Torosa-1", "Boreas-1", "L-30"}
        Boreas-1 ties worst.

    Returns
    -------
    Bunch
        The ``well``, with its checkshots; the ``seismic`` Section; the well's ``trace`` in it; the
        ``window`` to tie; and the ``tops``, if there are any, as depths in metres by name.
    """
    check_option(name, "name", [*files.WELLS, "L-30"])
    if name == "L-30":
        well = io.read_well(files.L30_LOGS.fetch(), checkshots=_L30_ANCHOR)
        tops, line = io.read_tops(files.L30_TOPS.fetch()), fetch_penobscot_line()
        return Bunch(well=well, seismic=line, trace=177, window=(1.0, 2.75), tops=tops)
    logs, checkshots, seismic = (file.fetch() for file in files.WELLS[name])
    well = io.read_well(logs, checkshots=checkshots)
    return Bunch(well=well, seismic=io.read(seismic), trace=0, window="auto", tops={})


def fetch_all() -> list[Path]:
    """Get every public file, for work offline, and give their paths. See `fetch_usgs_line`."""
    stacks = files.USGS_LINE, files.F3_CUBE, files.PENOBSCOT_LINE
    gathers = files.LAND_GATHER, files.LAND_SHOT, files.MARINE_GATHER
    models = files.SIGMOID, files.POSTSTACK_MODEL
    groups = stacks, gathers, models, (files.L30_LOGS, files.L30_TOPS), *files.WELLS.values()
    return [file.fetch() for group in groups for file in group]
