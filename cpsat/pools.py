"""The machines of a stage that are alike, taken together so that no search tries each in turn."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import Costs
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
        return float(
            count + self.has_setups * count**2 + (self.factors.shape[1] > 1) * count**3 / 8
        )


def pools_of(instance: Instance, objectives: Sequence[Costs]) -> list[Pool]:
    pools, first = [], 0
    for stage, stations in enumerate(instance.stations):
        alike = defaultdict(list)
        for k, station in enumerate(stations):
            rates = [(c.per_setup[first + k], c.per_processing[first + k]) for c in objectives]
            alike[station, *rates].append(k)
        here = instance.steps.at_stage(stage)
        for machines in alike.values():
            station = stations[machines[0]]
            steps = here[~np.isnan(station.processing[instance.steps.slot[here]])]
            if len(steps):
                pools.append(Pool(stage, machines, first + machines[0], station, steps))
        first += len(stations)
    return pools
