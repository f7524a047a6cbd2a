"""The moments of each step as columns, and the ways in which a step can be done."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flowfront.milp.arcs import StageArcs, stage_arcs
from flowfront.milp.linear import CLOCKED, Column, Linear
from flowfront.milp.numbering import numbering
from flowfront.milp.schedules import rank_in_batch
from flowfront.runtime.durations import arc_durations
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import Batching, Event
from flowfront.shop.stations import Station

KINDS = dict(zip(Event, ("queue", "setup_start", "set_up", "start", "C"), strict=True))


class Way(NamedTuple):
    """An arc into a step, or its joining the batch of another."""

    column: Column
    machine: int  # through all stages; the first, for machines that are alike
    station: Station
    setup: float
    work: float
    other: int  # the step that it follows or joins; -1 for the empty machine

    @property
    def joins(self) -> bool:
        return self.column[0] == "join"


@dataclass(frozen=True)
class Events:
    """For the schedules that end by `horizon`."""

    shop: Instance
    ways: list[list[Way]]  # [step]
    horizon: float = math.inf

    @classmethod
    def of(cls, shop: Instance) -> "Events":
        ways: list[list[Way]] = [[] for _ in range(len(shop.steps))]
        for stage in range(shop.num_stages):
            for step, way in _ways(shop, stage_arcs(shop, stage)):
                ways[step].append(way)
        return cls(shop, ways)

    def key(self, step: int) -> tuple[int, int]:
        return numbering(self.shop).keys[step]

    def at(self, step: int, event: Event) -> Linear:
        return column(KINDS[event], self.key(step))

    def total(self, step: int, value: Callable[[Way], float]) -> Linear:
        """The value of the way that is chosen. One that means "never" stays out of all rows."""
        usable = (way for way in self.ways[step] if way.setup + way.work <= 2 * self.horizon)
        return Linear("", {way.column: a for way in usable if (a := float(value(way)))})

    def by(
        self, step: int, key: Callable[[Way], int], joins: bool | None = None
    ) -> dict[int, Linear]:
        """For each key, 1 if such a way is chosen: among all, the arcs, or the joins."""
        sums: dict[int, Linear] = {}
        for way in self.ways[step]:
            if joins in (None, way.joins) and way.setup + way.work <= 2 * self.horizon:
                sums.setdefault(key(way), Linear("", {})).terms[way.column] = 1.0
        return sums

    def machines(self, step: int) -> dict[int, Linear]:
        return self.by(step, lambda way: way.machine)

    def predecessors(self, step: int) -> dict[int, Linear]:
        arcs = self.by(step, lambda way: way.other, joins=False)
        return {other: chosen for other, chosen in arcs.items() if other >= 0}

    def leaders(self, step: int) -> dict[int, Linear]:
        return self.by(step, lambda way: way.other, joins=True)

    def only_if(self, switch: Linear, *rows: Linear) -> Iterator[Linear]:
        """The rows, which hold only where `switch` is 1, each with the big-M that it needs."""
        for row in rows:
            if (least := row.least(self._box)) < 0:
                yield row.plus(switch.at_most(1).times(-least))

    def _box(self, column: Column) -> tuple[float, float]:
        return 0.0, self.horizon if column[0] in CLOCKED else 1.0


def column(kind: str, key: tuple[int, ...]) -> Linear:
    return Linear("", {(kind, key): 1.0})


def constant(value: float) -> Linear:
    return Linear("", {}, value)


def equal(first: Linear, second: Linear) -> tuple[Linear, Linear]:
    return first.minus(second), second.minus(first)


def _ways(shop: Instance, arcs: StageArcs) -> Iterator[tuple[int, Way]]:
    steps, stage, batching = arcs.steps, arcs.number - 1, shop.primitives.batching
    slots, first = shop.steps.slot[steps].tolist(), shop.first_machines[stage]
    works = [arc_durations(group.station, slots, True)[1] for group in arcs.groups]
    places = np.argwhere(arcs.allowed).tolist()
    for key, (g, i, j, r) in zip(arcs.keys(arcs.allowed), places, strict=True):
        work, station = works[g].item(i, j, r), arcs.groups[g].station
        setup, before = arcs.duration.item(g, i, j, r) - work, steps[i - 1] if i else -1
        yield steps[j], Way(("x", key), first + g, station, setup, work, before)
    if batching is None or stage not in batching.capacities:
        return
    possible = arcs.allowed.any(axis=1)
    for g, i, r in np.argwhere(possible).tolist():
        (station, _, named), work = arcs.groups[g], float(works[g][:, i, r].min())
        for j in np.flatnonzero(possible[g, :, r]).tolist() if work else ():
            if _can_lead(shop, batching, station, steps[i], steps[j]):
                key = (arcs.names[i], arcs.names[j], r + 1, *named, stage + 1)
                yield steps[j], Way(("join", key), first + g, station, 0.0, work, steps[i])


def _can_lead(shop: Instance, batching: Batching, station: Station, leader: int, step: int) -> bool:
    return (
        shop.steps.job.item(leader) != shop.steps.job.item(step)
        and batching.kinds[leader] == batching.kinds[step]
        and batching.fits(
            shop.steps.stage.item(step), batching.sizes[leader] + batching.sizes[step]
        )
        and rank_in_batch(shop, station, leader) < rank_in_batch(shop, station, step)
    )
