"""NSWFA, NRWFA and the single-objective WFA: step 5 of the paper's section 4."""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.decoder import Decoder
from flowfront.heuristics.kernels.population import (
    Population,
    merge_equal,
    randomise,
    rank_by_cost,
    rank_by_dominance,
    score,
    select,
)
from flowfront.runtime.compiling import helper, inlined, kernel
from flowfront.runtime.kernels.archive import Archive, exhausted
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost, Effort, below, price, signed, uniform


class Water(NamedTuple):
    size: int  # N
    least_flows: int  # k
    most_subflows: int  # nf
    searches: int  # ns
    reassignment: float  # the chance that a job changes machine
    evaporation: float  # the chance that a stalled flow is replaced
    roulette: bool
    single_objective: bool


@inlined
def reassign(
    shop: Shop, effort: Effort, people: Population, flow: int, row: int, chance: float
) -> None:
    """Copy a flow to `row`, moving each job to another machine with the given chance."""
    machines = shop.first_machine[1]
    for job in range(shop.jobs):
        key = people.keys[flow, job]
        if machines > 1 and uniform(effort) < chance:
            other = (int(key) + 1 + below(effort, machines - 1)) % machines
            key = other + min(key - int(key), 1 - 1e-12)
        people.keys[row, job] = key


@helper
def resequence(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, people: Population,
    row: int, searches: int, cost: Cost,
) -> None:  # fmt: skip
    """On each machine, try `searches` swaps of two jobs and make the best of them."""
    keys = people.keys[row]
    scored = False
    for machine in range(shop.first_machine[1]):
        count = 0
        for job in range(shop.jobs):
            count += int(keys[job]) == machine
        best, best_one, best_two = np.inf, 0, 0
        makespan, tardiness = people.makespan[row], people.tardiness[row]
        for _ in range(searches if count > 1 else 0):
            if exhausted(effort, archive):
                break
            first = below(effort, count)
            second = (first + 1 + below(effort, count - 1)) % count
            one = two = seen = 0
            for job in range(shop.jobs):
                if int(keys[job]) == machine:
                    one, two = (job if seen == first else one), (job if seen == second else two)
                    seen += 1
            keys[one], keys[two] = keys[two], keys[one]
            score(shop, decoder, effort, archive, people, row)
            keys[one], keys[two] = keys[two], keys[one]
            value = price(cost, people.makespan[row], people.tardiness[row])
            if value < best:
                best, best_one, best_two, scored = value, one, two, True
                makespan, tardiness = people.makespan[row], people.tardiness[row]
        keys[best_one], keys[best_two] = keys[best_two], keys[best_one]
        people.makespan[row], people.tardiness[row] = makespan, tardiness
    if not scored:
        score(shop, decoder, effort, archive, people, row)


@inlined
def _improves(people: Population, row: int, flow: int, water: Water, cost: Cost) -> bool:
    makespan, tardiness = people.makespan, people.tardiness
    if water.single_objective:
        return price(cost, makespan[row], tardiness[row]) < price(
            cost, makespan[flow], tardiness[flow]
        )
    return bool(makespan[row] < makespan[flow] or tardiness[row] < tardiness[flow])


@kernel
def flow(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, people: Population,
    water: Water, cost: Cost,
) -> None:  # fmt: skip
    """Run iterations until the effort is exhausted. The first draws the population at random."""
    fewest = max(1, min(water.most_subflows, water.size // (2 * water.least_flows)))
    while not exhausted(effort, archive):
        count = people.size[0]
        flows = max(water.least_flows, people.size[1]) if count else 0
        while flows == 0 and count < water.size and not exhausted(effort, archive):
            randomise(shop, decoder, effort, archive, people, signed(people.members[count]))
            count += 1
        for _ in range(flows):
            main = select(people, effort, water.roulette)
            stalled = True
            for _ in range(fewest + below(effort, water.most_subflows - fewest + 1)):
                if exhausted(effort, archive):
                    break
                row = signed(people.members[count])
                count += 1
                reassign(shop, effort, people, main, row, water.reassignment)
                resequence(shop, decoder, effort, archive, people, row, water.searches, cost)
                stalled &= not _improves(people, row, main, water, cost)
            if stalled and uniform(effort) < water.evaporation and not exhausted(effort, archive):
                randomise(shop, decoder, effort, archive, people, main)  # it rains down elsewhere
        count = merge_equal(people, count)
        if water.single_objective:
            rank_by_cost(people, count, water.size, cost)
        else:
            rank_by_dominance(people, count, water.size)
