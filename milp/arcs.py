"""A stage's arcs in the tight formulation: which job follows which, in which position."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from flowfront.milp.numbering import Key, has_machine_index, numbering
from flowfront.runtime.durations import arc_durations
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.stations import Station


class Group(NamedTuple):
    """All of a stage's machines if they are alike, and otherwise one of them."""

    station: Station
    machines: int
    named: tuple[int, ...]  # what it adds to the index of x: nothing, or its machine from 1


@dataclass
class StageArcs:
    """Arrays are `[group, predecessor + 1, job, position - 1]` over the stage's own `steps`."""

    number: int  # from 1
    steps: list[int]
    jobs: list[int]  # of those steps
    names: list[int]  # their j in the model
    groups: list[Group]
    allowed: Any
    duration: Floats  # setup and processing
    passage: Floats  # the least time from the job's arrival to its end

    def keys(self, chosen: Any) -> list[Key]:
        """The indices of x for some arcs, in the order of `np.nonzero`."""
        number = [0, *self.names]
        return [
            (number[i], number[j + 1], r + 1, *self.groups[g].named, self.number)
            for g, i, j, r in np.argwhere(chosen).tolist()
        ]


def stage_arcs(instance: Instance, stage: int) -> StageArcs:
    steps, stations = instance.steps.at_stage(stage), instance.stations[stage]
    n, groups = len(steps), [Group(station, 1, (k,)) for k, station in enumerate(stations, 1)]
    if not has_machine_index(instance, "tight", stage):
        groups = [Group(stations[0], min(len(stations), n), ())]
    keys, slots = numbering(instance).keys, instance.steps.slot[steps].tolist()
    both = [arc_durations(group.station, slots, instance.anticipatory) for group in groups]
    duration, passage = np.array(both).swapaxes(0, 1)
    allowed = np.isfinite(duration)
    allowed[:, 0, :, 1:] = allowed[:, 1:, :, :1] = allowed[:, np.arange(n) + 1, np.arange(n)] = (
        False
    )
    for own, group in zip(allowed, groups, strict=True):
        own[:, :, len(group.station.jobs) :] = False
    return StageArcs(
        stage + 1,
        steps.tolist(),
        instance.steps.job[steps].tolist(),
        [keys[step][0] for step in steps],
        groups,
        allowed,
        np.where(allowed, duration, 0),
        np.where(allowed, passage, 0),
    )
