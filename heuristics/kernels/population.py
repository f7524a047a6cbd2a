"""What the paper's algorithms share: random keys, sorting with crowding, and selection."""

import math
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.decoder import Decoder, decode
from flowfront.runtime.compiling import Ints, helper, inlined
from flowfront.runtime.kernels.archive import MACHINE, PRIORITY, Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost, Effort, below, price, signed, uniform
from flowfront.shop.fields import Floats


class Population(NamedTuple):
    """Parents and offspring. `members` lists their rows: parents best first, then offspring."""

    size: Ints  # [parents, parents in the first front]
    members: Ints
    keys: Floats  # [row, job]: machine at stage 1, plus a fraction that orders the jobs
    makespan: Floats
    tardiness: Floats
    level: Floats  # the non-domination level, or the cost when there is one objective
    crowding: Floats  # negated, so that less is better like the level
    scratch: Floats


def new_population(rows: int, jobs: int) -> Population:
    makespan, tardiness, level, crowding = np.zeros((4, rows))
    return Population(
        np.zeros(2, np.int64), np.arange(rows, dtype=np.uint32), np.zeros((rows, jobs)),
        makespan, tardiness, level, crowding, np.zeros(max(rows, jobs)),
    )  # fmt: skip


@helper
def _sort(items: Ints, count: int, first: Floats, second: Floats) -> None:
    """Shell sort by two keys; NumPy's sorts would allocate."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, count):
            item, place = items[i], i
            while place >= gap:
                other = items[place - gap]
                if first[other] < first[item]:
                    break
                if first[other] == first[item] and second[other] <= second[item]:
                    break
                items[place] = other
                place -= gap
            items[place] = item
        gap //= 3


@inlined
def random_key(shop: Shop, effort: Effort) -> float:
    return float(uniform(effort) * shop.first_machine[1])


@helper
def score(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, people: Population, row: int
) -> None:
    """Step 1: decode a row of keys and record its objectives."""
    order, fraction = decoder.plan[PRIORITY, 0], people.scratch
    for job in range(shop.jobs):
        machine = decoder.plan[MACHINE, 0, job] = int(people.keys[row, job])
        order[job], fraction[job] = job, people.keys[row, job] - machine
    _sort(order, shop.jobs, fraction, fraction)
    people.makespan[row], people.tardiness[row] = decode(shop, decoder, effort, archive)


@helper
def randomise(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, people: Population, row: int
) -> None:
    for job in range(shop.jobs):
        people.keys[row, job] = random_key(shop, effort)
    score(shop, decoder, effort, archive, people, row)


@helper
def merge_equal(people: Population, count: int) -> int:
    """Keep one member of each pair of objective values, and return how many there are."""
    members = people.members
    _sort(members, count, people.makespan, people.tardiness)
    kept = min(count, 1)
    for i in range(1, count):
        row, last = members[i], members[kept - 1]
        same = people.makespan[row] == people.makespan[last]
        if not (same and people.tardiness[row] == people.tardiness[last]):
            members[i], members[kept] = members[kept], row
            kept += 1
    return kept


@helper
def rank_by_dominance(people: Population, count: int, survivors: int) -> None:
    """Step 3: order the members by non-domination level, then by crowding distance."""
    members, makespan, tardiness = people.members, people.makespan, people.tardiness
    _sort(members, count, makespan, tardiness)
    # In order of makespan, a member joins the first level whose least tardiness is above its own.
    least, levels, level = people.scratch, 0, 0
    for i in range(count):
        row, last = members[i], members[i - 1]
        if i == 0 or makespan[row] != makespan[last] or tardiness[row] != tardiness[last]:
            level = 0
            while level < levels and least[level] <= tardiness[row]:
                level += 1
            least[level], levels = tardiness[row], max(levels, level + 1)
        people.level[row] = level
    _sort(members, count, people.level, makespan)
    low = 0
    while low < count:
        high = low
        while high + 1 < count and people.level[members[high + 1]] == people.level[members[low]]:
            high += 1
        width = max(makespan[members[high]] - makespan[members[low]], 1e-300)
        height = max(tardiness[members[low]] - tardiness[members[high]], 1e-300)
        for i in range(low + 1, high):
            before, after = members[i - 1], members[i + 1]
            people.crowding[members[i]] = (makespan[before] - makespan[after]) / width + (
                tardiness[after] - tardiness[before]
            ) / height
        people.crowding[members[low]] = people.crowding[members[high]] = -np.inf
        if low == 0:
            people.size[1] = min(high + 1, survivors)
        low = high + 1
    _sort(members, count, people.level, people.crowding)
    people.size[0] = min(count, survivors)


@helper
def rank_by_cost(people: Population, count: int, survivors: int, cost: Cost) -> None:
    for i in range(count):
        row = people.members[i]
        people.level[row] = price(cost, people.makespan[row], people.tardiness[row])
    _sort(people.members, count, people.level, people.makespan)
    people.size[0], people.size[1] = min(count, survivors), 1


@inlined
def select(people: Population, effort: Effort, roulette: bool) -> int:
    """Step 4: a parent's row, by binary tournament or by the rank roulette of equation (20)."""
    count = people.size[0]
    if roulette:
        # Ranks 1 to r hold r(r + 1) / (N(N + 1)) of the wheel, and the best member has rank N.
        rank = int((1 + math.sqrt(1 + 4 * uniform(effort) * count * (count + 1))) / 2)
        index = max(0, count - rank)
    else:
        index = min(below(effort, count), below(effort, count))
    return signed(people.members[index])
