"""The machines of a stage that are alike, taken together so that no search tries each in turn."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import Costs
from flowfront.shop.primitives import Batching, Entry, Event, Primitives
from flowfront.shop.stations import Station
from flowfront.shop.steps import Numbers


@dataclass(frozen=True, eq=False)
class Pool:
    """Arrays are over `steps`, which are those that can use it."""

    stage: int
    machines: list[int]  # within the stage
    number: int  # of its first machine, counted through all stages
    station: Station
    steps: Numbers
    batching: Batching | None  # if its machines take batches
    sets_up_early: bool  # whether a setup may gain by ending before the processing starts

    @cached_property
    def has_setups(self) -> bool:
        station = self.station
        own = station.own_setups is not None and bool((station.own_setups > 0).any())
        return own or bool(station.first.any() or station.changeovers.times.any())

    @cached_property
    def setups(self) -> Floats:
        """`[predecessor + 1, step]`, before learning. Without setups, only the first row."""
        if not self.has_setups:
            return np.zeros((1, len(self.steps)))
        setups = self.station.setups_between(self.station.jobs)
        np.fill_diagonal(setups[1:], setups[0])  # a step never follows itself
        return setups

    @cached_property
    def processing(self) -> Floats:
        return self.station.processing[self.station.jobs]

    @cached_property
    def factors(self) -> Floats:
        """`[setup or processing, position]`, with one column if positions make no difference."""
        station = self.station
        learns = np.array([station.learns_setups and self.has_setups, station.learns_processing])
        factors = np.where(learns[:, None], station.factors[: len(self.steps)], 1.0)
        return factors[:, :1] if (factors == factors[:, :1]).all() else factors

    @cached_property
    def needs_sequence(self) -> bool:
        """Whether a step's length, or its right to be there, depends on what came before it."""
        varies = (self.setups != self.setups[0]).any() or np.isinf(self.setups[0]).any()
        return bool(varies or self.factors.shape[1] > 1)

    @cached_property
    def shortest(self) -> Floats:
        """`[setup or processing, step]`."""
        times = np.array([self.setups.min(axis=0), self.processing])
        return np.asarray(np.nan_to_num(times, posinf=0) * self.factors.min(axis=1)[:, None])

    def lengths(self) -> Iterator[Floats]:
        """Every setup and processing time that can occur."""
        for times, factors in zip((self.setups, self.processing), self.factors, strict=True):
            yield np.outer(np.unique(times[times < np.inf]), factors).ravel()

    def longest(self) -> Floats:
        setups = np.where(self.setups < np.inf, self.setups, 0).max(axis=0)
        return np.asarray(self.factors.max(axis=1) @ [setups, self.processing])

    @property
    def terms(self) -> float:
        """About how many its part of the model has, without working out its setups."""
        count = len(self.steps)
        pairs = self.has_setups + bool(self.batching)
        return float(count + pairs * count**2 + (self.factors.shape[1] > 1) * count**3 / 8)


def blocking_entries(primitives: Primitives) -> dict[int, Entry]:
    """By step: the work under way whose job keeps its machine until there is room for it."""
    entries = {entry.distance.after: entry for entry in primitives.entries}
    return {s: own for s, own in entries.items() if own.left is None and s in primitives.queued}


def pools_of(instance: Instance, objectives: Sequence[Costs]) -> list[Pool]:
    pools, first, primitives = [], 0, instance.primitives
    # What sets a machine apart besides its station: its ways, and a job that has yet to leave it.
    marks: dict[int, set[object]] = defaultdict(set)
    for (source, target), time in primitives.travel.items():
        marks[source].add(("to", target, time))
        marks[target].add(("from", source, time))
    for entry in blocking_entries(primitives).values():
        marks[entry.machine].add(entry.machine)
    early = [s for own in primitives.resources if own.until is Event.SET_UP for s in own.steps]
    for stage, stations in enumerate(instance.stations):
        alike = defaultdict(list)
        for k, station in enumerate(stations):
            rates = [(c.per_setup[first + k], c.per_processing[first + k]) for c in objectives]
            alike[station, frozenset(marks[first + k]), *rates].append(k)
        here = instance.steps.at_stage(stage)
        batching = primitives.batching
        rules = (
            batching if batching and stage in batching.capacities else None,
            bool(np.isin(here, early).any()),
        )
        for machines in alike.values():
            station = stations[machines[0]]
            steps = here[~np.isnan(station.processing[instance.steps.slot[here]])]
            if len(steps):
                pools.append(Pool(stage, machines, first + machines[0], station, steps, *rules))
        first += len(stations)
    return pools
