"""A first plan, by dispatching the steps that are free to go one at a time."""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.keeping import Keeper, offer, save
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring, score
from flowfront.heuristics.local_search.kernels.timing import Plan, holds_resource, place
from flowfront.runtime.compiling import Index, Ints, inlined, kernel
from flowfront.runtime.compiling import unsigned as u


class Rule(NamedTuple):
    """Of the first `window` steps by priority, take the one that costs least by these weights."""

    by_priority: Ints  # all steps, the most urgent first
    window: int
    per_setup: float  # besides 1 for each unit of time until it begins
    per_place: float  # for each step with a higher priority that it passes
    priority: Ints  # scratch, [step]: its place in `by_priority`
    waiting: Ints  # scratch, [step]: how many steps it still waits for
    free: Ints  # scratch: the priorities of the steps that are free to go, descending


def new_rule(by_priority: Ints, window: int, per_setup: float, per_place: float) -> Rule:
    priority, waiting, free = np.zeros((3, len(by_priority) + 1), np.uint32)
    priority[by_priority] = np.arange(len(by_priority))
    return Rule(
        by_priority.astype(np.uint32), window, per_setup, per_place, priority, waiting, free
    )


@kernel
def dispatch(
    graph: Graph, scoring: Scoring, plan: Plan, keeper: Keeper, aim: Aim, rule: Rule
) -> None:
    """Each step keeps the `not_before` that the keeper's `best` has for it."""
    n, nodes, last, machines = graph.size, plan.nodes, plan.last, u(len(graph.machines))
    for i in range(len(last)):
        last[i] = n
    count = 0
    for i in range(n - 1, -1, -1):
        step = rule.by_priority[i]
        own, nodes[step].not_before = graph.steps[step], keeper.best[step].not_before
        rule.waiting[step] = (own.before != n) + own.before_to - own.before_from
        if own.before == n:
            rule.free[count], count = i, count + 1
    for rank in range(n):
        chosen, option = _best_of_window(graph, plan, rule, count)
        step = rule.by_priority[rule.free[chosen]]
        count -= 1
        for i in range(chosen, count):
            rule.free[i] = rule.free[i + 1]
        node, own = nodes[step], graph.steps[step]
        node.option, node.machine = option, graph.options[option].machine
        place(graph, nodes, step, node, last[node.machine], last[machines + own.resource])
        plan.order[rank], plan.rank[step], last[node.machine] = step, rank, step
        if own.resource and holds_resource(graph, node):
            last[machines + own.resource] = step
        if own.after != n:
            count = _release(rule, own.after, count)
        for link in range(own.after_from, own.after_to):
            count = _release(rule, graph.links[link].step, count)
    score(graph, scoring, plan, aim)
    offer(graph, plan, keeper)
    save(plan, keeper.best)


@inlined
def _best_of_window(graph: Graph, plan: Plan, rule: Rule, count: int) -> tuple[int, int]:
    """Each step is tried on the machine that ends it first."""
    nodes, last, machines = plan.nodes, plan.last, u(len(graph.machines))
    least, chosen, taken = np.inf, 0, 0
    for passed in range(min(count, rule.window)):
        step = rule.by_priority[rule.free[count - 1 - passed]]
        node, own = nodes[step], graph.steps[step]
        soonest, cost, best = np.inf, np.inf, 0
        for option in range(own.options_from, own.options_to):
            node.option, before = option, last[graph.options[u(option)].machine]
            place(graph, nodes, step, node, before, last[machines + own.resource])
            extra = rule.per_setup * node.setup + node.is_forbidden * 1e30
            if node.end + extra < soonest:
                soonest, cost, best = node.end + extra, node.begin + extra, option
        if cost + passed * rule.per_place < least:
            least, chosen, taken = cost + passed * rule.per_place, count - 1 - passed, best
    return chosen, taken


@inlined
def _release(rule: Rule, step: Index, count: int) -> int:
    rule.waiting[step] -= 1
    if rule.waiting[step]:
        return count
    place = count
    while place and rule.free[place - 1] < rule.priority[step]:
        rule.free[place], place = rule.free[place - 1], place - 1
    rule.free[place] = rule.priority[step]
    return count + 1
