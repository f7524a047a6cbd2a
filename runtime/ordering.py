"""Ordering a stage's jobs with no forbidden changeover, or showing that it cannot be done.

That is a Hamiltonian path problem, so each step here has a limit, and all may fail.
"""

import random
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from flowfront.runtime.budget import Budget
from flowfront.runtime.durations import alike, usable_machines
from flowfront.shop.instance import Instance
from flowfront.shop.stations import Station

_REPAIRS = 2_000  # and 20 for each job
_MOST_STATES = 200_000


class Stuck(NamedTuple):
    reason: str
    proven: bool


def complete(
    instance: Instance, stage: int, sequences: list[list[int]], left: list[int], budget: Budget
) -> list[list[int]] | Stuck:
    """Valid sequences for the stage, from some that lack the jobs `left`."""
    stations = instance.stations[stage][: usable_machines(instance)[stage]]
    allowed = {station: _allowed(station) for station in alike(instance, stage)}
    tables, where = [allowed[station] for station in stations], f"stage {instance.stages[stage]!r}"
    if (job := _obstacle(tables, np.flatnonzero(instance.visits[:, stage]))) is not None:
        return Stuck(
            f"No order of the jobs at {where} avoids the forbidden changeovers: there is no place "
            f"for the job {instance.jobs[job]!r} together with the others.",
            proven=True,
        )
    stranded = instance.jobs[left[0]]
    if _repair(tables, sequences, left, budget):
        return sequences
    found = _search(stations, tables, np.flatnonzero(instance.visits[:, stage]).tolist(), budget)
    if isinstance(found, list):
        return found
    verdict = "avoids" if found else "was found that avoids"
    return Stuck(
        f"No order of the jobs at {where} {verdict} the forbidden changeovers; the job "
        f"{stranded!r} was the first without a place.",
        proven=found,
    )


def _allowed(station: Station) -> Any:
    """`[predecessor + 1, job]`."""
    times, column = station.changeovers
    allowed = np.isfinite(times)[np.ix_(np.r_[0, column + 1], column)]
    allowed[0] = np.isfinite(station.first)
    eligible = ~np.isnan(station.processing)
    np.fill_diagonal(allowed[1:], False)
    return allowed & eligible & np.r_[True, eligible][:, None]


def _obstacle(tables: list[Any], jobs: Any) -> int | None:
    """A job that shows the stage to be impossible, by counting predecessors or chains."""
    from scipy.sparse import csgraph, csr_array

    follows = np.logical_or.reduce(list({id(t): t[1:] for t in tables}.values()))[
        np.ix_(jobs, jobs)
    ]
    starts = np.array([table[0, jobs] for table in tables])
    matched = csgraph.maximum_bipartite_matching(csr_array(np.vstack([follows, starts])))
    if (matched < 0).any():  # each job needs a predecessor of its own
        return int(jobs[matched.argmin()])
    count, group = csgraph.connected_components(csr_array(follows), connection="strong")
    crossing = follows & (group[:, None] != group)
    for axis in (0, 1):  # each group that cannot be entered, or left, takes a machine's end
        sealed = np.setdiff1d(np.arange(count), group[crossing.any(axis=axis)])
        unstarted = np.setdiff1d(sealed, group[starts.any(axis=0)]) if axis == 0 else sealed[:0]
        for culprit in (*unstarted, *sealed[len(tables) :]):
            return int(jobs[(group == culprit).argmax()])
    return None


def _repair(tables: list[Any], sequences: list[list[int]], left: list[int], budget: Budget) -> bool:
    """Insert each job where it fits, or else at random, putting out those that cannot follow."""
    rng = random.Random(0)
    for _ in range(_REPAIRS + 20 * len(tables[0])):
        if not left or budget.expired:
            break
        job = left.pop(rng.randrange(len(left)))
        places, clean = [], []
        for k, (table, jobs) in enumerate(zip(tables, sequences, strict=True)):
            enters = table[np.r_[0, np.array(jobs, int) + 1], job]
            places += [(k, i) for i in np.flatnonzero(enters).tolist()]
            fits = enters & np.r_[table[job + 1, jobs], True]
            clean += [(k, i) for i in np.flatnonzero(fits).tolist()]
        if not places:
            left.append(job)
            continue
        k, i = rng.choice(clean or places)
        jobs = sequences[k]
        while i < len(jobs) and not tables[k][job + 1, jobs[i]]:
            left.append(jobs.pop(i))
        jobs.insert(i, job)
    return not left


def _search(
    stations: tuple[Station, ...], tables: list[Any], jobs: list[int], budget: Budget
) -> list[list[int]] | bool:
    """Try every order of the kinds of job. Without one, whether the search came to its end."""
    by_kind = defaultdict(list)
    for job in jobs:
        traits = (
            (s.changeovers.column[job], s.processing[job] >= 0, s.first[job] < np.inf)
            for s in dict.fromkeys(stations)
        )
        by_kind[tuple(traits)].append(job)
    kinds = list(by_kind.values())
    State = tuple[int, int, tuple[int, ...]]  # a machine, its last kind of job, and the jobs left
    root: State = (0, -1, tuple(map(len, kinds)))
    parents: dict[State, State] = {root: root}
    stack = [root]
    while stack and len(parents) < _MOST_STATES and not budget.expired:
        state = machine, last, counts = stack.pop()
        if not any(counts):
            sequences: list[list[int]] = [[] for _ in tables]
            while state != root:
                if state[1] >= 0:
                    sequences[state[0]].insert(0, kinds[state[1]].pop())
                state = parents[state]
            return sequences
        row = tables[machine][kinds[last][0] + 1 if last >= 0 else 0]
        children = [(machine + 1, -1, counts)] * (machine + 1 < len(tables))
        children += [
            (machine, i, (*counts[:i], count - 1, *counts[i + 1 :]))
            for i, count in enumerate(counts)
            if count and row[kinds[i][-1]]
        ]
        for child in children:
            if parents.setdefault(child, state) is state:
                stack.append(child)
    return not stack
