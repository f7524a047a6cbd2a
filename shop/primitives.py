"""The few things that general methods know. Each rule of a shop is translated into these.

A step *begins* with its setup, or with its processing if setups are anticipatory. What a machine
can do, how long that takes and when it is open is in the shop's `stations`.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from flowfront.shop.fields import Floats


class Primitive(StrEnum):
    MACHINE_CHOICE = "a choice of machine"
    SEQUENCE = "a machine's sequence, with setups and learning"
    CALENDAR = "calendars"
    LEAST_DISTANCE = "a least distance"
    GREATEST_DISTANCE = "a greatest distance"
    RESOURCE = "a resource"
    ONE_ORDER = "one order of the jobs"


class Distance(NamedTuple):
    """Step `after` begins no sooner than `least` after step `before` ends."""

    before: int
    after: int
    least: float
    rule: str  # the key that asks for it


class LatestEnd(NamedTuple):
    """A greatest distance from time 0 to the end of a step."""

    step: int
    time: float
    rule: str


@dataclass(eq=False)
class Primitives:
    earliest: Floats
    """`[step]`: it begins no sooner."""
    distances: list[Distance] = field(default_factory=list)
    latest_ends: list[LatestEnd] = field(default_factory=list)
    resources: list[range] = field(default_factory=list)
    """The steps that each holds from begin to end, one at a time. A step holds at most one."""
    one_order: bool = False
    """Whether there must be one order of the jobs that every machine follows."""

    @cached_property
    def into(self) -> list[list[Distance]]:
        """`[step]`: the distances that it waits for."""
        into: list[list[Distance]] = [[] for _ in self.earliest]
        for distance in self.distances:
            into[distance.after].append(distance)
        return into

    @cached_property
    def in_order(self) -> list[int]:
        """All steps, each after those that it waits for."""
        return topological([[distance.before for distance in own] for own in self.into])

    @cached_property
    def resource_of(self) -> list[int]:
        """`[step]`; -1 for none."""
        held = [-1] * len(self.earliest)
        for resource, steps in enumerate(self.resources):
            for step in steps:
                held[step] = resource
        return held


def topological(before: list[list[int]]) -> list[int]:
    """Each step after those listed for it. Steps that wait in or behind a circle are left out."""
    waiting, onwards = list(map(len, before)), [list[int]() for _ in before]
    for step, own in enumerate(before):
        for earlier in own:
            onwards[earlier].append(step)
    order = [step for step, count in enumerate(waiting) if not count]
    for step in order:
        for later in onwards[step]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return order
