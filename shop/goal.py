"""What a method is asked for, and what it hands back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from flowfront.shop.pareto import ABSOLUTE_NOISE, Scored, ScoredT, nondominated, weighted
from flowfront.shop.schedule import Schedule


class Corner(NamedTuple):
    """A point of the objective plane that need not belong to a schedule."""

    makespan: float
    tardiness: float


@dataclass(frozen=True)
class Goal:
    """The best schedule for each weight in `alphas`, or the whole front if there are none."""

    alphas: tuple[float, ...] = ()
    max_makespan: float = math.inf
    max_tardiness: float = math.inf

    @property
    def ceiling(self) -> Corner:
        """The ε bounds, widened so that a value copied to six decimals admits its schedule."""
        bounds = (self.max_makespan, self.max_tardiness)
        return Corner(*(b + ABSOLUTE_NOISE + min(5e-7, 1e-7 * b) for b in bounds))

    def admits(self, point: Scored) -> bool:
        ceiling = self.ceiling
        return point.makespan <= ceiling.makespan and point.tardiness <= ceiling.tardiness

    def front(self, points: Iterable[ScoredT]) -> list[ScoredT]:
        """The non-dominated points within the ε bounds."""
        return nondominated(filter(self.admits, points))

    def best(self, points: Iterable[ScoredT], alpha: float) -> ScoredT | None:
        """The non-dominated point of least weighted sum within the ε bounds."""
        return min(self.front(points), key=lambda point: weighted(point, alpha), default=None)


@dataclass
class Outcome:
    """What a method found and what it proved."""

    schedules: list[Schedule]
    complete: bool = False
    """The goal is met in full: nothing better or further exists."""
    proven: set[float] = field(default_factory=set)
    """Short of that, the weights whose best schedule is proven."""
    bounds: dict[float, float] = field(default_factory=dict)
    """Lower bounds on the weighted sum, by weight."""
    corners: list[Corner] = field(default_factory=list)
    """If any: each schedule that could still improve the answer is covered by one of these."""
    statistics: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def absorb(self, later: "Outcome") -> None:
        """Add what a later step found. Earlier proofs and bounds stay true."""
        self.schedules = self.schedules + later.schedules
        self.complete |= later.complete
        self.proven |= later.proven
        self.bounds |= later.bounds
        self.corners = later.corners or self.corners
        self.notes += later.notes
        for key, value in later.statistics.items():
            self.statistics[key] = self.statistics.get(key, 0) + value
