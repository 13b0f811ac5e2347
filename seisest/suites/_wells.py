"""The parts of the field suite that are judged at wells."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import Bunch

import seisest as se
from seisest import datasets, metrics
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.dsp.inversion.impedance import mirrored_band_pass
from seisest.suites._suite import Suite

BAND = (5, 10, 60, 80)
"""The corners, in hertz, of the band in which results are held to a log."""
# Methods see this many traces on each side of a well.
_REACH = 32
# Impedance is not scored within this many seconds of a record's ends.
_MARGIN = 0.1


def well_case(name: str) -> Bunch:
    """The traces around a public well, with its ``tie``."""
    found = datasets.fetch_well(name)
    first, dt = max(0, found.trace - _REACH), found.seismic.dt
    data = found.seismic.data[first : found.trace + _REACH + 1]
    tie = se.WellTie(found.well, dt=dt, window=found.window, trace=found.trace - first, radius=0)
    # The suite scores the tie itself, so its warnings add nothing.
    with holding_warnings():
        tie.fit(data)
    return Bunch(data=data, target=tie.target_, target_kind="well", dt=dt, tie=tie)


def impedance_correlation(target: Array, estimate: Array, *, dt: float) -> float:
    """The correlation of the logarithms, in a band above the well's own low frequencies."""
    margin, corners = round(_MARGIN / dt), dt * np.array(BAND)
    pair = (mirrored_band_pass(np.log(x), corners, [0, 1, 1, 0]) for x in (target, estimate))
    return metrics.correlation(*(x[:, margin:-margin] for x in pair))


def at_wells(sharpeners: dict[str, Any]) -> list[Suite]:
    cases = {name: well_case(name) for name in ("L-30", "Torosa-1", "Boreas-1")}
    fields = {"well_gain": "gain", "low": "low", "high": "high", "outside": "outside_after"}
    figures: dict[str, Any] = {name: _part_of_gain(field) for name, field in fields.items()}
    figures["ceiling"] = _part_of_gain("ceiling")
    directions: dict[str, Any] = dict.fromkeys(figures, "maximize") | {"outside": "minimize"}
    sharpened = Suite(
        cases={name: Bunch(**case, before=case.data) for name, case in cases.items()},
        quick_cases={"Torosa-1": Bunch(**cases["Torosa-1"], before=cases["Torosa-1"].data)},
        untuned=sharpeners,
        metrics=figures | {"well_correlation": partial(metrics.well_correlation, band=BAND)},
        directions=directions,
    )
    return [sharpened, *(_tie(name, case) for name, case in cases.items())]


def _part_of_gain(field: str) -> Any:
    def figure(estimate: Array, *, tie: Any, before: Array) -> float:
        return getattr(metrics.well_gain(tie, before, estimate, band=BAND), field)

    return figure


def _tie(name: str, case: Bunch) -> Suite:
    def learned(attribute: str) -> Any:
        return lambda estimator, X, y: getattr(estimator, attribute)

    of_tie = {
        "fit": learned("correlation_"),
        "validation": learned("validation_correlation_"),
        "chance": learned("chance_correlation_"),
        "phase": learned("phase_"),
    }
    return Suite(
        cases={f"tie at {name}": case},
        untuned={"WellTie": case.tie},
        metrics=of_tie,
        directions={"fit": "maximize", "validation": "maximize"},
    )
