"""The work that is left part-way through a plan, as a shop of its own."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flowfront.shop.changeovers import written, written_by_family
from flowfront.shop.instance import Instance
from flowfront.shop.plan_rows import Place
from flowfront.shop.rules import RULES


class MachineState(NamedTuple):
    free: float
    last: int  # the slot of its last step, or -1 if that is not known
    gained: float
    job: int | None = None  # its last one that is not cancelled


def remainder_of(
    shop: Instance, now: float, ends: Mapping[int, float], states: Mapping[Place, MachineState],
    leading: Sequence[int] = (),
) -> Instance | None:  # fmt: skip
    """The steps that are not in `ends`, in their order. Times keep their meaning.

    Every machine takes the `leading` jobs in that order, and before any other.
    """
    steps, keys = shop.steps, shop.to_dict()
    is_open = np.array([step not in ends for step in range(len(steps))])
    jobs: list[int] = np.unique(steps.job[is_open]).tolist()
    if not jobs:
        return None
    for step in sorted(ends, reverse=True):
        if shop.routes:
            del keys["routes"][steps.job[step]][steps.number(step) - 1]
        else:
            keys["processing"][steps.job[step]][steps.stage[step]] = None
    keys["release"] = [_release(shop, job, ends) for job in range(shop.num_jobs)]
    if shop.family_names and not shop.families:  # the steps that name them may all be done
        keys["families"] = shop.family_names[:1] * shop.num_jobs
    machines = []
    ranks = np.full(shop.num_jobs, len(leading))
    ranks[list(leading)] = range(len(leading))
    for stage, entry in enumerate(keys["machines"]):
        own = [{} for _ in range(entry)] if isinstance(entry, int) else entry
        here = steps.at_stage(stage)
        owners = steps.job[here] if shop.routes else np.arange(shop.num_jobs)  # by slot
        slots = steps.slot[here[is_open[here]]].tolist() if shop.routes else jobs
        for k, (machine, station) in enumerate(zip(own, shop.stations[stage], strict=True)):
            state = states.get((stage, k), MachineState(now, -1, 0.0))
            machine["ready"] = max(now, state.free, station.ready)
            machine["experience"] = station.experience + state.gained
            following = [station.setup(state.last, slot) for slot in slots]
            first = np.zeros(shop.num_jobs)
            first[owners[slots]] = following
            if leading:  # a changeover against the order is forbidden
                matrix = np.zeros((shop.num_jobs + 1, shop.num_jobs))
                matrix[np.ix_(np.r_[0, owners + 1], owners)] = station.setups_between(
                    np.arange(len(owners))
                )
                matrix[1:][ranks[:, None] > ranks] = np.inf
                machine |= {"setups": list(map(written, matrix)), "family_setups": None}
                if state.job is not None:
                    first[ranks < ranks[state.job]] = np.inf
            if leading or (first[owners[slots]] == following).all():
                machine["first_setups"] = written(first[jobs])
            elif state.last >= 0:  # a job's visits differ, which a list by job cannot say
                machine |= _table_after(shop, (stage, k), state.last)
            machine["setups"] = _between(machine.get("setups"), jobs)
        machines.append(own)
    by_job = [key for rule in RULES for key in rule.by_job if key in keys]
    by_job += ["learning_gain"] * isinstance(shop.learning_gain, tuple)
    keys |= {key: [keys[key][job] for job in jobs] for key in by_job}
    names = dict.fromkeys(shop.jobs[job] for job in jobs)
    if "after" in keys:  # the others count in the release
        keys["after"] = [[name for name in own if name in names] for own in keys["after"]]
    if "setups" in keys:
        keys["setups"] = [_between(matrix, jobs) for matrix in keys["setups"]]
    return Instance.from_dict(keys | {"machines": machines, "jobs": list(names), "details": None})


def goes_by_family(shop: Instance, place: Place) -> bool:
    machine = shop.machines_at(place[0])[place[1]]
    tables = (machine.family_setups, shop.family_tables[place[0]])
    return machine.setups is None and any(table is not None for table in tables)


def _release(shop: Instance, job: int, ends: Mapping[int, float]) -> float:
    """When all that has started lets the job go on."""
    own, into = shop.steps.of_job(job), shop.primitives.into
    times = [ends[step] for step in own if step in ends] or [shop.release.item(job)]
    awaited = (d for step in own if step not in ends for d in into[step] if d.before in ends)
    return max(0.0, *times, *(ends[d.before] + d.least for d in awaited))


def _table_after(shop: Instance, place: Place, last: int) -> dict[str, Any]:
    """The machine's setups, with the row of its last step in place of the empty machine's."""
    times, column = shop.stations[place[0]][place[1]].changeovers
    table = np.vstack([times[column[last] + 1], times[1:]])
    if not goes_by_family(shop, place):
        return {"first_setups": None, "setups": list(map(written, table))}
    names = shop.family_names
    by_family = written_by_family(table, names) if names else None
    return {"first_setups": None, "family_setups": by_family}


def _between(matrix: Any, jobs: list[int]) -> Any:
    return matrix and [[matrix[row][job] for job in jobs] for row in (0, *(j + 1 for j in jobs))]
