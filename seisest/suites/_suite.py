"""What a suite is."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Suite:
    cases: dict[str, Any]
    """Functions of ``random_state``; or fixed data, which is scored once."""
    metrics: Any
    methods: dict[str, Any] = field(default_factory=dict)
    """Scored at their defaults, and tuned."""
    untuned: dict[str, Any] = field(default_factory=dict)
    """Methods that are scored only as they are given."""
    directions: dict[str, Any] = field(default_factory=dict)
    scoring: Any = None
    quick_cases: dict[str, Any] = field(default_factory=dict)
    """A quick run skips a further part that has none."""
    about: str = ""
    sweep: tuple[float, ...] = ()
    """Input SNRs, for the first case."""
    further: tuple["Suite", ...] = ()
    """Parts with methods and metrics of their own, whose rows join its table."""
