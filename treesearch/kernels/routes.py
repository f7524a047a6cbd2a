"""Listing the wanted arrangements of a stage: first each machine's set of jobs, then its route.

Routes are built from their ends. The labels say what the jobs that are left can do before that,
so a route that is begun can nearly always be finished.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, helper, inlined, kernel, unsigned
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.state import signed
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.labels import (
    Labels,
    Relaxed,
    completion,
    end_after,
    excess_of,
    is_wanted,
)
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, first
from flowfront.treesearch.kernels.staircases import MOST_POINTS, add_point
from flowfront.treesearch.kernels.target import Target, lower_cutoffs

MACHINE, STEP = 0, 1


class Listing(NamedTuple):
    state: Ints  # [MACHINE whose set is being chosen, or -1 at the end; STEP of its routes, or -1]
    left: Ints  # [machine]: the jobs for it and those after it
    passed: Ints  # [machine]: the next set to try leaving to those after it, or -1
    starts: Ints  # [machine]: its first step
    cursors: Ints  # [machine]: scratch
    numbers: Ints  # the same
    ideal: Floats  # [machine, 2]: the least span and excess of those before it, by their sets
    exact: Floats  # the same, by their routes
    later: Floats  # [machine, point, 2]: what it and those after it can do together
    counts: Ints  # [machine]: of those points
    own: Floats  # scratch
    frees: Floats  # the same
    owner: Ints  # [step]: its machine
    todo: Ints  # [step]: that machine's jobs, less those of its earlier steps
    untried: Ints
    job: Ints


def new_listing(relaxed: Relaxed, machines: int) -> Listing:
    by_machine = np.zeros((6, machines + 1), np.int64)
    by_machine[:2, 0] = relaxed.jobs, (relaxed.jobs & relaxed.jobs - 1) * (machines > 1)
    later = np.zeros((machines + 2, MOST_POINTS + 1, 2))
    return Listing._make(
        (
            np.array([0, -1]), *by_machine[:5], *np.zeros((2, machines + 1, 2)), later[1:],
            by_machine[5], later[0], np.zeros(machines),
            *np.zeros((4, len(relaxed.heads) + 1), np.int64),
        )
    )  # fmt: skip


@inlined
def _next_split(
    relaxed: Relaxed, labels: Labels, listing: Listing, target: Target, front: Archive, stop: Ints
) -> int:
    """Returns how many machines it uses, or 0. Each takes the first job that is left."""
    machine, last = listing.state[MACHINE], len(listing.left) - 2
    while machine >= 0 and not stop[0]:
        left, rest = listing.left[machine], listing.passed[machine]
        if rest < 0:
            machine -= 1
            continue
        listing.passed[machine] = rest - 1 & left & left - 1 if rest else -1
        own = labels.least[0, unsigned(left ^ rest)]
        others = labels.least[max(last - machine - 1, 0), unsigned(rest)]
        span = max(listing.ideal[machine, MAKESPAN], own[MAKESPAN])
        excess = listing.ideal[machine, TARDINESS] + own[TARDINESS]
        whole = max(span, others[MAKESPAN])
        if whole == np.inf or not is_wanted(
            relaxed, target, front, whole, excess + others[TARDINESS]
        ):
            continue
        listing.left[machine + 1] = rest
        if not rest:
            listing.state[MACHINE] = machine
            return int(machine + 1)
        machine += 1
        listing.passed[machine] = rest & rest - 1 if machine < last else 0
        listing.ideal[machine, MAKESPAN], listing.ideal[machine, TARDINESS] = span, excess
    listing.state[MACHINE] = machine
    return 0


@inlined
def _begin_split(
    shop: Shop, relaxed: Relaxed, labels: Labels, listing: Listing, target: Target, front: Archive,
    used: int,
) -> bool:  # fmt: skip
    """Work out `later`, from the last machine back. False if no point of it is wanted."""
    listing.counts[used] = add_point(listing.later[used], 0, 0.0, 0.0)
    for machine in range(used - 1, -1, -1):
        jobs = lasts = listing.left[machine] ^ listing.left[machine + 1]
        owned = count = 0
        while lasts:
            last, lasts = first(lasts), lasts & lasts - 1
            state = unsigned(jobs * shop.jobs + last)
            for label in range(labels.starts[state], labels.starts[state + 1]):
                span = completion(relaxed, last, float(labels.points[label, 0]))
                owned = add_point(listing.own, owned, span, float(labels.points[label, 1]))
        ideal, later = listing.ideal[machine], listing.later[machine + 1]
        for i in range(owned):
            for k in range(listing.counts[machine + 1]):
                span = max(listing.own[i, 0], later[k, 0], ideal[MAKESPAN])
                excess = listing.own[i, 1] + later[k, 1]
                if is_wanted(relaxed, target, front, span, excess + ideal[TARDINESS]):
                    count = add_point(listing.later[machine], count, span, excess)
        if not count:
            return False
        listing.counts[machine] = count
    for machine in range(used):
        size = size_of(listing.left[machine] ^ listing.left[machine + 1])
        listing.starts[machine + 1] = listing.starts[machine] + size
    return True


@helper
def _can_finish(
    shop: Shop, relaxed: Relaxed, labels: Labels, listing: Listing, target: Target, front: Archive,
    step: int,
) -> bool:  # fmt: skip
    """Whether some label of the step's state is wanted, with the steps after it on its machine."""
    machine, todo, last = listing.owner[step], listing.todo[step], unsigned(listing.job[step])
    state, size = unsigned(todo * shop.jobs + last), size_of(todo)
    later, before = listing.later[machine + 1], listing.exact[machine]
    for label in range(labels.starts[state], labels.starts[state + 1]):
        end, excess = float(labels.points[label, 0]), float(labels.points[label, 1])
        if size == 1:  # the route is whole, and timed without rounding
            end = end_after(shop, relaxed, 0, 0, 0.0, last)
            excess = excess_of(shop, relaxed, last, completion(relaxed, last, end))
        span, row = max(before[MAKESPAN], completion(relaxed, last, end)), signed(last) + 1
        excess += before[TARDINESS]
        for k in range(step - listing.starts[machine]):
            job = unsigned(listing.job[unsigned(step - 1 - k)])
            end = end_after(shop, relaxed, row, size + k, end, job)
            done, row = completion(relaxed, job, end), signed(job) + 1
            span, excess = max(span, done), excess + excess_of(shop, relaxed, job, done)
        for k in range(listing.counts[machine + 1]):
            if is_wanted(relaxed, target, front, max(span, later[k, 0]), excess + later[k, 1]):
                listing.exact[machine + 1, MAKESPAN] = span
                listing.exact[machine + 1, TARDINESS] = excess
                return True
    return False


@inlined
def _write(shop: Shop, relaxed: Relaxed, listing: Listing, used: int, out: Ints) -> None:
    """The jobs and machines in the order in which a walk places them, and numbers its machines."""
    cursors, opened = listing.cursors, shop.first_machine[relaxed.stage]
    for machine in range(used):
        cursors[machine], listing.frees[machine] = listing.starts[machine + 1] - 1, 0.0
    for step in range(listing.starts[used]):
        soonest, job, chosen = np.inf, 0, 0
        for machine in range(used):
            if cursors[machine] >= listing.starts[machine]:
                own = listing.job[cursors[machine]]
                start = max(listing.frees[machine], relaxed.heads[own])
                if start < soonest or (start == soonest and own < job):
                    soonest, job, chosen = start, own, machine
        load = listing.starts[chosen + 1] - 1 - cursors[chosen]
        row = listing.job[cursors[chosen] + 1] + 1 if load else 0
        if not load:
            listing.numbers[chosen], opened = opened, opened + 1
        listing.frees[chosen] = end_after(shop, relaxed, row, load, listing.frees[chosen], job)
        out[0, step], out[1, step] = job, listing.numbers[chosen]
        cursors[chosen] -= 1


@inlined
def _enter(listing: Listing, step: int, machine: int, jobs: int) -> None:
    listing.owner[step], listing.todo[step], listing.untried[step] = machine, jobs, jobs


@kernel
def list_arrangements(
    shop: Shop, relaxed: Relaxed, labels: Labels, listing: Listing, target: Target, front: Archive,
    stop: Ints, out: Ints,
) -> int:  # fmt: skip
    """Go on until `out` is full, none is left or `stop` is raised. Returns how many it wrote."""
    step, count, left = listing.state[STEP], 0, listing.left
    lower_cutoffs(target, front)
    while listing.state[MACHINE] >= 0 and count < len(out) and not stop[0]:
        if step < 0:
            used = _next_split(relaxed, labels, listing, target, front, stop)
            if used and _begin_split(shop, relaxed, labels, listing, target, front, used):
                step = 0
                _enter(listing, 0, 0, left[0] ^ left[1])
        elif not listing.untried[step]:
            step -= 1
        else:
            job = listing.job[step] = first(listing.untried[step])
            listing.untried[step] &= listing.untried[step] - 1
            if not _can_finish(shop, relaxed, labels, listing, target, front, step):
                continue
            machine, jobs = listing.owner[step], listing.todo[step] ^ 1 << job
            if not jobs and not left[machine + 1]:
                _write(shop, relaxed, listing, machine + 1, out[count])
                count += 1
                continue
            if not jobs:
                machine, jobs = machine + 1, left[machine + 1] ^ left[machine + 2]
            step += 1
            _enter(listing, step, machine, jobs)
    listing.state[STEP] = step
    return count
