"""Running the branch and bound: threads, the time limit, and what is proven at the end."""

from collections.abc import Iterator
from functools import partial

from flowfront.search.budget import Budget
from flowfront.search.goal import Goal, Outcome
from flowfront.search.kernels.packed import is_plain, pack
from flowfront.search.running import Rehearsal, load, run_together, stop_flag
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule
from flowfront.treesearch.kernels.explore import NODES
from flowfront.treesearch.kernels.memory import CLEARED
from flowfront.treesearch.reach import MAX_JOBS, MAX_MACHINES, is_searchable
from flowfront.treesearch.root_bound import root_corner
from flowfront.treesearch.worker import SMALL_JOBS, Worker, filled_tables

_SHARING_SECONDS = 0.25  # how often threads exchange their fronts
_PROCESS_BYTES = 300 * 2**20  # Python, NumPy and Numba count towards the cap
_TABLE_SHARE = 0.6  # of the memory that is left


def check_searchable(instance: Instance) -> None:
    if not is_searchable(instance):
        raise InputError(
            f"the tree search takes up to {MAX_JOBS} jobs and {MAX_MACHINES} machines, and proves "
            "far fewer. Use a heuristic: --method iterated-greedy"
        )


def tree_search(
    instance: Instance, goal: Goal, known: list[Schedule], budget: Budget, *,
    threads: int = 1, memory: int = 2 * 2**30,
) -> Outcome:  # fmt: skip
    """Complete the `known` schedules to the exact answer, using at most `memory` bytes."""
    load(rehearsal_for(instance), budget)
    return _search(
        instance, goal, known, budget, threads, max(memory - _PROCESS_BYTES, memory // 4)
    )


def _search(
    instance: Instance, goal: Goal, known: list[Schedule], budget: Budget, threads: int, memory: int
) -> Outcome:
    shop, stop = pack(instance), stop_flag()
    tables = filled_tables(instance, shop, int(memory * _TABLE_SHARE), threads, budget)
    each = (memory - tables.span.nbytes - tables.lines.nbytes) // threads
    workers = [Worker(instance, shop, goal, tables, each, i, threads) for i in range(threads)]
    front = workers[0].front
    front.add(known)
    if shop.jobs <= SMALL_JOBS:
        workers[0].sprint()
    while not budget.expired and not all(worker.finished for worker in workers):
        for worker in workers[1:]:
            worker.front.merge(front)
        turn = budget.part(_SHARING_SECONDS)
        run_together(
            [partial(w.run, stop) for w in workers], stop, partial(getattr, turn, "remaining")
        )
        for worker in workers[1:]:
            front.merge(worker.front)
    complete = all(worker.finished for worker in workers)
    return Outcome(
        front.schedules(goal),
        complete=complete,
        corners=[] if complete else [root_corner(instance, tables)],
        statistics={
            "nodes": sum(int(worker.stack.state[NODES]) for worker in workers),
            "memory_resets": sum(int(worker.memory.counters[CLEARED]) for worker in workers),
        },
    )


def schedules_within(
    instance: Instance, alpha: float, objective: float, budget: Budget
) -> Iterator[Schedule]:
    """Every schedule with the least weighted sum, given that sum. May raise `OutOfTime`."""
    load(rehearsal_for(instance), budget)
    shop, stop = pack(instance), stop_flag()
    tables = filled_tables(instance, shop, 2**30, 1, budget)
    worker = Worker(instance, shop, Goal((alpha,)), tables, 2**26, listing=True)
    worker.target.cutoffs[0] = objective
    while not worker.finished:
        budget.check()
        run_together([partial(worker.run, stop)], stop, lambda: budget.remaining)
        yield from worker.front.schedules(Goal())
        worker.front.clear()


def rehearsal_for(instance: Instance) -> Rehearsal:
    return rehearse if is_plain(instance) else rehearse_real


def rehearse_real() -> None:
    _search(Instance([1], [[1]], closed=[(0, 1)]), Goal(), [], Budget(), 1, 2**16)


def rehearse() -> None:
    _search(Instance([1], [[1]]), Goal(), [], Budget(), 1, 2**16)
