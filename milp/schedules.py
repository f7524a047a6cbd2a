"""From a schedule to the model's arcs and back. The evaluator does all the timing."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import partial
from itertools import pairwise

from flowfront.milp.linear import Values
from flowfront.milp.numbering import Key, has_machine_index, numbering
from flowfront.shop.instance import Instance
from flowfront.shop.network import Deadlock
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import topological
from flowfront.shop.schedule import Schedule
from flowfront.shop.stations import Station
from flowfront.shop.timetable import Placement, time_steps

Queues = Mapping[tuple[int, int], list[int]]
"""By stage and machine: its steps in order."""


def arcs_in(schedule: Schedule, formulation: str) -> list[Key]:
    """The indices of the x that are 1 in a schedule."""
    shop, arcs = schedule.instance, list[Key]()
    keys = numbering(shop).keys
    for (stage, machine), batches in batches_of(schedule).items():
        named = [machine + 1] * has_machine_index(shop, formulation, stage)
        pairs = pairwise([0, *(keys[leader][0] for leader, *_ in batches)])
        arcs += [(i, j, r, *named, stage + 1) for r, (i, j) in enumerate(pairs, 1)]
    return arcs


def queues_of(schedule: Schedule) -> Queues:
    queues = defaultdict(list)
    for op, step in zip(schedule.operations, schedule.steps, strict=True):
        queues[op.stage, op.machine].append(step)
    return queues


def batches_of(schedule: Schedule) -> dict[tuple[int, int], list[list[int]]]:
    """By stage and machine: the steps of each position, with the one that leads them first."""
    shop, batches = schedule.instance, defaultdict[tuple[int, int], list[list[int]]](list)
    for op, step, joins in zip(schedule.operations, schedule.steps, schedule.joins, strict=True):
        own = batches[op.stage, op.machine]
        if joins:
            station = shop.stations[op.stage][op.machine]
            own[-1] = sorted([*own[-1], step], key=partial(rank_in_batch, shop, station))
        else:
            own.append([step])
    return batches


def rank_in_batch(shop: Instance, station: Station, step: int) -> tuple[float, int]:
    """The step with the least rank leads a batch. It is the longest, so its arc has the times."""
    return -station.processing.item(shop.steps.slot[step]), step


def schedule_of(instance: Instance, arcs: Iterable[Key], solved: Values) -> Schedule | None:
    """What chosen arcs spell out, without delays; None if they are not a schedule.

    Steps take their turns on a resource in the order of their `solved` ends.
    """
    keys, queues = numbering(instance).keys, queues_in(instance, arcs) or {}
    if sorted(step for queue in queues.values() for step in queue) != list(range(len(keys))):
        return None
    placements = _in_turn(instance, queues, [solved.get(("C", key), 0.0) for key in keys])
    try:
        return time_steps(instance, placements) if len(placements) == len(keys) else None
    except Deadlock:
        return None


def queues_in(instance: Instance, arcs: Iterable[Key]) -> Queues | None:
    """None if the arcs do not form a sequence for each machine."""
    steps = numbering(instance).steps
    queues: dict[tuple[int, int], list[int]] = {}
    ending: dict[Key, list[int]] = {}  # each queue, by its last step so far
    used = Counter[int]()
    for i, j, _, *named, t in sorted(arcs, key=lambda key: key[2:]):
        if i == 0:
            machine = named[0] - 1 if named else used[t]
            if machine >= instance.machines[t - 1]:
                return None
            queues[t - 1, machine] = ending[0, t] = []
            used[t] += 1
        if (i, t) not in ending:
            return None
        ending[j, t] = ending.pop((i, t))
        ending[j, t].append(steps[j, t])
    return queues


def in_turn(schedule: Schedule) -> list[Placement]:
    """Its steps, each after all that it waits for."""
    ends = sorted(zip(schedule.steps, (op.end for op in schedule.operations), strict=True))
    return _in_turn(schedule.instance, queues_of(schedule), [end for _, end in ends])


def _in_turn(instance: Instance, queues: Queues, ends: list[float]) -> list[Placement]:
    """By their ends, but never before a step that they wait for, as rounding or a tie may have it.

    Steps that wait for each other are left out.
    """
    before = [[distance.before for distance in own] for own in instance.primitives.into]
    for first, then in (pair for queue in queues.values() for pair in pairwise(queue)):
        before[then].append(first)
    order = topological(before)
    for step in order:
        ends[step] = max(ends[own] for own in (step, *before[step]))
    machines = {step: machine for (_, machine), queue in queues.items() for step in queue}
    return [(step, machines[step]) for step in sorted(order, key=ends.__getitem__)]


def delayed_to(schedule: Schedule, ends: Values, snug: Container[Key]) -> Schedule:
    """The schedule with the delays that make its operations end no sooner than `ends`.

    An anticipatory setup moves up to its processing if that is delayed, or if it is in `snug`.
    """
    shop, placements = schedule.instance, in_turn(schedule)
    keys, waits = numbering(shop).keys, dict(zip(schedule.steps, schedule.held, strict=True))
    for step, machine in placements:  # a delay moves only the operations after it
        index, end = schedule.steps.index(step), ends["C", keys[step]]
        op = schedule.operations[index]
        calendar = shop.stations[op.stage][machine].calendar
        is_early = not at_most(end, op.end)
        set_up = calendar.opening(calendar.after(op.setup_start, op.setup_time))
        if is_early or (keys[step] in snug and op.setup_time and not at_most(op.start, set_up)):
            work = op.setup_time + schedule.processing_times[index]
            begin = calendar.before(end if is_early else op.end, work)
            wait = max(begin - schedule.could_begin(index), 0.0)
            waits[step] = float(f"{wait:.15g}")  # the digits that a spreadsheet keeps
            schedule = time_steps(shop, placements, waits=waits)
    return schedule
