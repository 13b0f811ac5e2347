"""Train one of LearnedDenoiser's networks from a seed, on synthetics alone. See README.md."""

import argparse
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import torch
from model import Optimiser, Weights, initial_weights, network_of
from torch import Tensor
from tqdm import trange

from examples import example
from seisest.dsp import Array
from seisest.dsp.core.blocks import one_library_thread
from seisest.dsp.denoising.learned import Noise, weights_path


class Plan(NamedTuple):
    widths: tuple[int, ...]
    example_shape: tuple[int, int, int]
    patch_shape: tuple[int, int, int]
    n_examples: int
    batch_size: int
    n_steps: int


LINE = Plan((32, 48, 64), (1, 112, 112), (1, 80, 64), 10000, batch_size=10, n_steps=14000)
CUBE = Plan((32, 48, 32), (40, 40, 56), (32, 32, 32), 1800, batch_size=3, n_steps=7000)
PLANS = {
    ("random", "line"): LINE,
    ("migrated", "line"): LINE._replace(n_examples=24000, n_steps=45000),
    ("random", "cube"): CUBE._replace(n_examples=1500, n_steps=6000),
    ("migrated", "cube"): CUBE._replace(n_examples=4000, n_steps=32000),
}
PEAK_RATE = 0.014
WARM_UP_STEPS = 50


def train(plan: Plan, noise: Noise, seed: int) -> Weights:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    numbers = trange(plan.n_examples, desc="Drawing examples", mininterval=30)
    examples = [example([seed, number], plan.example_shape, noise) for number in numbers]
    # This is faster. It comes after the examples, because it makes scipy's KDTree crash.
    torch.set_flush_denormal(True)
    is_cube = plan.example_shape[0] > 1
    weights = initial_weights(examples[0].shape[-1] - 2, plan.widths, is_cube)
    network, optimiser = network_of(weights, is_cube), Optimiser(weights)
    has_bfloat16 = torch.cpu.get_capabilities().get("avx512_bf16", False)
    gains = []
    for step in (progress := trange(plan.n_steps, desc="Training", mininterval=30)):
        chosen = rng.integers(len(examples), size=plan.batch_size)
        patches = [random_patch(examples[number], plan.patch_shape, rng) for number in chosen]
        batch = torch.from_numpy(np.array(patches, np.float32))
        with torch.autocast("cpu", enabled=has_bfloat16):
            output = network(batch[..., :-2].contiguous())
        gain = mean_gain(output.float(), batch[..., -2], 1 + batch[..., -1])
        (-gain).backward()
        optimiser.step(PEAK_RATE * min((step + 1) / WARM_UP_STEPS, 1.0 - step / plan.n_steps))
        gains.append(gain.item())
        progress.set_postfix(dB=10 * np.mean(gains[-300:]), refresh=False)
    return weights


def random_patch(values: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Mirrored along any axes. In a cube, inlines and crosslines may change places."""
    corner = rng.integers(np.subtract(values.shape[:3], shape) + 1)
    patch = values[*map(slice, corner, corner + shape)]
    patch = np.flip(patch, tuple(np.flatnonzero(rng.random(3) < 0.5)))
    return patch.swapaxes(0, 1) if shape[0] > 1 and rng.random() < 0.5 else patch


def mean_gain(output: Tensor, wanted: Tensor, weights: Tensor) -> Tensor:
    """Over the first guess, in bels. Each patch counts alike, whatever its noise."""
    errors = wanted, output - wanted
    before, after = ((weights * x.square()).flatten(1).mean(1) + 3e-3 for x in errors)
    return (before / after).log10().mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("noise", choices=get_args(Noise))
    parser.add_argument("shape", choices=["line", "cube"])
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--share", type=float, default=1, help="of the examples and steps")
    parser.add_argument("--output", type=Path, help="by default, the package's own file")
    given = parser.parse_args()
    plan = PLANS[given.noise, given.shape]
    plan = plan._replace(
        n_examples=round(given.share * plan.n_examples), n_steps=round(given.share * plan.n_steps)
    )
    torch.set_num_threads(1)
    with one_library_thread():
        weights = train(plan, given.noise, given.seed)
    arrays = {name: values.detach().numpy().astype(np.float16) for name, values in weights.items()}
    np.savez(given.output or weights_path(given.noise, given.shape == "cube"), **arrays)


if __name__ == "__main__":
    main()
