"""The peer PyJobShop, which states a shop for CP-SAT.

It has no learning, whole times only, and setups that need no job and none before a first one.
"""

import math
from itertools import pairwise, product
from typing import Any

from pyjobshop import Model

import flowfront as ff


def stated_by_both(shop: ff.Instance) -> ff.Instance:
    setups = shop.setups.copy()
    setups[:, 0] = 0
    return ff.Instance(
        shop.machines, shop.processing, setups=setups, due=shop.due.round(), anticipatory=True
    )


def solve(shop: ff.Instance, seconds: float, threads: int) -> float | None:
    """The least mean of makespan and tardiness that it finds, timed by our evaluator."""
    model: Any = Model()
    jobs = range(shop.num_jobs)
    owners = [model.add_job(due_date=int(due)) for due in shop.due]
    tasks = [[model.add_task(job=owner) for owner in owners] for _ in shop.machines]
    for stage, (count, own) in enumerate(zip(shop.machines, tasks, strict=True)):
        for machine in (model.add_machine() for _ in range(count)):
            for job in jobs:
                model.add_mode(own[job], machine, int(shop.processing[job, stage]))
            for before, job in product(jobs, jobs):
                setup = int(shop.setups[stage, before + 1, job])
                model.add_setup_time(machine, own[before], own[job], setup)
    for earlier, later in pairwise(tasks):
        for job in jobs:
            model.add_end_before_start(earlier[job], later[job])
    model.set_objective(weight_makespan=1, weight_total_tardiness=1)
    found = model.solve(time_limit=seconds, display=False, num_workers=threads).best.tasks
    if not found:
        return None
    lanes: list[list[str]] = [[] for _ in range(sum(shop.machines))]
    for i in sorted(range(len(found)), key=lambda i: found[i].start):
        lanes[found[i].resources[0]].append(shop.jobs[i % shop.num_jobs])
    machines = iter(lanes)
    schedule = ff.evaluate(shop, [[next(machines) for _ in range(m)] for m in shop.machines])
    return (schedule.makespan + schedule.tardiness) / 2


def least_makespan(shop: ff.Instance, seconds: float, threads: int) -> float:
    """Of a public shop, also with no waits, no buffers or one crew. Infinite if it finds none."""
    model: Any = Model()
    machines = [[model.add_machine() for _ in range(count)] for count in shop.machines]
    crews = [model.add_renewable(crew.size) for crew in shop.rules.get("crews", ())]
    steps, blocks = shop.steps, "buffers" in shop.rules
    for job in range(shop.num_jobs):
        owner, own = model.add_job(), steps.of_job(job)
        # A task that may idle stays on its machine until the job's next one starts.
        tasks = [model.add_task(job=owner, allow_idle=blocks and step != own[-1]) for step in own]
        # In an open shop the job is one more resource, which each of its steps needs.
        also = [model.add_machine()] if "any_order" in shop.rules else []
        for task, step in zip(tasks, own, strict=True):
            stage, demands = steps.stage[step], [0] * (1 + len(also)) + [1] * len(crews)
            for machine, station in zip(machines[stage], shop.stations[stage], strict=True):
                if not math.isnan(time := station.processing[steps.slot[step]]):
                    model.add_mode(task, [machine, *also, *crews], int(time), demands)
        for earlier, later in () if also else pairwise(tasks):
            model.add_end_before_start(earlier, later)
            if blocks or "max_waits" in shop.rules:
                model.add_start_before_end(later, earlier)
    return float(model.solve(time_limit=seconds, display=False, num_workers=threads).objective)
