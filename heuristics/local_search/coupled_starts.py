"""First plans for a coupled shop. Those in which each job stands whole cannot deadlock."""

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from flowfront.heuristics.local_search.kernels.coupled_annealing import coupled_plan
from flowfront.heuristics.local_search.kernels.graph import Graph, Records
from flowfront.heuristics.local_search.plans import plan_of
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule


def job_by_job(instance: Instance, graph: Graph) -> Records:
    """By due date, and with no batches, which could tie jobs into a circle."""
    plan = coupled_plan(graph.size)
    plan["option"], plan["chooses"] = graph.steps["options_from"][:-1], True
    plan["order"], plan["patience"] = np.arange(graph.size), -np.inf
    return _whole(instance, plan, instance.due)


def from_schedule(schedule: Schedule, graph: Graph, keep_delays: bool) -> Records | None:
    if (plain := plan_of(schedule, graph, keep_delays)) is None:
        return None
    plan = _widened(plain)
    plan["patience"][list(schedule.steps)] = np.where(schedule.joins, np.inf, -np.inf)
    return plan


def from_dispatch(
    instance: Instance, graph: Graph, plain: Records, priorities: Floats, rng: np.random.Generator
) -> Iterator[tuple[Records, bool]]:
    """Plans after one that ignores the coupling, each with whether its jobs stand whole."""
    plan, job = _widened(plain), instance.steps.job
    plan["patience"] = graph.typical * rng.choice([0, 0.3, 1, 3, 10])
    yield plan.copy(), False
    plan["chooses"] = True
    yield plan, False
    begins, turns = (
        np.bincount(job, own) / np.bincount(job) for own in (plan["begin"], priorities)
    )
    yield _whole(instance, plan, begins), True
    reach = instance.num_jobs ** rng.uniform(0.3, 1.1) if graph.has_families else 0
    yield _whole(instance, plan, _in_campaigns(instance, turns, reach)), True


def _widened(plain: Records) -> Records:
    plan = coupled_plan(len(plain))
    for name in plain.dtype.names:
        plan[name] = plain[name]
    return plan


def _in_campaigns(instance: Instance, turns: Floats, reach: float) -> Floats:
    """Each job takes along those of its family that come within so many turns."""
    joined, firsts = np.zeros(len(turns)), dict[int, float]()
    for turn, job in enumerate(turns.argsort().tolist()):
        family = instance.family_numbers.item(job)
        if turn > firsts.get(family, -np.inf) + reach:
            firsts[family] = turn
        joined[job] = firsts[family] + turn / len(turns)
    return joined


def _whole(instance: Instance, plan: Records, turns: Floats) -> Records:
    """A copy in which jobs stand whole, in these turns but after those that they wait for."""
    job, ranks = instance.steps.job, np.zeros(instance.num_jobs)
    waiting, onwards = [0] * instance.num_jobs, [list[int]() for _ in instance.jobs]
    for d in instance.primitives.distances:
        if d.rule != "routes" and job[d.before] != job[d.after]:
            waiting[job[d.after]] += 1
            onwards[job[d.before]].append(job.item(d.after))
    free = sorted((turn, j) for j, turn in enumerate(turns.tolist()) if not waiting[j])
    for rank in range(instance.num_jobs):
        ranks[j := heappop(free)[1]] = rank
        for later in onwards[j]:
            waiting[later] -= 1
            if not waiting[later]:
                heappush(free, (turns.item(later), later))
    plan = plan.copy()
    plan["order"] = plan["order"][ranks[job[plan["order"]]].argsort(kind="stable")]
    return plan
