"""Narrowing the windows by cases: an arc is used, or it is not.

Screening sees one stage at a time. Once a few arcs are decided, the next stage knows when those
jobs really arrive, and many cases turn out to hold no schedule within the limits. The case with the
least bound is split first, so the bound only rises. What the open cases allow goes to the solver.
It serves the shops that screening serves, whose bounds it goes by.
"""

import heapq
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from flowfront.milp.numbering import Key
from flowfront.milp.windows import StageWindows, Windows
from flowfront.runtime.budget import OutOfTime

_MOST_BYTES = 2**28  # of open cases, which also ends a run that has no time limit


class Probed(NamedTuple):
    windows: Windows | None  # none if no schedule is within the limits
    cases: int
    lead: list[Key] | None = None  # the arcs of a schedule that has the least bound


def probe(root: Windows, narrowed: Callable[[Windows], Windows | None], enough: float) -> Probed:
    """Split cases until the bound is `enough`, one is a whole schedule, or `narrowed` times out."""
    most = _MOST_BYTES // sum(2 * stage.earliest.nbytes for stage in root.stages)
    cases, numbers, lead = [(root.objective, 0, root)], count(1), None
    with suppress(OutOfTime):
        while 0 < len(cases) < most and cases[0][0] < enough:
            case = cases[0][2]
            halves = [narrowed(half) for half in _halves(case)]
            if not halves:
                lead = [key for stage in case.stages for key in stage.keys(stage.is_open)]
                break
            heapq.heappop(cases)
            for half, number in zip(halves, numbers, strict=False):
                if half is not None:  # of equal bounds the newest is first, which leads downwards
                    heapq.heappush(cases, (half.objective, -number, half))
    return Probed(_union([case for *_, case in cases]) if cases else None, next(numbers) - 1, lead)


def _halves(case: Windows) -> Iterator[Windows]:
    """Without and with the first undecided arc, at the stage that has the fewest arcs for a job."""
    choices = [stage.is_open.sum(axis=(0, 1, 3)) for stage in case.stages]
    undecided = [s for s, own in enumerate(choices) if (own > 1).any()]
    if not undecided:
        return
    s = min(undecided, key=lambda s: choices[s].mean())
    stage = case.stages[s]
    starts = np.where(choices[s][:, None] > 1, stage.earliest - 0.999 * stage.duration, np.inf)
    arc = _, row, job, _ = np.unravel_index(starts.argmin(), starts.shape)
    for is_used in (False, True):
        half = replace(case, stages=[_copied(own) for own in case.stages])
        earliest = half.stages[s].earliest
        if is_used:
            earliest[:, :, job] = np.inf
        if is_used and row:
            earliest[:, row] = np.inf
        earliest[arc] = stage.earliest[arc] if is_used else np.inf
        yield half


def _copied(stage: StageWindows) -> StageWindows:
    return replace(stage, earliest=stage.earliest.copy(), latest=stage.latest.copy())


def _union(cases: list[Windows]) -> Windows:
    stages = [_copied(stage) for stage in cases[0].stages]
    for case in cases[1:]:
        for whole, part in zip(stages, case.stages, strict=True):
            np.minimum(whole.earliest, part.earliest, out=whole.earliest)
            np.maximum(whole.latest, part.latest, out=whole.latest)
            whole.heads = np.minimum(whole.heads, part.heads)
            whole.tails = np.minimum(whole.tails, part.tails)
            whole.least_sum = min(whole.least_sum, part.least_sum)
    bounds = np.min([(case.makespan, case.tardiness, case.objective) for case in cases], axis=0)
    return Windows(stages, *bounds.tolist())
