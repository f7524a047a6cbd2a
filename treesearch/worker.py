"""One thread's share of the search in time, and the tables that all threads read."""

from functools import partial

import numpy as np

from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.compiling import Ints
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.running import run_together, stop_flag
from flowfront.runtime.store import Store
from flowfront.shop.instance import Instance
from flowfront.treesearch import preparation
from flowfront.treesearch.kernels.explore import DEPTH, NODES, explore
from flowfront.treesearch.kernels.memory import new_memory
from flowfront.treesearch.kernels.node import new_path
from flowfront.treesearch.kernels.tables import Tables, fill_tables
from flowfront.treesearch.kernels.target import Target

SMALL_JOBS = 8
_SPRINT_NODES = 5_000


def filled_tables(
    instance: Instance, shop: Shop, room: int, threads: int, budget: Budget
) -> Tables:
    """Raises `OutOfTime` if the budget ends first, since half a table bounds nothing."""
    tables, stop = preparation.plan_tables(instance, room), stop_flag()
    offsets, machines = np.unique(tables.offset, return_index=True)
    machines = machines[offsets >= 0]  # one of each kind

    def fill(share: Ints) -> None:
        for machine in share.tolist():
            stage = int(np.searchsorted(shop.first_machine, machine, "right")) - 1
            fill_tables(shop, tables, stage, machine, np.zeros(shop.jobs), stop)

    if shop.jobs <= SMALL_JOBS:
        fill(machines)
        return tables
    shares = np.array_split(machines, threads)
    run_together([partial(fill, share) for share in shares], stop, lambda: budget.remaining)
    if stop[0]:
        raise OutOfTime
    return tables


class Worker:
    def __init__(
        self, instance: Instance, shop: Shop, goal: Goal, tables: Tables, memory: int,
        thread: int = 0, threads: int = 1, listing: bool = False,
    ) -> None:  # fmt: skip
        self.front = Store(instance)
        self.stack = preparation.new_stack(shop, thread, threads, listing)
        splits = preparation.new_splits(shop, memory // 4)
        self.memory = new_memory(shop, memory - splits.jobs.nbytes)
        # Finite, so that the infinite bound of a dead end is never wanted.
        makespan, tardiness = (min(bound, 1e299) for bound in goal.ceiling)
        if shop.real:  # nor a schedule with a forbidden step
            makespan = min(makespan, 0.75 * shop.real.never)
        alphas = np.array(goal.alphas, float)
        self.target = Target(makespan, tardiness, alphas, np.full(len(alphas), np.inf))
        self._explore = partial(
            explore, shop, new_path(instance, shop, preparation.most_depths(shop)), self.stack,
            preparation.new_estimates(instance, shop), tables, splits, self.memory, self.target,
        )  # fmt: skip

    @property
    def finished(self) -> bool:
        return bool(self.stack.state[DEPTH] < 0)

    @property
    def nodes(self) -> int:
        return int(self.stack.state[NODES])

    def sprint(self) -> None:
        """Search a little in the calling thread. On a small shop, starting another takes longer."""
        self._explore(self.front.with_room(), stop_flag(), _SPRINT_NODES)

    def run(self, stop: Ints, most_nodes: int = 2**62) -> None:
        while not self.finished and not stop[0] and not (self.stack.listing and len(self.front)):
            self._explore(self.front.with_room(), stop, most_nodes)
            if self.nodes >= most_nodes:
                return
