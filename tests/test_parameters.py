"""Every parameter of every public estimator changes its result, or is known not to."""

import inspect
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from optuna.pruners import ThresholdPruner
from optuna.samplers import RandomSampler
from sklearn.base import BaseEstimator

import seisest as se
from seisest import datasets, io

# Many of these values are poor ones, and get advice.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Change:
    """Another value for a parameter that acts only with `others` set, or only on `data`."""

    is_felt = True

    def __init__(self, value, data=None, **others):
        self.value, self.data, self.others = value, data, others


class NoChange(Change):
    """Another value, which must leave the result as it is."""

    is_felt = False


@dataclass
class Case:
    """An estimator's data, another value for each parameter, and the settings to start from."""

    data: object
    changes: dict
    settings: dict


layers = partial(datasets.make_layers, n_traces=24, n_times=200, snr=5, random_state=0)
LINE, BURSTS = layers().data, layers(noise="erratic").data
# Large enough to be cut into parts for the jobs.
LARGE = datasets.add_noise(np.tile(LINE[0], (1056, 3)), 5, random_state=0)
SPIKES = datasets.make_spikes(n_traces=8, n_times=200, snr=20, random_state=0).data
OFFSETS = 40.0 * np.arange(1, 17)
gather = partial(datasets.make_cmp_gather, offsets=OFFSETS, n_times=300, dt=0.004, random_state=0)
GATHER = gather(snr=10, n_multiples=20).data
CLEAR = gather(snr=0).data
LAND = datasets.make_land_line(n_stations=16, n_times=200, snr=5, random_state=0).data
SHOT = datasets.make_shot_gather(offsets=OFFSETS, n_times=200, random_state=0).data
EARTH, OTHER_EARTH = (
    datasets.make_impedance_line(n_traces=4, n_times=150, random_state=seed) for seed in (0, 1)
)
BINS = pd.DataFrame({"CDP": [1, 2, 3, 4], "INLINE_3D": [1, 1, 2, 2], "CROSSLINE_3D": [1, 2, 1, 2]})
CUBE = io.Section(EARTH.data, EARTH.dt, headers=BINS)
PLACES = pd.DataFrame({"CDP_X": 1000 + 25 * np.arange(4), "CDP_Y": 5000})
MAPPED = io.Section(EARTH.data, EARTH.dt, headers=PLACES)
FROM_LAS = {"well": "w.las", "checkshots": [[1, 0.001]]}
WAVELET = datasets.ricker(25, dt=0.002)

DT = {"dt": 0.002}
NO_DT = {"dt": NoChange(0.004)}
WINDOW = {"window": 0.2, "n_periods": 7, "dt": Change(0.004, window=0.2)}
FX = WINDOW | {"band": (10, 40), "min_snr": 6, "window_traces": 10}
WHITENING = {"alpha": 0.3, "band": (10, 60), "scale": 1.5, "dt": Change(0.004, band=(10, 60))}
SCALING = {"scale": 1.5, "keep_lows": True, "alpha": 0.3, "phase": "minimum", "max_frequency": 60}
SCALING |= {"along_beds": True, "noise": Change("migrated", along_beds=True)}
GABOR = WINDOW | {"smoothing": 3}
S_WINDOW = {"frequencies": [10, 30, 50], "window": "stockwell", "width_factor": 2}
GEOMETRY = {"offsets": OFFSETS, "dt": 0.004}
OTHER_GEOMETRY = {"offsets": 1.5 * OFFSETS, "dt": 0.002, "t0": 0.2}
# The velocities are given, or their picker alone could answer to the geometry.
MOVEOUT, OTHER_MOVEOUT = GEOMETRY | {"velocities": 2000}, OTHER_GEOMETRY | {"velocities": 3000}
AT_WELL = {"well": EARTH.well, "dt": EARTH.dt}
OTHER_TIE = {"well": OTHER_EARTH.well, "dt": 0.0036, "t0": 0.1, "window": (0.1, 0.45)}

CASES = {
    se.AutomaticGain: Case(LINE, WINDOW | {"alpha": 0.5}, DT),
    se.BandpassFilter: Case(
        LINE, {"band": (10, 40), "min_snr": 6, "taper": 0.1, "dt": Change(0.004, band=(10, 40))}, DT
    ),
    se.EigenimageFilter: Case(LINE, FX | {"rank": 1}, DT),
    se.FXDecon: Case(LINE, FX | {"length": 2, "alpha": 1}, DT),
    se.SSADenoiser: Case(LINE, FX | {"rank": 1, "damping": None}, DT),
    se.GoDecDenoiser: Case(
        BURSTS,
        WINDOW
        | {"rank": 1, "alpha": 3, "domain": "fk", "threshold": 2, "window_traces": 10}
        | {"n_passes": 0, "random_state": Change(1, LINE[:2], domain="sst")}
        | {"n_jobs": NoChange(2, LARGE, domain="fk")},
        DT,
    ),
    se.LearnedDenoiser: Case(
        LINE,
        NO_DT | {"noise": "migrated", "strength": 0.5, "n_jobs": NoChange(2, LARGE[:, :64])},
        DT,
    ),
    se.WaveletDenoiser: Case(
        LINE,
        NO_DT
        | {"method": "pca", "shrinkage": "hard", "threshold": 0.3, "wavelet": "db2", "level": 4}
        | {"window_traces": Change(3, LINE[:6], method="pca")},
        DT,
    ),
    se.TraceInterpolator: Case(LINE * (np.arange(24) != 9)[:, None], NO_DT, DT),
    se.ScaleFilter: Case(
        LINE, SCALING | {"wavelet": WAVELET, "dt": Change(0.004, max_frequency=60)}, DT
    ),
    se.GaborScaleFilter: Case(LINE, SCALING | GABOR, DT),
    se.InverseQFilter: Case(
        LINE,
        {"q": 30, "dispersion": False, "max_gain": 6, "keep_level": False, "t0": 0.2}
        | {"reference_frequency": 30, "water_time": 0.1, "dt": Change(0.004, water_time=0.1)},
        DT | {"q": 60},
    ),
    se.PhaseRotation: Case(LINE, NO_DT | {"degrees": 60}, DT | {"degrees": 30}),
    se.SpikingDecon: Case(LINE, WHITENING | {"length": 0.02, "n_periods": 1, "gap": 0.02}, DT),
    se.FrequencyDecon: Case(LINE, WHITENING | {"phase": "minimum"}, DT),
    se.GaborDecon: Case(LINE, WHITENING | GABOR | {"phase": "minimum"}, DT),
    se.SparseSpikeDecon: Case(
        SPIKES, NO_DT | {"wavelet": WAVELET, "alpha": 1, "n_iterations": 5}, DT
    ),
    se.PhaseRetrievalDeconv: Case(
        SPIKES,
        {"alpha": 1, "beta": 0.5, "wavelet_length": 0.04, "mode": "sparse", "polarity": -1}
        | {"shift": 0.008, "dt": Change(0.004, shift=0.008)},
        DT | {"mode": "dense"},
    ),
    se.OptimizedSTransform: Case(
        LINE[:2], S_WINDOW | {"output": "energy", "dt": Change(0.004, window=0.02)}, DT
    ),
    se.SpectralAttribute: Case(
        LINE[:2],
        S_WINDOW
        | {"attribute": "c80", "frequency": Change(60, attribute="iso_frequency"), "dt": 0.004},
        DT,
    ),
    se.SynchrosqueezedTransform: Case(
        LINE[:2],
        {"n_voices": 4, "n_frequencies": 32, "min_frequency": 30, "output": "energy"}
        | {"dt": Change(0.004, min_frequency=30)},
        DT,
    ),
    se.MultiscaleSemblance: Case(
        GATHER,
        OTHER_GEOMETRY
        | {"velocity_range": (1000, 3000), "n_velocities": 50, "wavelet": "db8", "level": 0}
        | {"weights": "equal", "measure": "ab", "window": 0.2, "n_periods": 4, "max_stretch": 0.2}
        | {"guide": 3000, "corridor": Change(0.01, guide=2000), "prefer_primaries": False}
        | {"refine": Change(True, CLEAR), "anisotropy": Change(True, CLEAR)},
        GEOMETRY | {"velocity_range": (1200, 4000)},
    ),
    se.NMOCorrection: Case(GATHER, OTHER_MOVEOUT | {"max_stretch": 0.2, "eta": 0.2}, MOVEOUT),
    se.ResidualStatics: Case(
        LAND,
        {
            "semblance": se.MultiscaleSemblance(guide=4000),
            "table": pd.DataFrame({"station": ["shot"], "x": 0, "y": 0, "delay": 0.02}),
            "dt": NoChange(0.004),
        },
        {},
    ),
    se.RadonDemultiple: Case(GATHER, OTHER_MOVEOUT | {"cut": 2}, MOVEOUT),
    se.GroundRollFilter: Case(
        SHOT, OTHER_MOVEOUT | {"has_roll": False}, MOVEOUT | {"has_roll": True}
    ),
    se.MoveoutCorrected: Case(
        GATHER,
        OTHER_MOVEOUT | {"estimator": se.EigenimageFilter()},
        MOVEOUT | {"estimator": se.FXDecon()},
    ),
    se.Stack: Case(GATHER, NO_DT, DT),
    se.WellTie: Case(
        EARTH.data,
        OTHER_TIE
        | {"trace": 3, "radius": Change(3, trace=3), "max_shift": Change(0.1, t0=0.07)}
        | {"max_stretch": Change(0, dt=0.0039)},
        AT_WELL | {"trace": 1, "radius": 0},
    ),
    se.ImpedanceInversion: Case(
        EARTH.data,
        OTHER_TIE
        | {"trace": 3, "cdp": Change(4, CUBE, trace=None, cdp=1)}
        | dict.fromkeys(["inline", "crossline"], Change(2, CUBE, trace=None, inline=1, crossline=1))
        | {"checkshots": Change([[1, 0.1], [700, 0.66]], **FROM_LAS)}
        | {"deviation": Change([[0, 0, 0], [800, 20, 90]], **FROM_LAS)}
        | {"position": Change((1075, 5000), MAPPED, trace=None, position=(1000, 5000), **FROM_LAS)}
        | {"background": np.linspace(3e6, 9e6, 150), "relative": True},
        AT_WELL | {"trace": 1},
    ),
    se.AutoTuner: Case(
        partial(layers, n_traces=8),
        {"estimator": se.FXDecon(), "search_space": {"taper": [0.1, 0.2]}, "scoring": "rmse"}
        | {"direction": Change("minimize", scoring=lambda _, x: x.std(), direction="maximize")}
        | {"sampler": RandomSampler(0), "n_trials": 2, "n_realizations": 2, "timeout": 0}
        | {"random_state": 1, "storage": NoChange("a.log")}
        | {"pruner": Change(ThresholdPruner(lower=99), n_realizations=3)}
        # Jobs may draw other trials, but not from a space that is searched whole.
        | {"n_jobs": NoChange(2, search_space={"taper": [0.1, 0.2, 0.3]})}
        | {"study_name": NoChange("other", storage="b.log")},
        {"estimator": se.BandpassFilter(), "n_trials": 4, "n_realizations": 1, "random_state": 0},
    ),
    se.FunctionStep: Case(
        LINE,
        # The space is only for a tuner.
        {"function": np.tril, "settings": {"k": 50}, "space": NoChange({"k": (0, 9)})},
        {"function": np.triu, "settings": {"k": 5}},
    ),
}
PUBLIC = [getattr(se, name) for name in se.__all__]
PARAMETERS = [
    pytest.param(kind, name, id=f"{kind.__name__}-{name}")
    for kind in PUBLIC
    if isinstance(kind, type) and issubclass(kind, BaseEstimator)
    for name in inspect.signature(kind).parameters
]


@pytest.fixture(autouse=True)
def _with_threads_in_a_folder_with_a_well(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(EARTH.well.depth + 1, EARTH.well.density, strict=True)
    Path("w.las").write_text(
        "~V\nVERS. 2.0:\nWRAP. NO:\n~C\nDEPT.M :\nDT.US/M :\nRHOB.KG/M3 :\n~A\n"
        + "".join(f"{depth} 400 {density}\n" for depth, density in rows)
    )
    # Processes take seconds to start.
    with joblib.parallel_config(backend="threading"):
        yield


def result_of(kind, parameters, data):
    named = {name: value for name, value in parameters.items() if name != "settings"}
    estimator = kind(**named, **parameters.get("settings", {}))
    if kind is se.AutoTuner:
        return np.sort([trial.value for trial in estimator.fit(data).study_.trials])
    if kind is se.MultiscaleSemblance:
        return estimator.fit_predict(data)
    output = np.asarray(estimator.fit_transform(data))
    # An impedance is mostly its level, which would hide a change.
    return output - output.mean()


@cache
def usual_result(kind):
    return result_of(kind, CASES[kind].settings, CASES[kind].data)


def distance(first, second):
    if first.shape != second.shape:
        return np.inf
    return np.linalg.norm(first - second) / np.linalg.norm(first)


@pytest.mark.parametrize(("kind", "name"), PARAMETERS)
def test_a_parameter_changes_the_result_unless_it_must_not(kind, name):
    assert kind in CASES, "Give this estimator an entry in CASES."
    case = CASES[kind]
    assert name in case.changes, "Give this parameter another value in CASES."
    change = case.changes[name]
    change = change if isinstance(change, Change) else Change(change)
    start, data = case.settings | change.others, case.data if change.data is None else change.data
    is_usual = not change.others and change.data is None
    before = usual_result(kind) if is_usual else result_of(kind, start, data)
    after = result_of(kind, start | {name: change.value}, data)
    if change.is_felt:
        assert distance(before, after) > 1e-3
    else:
        np.testing.assert_array_equal(after, before)


@pytest.mark.parametrize("kind", CASES)
def test_nothing_changes_by_chance(kind):
    case = CASES[kind]
    np.testing.assert_array_equal(result_of(kind, case.settings, case.data), usual_result(kind))


def test_no_entry_outlives_its_parameter():
    entries = {(kind, name) for kind, case in CASES.items() for name in case.changes}
    assert entries <= {parameter.values for parameter in PARAMETERS}
