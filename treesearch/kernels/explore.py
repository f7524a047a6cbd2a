"""The depth-first loop. All its state is in arrays, so it can stop at any node and resume."""

from typing import NamedTuple

from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.kernels.archive import MACHINE, ORDER, Archive, claim
from flowfront.runtime.kernels.packed import Shop
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.job_bound import Estimates, job_bound
from flowfront.treesearch.kernels.memory import Memory, seen_better
from flowfront.treesearch.kernels.node import PASS, Path, choose_machine, descend, first, next_end
from flowfront.treesearch.kernels.stage_bound import Splits, has_wanted_split
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target, lower_cutoffs, wanted

DEPTH, NODES, FRESH = 0, 1, 2
_SHARED_DEPTH = 4  # threads all walk the tree down to here, and share out what lies below


class Stack(NamedTuple):
    state: Ints  # [DEPTH (-1 when finished), NODES, FRESH: the node has no children listed yet]
    stage: Ints  # [depth]: where the node branches
    machine: Ints
    children: Ints  # [depth, rank]: jobs, the most promising last
    left: Ints  # [depth]: children not yet entered
    promise: Floats
    stage_lead: float
    thread: int
    threads: int
    listing: bool  # return at every wanted schedule, and cut none for merely equalling another


@inlined
def _list_children(shop: Shop, path: Path, stack: Stack, known: Estimates, depth: int) -> None:
    """The order must not depend on the front, since all threads must agree on it."""
    stage, machine = choose_machine(shop, path, depth, stack.stage_lead)
    stack.stage[depth], stack.machine[depth], stack.left[depth] = stage, machine, 0
    if stage < 0:
        return
    children, count = stack.children[depth], 1
    children[0] = PASS
    jobs = path.here[depth, stage] & ~path.barred[depth, machine]
    while jobs:
        job = first(jobs)
        jobs &= jobs - 1
        # Empty machines take jobs in index order, which the memory's argument relies on.
        value = float(job)
        if path.load[depth, machine]:
            value = next_end(shop, path, depth, stage, machine, job, path.ready[depth, job])
            value -= shop.processing[stage, job]
        place = count
        while place > 1 and stack.promise[place - 1] <= value:
            children[place], stack.promise[place] = children[place - 1], stack.promise[place - 1]
            place -= 1
        children[place], stack.promise[place], count = job, value, count + 1
    stack.left[depth] = count


@inlined
def _is_mine(stack: Stack) -> bool:
    mixed = 0
    for depth in range(_SHARED_DEPTH):
        mixed = (
            (mixed + stack.children[depth, stack.left[depth]] + 1) * 2_654_435_761 % 4_294_967_291
        )
    return bool(mixed % stack.threads == stack.thread)


@inlined
def _save_path(shop: Shop, stack: Stack, depth: int, plan: Ints) -> None:
    for stage in range(shop.stages):
        placed = 0
        for step in range(depth):
            job = stack.children[step, stack.left[step]]
            if stack.stage[step] == stage and job != PASS:
                plan[ORDER, stage, placed] = job
                plan[MACHINE, stage, job] = stack.machine[step] - shop.first_machine[stage]
                placed += 1


@kernel
def explore(
    shop: Shop, path: Path, stack: Stack, known: Estimates, tables: Tables, splits: Splits,
    memory: Memory, target: Target, front: Archive, stop: Ints, most_nodes: int,
) -> None:  # fmt: skip
    """Search until the tree is finished, `stop` is raised or the front needs more room."""
    depth = stack.state[DEPTH]
    lower_cutoffs(target, front)
    fresh = stack.state[FRESH] != 0
    while depth >= 0 and not stop[0] and front.size[0] < len(front.slot):
        if stack.state[NODES] >= most_nodes:
            break
        if fresh:
            _list_children(shop, path, stack, known, depth)
            fresh = False
        if stack.left[depth] == 0:
            depth -= 1
            continue
        stack.left[depth] -= 1
        job, child = stack.children[depth, stack.left[depth]], depth + 1
        if child == _SHARED_DEPTH and not _is_mine(stack):
            continue
        stack.state[NODES] += 1
        descend(shop, path, depth, stack.stage[depth], stack.machine[depth], job)
        makespan, tardiness = job_bound(shop, path, child, known)
        if not wanted(target, front, makespan, tardiness):
            continue
        if path.here[child, shop.stages] == (1 << shop.jobs) - 1:
            _save_path(shop, stack, child, front.plans[claim(front, makespan, tardiness)])
            lower_cutoffs(target, front)
            if stack.listing:
                break
            continue
        fresh = True
        for turn in range(shop.stages):
            stage = (stack.stage[depth] + turn) % shop.stages
            if fresh:
                fresh = has_wanted_split(
                    shop,
                    path,
                    child,
                    known,
                    tables,
                    splits,
                    target,
                    front,
                    stage,
                    makespan,
                    tardiness,
                )
        # A pass has its parent's key, and would be cut by it.
        if fresh and job != PASS and not stack.listing:
            fresh = not seen_better(shop, path, child, known, memory, makespan)
        depth += fresh
    stack.state[DEPTH], stack.state[FRESH] = depth, fresh
