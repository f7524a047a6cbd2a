"""The few things that general methods know. Each rule of a shop is translated into these.

A step *begins* with its setup, or with its processing if setups are anticipatory. What a machine
can do, how long that takes and when it is open is in the shop's `stations`.
"""

import math
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from flowfront.shop.calendar import Span
from flowfront.shop.fields import Floats


class Primitive(StrEnum):
    MACHINE_CHOICE = "a choice of machine"
    SEQUENCE = "a machine's sequence, with setups and learning"
    CALENDAR = "calendars"
    UNBROKEN = "processing within one open span"
    LEAST_DISTANCE = "a least distance"
    GREATEST_DISTANCE = "a greatest distance"
    RESOURCE = "a resource"
    BATCH = "batches"
    ONE_ORDER = "one order of the jobs"


class Event(IntEnum):
    """The moments of a step, in their order."""

    QUEUE = 0  # its job leaves the machine of the step before, which it holds until then
    SETUP_START = 1
    SET_UP = 2  # its setup is done
    START = 3
    END = 4


def begin_event(anticipatory: bool) -> Event:
    return Event.START if anticipatory else Event.SETUP_START


class Distance(NamedTuple):
    """Step `after` begins from `least` to `most` after step `before` ends.

    With a `share` below 1 the two overlap. `least` then runs from when that share of `before` is
    processed, and again from its end to when `after` has that share left.
    """

    before: int
    after: int
    least: float
    rule: str  # the key that asks for it
    most: float = math.inf
    share: float = 1.0
    travels: bool = False  # whether the travel between their machines adds to `least`


class Entry(NamedTuple):
    """A distance from work that began before the plan does, and whose times are facts."""

    distance: Distance  # its `before` means nothing
    machine: int
    passed: float  # when the distance's share was processed
    end: float
    left: float | None  # when its job left the machine; None if the plan is to decide that


class LatestEnd(NamedTuple):
    """A greatest distance from time 0 to the end of a step."""

    step: int
    time: float
    rule: str


class Resource(NamedTuple):
    """Each of its steps holds one of `size` units from one of its events to another.

    A batch holds one unit for all its members, except from their `QUEUE`.
    """

    name: str  # its rule's key and its own name, for messages
    size: int
    steps: list[int]
    since: Event
    until: Event
    busy: tuple[Span, ...] = ()  # in each of these, a unit is taken anyway


class Batching(NamedTuple):
    """Steps of different jobs and one kind may share a machine, if their sizes fit."""

    capacities: dict[int, float]  # by stage
    sizes: list[float]  # [step]
    kinds: list[int]  # [step]

    def fits(self, stage: int, load: float) -> bool:
        return load <= self.capacities[stage] * (1 + 1e-9)


@dataclass(eq=False)
class Primitives:
    """Machines are numbered through all stages."""

    earliest: Floats
    """`[step]`: it begins no sooner."""
    begin: Event = Event.SETUP_START
    distances: list[Distance] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    travel: dict[tuple[int, int], float] = field(default_factory=dict)
    """By the machines from and to."""
    latest_ends: list[LatestEnd] = field(default_factory=list)
    exclusive: list[range] = field(default_factory=list)
    """Resources of one unit, held from begin to end, of which a step holds at most one.

    These stand apart since their turns are simply those of a list.
    """
    resources: list[Resource] = field(default_factory=list)
    batching: Batching | None = None
    unbroken: set[int] = field(default_factory=set)
    """The stages whose processing may not span closed time."""
    one_order: bool = False
    """Whether there must be one order of the jobs that every machine follows."""

    @cached_property
    def is_coupled(self) -> bool:
        """Whether it takes more than ends, lags and turns in a list to time a schedule."""
        more = (self.resources, self.batching, self.unbroken, self.travel, self.entries)
        return any(more) or self.has_greatest_waits or any(d.share < 1 for d in self.distances)

    @cached_property
    def has_greatest_waits(self) -> bool:
        return any(distance.most < math.inf for distance in self.distances)

    @cached_property
    def all_resources(self) -> list[Resource]:
        own = (Resource("any_order", 1, list(s), self.begin, Event.END) for s in self.exclusive)
        return [*self.resources, *own]

    @cached_property
    def queued(self) -> set[int]:
        """The steps whose `QUEUE` counts. Other jobs leave a machine as their work there ends."""
        return {step for own in self.resources if own.since is Event.QUEUE for step in own.steps}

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
    def exclusive_of(self) -> list[int]:
        """`[step]`; -1 for none."""
        held = [-1] * len(self.earliest)
        for resource, steps in enumerate(self.exclusive):
            for step in steps:
                held[step] = resource
        return held

    def least_between(self, distance: Distance, source: int, target: int) -> float:
        """With the travel, if its two steps are on those machines."""
        return distance.least + (self.travel.get((source, target), 0.0) if distance.travels else 0)

    def along_routes(self, field: str, values: Floats) -> None:
        """Set a field of the distance from each step to its job's next, where there is a value."""
        cells: list[Any] = values.tolist()
        self.distances = [
            d._replace(**{field: cells[d.before]})
            if d.rule == "routes" and not math.isnan(cells[d.before])
            else d
            for d in self.distances
        ]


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
