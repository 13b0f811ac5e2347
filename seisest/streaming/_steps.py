"""An estimator's steps, as a file is taken through them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from seisest._core.containers import Facts, Traces, on_grid
from seisest._core.pipelines import steps_of, unfitted_copy, with_sample_interval
from seisest._utils.warnings import holding_warnings
from seisest.dsp import Array
from seisest.io._internal import Store, offsets

# For a step that does not say how far it reaches.
_ASSUMED_OVERLAP = 32
# Fewer traces with no offset are a thin gather, which has no moveout; more are a mistake.
_MIN_STACK_TRACES = 4


@dataclass(frozen=True)
class Block:
    """Aligned traces, with what their headers tell a step. A table would cost too much time."""

    data: Array
    facts: Facts

    @classmethod
    def of(
        cls, file: Store, samples: Array, headers: Array, alignment: Any, place: Array | None
    ) -> Self:
        facts = Facts(
            file.dt,
            alignment.axis.t0,
            offsets(headers[alignment.kept]),
            places=place,
            length_unit=file.layout.length_unit,
        )
        return cls(alignment.apply(samples), facts)

    def on_grid(self, bins: Array) -> Self:
        return replace(self, data=on_grid(self.data, bins).reshape(*bins.shape, -1))


@dataclass(frozen=True)
class Steps:
    estimator: Any
    """A copy of the user's, whose steps are in `parts`."""
    parts: list[Any]

    @classmethod
    def of(cls, estimator: Any, dt: float) -> Self:
        copy = None if estimator is None else with_sample_interval(estimator, dt)
        return cls(copy, steps_of(copy))

    @property
    def needs_whole_gathers(self) -> bool:
        return any(map(_follows_gather, self.parts))

    @property
    def overlap(self) -> int:
        return sum(getattr(part, "overlap_traces", _ASSUMED_OVERLAP) for part in self.parts)

    @property
    def mixes_traces(self) -> bool:
        return self.needs_whole_gathers or self.overlap > 0

    @property
    def halo(self) -> int:
        """The overlap of a cube's tiles."""
        return sum(getattr(part, "overlap_on_cubes", _ASSUMED_OVERLAP) for part in self.parts)

    @property
    def fills_traces(self) -> bool:
        return any(getattr(part, "fills_traces", False) for part in self.parts)

    def fit(self, blocks: list[Block]) -> None:
        """Fit each step to all blocks, as the steps before leave them."""
        sections = [block.data for block in blocks]
        for part in self.parts:
            if not _follows_gather(part):
                _fit(part, np.concatenate(sections), blocks[0].facts.t0)
            if part is self.parts[-1]:
                # A few traces are enough to refuse a step that makes no section.
                if not _follows_gather(part) and not getattr(part, "overlap_traces", 1):
                    _apply(part, sections[0][:1], blocks[0])
            else:
                # The run itself will give what these traces deserve of warnings.
                with holding_warnings():
                    sections = [_apply(part, *pair) for pair in zip(sections, blocks, strict=True)]

    def transform(self, block: Block) -> Array:
        section = block.data
        for part in self.parts:
            section = _apply(part, section, block)
        return section


def _follows_gather(part: Any) -> bool:
    """A step with unset offsets, such as NMO, is fitted to each gather, with its headers'."""
    return part.get_params().get("offsets", 0) is None


def _fit(part: Any, data: Array, t0: float | None) -> None:
    if part.get_params().get("t0") == 0:
        part.set_params(t0=t0)
    part.fit(data if _takes_cubes(part) else data.reshape(-1, data.shape[-1]))


def _takes_cubes(part: Any) -> bool:
    return hasattr(part, "works_on_cubes")


def _apply(part: Any, section: Array, block: Block) -> Array:
    if section.ndim == 3 and not _takes_cubes(part):
        return np.stack([_apply(part, line, block) for line in section])
    if _follows_gather(part):
        if len(section) < _MIN_STACK_TRACES and not np.any(block.facts.offsets):
            return section
        facts = {"offsets": block.facts.offsets, "t0": block.facts.t0}
        known = {name: facts[name] for name in facts.keys() & part.get_params().keys()}
        part = unfitted_copy(part).set_params(**known)
        part.fit(Traces(section, block.facts) if _takes_cubes(part) else section)
    # Someone's transformer may write into its input, which the noise file still needs.
    output = np.asarray(
        part.transform(section if hasattr(part, "overlap_traces") else section.copy())
    )
    if output.shape != section.shape or output.dtype.kind not in "iuf":
        raise ValueError(
            f"{type(part).__name__} turns traces of shape {section.shape} into {output.shape}, "
            "which cannot be written in their place. Use SpectralAttribute for spectra, or seisest "
            "velan for velocities."
        )
    return output
