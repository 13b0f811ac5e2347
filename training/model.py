"""The network's weights as torch tensors, and the optimiser that trains them."""

from dataclasses import dataclass
from itertools import pairwise
from math import prod

import torch
from torch import Tensor
from torch.nn import functional

from seisest.dsp.denoising.learned import Network

Weights = dict[str, Tensor]


def initial_weights(n_channels: int, widths: tuple[int, ...], is_cube: bool) -> Weights:
    """Kernels are ``(*taps, n_in, n_out)``. `widths` are the channels of each level."""
    wide, point = (3 if is_cube else 1, 3, 3), (1, 1, 1)
    block = 8 if is_cube else 4
    weights = {}

    def add(name: str, taps: tuple[int, ...], n_in: int, n_out: int, scale: float = 1) -> None:
        deviation = scale / (3 * prod(taps) * n_in) ** 0.5
        weights[name] = deviation * torch.randn(*taps, n_in, n_out)

    add("first", wide, block * n_channels, widths[0])
    add("last", wide, widths[0], block, scale=0.1)
    for depth, width in enumerate(widths):
        for name in f"{depth}.early", f"{depth}.late":
            add(f"{name}.filters", wide, width, width)
            add(f"{name}.evidence", wide, width, width)
            add(f"{name}.gains", point, width, width)
            add(f"{name}.mixing", point, width, width, scale=0.3)
            weights[f"{name}.evidence.bias"] = torch.zeros(width)
            weights[f"{name}.gains.bias"] = torch.ones(width)
    for depth, (fine, coarse) in enumerate(pairwise(widths)):
        for stream in "waves", "evidence":
            add(f"{depth}.{stream}_down", point, block * fine, coarse)
            add(f"{depth}.{stream}_up", point, coarse, block * fine)
    return {name: values.requires_grad_() for name, values in weights.items()}


def network_of(weights: Weights, is_cube: bool) -> Network:
    def layer(values: Tensor, name: str) -> Tensor:
        kernel, bias = weights[name].permute(4, 3, 0, 1, 2), weights.get(f"{name}.bias")
        if kernel[0, 0].numel() == 1:
            output = functional.linear(values, kernel.flatten(1), bias)
        elif is_cube:
            output = functional.conv3d(values.movedim(4, 1), kernel, bias, padding=1).movedim(1, 4)
        else:
            lines = values.squeeze(1).movedim(3, 1)
            output = functional.conv2d(lines, kernel.squeeze(2), bias, padding=1)
            output = output.movedim(1, 3).unsqueeze(1)
        return output if bias is None else output.relu()

    return Network(layer, is_cube)


@dataclass
class Optimiser:
    """Muon (Jordan et al., 2024) for the hidden kernels, and Adam for the other weights.

    torch's own Muon computes in bfloat16, which is very slow on processors without it.
    """

    weights: Weights

    def __post_init__(self) -> None:
        hidden = [name for name in self.weights if not name.endswith(("last", "bias"))]
        self._momenta = {name: torch.zeros_like(self.weights[name]) for name in hidden}
        self._adam = torch.optim.Adam([w for n, w in self.weights.items() if n not in hidden])

    @torch.no_grad()
    def step(self, rate: float) -> None:
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 1.0)
        self._adam.param_groups[0]["lr"] = rate / 8
        self._adam.step()
        for name, momentum in self._momenta.items():
            kernel = self.weights[name]
            direction = kernel.grad.lerp(momentum.lerp_(kernel.grad, 0.08), 0.92)
            direction = _orthogonalised(direction.flatten(0, 3)).reshape(kernel.shape)
            kernel.mul_(1 - 0.03 * rate).sub_(direction, alpha=rate)
        for values in self.weights.values():
            values.grad = None


def _orthogonalised(matrix: Tensor) -> Tensor:
    """With all singular values near 1, by Newton-Schulz steps on the small Gram matrix."""
    if matrix.shape[0] < matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    gram = matrix.T @ matrix
    identity = total = torch.eye(len(gram))
    for _ in range(5):
        factor = 3.4445 * identity - 4.775 * gram + 2.0315 * gram @ gram
        total, gram = total @ factor, factor @ gram @ factor
    return matrix @ total
