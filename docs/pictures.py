"""Redraw the manual's pictures from the examples, small enough to commit."""

import runpy
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parent
SHOWN = [
    "cube",
    "deconvolution",
    "denoising",
    "gas_map",
    "gathers",
    "ground_roll",
    "impedance",
    "migrated_noise",
    "resolution",
    "share_kept",
    "time_frequency",
    "velocity",
    "well_tie",
]
WIDTH = 860
N_COLOURS = 96

with TemporaryDirectory() as folder, chdir(folder):
    for name in SHOWN:
        runpy.run_path(str(DOCS.parent / "examples" / f"{name}.py"))
        picture = Image.open(f"{name}.png").convert("RGB")
        picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
        small = picture.quantize(N_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2)
        small.save(DOCS / "images" / f"{name}.png", optimize=True)
