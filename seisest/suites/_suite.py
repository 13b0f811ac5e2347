"""What a suite is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sklearn.utils import Bunch

Generator = Callable[..., Bunch]


@dataclass(frozen=True)
class Suite:
    about: str
    cases: dict[str, Any]
    quick_cases: dict[str, Any]
    methods: dict[str, Any]
    metrics: Any
    sweep: tuple[float, ...] = ()
    """Input SNRs, for the first case."""
    scoring: str | None = None
    references: dict[str, Any] = field(default_factory=dict)
    """Shown for scale, and not tuned."""
    is_fixed: bool = False
    """Whether its cases have one realisation only, so that nothing can be tuned."""
    further: tuple["Suite", ...] = ()
    """Parts with methods and metrics of their own, whose rows join its table."""
    lower_is_better: tuple[str, ...] = ()
