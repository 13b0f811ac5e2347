"""Write the manual's tables from the stored results. With --check, only say which are stale.

A page marks a table with ``<!-- table: NAME -->`` and ``<!-- end -->``. NAME is a key of `TABLES`,
or a file in results/ that is shown as it is.
"""

import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results"
MARKED = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
TUNED = ", tuned"
# For a column: its metric, its decimals, and the factor to the heading's unit.
Column = tuple[str, int, float]


@cache
def stored(name: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / f"{name}.csv", dtype=str, keep_default_na=False)


def scores(suite: str, cases: str = ".*", methods: str = ".*") -> pd.DataFrame:
    """The rows whose case and method match these patterns."""
    table = stored(f"suite_{suite}").astype({"mean": float})
    return table[table.dataset.str.fullmatch(cases) & table.method.str.fullmatch(methods)]


def score(suite: str, metric: str, case: str, method: str) -> float:
    rows = scores(suite, re.escape(case), re.escape(method))
    return rows[rows.metric == metric]["mean"].item()


def shown(values: pd.Series, digits: int, factor: float = 1) -> pd.Series:
    return values.map(lambda x: f"{factor * x:z.{digits}f}" if abs(x) < float("inf") else "")


def by_case(
    suite: str, metric: str, cases: str, digits: int = 1, factor: float = 1, tuned: bool = False
) -> pd.DataFrame:
    """A row for each method, and a column for each case."""
    rows = scores(suite, cases)
    rows = rows[(rows.metric == metric) & (rows.method.str.endswith(TUNED) == tuned)]
    if rows.empty:
        sys.exit(f"The stored results of {suite} have no {metric}. Run benchmarks/suites.py.")
    table = rows.pivot_table("mean", "method", "dataset", sort=False)
    table = table.apply(shown, args=(digits, factor)).rename(lambda name: name.removesuffix(TUNED))
    return table.rename_axis("Method, tuned" if tuned else "Method").reset_index()


def by_metric(suite: str, cases: str, methods: str, columns: dict[str, Column]) -> pd.DataFrame:
    """A column for each metric. The rows are the methods on one case, or else the cases."""
    rows = scores(suite, cases, methods)
    index = "method" if rows.dataset.nunique() == 1 else "dataset"
    table = rows.pivot_table("mean", index, "metric", sort=False)
    cells = {heading: shown(table[metric], *form) for heading, (metric, *form) in columns.items()}
    return pd.DataFrame(cells).rename_axis("Method" if index == "method" else "Case").reset_index()


def beside(*tables: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table.set_index(table.columns[0]) for table in tables], axis=1).reset_index()


def raced(work: str, column: str = "Value") -> float:
    """The mean over the races whose work matches this pattern."""
    table = stored("speed")
    return table[table.Work.str.contains(work)][column].astype(float).mean()


def headlines() -> pd.DataFrame:
    field, denoising = partial(score, "field"), partial(score, "denoising", "snr")
    windows, cube = "(?:USGS|Penobscot|faulted), ", r"LearnedDenoiser\(\)`, cube"
    blind = partial(score, "deconvolution", "reflectivity_correlation", "sparse, Berlage, 5 dB")
    at_l30 = partial(field, "well_gain", "L-30")
    picks = partial(field, "velocity_error", "restored gather")
    attenuated = partial(score, "resolution", "scaled_snr", "Q 50, 20 dB")
    roll = partial(score, "ground-roll", "snr", "aliased")
    auto = 'ScaleFilter("auto")'
    beds = stored("along_beds").set_index("Case").loc["Lines, in band noise"]
    tuning = stored("twins").set_index("Method").loc["All"]
    rows = [
        (
            "`ScaleFilter(along_beds=True)`",
            "SNR against a wavelet half as long, on synthetic lines with noise in band",
            f"{float(beds['Along the beds']):.1f} dB",
            "Our own `LearnedDenoiser` before a scale filter, tuned: "
            f"{float(beds['Learned, then either, tuned']):.1f} dB",
            "Ahead where noise limits the band; a tie on a clean stack",
        ),
        (
            f"`{auto}`",
            "Gain in correlation with the well L-30",
            f"{at_l30(auto):+.2f}",
            f"Frequency deconvolution: {at_l30('FrequencyDecon'):+.2f}",
            "A tie. It gains nothing at a second well, and loses a little at a third.",
        ),
        (
            "`GaborScaleFilter`",
            "SNR against a wavelet half as long, on a synthetic with Q 50",
            f"{attenuated('GaborScaleFilter'):.1f} dB",
            f"Gabor deconvolution: {attenuated('GaborDecon'):.1f} dB",
            "Ahead; nearly a tie without attenuation",
        ),
        (
            "`PhaseRetrievalDeconv`",
            "Correlation with a sparse synthetic reflectivity, at 5 dB",
            f"{blind('PhaseRetrievalDeconv'):.2f}",
            "Sparse spikes at zero phase, tuned: "
            f"{blind('SparseSpikeDecon, zero phase, tuned'):.2f}",
            "Ahead; a tie on dense reflectivity",
        ),
        (
            "`GoDecDenoiser`",
            "SNR on synthetic layers with bursts",
            f"{denoising('layers with bursts', 'GoDecDenoiser'):.1f} dB",
            f"SSA, tuned: {denoising('layers with bursts', 'SSADenoiser, tuned'):.1f} dB",
            "Ahead of the classical methods; behind our own `LearnedDenoiser`",
        ),
        (
            "`MultiscaleSemblance(refine=True)`",
            "Velocity error under real multiples",
            f"{picks('refine=True'):.2f} %",
            f"Ordinary semblance with our picker: {picks('Ordinary semblance'):.2f} %",
            "Ahead, on one gather; behind without `refine` "
            f"({picks('MultiscaleSemblance'):.1f} %). The strongest events give "
            f"{picks('Strongest events'):.0f} %.",
        ),
        (
            "`LearnedDenoiser`",
            "SNR on three field lines, from white noise at 0 dB",
            f"{raced(windows + 'white'):+.1f} dB over the rival",
            "BM3D, given the noise's spectrum",
            f"Ahead, and {raced(windows, 'Times as fast'):.0f} times as fast. On a synthetic "
            f"cube it is {raced(cube):.1f} dB ahead of BM4D.",
        ),
        (
            '`LearnedDenoiser("migrated")`',
            "SNR on a field line, from migrated noise at 6 dB",
            f"{field('snr', 'migrated noise', 'Learned, migrated'):.1f} dB",
            "Smoothing along the beds, tuned: "
            f"{field('snr', 'migrated noise', 'Mean along the beds, tuned'):.1f} dB",
            "A little ahead",
        ),
        (
            "`GroundRollFilter`",
            "SNR on a synthetic shot, from aliased ground roll at -15 dB",
            f"{roll('GroundRollFilter'):.1f} dB",
            f"An f-k fan, tuned: {roll('f-k fan, tuned'):.1f} dB",
            "Far ahead; a tie on a CMP gather without aliasing",
        ),
        (
            "`AutoTuner`, without a truth",
            f"SNR gained over the defaults, in {tuning['Cases']} cases",
            f"{float(tuning['Mean gain']):+.1f} dB",
            f"Tuning on the truth: {float(tuning['With the truth']):+.1f} dB",
            f"Most of the gain. The worst case changes by {float(tuning['Worst gain']):+.1f} dB.",
        ),
    ]
    return pd.DataFrame(rows, columns=["Estimator", "Measure", "seisest", "Rival", "Verdict"])


def with_tuned(name: str, *arguments: object) -> dict[str, Callable[[], pd.DataFrame]]:
    table = partial(by_case, *arguments)
    return {name: table, f"{name}_tuned": partial(table, tuned=True)}


def default_and_tuned(suite: str, metric: str, case: str) -> pd.DataFrame:
    default, tuned = (by_case(suite, metric, case, tuned=is_tuned) for is_tuned in (False, True))
    pair = (
        default.set_axis(["Method", "Default"], axis=1),
        tuned.set_axis(["Method", "Tuned"], axis=1),
    )
    return beside(*pair).fillna("")


def of_methods(suite: str, cases: str, columns: dict[str, dict[str, Column]]) -> pd.DataFrame:
    """A row for each case, and some columns for each method."""
    return beside(*(by_metric(suite, cases, method, own) for method, own in columns.items()))


RINGING = {
    "Main lobe (ms)": ("main_lobe", 1, 1),
    "Side energy (%)": ("side_energy", 0, 100),
    "Echo (%)": ("echo", 1, 100),
}
TIES = {name.capitalize(): (name, 2, 1) for name in ("fit", "validation", "chance")}
GAINS = {
    "Gain": ("well_gain", 3, 1),
    "From": ("low", 3, 1),
    "To": ("high", 3, 1),
    "Energy outside the band (%)": ("outside", 0, 100),
}
WAVELETS = {
    "PhaseRetrievalDeconv": {
        "Wavelet's SNR (dB)": ("wavelet_snr", 1, 1),
        "Fits that warn (%)": ("unreliable", 0, 100),
    },
    "SparseSpikeDecon, zero phase": {"SNR if zero phase is assumed (dB)": ("wavelet_snr", 1, 1)},
}
INVERSE_Q = {
    "unprocessed": {"Input (dB)": ("scaled_snr", 1, 1)},
    "InverseQFilter": {"Output (dB)": ("scaled_snr", 1, 1), "Error of Q (%)": ("q_error", 0, 1)},
}
DEMULTIPLE = {
    "unprocessed": {"Input (dB)": ("masked_snr", 1, 1)},
    "RadonDemultiple": {
        "With its own picks (dB)": ("masked_snr", 1, 1),
        "With the true velocities (dB)": ("given_velocities", 1, 1),
    },
}
WELLS = "L-30|Torosa-1|Boreas-1"
MAIN_DENOISING = "two events, -4 dB|layers, (?:0 dB|20 dB|noise in band)|layers with bursts|one .*"
MAIN_VELOCITY = r"-?[\d.]+ dB|ground roll|Q 60|polarity reversal|multiples|ray-traced.*"

TABLES: dict[str, Callable[[], pd.DataFrame]] = {
    "headlines": headlines,
    **with_tuned("field_noise", "field", "snr", "white noise|noise in band"),
    "field_migrated": partial(default_and_tuned, "field", "snr", "migrated noise"),
    "blur": partial(default_and_tuned, "field", "scaled_snr", "blur test"),
    "ringing": partial(by_metric, "field", "ringing", ".*", RINGING),
    "ringing_penobscot": partial(by_metric, "field", "Penobscot ringing", ".*", RINGING),
    "marine_gather": partial(by_case, "field", "velocity_error", "restored gather", 2),
    **with_tuned("denoising", "denoising", "snr", MAIN_DENOISING),
    "signal_kept": partial(by_case, "denoising", "snr", "(?!cube).*, (?:no noise|5 dB)"),
    **with_tuned("shared_noise", "denoising", "snr", ".*, (?:migrated noise|footprint)"),
    "cubes": partial(by_case, "denoising", "snr", "cube(?:, \\d+ dB|, no.*| with bursts)"),
    "filled_cube": partial(by_case, "denoising", "masked_snr", "cube, .*"),
    "filled_line": partial(by_case, "field", "masked_snr", "window, .*"),
    **with_tuned("resolution", "resolution", "scaled_snr", "(?!ungained).*"),
    "thin_beds": partial(by_case, "resolution", "thinnest_bed", "beds.*", 0, 1000),
    "inverse_q": partial(of_methods, "resolution", "ungained.*", INVERSE_Q),
    **with_tuned("deconvolution", "deconvolution", "reflectivity_correlation", ".*", 2),
    "wavelets": partial(of_methods, "deconvolution", ".*", WAVELETS),
    "ties": partial(by_metric, "field", "tie at .*", "WellTie", TIES | {"Phase": ("phase", 0, 1)}),
    "ceilings": partial(by_metric, "field", WELLS, "unprocessed", {"Ceiling": ("ceiling", 3, 1)}),
    "gain_l30": partial(by_metric, "field", "L-30", ".*", GAINS),
    "gain_torosa": partial(by_metric, "field", "Torosa-1", ".*", GAINS),
    "gain_boreas": partial(by_metric, "field", "Boreas-1", ".*", GAINS),
    **with_tuned("velocity", "velocity", "velocity_error", MAIN_VELOCITY, 2),
    "hard_picks": partial(by_case, "velocity", "velocity_error", r"land, .*|0\..*", 2),
    "statics_error": partial(by_case, "velocity", "statics_error", "statics of .*"),
    "false_structure": partial(by_case, "velocity", "false_structure", "statics of .*"),
    "demultiple": partial(of_methods, "velocity", "multiples of .*|no multiples", DEMULTIPLE),
    "irregular": partial(by_case, "velocity", "masked_snr", "irregular.*"),
    **with_tuned("ground_roll", "ground-roll", "snr", ".*"),
    **with_tuned("time_frequency", "time-frequency", "time_frequency_correlation", ".*", 2),
}


def markdown(table: pd.DataFrame) -> str:
    """Columns of numbers are aligned to the right."""
    is_number = table.apply(lambda cells: cells.str.fullmatch(r"[-+\d.]*").all())
    rule = ["---:" if flag else "---" for flag in is_number]
    lines = [table.columns, rule, *table.itertuples(index=False)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def filled(match: re.Match[str]) -> str:
    table = TABLES[match[2]]() if match[2] in TABLES else stored(match[2])
    return f"{match[1]}\n{markdown(table)}\n{match[3]}"


if __name__ == "__main__":
    for page in ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")):
        old = page.read_text(encoding="utf-8")
        if (new := MARKED.sub(filled, old)) == old:
            continue
        if "--check" in sys.argv:
            sys.exit(f"A table in {page.name} differs from the stored results. Run make tables.")
        page.write_text(new, encoding="utf-8")
