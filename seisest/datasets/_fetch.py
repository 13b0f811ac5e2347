"""Public field data and models, downloaded once and checked against their hashes."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from seisest import io
from seisest._utils.validation import check_option
from seisest.datasets._section import make_section
from seisest.io import Section

_HOST = "https://raw.githubusercontent.com"
_SEISPLOT = "agilescientific/seisplot/5d489950c0065de8c36ee48a0c79bc3e908bf87b/data"
_SEISMICLAB = "msacchi/SeismicLab/f9d112f969a5e754753bd95a27d2e702f98b0784/SeismicLab_data"
_SEISMIC_UNIX = "JohnWStockwellJr/SeisUnix/4db4181f654e474507721412bd333708b62f81a1"
_POSEIDON = "dlseis/dlseis_well_tie/0199b5eca26e6aba9ddd84cb92c0762492439a9f/data/tutorial/Poseidon"
_PYLOPS = "PyLops/pylops/cca7184e80da3af1ec27173df7905b676799ec23/testdata"
_SEG_TUTORIALS = "seg/tutorials-2014/aab1cf917bc4b223e1061d2984aa1bce4bc41a1c"
_TIMEOUT_SECONDS = 15
_RETRY_PAUSES = (0.5, 2.0)
# These answers of a server do not change if it is asked again.
_LASTING_STATUSES = {400, 401, 403, 404, 410}

# L-30 has no checkshots. This is the depth and the two-way time of the top of its sonic log.
_L30_ANCHOR = 350.7, 0.4146

_DT = 0.004


@dataclass(frozen=True)
class PublicFile:
    name: str
    """Its place in the cache, and in the folder of test data."""
    source: str
    """Its repository, commit and path."""
    sha256: str

    @property
    def url(self) -> str:
        return f"{os.environ.get('SEISEST_DATA_URL', _HOST).rstrip('/')}/{self.source}"

    def fetch(self) -> Path:
        import pooch

        folders = [os.environ.get("SEISEST_TEST_DATA"), cache_folder()]
        copies = [path for f in folders if f and (path := Path(f, self.name)).is_file()]
        for copy in copies:
            if pooch.file_hash(str(copy)) == self.sha256:
                return copy
        place = cache_folder() / self.name
        try:
            self._download(place)
        except (OSError, ValueError) as error:
            cause = "its hash is wrong" if isinstance(error, ValueError) else type(error).__name__
            damaged = f" {copies[0]} is not the published file." if copies else ""
            raise OSError(
                f"Cannot download {place.name} ({cause}).{damaged} Get {self.url} on another "
                f"machine, and save it as {place}, or as {self.name} in the folder that "
                "SEISEST_TEST_DATA names."
            ) from None
        return place

    def _download(self, place: Path) -> None:
        import pooch

        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        for pause in *_RETRY_PAUSES, None:
            try:
                pooch.retrieve(
                    self.url, self.sha256, place.name, place.parent, downloader=downloader
                )
                return
            except (OSError, ValueError) as error:
                status = getattr(getattr(error, "response", None), "status_code", None)
                if pause is None or status in _LASTING_STATUSES:
                    raise
                time.sleep(pause)


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("SEISEST_DATA_DIR") or pooch.os_cache("seisest")).expanduser()


def _of_well(folder: str, name: str, sha256: str) -> PublicFile:
    return PublicFile(f"wells/{name}", f"{_POSEIDON}/{folder}/{name}", sha256)


USGS_LINE = PublicFile(
    "field/usgs_npra_31-81.sgy",
    f"{_SEISPLOT}/31_81_PR.sgy",
    "174ee9918cac8a71a8fe33c14abda2df583ef108f6a8f8dcda5a28f2bb42e7f2",
)
F3_CUBE = PublicFile(
    "field/f3_cube_11x11.sgy",
    f"{_SEISPLOT}/F3_very_small.sgy",
    "5e2a1964de90362b4b2c15710f8ba7c80efe85d716273732727fc35218fff414",
)
LAND_GATHER = PublicFile(
    "field/land_cdp700.su",
    f"{_SEISMICLAB}/cdp700.su",
    "7adb240720407fa89a94bb269fd368a09383416937b0863c3748d2f53ffd1269",
)
LAND_SHOT = PublicFile(
    "field/land_shot.su",
    f"{_SEISMIC_UNIX}/src/Ramone_Carbonell/suBarna/demos/suIF/data.su",
    "2153ecb085caf2d060069f35c8d55e7270477e170d380b9d4ed5b42bf7f461a0",
)
MARINE_GATHER = PublicFile(
    "field/gom_cdp_nmo.su",
    f"{_SEISMICLAB}/gom_cdp_nmo.su",
    "84619fb223eb0146a7ca70833d77873385104418e70624f26e4c80209305e990",
)
SIGMOID = PublicFile(
    "models/sigmoid.npz",
    f"{_PYLOPS}/sigmoid.npz",
    "c7f4965a76ae0e5a9bee57c50b7840424e91ed34fc5738a72b0c8964743143ab",
)
POSTSTACK_MODEL = PublicFile(
    "models/poststack_model.npz",
    f"{_PYLOPS}/avo/poststack_model.npz",
    "79cb823050e839ca80d1f657166ef2dfc148053cc6070100ee18198287320a18",
)
PENOBSCOT_LINE = PublicFile(
    "field/penobscot_xl1155.sgy",
    f"{_SEG_TUTORIALS}/1410_Phase/data/penobscot_xl1155.sgy",
    "6387e1422bacc8e65a58e59d3b73f23b796cb94c2c92611dec1440f99ebfbe0d",
)
L30_LOGS = PublicFile(
    "wells/L-30.las",
    f"{_SEG_TUTORIALS}/1406_Make_a_synthetic/L-30.las",
    "daa19bb3a1841d871eeb7cef299ee5e1d742630141708182c6b8cb13669be19c",
)
L30_TOPS = PublicFile(
    "wells/L-30_tops.txt",
    f"{_SEG_TUTORIALS}/1406_Make_a_synthetic/tops.txt",
    "09f1d519efc898c53dda8647a0e133c4b8738c4206bacc9ce18b88643d75cb9e",
)
WELLS = {
    "Torosa-1": (
        _of_well(
            "torosa1",
            "Torosa1Decim.LAS",
            "df5550eb463b6e56d77b95d14dc7b5e02b54f124d05a9152e212a04373ea075d",
        ),
        _of_well(
            "torosa1",
            "Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS",
            "7ae6ae68186de2a75dc3f72acd7b2541989623463320c6176c5cd51fe6b1e98d",
        ),
        _of_well(
            "torosa1",
            "Torosa1_seismic_alongwell_0_0.sgy",
            "d43d2b9d960d7c444077649094223ab383ad2c6486d89fb13b892f5cbc3e9ac1",
        ),
    ),
    "Boreas-1": (
        _of_well(
            "boreas1",
            "Boreas1Decim.las",
            "b9dde09e42269b7dc75b18d2f9e4362ddbfa3e9e639a68f535da01ca4964f134",
        ),
        _of_well(
            "boreas1",
            "Boreas1_vel.txt",
            "14d1e8e17861b434066bc92d816ea5bd5bc4fc7b76b6db3ef8ea39141c872a19",
        ),
        _of_well(
            "boreas1",
            "Boreas1_seismic_alongwell_0_0.sgy",
            "1b874774135143d6654cbdc96dbbd4875c2b8476d21f5d87d448ab40e8bd942f",
        ),
    ),
}
"""Each well's logs, checkshots and seismic trace."""


def fetch_usgs_line() -> io.Section:
    """A land stack from Alaska, line 31-81: 534 traces of 1501 samples at 4 ms.

    Credit: U.S. Geological Survey; public domain.

    Like every ``fetch_`` function, it looks in the folder that ``SEISEST_TEST_DATA`` names, then in
    the cache, and only then downloads. The cache is your system's, or ``SEISEST_DATA_DIR``.
    ``SEISEST_DATA_URL`` names a mirror. Offline, an `OSError` says which file to put where.
    """
    return io.read(USGS_LINE.fetch())


def fetch_f3_cube() -> io.Section:
    """11 by 11 traces of the F3 stack from the North Sea, with 463 samples at 4 ms.

    Credit: dGB Earth Sciences and TNO; CC BY-SA. See `fetch_usgs_line` for where it is kept.
    """
    return io.read(F3_CUBE.fetch())


def fetch_land_gather() -> io.Section:
    """An uncorrected land CMP gather: 24 traces at irregular offsets, 1100 samples at 2 ms.

    Credit: SeismicLab (MIT), which does not name the data's owner. See `fetch_usgs_line` for where
    it is kept.
    """
    return io.read(LAND_GATHER.fetch())


def fetch_land_shot() -> io.Section:
    """A raw land shot with scattered ground roll: a split spread of 280 traces, 10 s at 4 ms.

    Credit: Seismic Unix (BSD-style licence), which does not name the data's owner. See
    `fetch_usgs_line` for where it is kept.
    """
    return io.read(LAND_SHOT.fetch())


def fetch_marine_gather() -> io.Section:
    """A Gulf of Mexico CMP gather with strong multiples: 92 traces of 1751 samples at 4 ms.

    It is already corrected for moveout, and its offsets are in feet.

    Credit: SeismicLab (MIT), which does not name the data's owner. See `fetch_usgs_line` for where
    it is kept.
    """
    return io.read(MARINE_GATHER.fetch())


def fetch_penobscot_line() -> io.Section:
    """A migrated marine line off Nova Scotia, crossline 1155: 601 traces of 1501 samples at 4 ms.

    Credit: Nova Scotia Department of Energy, which owns it and must be acknowledged. See
    `fetch_usgs_line` for where it is kept.
    """
    return io.read(PENOBSCOT_LINE.fetch())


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
    check_option(name, "name", [*WELLS, "L-30"])
    if name == "L-30":
        well = io.read_well(L30_LOGS.fetch(), checkshots=_L30_ANCHOR)
        tops, line = io.read_tops(L30_TOPS.fetch()), fetch_penobscot_line()
        return Bunch(well=well, seismic=line, trace=177, window=(1.0, 2.75), tops=tops)
    logs, checkshots, seismic = (file.fetch() for file in WELLS[name])
    well = io.read_well(logs, checkshots=checkshots)
    return Bunch(well=well, seismic=io.read(seismic), trace=0, window="auto", tops={})


def fetch_all() -> list[Path]:
    """Get every public file, for work offline, and give their paths. See `fetch_usgs_line`."""
    stacks = USGS_LINE, F3_CUBE, PENOBSCOT_LINE
    gathers = LAND_GATHER, LAND_SHOT, MARINE_GATHER
    models = SIGMOID, POSTSTACK_MODEL
    groups = stacks, gathers, models, (L30_LOGS, L30_TOPS), *WELLS.values()
    return [file.fetch() for group in groups for file in group]


def fetch_sigmoid() -> Section:
    """Claerbout's synthetic with folds, a fault and an unconformity: 256 traces of 200 samples.

    The file states no sample interval, so it has the 4 ms that is usual for this model.

    Credit: Madagascar's ``sfsigmoid``, from PyLops' test data (LGPL-3). See `fetch_usgs_line` for
    where it is kept.
    """
    with np.load(SIGMOID.fetch()) as arrays:
        return Section(arrays["sigmoid"], _DT)


def fetch_poststack_model(frequency: float = 25.0) -> Section:
    """The section of a layered impedance model with a salt wedge: 800 traces of 550 samples.

    Each step in depth is taken as 4 ms. The reflectivity is convolved with a Ricker wavelet whose
    peak is at `frequency`, in hertz.

    Credit: PyLops' test data (LGPL-3). See `fetch_usgs_line` for where it is kept.
    """
    with np.load(POSTSTACK_MODEL.fetch()) as arrays:
        logarithm = np.log(arrays["model"].T.astype(float))
    reflectivity = np.diff(logarithm, prepend=logarithm[:, :1]) / 2
    return Section(make_section(reflectivity, dt=_DT, frequency=frequency).clean, _DT)
