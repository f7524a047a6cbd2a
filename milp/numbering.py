"""How the model names a shop's steps. As in the paper, jobs, positions and stages count from 1.

The step of job j at stage t is (j, t). Of n jobs, one that returns to a stage is j + n there on
its second visit, j + 2n on its third, and so on.
"""

from collections import Counter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES
from flowfront.shop.primitives import Primitives

Key = tuple[int, ...]


class Numbering(NamedTuple):
    keys: list[tuple[int, int]]  # [step]
    steps: dict[Key, int]  # by key
    lasts: list[list[int]]  # [job]: its steps that none of its others waits for
    machines_differ: list[bool]  # [stage]: in their times or places, or in what they cost


_known: WeakKeyDictionary[Primitives, Numbering] = WeakKeyDictionary()


def numbering(instance: Instance) -> Numbering:
    if (known := _known.get(instance.primitives)) is None:
        known = _known[instance.primitives] = _numbered(instance)
    return known


def has_machine_index(instance: Instance, formulation: str, stage: int) -> bool:
    return formulation == "paper" or numbering(instance).machines_differ[stage]


def _numbered(instance: Instance) -> Numbering:
    steps, n, visits, keys = instance.steps, instance.num_jobs, Counter[Key](), []
    jobs = steps.job.tolist()
    for job, stage in zip(jobs, steps.stage.tolist(), strict=True):
        keys.append((job + 1 + n * visits[job, stage], stage + 1))
        visits[job, stage] += 1
    followed = {d.before for d in instance.primitives.distances if jobs[d.before] == jobs[d.after]}
    lasts = [[step for step in steps.of_job(job) if step not in followed] for job in range(n)]
    costs = [declared(instance) for declared in OBJECTIVES.values()]
    rates = np.array([rate for own in costs for rate in (own.per_setup, own.per_processing)])
    by_stage = np.split(rates, np.cumsum(instance.machines)[:-1], axis=1)
    differ = [
        len(set(stations)) > 1 or bool(np.ptp(own, axis=1).any())
        for stations, own in zip(instance.stations, by_stage, strict=True)
    ]
    primitives = instance.primitives
    singled_out = {machine for way in primitives.travel for machine in way}
    singled_out |= {entry.machine for entry in primitives.entries if entry.left is None}
    for stage, count in enumerate(instance.machines):
        first = instance.first_machines[stage]
        differ[stage] |= count > 1 and not singled_out.isdisjoint(range(first, first + count))
    return Numbering(keys, {key: step for step, key in enumerate(keys)}, lasts, differ)
