"""Figures that `seisest bench` does not give. Name parts to run only those.

It needs the whole folder of public test data.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from measuring import show, usgs_line
from pathlib import Path

import numpy as np
from cases import (
    FIVE_WAVELETS,
    GATHERS,
    POSEIDON,
    cube_case,
    demultiple_snr,
    high_cut,
    irregular_offsets,
    mean_snr,
    missing,
    noisy_irregular_gather,
    picking_error,
    poseidon_well,
    snr_inside_the_mute,
    snr_with_any_decay,
    sparse_section,
    synthetic_well,
    thinnest_ms,
    uneven_layers,
    wrong_well,
)
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import seisest as se
from seisest import datasets, io, metrics

Figures = Iterator[tuple[str, str]]
FIELD = Path(os.environ.get("SEISEST_TEST_DATA", ""), "field")


def denoising() -> Figures:
    cases = {
        "two events, no noise": partial(datasets.make_events, snr=None),
        "layers, no noise": partial(datasets.make_layers, snr=None),
    }
    for name, make in cases.items():
        yield f"`GoDecDenoiser()`, {name}", f"{mean_snr(se.GoDecDenoiser(), make):.1f} dB"
    tuners = (
        se.AutoTuner(rival, n_trials=80, random_state=0)
        for rival in (se.FXDecon(), se.SSADenoiser())
    )
    scores = (
        mean_snr(t.fit(datasets.make_events).best_estimator_, datasets.make_events) for t in tuners
    )
    yield (
        "`FXDecon` and `SSADenoiser` after 80 trials, two events",
        "{:.1f} and {:.1f} dB".format(*scores),
    )


def uneven_data() -> Figures:
    for kind in "statics", "gains", "reversed":
        scores = (
            mean_snr(se.GoDecDenoiser(), partial(uneven_layers, kind, snr)) for snr in (None, 5)
        )
        yield f"`GoDecDenoiser()`, {kind}: no noise, 5 dB", "{:.1f}, {:.1f} dB".format(*scores)
    model = datasets.make_layers(n_times=1000, snr=3, random_state=0)
    water = 0.01 * model.data.std() * np.random.default_rng(0).standard_normal((128, 1500))
    decay = np.geomspace(1, 1e-3, 1000)
    denoise = se.GoDecDenoiser().fit_transform
    outputs = (
        denoise(model.data),
        denoise(np.hstack([water, model.data]))[:, 1500:],
        denoise(model.data * decay) / decay,
    )
    yield (
        "`GoDecDenoiser()`, layers at 3 dB: alone, under deep water, with 60 dB of decay",
        "{:.1f}, {:.1f}, {:.1f} dB".format(*(metrics.snr(model.target, x) for x in outputs)),
    )


def field_sharpening() -> Figures:
    line = usgs_line()
    cut = high_cut(line.data[120:248, 250:750], line.dt, 42, 45)
    outputs = {"as it is": cut}
    for sharpen in (
        se.ScaleFilter(1.5),
        se.ScaleFilter(),
        se.ScaleFilter("auto"),
        se.GaborScaleFilter("auto"),
    ):
        outputs[f"`{type(sharpen).__name__}({sharpen.scale!r})`"] = sharpen.fit_transform(cut)
    for label, output in outputs.items():
        lobe, side, echo = metrics.ringing(output, dt=line.dt)
        yield (
            f"Cut at 45 Hz, {label}",
            f"{1e3 * lobe:.1f} ms, {100 * side:.0f} %, {100 * echo:.1f} %",
        )


def resolution() -> Figures:
    spikes = partial(datasets.make_spikes, target_scale=2)
    filters = {
        "`ScaleFilter(2, alpha=1e-10)`": (se.ScaleFilter(2, alpha=1e-10), spikes),
        "`GaborScaleFilter(2)` at Q 50": (
            se.GaborScaleFilter(2),
            partial(spikes, n_traces=32, q=50),
        ),
    }
    for name, (sharpen, make) in filters.items():
        scores = (mean_snr(sharpen, partial(make, snr=snr)) for snr in (None, 20, 5))
        yield f"{name}: no noise, 20 dB, 5 dB", "{:.1f}, {:.1f}, {:.1f} dB".format(*scores)
    sharpeners = se.ScaleFilter("auto"), se.GaborScaleFilter(2), se.FrequencyDecon(scale=2)
    for name, case in {
        "no noise": {},
        "no noise, opposite polarity": {"amplitudes": (1, -1)},
        "20 dB": {"snr": 20, "random_state": 0},
    }.items():
        beds = datasets.make_thin_beds(**case)
        sections = [beds.data, *(sharpen.fit_transform(beds.data) for sharpen in sharpeners)]
        yield f"Thinnest bed, {name}", ", ".join(thinnest_ms(x, beds) for x in sections) + " ms"
    layers = partial(datasets.make_layers, frequency=30, snr=5, target_scale=1.5)
    pipeline = make_pipeline(se.GoDecDenoiser(), se.ScaleFilter(1.5))
    tuned = se.AutoTuner(pipeline, random_state=0).fit(layers(random_state=100)).best_estimator_
    yield (
        "GoDec + `ScaleFilter(1.5)`, layers at 5 dB: default, tuned",
        "{:.1f}, {:.1f} dB".format(*(mean_snr(p, layers) for p in (pipeline, tuned))),
    )

    line = usgs_line()
    outputs = {
        "as recorded": line.data,
        "that tuned pipeline": clone(tuned).fit_transform(line.data),
    }
    for estimator in se.ScaleFilter(), se.GaborScaleFilter(), se.PhaseRetrievalDeconv():
        outputs[f"`{estimator}`"] = estimator.fit_transform(line.data)
    for name, x in outputs.items():
        centroid, continuity = (
            metrics.spectral_centroid(x, dt=line.dt),
            metrics.neighbor_correlation(x),
        )
        yield (
            f"Field line, {name}: centroid, neighbour correlation",
            f"{centroid:.1f} Hz, {continuity:.3f}",
        )


def blind(models: list, *first: object) -> str:
    """Medians of the wavelet's SNR, of that from assuming zero phase, and of the correlation."""
    rows = []
    for model in models:
        pipeline = make_pipeline(*first, decon := se.PhaseRetrievalDeconv())
        output, zero_phase = (
            pipeline.fit_transform(model.data),
            se.SparseSpikeDecon().fit(model.data),
        )
        scores = [
            metrics.wavelet_snr(model.wavelet, fitted.wavelet_) for fitted in (decon, zero_phase)
        ]
        rows.append(
            [*scores, metrics.reflectivity_correlation(model.target, output), not decon.reliable_]
        )
    medians, n_warned = np.median(rows, axis=0), int(np.sum(rows, axis=0)[3])
    return (
        "{:.1f} dB (zero phase {:.1f}), {:.3f}".format(*medians)
        + f", warned {n_warned} of {len(rows)}"
    )


def deconvolution() -> Figures:
    wavelets = list(enumerate(FIVE_WAVELETS * 10))
    for name, case in {
        "section, 5 dB": (5,),
        "section, 0 dB": (0,),
        "one trace, 20 dB": (20, 1),
    }.items():
        yield (
            f"Blind, sparse {name}",
            blind([sparse_section(w, seed, *case) for seed, w in wavelets]),
        )
    yield (
        "Blind, sparse section, 0 dB, after GoDec",
        blind([sparse_section(w, seed, 0) for seed, w in wavelets], se.GoDecDenoiser()),
    )
    well = np.load(FIELD / "f3_F02-1_reflectivity_2ms.npz")["r"]
    dense = {
        "a well's reflectivity": partial(
            datasets.make_layers, reflectivity=well, n_times=len(well)
        ),
        "Gaussian reflectivity": partial(datasets.make_spikes, density=1, n_times=512),
    }
    for name, make in dense.items():
        yield (
            f"Blind, {name}, 20 dB",
            blind(
                [
                    make(wavelet=w, snr=20, target="reflectivity", random_state=seed)
                    for seed, w in wavelets
                ]
            ),
        )


def velocity() -> Figures:
    def error(seed: int, guide: float = 0, measure: str = "semblance", **case: object) -> float:
        gather = datasets.make_cmp_gather(**case, random_state=seed)
        facts = {"guide": guide * gather.target if guide else None, "offsets": gather.offsets}
        picks = se.MultiscaleSemblance(dt=gather.dt, measure=measure, **facts).fit_predict(
            gather.data
        )
        return metrics.velocity_error(
            gather.target, picks, reflector_times=gather.reflector_times, dt=gather.dt
        )

    cases = {
        "1.4, -4, -10, -15 dB": [{"snr": snr} for snr in (1.4, -4, -10, -15)],
        "ground roll 25 dB above the signal": [{"snr": -4, "ground_roll": 25}],
        "polarity reversal, AB": [{"snr": -4, "polarity_reversal": True, "measure": "ab"}],
        "multiples, guide 5 % slow and 5 % fast": [
            {"snr": -4, "n_multiples": 10, "guide": g} for g in (0.95, 1.05)
        ],
    }
    for name, group in cases.items():
        means = (np.mean([error(seed, **case) for seed in range(10)]) for case in group)
        yield (
            f"Velocity error over ten seeds: {name}",
            ", ".join(f"{mean:.2f}" for mean in means) + " %",
        )
    gather = io.read(FIELD / "land_cdp700.su")
    picks = se.MultiscaleSemblance(offsets=gather.headers.offset, dt=gather.dt).fit_predict(
        gather.data
    )
    yield (
        "Land gather's picks at its peaks, 3175 and 3475 m/s",
        "{:.0f} and {:.0f} m/s".format(*picks[[460, 545]]),
    )


def gathers() -> Figures:
    for name in GATHERS:
        errors = (picking_error(name, measure="auto", prefer_primaries=on) for on in (True, False))
        yield f"Picks, {name}: primaries, strongest events", "{:.2f}, {:.2f} %".format(*errors)
    for label, options in ("pooled", {}), ("alone", {"neighbors": 0, "smoothing": 0}):
        v = se.velocity.analyze_line(FIELD / "cdp601to610.su", **options).velocities
        scatter = np.abs(v[5:] / v[:5] - 1)[:, 500:].mean()
        yield f"Marine gathers five apart, below 4 s, {label}", f"{100 * scatter:.1f} %"
    cases = {
        "0.2 s of water": partial(demultiple_snr, 0.2),
        "0.45 s of water": partial(demultiple_snr, 0.45),
        "0.45 s of water, 2 ms statics": partial(demultiple_snr, 0.45, statics=0.002),
        "0.9 s of water": partial(demultiple_snr, 0.9),
        "0.9 s of water, irregular offsets": partial(
            demultiple_snr, 0.9, offsets=irregular_offsets(0)
        ),
        "no multiples": partial(demultiple_snr, 0.45, has_multiples=False),
    }
    for name, score in cases.items():
        yield f"`RadonDemultiple`, {name}", f"{np.mean([*map(score, range(8))]):.1f} dB"
    for snr in 0, 30:
        rows = []
        for gather in (noisy_irregular_gather(snr, seed) for seed in range(8)):
            wrapped = se.MoveoutCorrected(se.GoDecDenoiser(), offsets=gather.offsets, dt=gather.dt)
            outputs = (e.fit_transform(gather.data) for e in (se.GoDecDenoiser(), wrapped))
            rows.append(
                [snr_inside_the_mute(gather, gather.clean, x) for x in (gather.data, *outputs)]
            )
        yield (
            f"Irregular offsets at {snr} dB: input, GoDec, GoDec in `MoveoutCorrected`",
            "{:.1f}, {:.1f}, {:.1f} dB".format(*np.mean(rows, axis=0)),
        )


def cubes() -> Figures:
    for kind in "0 dB", "10 dB", "in band", "bursts", "no noise":
        make = partial(cube_case, kind)
        scores = (mean_snr(se.GoDecDenoiser(domain=d), make, range(3)) for d in ("auto", "fx"))
        yield f"Cube, {kind}: in 3-D, line by line", "{:.1f}, {:.1f} dB".format(*scores)
    window = usgs_line().data[120:248, 250:750]
    clean = np.load(FIELD / "penobscot_cube.npy")[:64, :64]
    noisy = [datasets.add_noise(clean, 0, random_state=seed) for seed in range(3)]
    scores = (
        np.mean([metrics.snr(clean, se.GoDecDenoiser(domain=d).fit_transform(x)) for x in noisy])
        for d in ("auto", "fx")
    )
    yield "Penobscot cube, 0 dB: in 3-D, line by line", "{:.1f}, {:.1f} dB".format(*scores)

    def filled(data: np.ndarray, clean: np.ndarray, kind: float | str, seed: int) -> float:
        dead = missing(kind, data.shape[:-1], seed)
        output = se.TraceInterpolator().fit_transform(data * ~dead[..., None])
        return metrics.snr(clean[dead], output[dead])

    cube = cube_case("10 dB", 0)
    for name, pair in (
        ("field window", (window, window)),
        ("cube at 10 dB", (cube.data, cube.target)),
    ):
        scores = (np.mean([filled(*pair, kind, s) for s in range(5)]) for kind in (0.3, 0.5, "gap"))
        yield (
            f"`TraceInterpolator`, {name}: 30 %, 50 %, a gap",
            "{:.1f}, {:.1f}, {:.1f} dB".format(*scores),
        )


def wells() -> Figures:
    pairs = {name: poseidon_well(FIELD.parent, name) for name in POSEIDON}
    ties = {name: se.WellTie(well).fit(trace) for name, (well, trace) in pairs.items()}
    for name, tie in ties.items():
        well, trace = pairs[name]
        figures = tie.correlation_, tie.validation_correlation_, tie.chance_correlation_, tie.phase_
        yield (
            f"{name}: fit, validation, chance, phase",
            "{:.2f}, {:.2f}, {:.2f}, {:.0f} degrees".format(*figures),
        )
        wrong = (wrong_well(well, tie.window_, share) for share in np.linspace(0.1, 0.9, 20))
        count = sum(se.WellTie(w, window=tie.window_).fit(trace).reliable_ for w in wrong)
        yield f"{name}: wrong wells that pass as reliable", f"{count} of 20"
    series = np.load(FIELD / "f3_F02-1_reflectivity_2ms.npz")["r"]
    for snr in 20, 10:
        models = [synthetic_well(series, snr, seed) for seed in range(9)]
        found = (se.WellTie(m.well, dt=0.002).fit(m.data).wavelet_ for m in models)
        median = np.median([*map(metrics.wavelet_snr, (m.wavelet for m in models), found)])
        yield f"Tied wavelet on a well's reflectivity, {snr} dB", f"{median:.1f} dB"


def attenuation() -> Figures:
    for q, dispersion in product((30, 50, 100, 150), (False, True)):
        rows = []
        for seed in range(8):
            make = partial(datasets.make_spikes, n_traces=32, n_times=750, random_state=seed)
            data, truth = make(q=q, dispersion=dispersion, snr=20).data, make().data
            output = (inverse := se.InverseQFilter(dispersion=dispersion)).fit_transform(data)
            gain = snr_with_any_decay(truth, output) - snr_with_any_decay(truth, data)
            rows.append([100 * abs(inverse.q_ / q - 1), gain])
        yield (
            f"`InverseQFilter`, Q {q}, {'with' if dispersion else 'no'} dispersion: error, gain",
            "{:.0f} %, {:.1f} dB".format(*np.median(rows, axis=0)),
        )


def inverses() -> Figures:
    section = np.random.default_rng(0).standard_normal((4, 501))
    for kind in se.OptimizedSTransform, se.SynchrosqueezedTransform:
        transform = kind(output="complex")
        back = transform.inverse_transform(transform.fit_transform(section))
        yield (
            f"`{kind.__name__}` there and back, white noise",
            f"{metrics.snr(section, back):.0f} dB",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = [
        denoising,
        uneven_data,
        cubes,
        resolution,
        field_sharpening,
        attenuation,
        deconvolution,
    ]
    parts += [wells, velocity, gathers, inverses]
    chosen = [part for part in parts if part.__name__ in sys.argv[1:]] or parts
    for part in chosen:
        show([{"Case": case, "Measured": value} for case, value in part()])
