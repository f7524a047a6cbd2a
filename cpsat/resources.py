"""What steps hold besides their machines: crews, places in buffers, and an open shop's jobs."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from flowfront.cpsat.placed import Placed
from flowfront.cpsat.variables import Term, total
from flowfront.shop.primitives import Event, Resource


def add_resources(model: Placed) -> None:
    cp = model.cp
    for resource in model.problem.instance.primitives.all_resources:
        words = f"{resource.name} has a size of {resource.size}"
        condition = [] if resource.name == "any_order" else model.condition(words)
        spans = _waits if resource.since is Event.QUEUE else _uses
        intervals = [*spans(model, resource, condition), *_busy(model, resource)]
        if resource.size == 1:
            cp.add_no_overlap(intervals)
        elif len(intervals) > resource.size:
            cp.add_cumulative(intervals, [1] * len(intervals), resource.size)


def _busy(model: Placed, resource: Resource) -> Iterator[Any]:
    """Work under way may take more units than there are, which no plan can mend."""
    changes = Counter[int]()
    for since, until in (model.problem.down(span) for span in resource.busy):
        changes[since] += 1
        changes[until] -= 1
    taken = 0
    for since, until in pairwise(sorted(changes)):
        taken += changes[since]
        for _ in range(min(taken, resource.size)):
            yield model.cp.new_fixed_size_interval_var(since, until - since, "")


def _waits(model: Placed, buffer: Resource, condition: list[Any]) -> Iterator[Any]:
    cp, entries = model.cp, model.problem.instance.primitives.entries
    left = {e.distance.after: model.problem.down(e.left) for e in entries if e.left is not None}
    there = [step for step in buffer.steps if step in left]
    opens = None  # if too many are there already, the time from which it keeps to its size
    if len(there) > buffer.size > 0:
        opens = model.time()
        cp.add(opens >= max(left[step] for step in there))
    for step in buffer.steps:
        since, until = model.leavings.get(step, left.get(step)), model.begins[step]
        if not buffer.size:
            if step not in left and since is not until:
                cp.add(since == until).only_enforce_if(condition)
            continue
        lasts = cp.new_bool_var("")
        if opens is not None and step in left:
            since = opens
        elif opens is not None:
            cp.add(since >= opens).only_enforce_if(lasts)
        cp.add(until <= since).only_enforce_if([~lasts, *condition])
        size = cp.new_int_var(1, model.horizon, "")
        yield cp.new_optional_interval_var(since, size, until, lasts, "")


def _uses(model: Placed, resource: Resource, condition: list[Any]) -> Iterator[Any]:
    """The leader of a batch holds a unit if any of its members needs one."""
    needs: dict[int, list[list[Any]]] = {step: [[]] for step in resource.steps}
    served = set(needs)
    for given, option in (host for step in resource.steps for host in model.hosts[step]):
        if option.step not in served:
            needs.setdefault(option.step, []).append([given])
    for step, cases in needs.items():
        if (use := _use(model, resource, step, [[*c, *condition] for c in cases])) is not None:
            yield use


def _use(model: Placed, resource: Resource, step: int, cases: list[list[Any]]) -> Any:
    """The interval in which the step holds a unit if all of one of the `cases` is true."""
    cp, options, lasts = model.cp, model.options[step], model.always
    sets_up, processes = resource.since is Event.SETUP_START, resource.until is Event.END
    work = total(sum(option.lengths[not sets_up : 1 + processes]) for option in options)
    if isinstance(work, int) and not work:
        return None
    may_be_none = step in model.turns if processes else not all(o.needs_setup for o in options)
    if may_be_none or any(cases) or len(model.hosts[step]) > len(options):
        lasts = cp.new_bool_var("")
        for case in cases:  # a span of no length holds nothing
            cp.add(work == 0).only_enforce_if([~lasts, *case])
    pauses = any(model.gaps(option.pool.station.calendar) for option in options)
    idles = sets_up and processes and any(option.pool.sets_up_early for option in options)
    size: Term = model.time() if pauses or idles else model.named(work)
    if (pauses or idles) and model.problem.is_coupled:
        cp.add(size >= work)
    since, until = (model.clock(event, step) for event in (resource.since, resource.until))
    return cp.new_optional_interval_var(since, size, until, lasts, "")
