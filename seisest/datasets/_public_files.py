"""Public field data: where each file is published, and getting a checked copy of it."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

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
