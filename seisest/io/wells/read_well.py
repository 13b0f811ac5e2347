"""Reading a well from its logs and its checkshots."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest._utils.files import PathLike
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.wells import rock
from seisest.io.wells.checkshots import CheckshotOptions, as_checkshots
from seisest.io.wells.depths import LogDepths, check_is_vertical
from seisest.io.wells.las import Curve, read_las
from seisest.io.wells.mnemonics import MIN_SAMPLES, find_runs
from seisest.io.wells.well import Well

_NOT_ROCK: dict[str, dict[str, Callable[[Array, Array], list[slice]]]] = {
    "sonic": {"padding": rock.find_padding, "casing": rock.find_casing},
    "density": {"padding": rock.find_padding},
}


def read_well(
    path: PathLike,
    *,
    checkshots: PathLike | ArrayLike | None = None,
    sonic: str | None = None,
    density: str | Literal[False] | None = None,
    depth_unit: Literal["m", "ft"] | None = None,
    sonic_unit: str | None = None,
    checkshot_times: Literal["one-way", "two-way"] | None = None,
    checkshot_time_unit: Literal["s", "ms"] | None = None,
    checkshot_depth_unit: Literal["m", "ft"] | None = None,
    checkshot_columns: tuple[str, str] | None = None,
    checkshot_well: str | None = None,
    elevation: float | None = None,
) -> Well:
    """Read the sonic and density logs of a LAS file, and the well's checkshots.

    Names and units are found from the file, and checked against what rock can be. The options are
    needed only where a message asks for them.

    Parameters
    ----------
    path : str or path
        LAS 1.2, 2 or 3, wrapped or not, in any usual encoding.
    checkshots : str, path or array of shape (n, 2), optional
        A LAS file or a text table of depth and time; or rows of measured depth in metres
        and two-way time in seconds. One row anchors the sonic. Times are from the seismic datum.
    sonic, density : str, optional
        Their mnemonics. By default the first usual one, in the order that the manual lists.
        False leaves the density out.
    depth_unit : {"m", "ft"}, optional
    sonic_unit : str, optional
        Such as "us/ft", "us/m" or "m/s".
    checkshot_times : {"one-way", "two-way"}, optional
    checkshot_time_unit : {"s", "ms"}, optional
    checkshot_depth_unit : {"m", "ft"}, optional
        What the checkshot file does not state is settled by the sonic, where they overlap.
    checkshot_columns : pair of str, optional
        The headings of the depth and of the time.
    checkshot_well : str, optional
        Which well of a file that holds several; by default the one that the logs name.
    elevation : float, optional
        The height of the rig floor above sea level, in metres; by default the LAS file's. It is
        needed only where measured depths meet depths below sea level.

    Returns
    -------
    Well
    """
    las = read_las(path)
    depths = LogDepths.of(las, depth_unit, elevation)
    if not (sonic_runs := find_runs(las, "sonic", sonic)):
        raise FormatError(
            f"{path} has no sonic log by a usual name. Pass its mnemonic as sonic (--sonic); the "
            f"logs are {', '.join(curve.label for curve in las.curves[1:])}."
        )
    density_runs = [] if density is False else find_runs(las, "density", density)
    depth = np.unique(depths.own[np.isfinite(depths.own)])
    curves, left_out = {"depth": depths.label}, []

    def spliced(what: str, runs: list[Curve], convert: Callable[[Curve], Array]) -> Array:
        logs = {}
        for curve in runs:
            # A second pass over the same depths fills what the first one lacks.
            log = pd.Series(convert(curve)).groupby(depths.own).first().to_numpy(copy=True)
            for cause, find in _NOT_ROCK[what].items():
                for stretch in find(depth, log):
                    log[stretch] = np.nan
                    top, base = depth[stretch][[0, -1]]
                    left_out.append(f"{curve.label} from {top:g} to {base:g} m, as {cause}")
            logs[curve.label] = log
        log, used = rock.splice(path, logs) if logs else (np.full(len(depth), np.nan), [])
        curves.update({what: " + ".join(used)} if used else {})
        return log

    slowness = spliced("sonic", sonic_runs, partial(rock.slowness_of, path, given_unit=sonic_unit))
    bulk = spliced("density", density_runs, partial(rock.density_of, path))
    logged = np.flatnonzero(np.isfinite(slowness))
    if len(logged) < MIN_SAMPLES:
        raise FormatError(
            f"{path}: {sonic_runs[0].label} is too short, with {len(logged)} readings. Name "
            "another log as sonic (--sonic), or export more of it."
        )
    inside = slice(logged[0], logged[-1] + 1)
    depth, slowness = depth[inside], slowness[inside]
    name = str(las.items["WELL"].value).strip() if "WELL" in las.items else Path(path).stem
    units = checkshot_time_unit, checkshot_depth_unit
    stated = CheckshotOptions(checkshot_times, *units, checkshot_columns, checkshot_well or name)
    shots = (
        None if checkshots is None else as_checkshots(checkshots, stated, depths, depth, slowness)
    )
    if shots and shots.columns:
        curves["checkshots"] = " and ".join(shots.columns)
    check_is_vertical(depths, depth, shots.path_in_depth if shots else None)
    densities = bulk[inside] if "density" in curves else None
    stations = shots.rows if shots else None
    return Well(depth, slowness, densities, stations, name, curves, tuple(left_out), depths.kind)
