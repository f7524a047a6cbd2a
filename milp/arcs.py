"""A stage's arcs in the tight formulation: which job follows which, in which position."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flowfront.runtime.durations import arc_durations
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.stations import Station

Key = tuple[int, ...]


class Group(NamedTuple):
    """All of a stage's machines if they are alike, and otherwise one of them."""

    station: Station
    machines: int
    named: tuple[int, ...]  # what it adds to the index of x: nothing, or its machine from 1


@dataclass
class StageArcs:
    """Arrays are `[group, predecessor + 1, job, position - 1]` over the stage's own `jobs`."""

    number: int  # from 1
    jobs: list[int]
    groups: list[Group]
    allowed: Any
    duration: Floats  # setup and processing
    passage: Floats  # the least time from the job's arrival to its end

    def keys(self, chosen: Any) -> list[Key]:
        """The indices of x for some arcs, in the order of `np.nonzero`."""
        number = [0, *(job + 1 for job in self.jobs)]
        return [
            (number[i], number[j + 1], r + 1, *self.groups[g].named, self.number)
            for g, i, j, r in np.argwhere(chosen).tolist()
        ]


def has_machine_index(instance: Instance, formulation: str, stage: int) -> bool:
    return formulation == "paper" or len(set(instance.stations[stage])) > 1


def stage_arcs(instance: Instance, stage: int) -> StageArcs:
    jobs, stations = np.flatnonzero(instance.visits[:, stage]).tolist(), instance.stations[stage]
    n, groups = len(jobs), [Group(station, 1, (k,)) for k, station in enumerate(stations, 1)]
    if not has_machine_index(instance, "tight", stage):
        groups = [Group(stations[0], min(len(stations), n), ())]
    both = [arc_durations(group.station, jobs, instance.anticipatory) for group in groups]
    duration, passage = np.array(both).swapaxes(0, 1)
    allowed = np.isfinite(duration)
    allowed[:, 0, :, 1:] = allowed[:, 1:, :, :1] = allowed[:, np.arange(n) + 1, np.arange(n)] = (
        False
    )
    for own, group in zip(allowed, groups, strict=True):
        own[:, :, len(group.station.jobs) :] = False
    return StageArcs(
        stage + 1,
        jobs,
        groups,
        allowed,
        np.where(allowed, duration, 0),
        np.where(allowed, passage, 0),
    )
