"""The dispatching decoder, shared by the paper's algorithms and `iterated-greedy`."""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, helper, inlined, kernel
from flowfront.runtime.kernels.archive import (
    MACHINE,
    ORDER,
    PLAN_PARTS,
    PRIORITY,
    Archive,
    exhausted,
    offer,
)
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Effort
from flowfront.runtime.kernels.timing import (
    arrival_at,
    counts_gains,
    gain_of,
    is_eligible,
    judged,
    ready_time,
    timed,
)
from flowfront.shop.fields import Floats


class Decoder(NamedTuple):
    """A dispatching rule and its scratch space."""

    assigned: int  # the stage whose machines the plan already names, or -1
    by_arrival: bool  # later stages take jobs as they arrive, not in the given order
    lookahead: int  # they choose among this many jobs the one that can start soonest
    plan: Ints
    queue: Ints
    arrival: Floats
    free: Floats
    row: Ints
    load: Ints
    gained: Floats


def new_decoder(
    shop: Shop, assigned: int = -1, by_arrival: bool = True, lookahead: int = 1
) -> Decoder:
    n = shop.jobs
    plan = np.zeros((PLAN_PARTS, shop.stages, n), np.uint16)
    row, load = np.zeros((2, np.diff(shop.first_machine).max()), np.uint16)
    free, gained = np.zeros((2, len(row)))
    queue = np.zeros(n, np.uint16)
    return Decoder(
        assigned, by_arrival, lookahead, plan, queue, np.zeros(n), free, row, load, gained
    )


@helper
def decode(shop: Shop, decoder: Decoder, effort: Effort, archive: Archive) -> tuple[float, float]:
    """Dispatch the plan's priority order, and archive the schedule."""
    plan, queue, arrival = decoder.plan, decoder.queue, decoder.arrival
    effort.evaluations[0] += 1
    for i in range(shop.jobs):
        job = queue[i] = plan[PRIORITY, 0, i]
        arrival[job] = shop.release[job]
    for stage in range(shop.stages):
        if shop.real is not None:
            for job in queue:
                arrival[job] = arrival_at(shop.real, stage, job, arrival[job])
        if stage > max(0, decoder.assigned) and decoder.by_arrival:
            sort_nearly_sorted(queue, arrival, shop.jobs)
        _dispatch(shop, decoder, stage)
    makespan = tardiness = 0.0
    for job in queue:
        makespan = max(makespan, arrival[job])
        tardiness += shop.weights[job] * max(0.0, arrival[job] - shop.due[job])
    makespan, tardiness = judged(shop.real, makespan, tardiness, arrival)
    offer(archive, makespan, tardiness, plan)
    return makespan, tardiness


@kernel
def dispatch_order(shop: Shop, decoder: Decoder, effort: Effort, archive: Archive) -> None:
    if not exhausted(effort, archive):
        decode(shop, decoder, effort, archive)


@inlined
def sort_nearly_sorted(queue: Ints, key: Floats, count: int) -> None:
    for i in range(1, count):
        job = queue[i]
        value, place = key[job], np.uint32(i)
        while place > 0 and key[queue[np.uint32(place - 1)]] > value:
            queue[place] = queue[np.uint32(place - 1)]
            place = np.uint32(place - 1)
        queue[place] = job


@inlined
def _earliest(shop: Shop, decoder: Decoder, stage: int, job: int) -> tuple[float, float, int]:
    """The start and end of the job's processing on the machine that ends it first."""
    first = shop.first_machine[stage]
    low, high = 0, shop.first_machine[stage + 1] - first
    if stage == decoder.assigned:
        named = decoder.plan[MACHINE, stage, job]
        if is_eligible(shop.real, first + named, job):
            low, high = named, named + 1
    best, end, chosen, arrival = np.inf, np.inf, 0, decoder.arrival[job]
    if shop.real is None and not shop.has_setups:
        for machine in range(low, high):
            free = decoder.free[np.uint32(machine)]
            chosen = machine if free < best else chosen
            best = min(best, free)
        state = (decoder.row[0], decoder.load[0], 0.0, best)
        best, end = timed(shop.real, shop, stage, np.uint32(first), state, arrival, job)
        return best, end, chosen
    for machine in range(low, high):
        k = np.uint32(machine)
        state = (decoder.row[k], decoder.load[k], decoder.gained[k], decoder.free[k])
        start, done = timed(shop.real, shop, stage, np.uint32(first + k), state, arrival, job)
        if shop.real is None:  # on identical machines the first to start is the first to end
            chosen = machine if start < best else chosen
            best = min(best, start)
        elif done < end:
            best, end, chosen = start, done, machine
    return best, best + shop.processing[stage, job] if shop.real is None else end, chosen


@inlined
def _dispatch(shop: Shop, decoder: Decoder, stage: int) -> None:
    queue, processing = decoder.queue, shop.processing[stage]
    first = shop.first_machine[stage]
    for machine in range(shop.first_machine[stage + 1] - first):
        decoder.free[machine] = ready_time(shop.real, first + machine)
        decoder.row[machine], decoder.load[machine], decoder.gained[machine] = 0, 0, 0.0
    lookahead = decoder.lookahead if stage > max(0, decoder.assigned) else 1
    placed = 0
    for i in range(shop.jobs):
        job = queue[i]
        if processing[job] < 0:
            continue
        start, end, machine = _earliest(shop, decoder, stage, job)
        chosen = i
        for other in range(i + 1, min(shop.jobs, i + lookahead)):
            if processing[queue[other]] >= 0 and decoder.arrival[queue[other]] < start:
                sooner, done, where = _earliest(shop, decoder, stage, queue[other])
                if sooner < start:
                    start, end, machine, chosen = sooner, done, where, other
        if chosen != i:
            job = queue[chosen]
            for other in range(chosen, i, -1):
                queue[other] = queue[other - 1]
            queue[i] = job
        decoder.free[machine] = decoder.arrival[job] = end
        decoder.row[machine] = job + 1
        decoder.load[machine] += 1
        if counts_gains(shop.real):
            decoder.gained[machine] += gain_of(shop.real, first + machine, job)
        decoder.plan[ORDER, stage, placed] = job
        decoder.plan[MACHINE, stage, job] = machine
        placed += 1
