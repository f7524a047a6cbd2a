"""Running the branch and bound: threads, the time limit, and what is proven at the end."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.goal import Goal, Outcome, both_ways
from flowfront.runtime.kernels.packed import is_plain, pack
from flowfront.runtime.running import WarmUp, expect, load, run_together, stop_flag
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule
from flowfront.treesearch.by_routes import label_room
from flowfront.treesearch.kernels.memory import CLEARED
from flowfront.treesearch.reach import (
    MAX_JOBS,
    MAX_MACHINES,
    is_searchable,
    share_by_stages,
    suits_routes,
)
from flowfront.treesearch.root_bound import root_corner
from flowfront.treesearch.stage_worker import StageWorker, Team
from flowfront.treesearch.worker import SMALL_JOBS, Worker, filled_tables

_TURN_SECONDS = 0.25  # after which threads exchange their fronts
_FIRST_TURN_SECONDS = 0.5  # enough for most shops that need no second search, nor its compiling
_OPENING_NODES, _OPENING_SECONDS = 20_000, 0.2  # for each thread, before a late warm start
_PROCESS_BYTES = 300 * 2**20  # Python, NumPy and Numba count towards the cap
_TABLE_SHARE = 0.6  # of the memory that is left
_TOO_LITTLE_MEMORY = (
    "The memory cap left the tree search no room to list routes. With more, it has a better bound "
    "and may reach a proof."
)
_PLAIN, _REAL = Instance([1], [[1]]), Instance([1], [[1]], closed=[(0, 1)])

WarmStart = Callable[[], list[Schedule]]


def check_searchable(instance: Instance) -> None:
    if not is_searchable(instance):
        raise InputError(
            f"the tree search takes up to {MAX_JOBS} jobs and {MAX_MACHINES} machines, and proves "
            "far fewer. Use a heuristic: --method iterated-greedy"
        )


def tree_search(
    instance: Instance, goal: Goal, known: list[Schedule], budget: Budget, *,
    threads: int = 1, memory: int = 2 * 2**30, by_stages: float | None = None,
    warm_start: WarmStart | None = None,
) -> Outcome:  # fmt: skip
    """Complete the `known` schedules to the exact answer, using at most `memory` bytes.

    `by_stages` is the share of the time for that search, in place of the one that suits the shop.
    `warm_start` is asked for more schedules if the first few nodes do not settle the shop.
    """
    share = share_by_stages(instance) if by_stages is None else by_stages
    if share == 1:
        expect(_warm_up_stages_for(instance))
    load(warm_up_for(instance), budget)
    memory = max(memory - _PROCESS_BYTES, memory // 4)
    return _search(instance, goal, known, budget, threads, memory, share, warm_start)


def _search(
    instance: Instance, goal: Goal, known: list[Schedule], budget: Budget, threads: int,
    memory: int, share: float, warm_start: WarmStart | None = None,
) -> Outcome:  # fmt: skip
    """Two searches take turns and share their fronts, until either ends.

    The one by stages gets `share` of the turns. It is loaded only if the first turn is not enough.
    """
    shop, stop = pack(instance), stop_flag()
    wants_labels = share > 0 and suits_routes(instance)
    labels, taken = label_room(instance, memory) if wants_labels else (0, 0)
    team, memory = Team(threads, labels), memory - taken
    room = 0 if labels and share == 1 else int(memory * _TABLE_SHARE)
    tables = filled_tables(instance, shop, room, threads, budget)
    each = (memory - tables.span.nbytes - tables.lines.nbytes) // threads
    in_time = [Worker(instance, shop, goal, tables, each, i, threads) for i in range(threads)]
    by_stages: list[StageWorker] = []
    front, turns, given = in_time[0].front, 0, 0
    front.add(known)
    if shop.jobs <= SMALL_JOBS and share < 1:
        in_time[0].sprint()

    def is_complete() -> bool:
        return any(team and all(own.finished for own in team) for team in (in_time, by_stages))

    def take_turn(tasks: Sequence[Callable[[], None]], seconds: float) -> None:
        run_together(tasks, stop, partial(getattr, budget.part(seconds), "remaining"))
        for worker in in_time[1:]:
            front.merge(worker.front)

    if warm_start and not is_complete():
        for worker in in_time[1:]:
            worker.front.merge(front)
        take_turn([partial(own.run, stop, _OPENING_NODES) for own in in_time], _OPENING_SECONDS)
        if not is_complete():
            front.add(warm_start())
    budget.board.fronts = [worker.front.glimpse for worker in in_time]
    while not budget.expired and not is_complete():
        for worker in in_time[1:]:
            worker.front.merge(front)
        is_by_stages = given < share * turns or share == 1
        if is_by_stages and not by_stages:
            try:
                load(_warm_up_stages_for(instance), budget)
            except OutOfTime:
                break
            by_stages = [
                StageWorker(instance, shop, tables, own.target, own.front, team, i)
                for i, own in enumerate(in_time)
            ]
        teams: list[Sequence[Worker | StageWorker]] = [in_time, by_stages or in_time]
        first, second = teams[::-1] if is_by_stages else teams
        # A thread that has done its part of one search goes on with the other.
        chosen = [b if a.finished and share < 1 else a for a, b in zip(first, second, strict=True)]
        tasks = [partial(worker.run, stop) for worker in chosen]
        take_turn(tasks, _TURN_SECONDS if turns else _FIRST_TURN_SECONDS)
        turns, given = turns + 1, given + is_by_stages
    return Outcome(
        front.schedules(goal),
        complete=is_complete(),
        corners=[] if is_complete() else both_ways([root_corner(instance, tables)], team.corners()),
        doubts=[_TOO_LITTLE_MEMORY] if wants_labels and not labels else [],
        statistics={
            "nodes": sum(own.nodes for own in in_time) + sum(own.nodes for own in by_stages),
            "memory_resets": sum(int(worker.memory.counters[CLEARED]) for worker in in_time),
        },
    )


def schedules_within(
    instance: Instance, alpha: float, objective: float, budget: Budget
) -> Iterator[Schedule]:
    """Every schedule with the least weighted sum, given that sum. May raise `OutOfTime`."""
    load(warm_up_for(instance), budget)
    shop, stop = pack(instance), stop_flag()
    tables = filled_tables(instance, shop, 2**30, 1, budget)
    worker = Worker(instance, shop, Goal((alpha,)), tables, 2**26, listing=True)
    worker.target.cutoffs[0] = objective
    while not worker.finished:
        budget.check()
        run_together([partial(worker.run, stop)], stop, lambda: budget.remaining)
        yield from worker.front.schedules(Goal())
        worker.front.clear()


def warm_up_for(instance: Instance) -> WarmUp:
    return warm_up if is_plain(instance) else warm_up_real


def _warm_up_stages_for(instance: Instance) -> WarmUp:
    return _warm_up_stages if is_plain(instance) else _warm_up_real_stages


def warm_up() -> None:
    _search(_PLAIN, Goal(), [], Budget(), 1, 2**16, 0.0)


def warm_up_real() -> None:
    _search(_REAL, Goal(), [], Budget(), 1, 2**16, 0.0)


def _warm_up_stages(instance: Instance = _PLAIN) -> None:
    shop = pack(instance)
    tables = filled_tables(instance, shop, 2**16, 1, Budget())
    own = Worker(instance, shop, Goal(), tables, 2**16)
    team = Team(labels=label_room(instance, 2**16)[0] * is_plain(instance))
    StageWorker(instance, shop, tables, own.target, own.front, team).run(stop_flag())


def _warm_up_real_stages() -> None:
    _warm_up_stages(_REAL)


WARM_UPS = (_warm_up_real_stages, _warm_up_stages, warm_up_real, warm_up)
