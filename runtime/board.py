"""Where the step at work leaves word of itself, for another thread to read at any time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from flowfront.runtime.goal import Outcome
from flowfront.shop.pareto import Corner


@dataclass
class Board:
    phase: str = "starting"
    is_compiling: bool = False
    fronts: Sequence[Callable[[], list[Corner]]] = ()
    """The scores in the archives that kernels are filling."""
    measures: dict[Corner, Corner] = field(default_factory=dict)
    """Under other objectives, the makespan and tardiness that go with each of those scores."""
    outcome: Callable[[], Outcome] | None = None
    """What a method without such archives has found and proven so far."""
