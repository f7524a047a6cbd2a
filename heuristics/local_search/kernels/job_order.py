"""Annealing the order of the jobs, which are then booked one at a time through all their steps.

This is a guide for shops in which jobs flow one way. There are far fewer orders than plans, and a
booking mends all later choices of machine, so it settles which jobs come late much sooner than
moves of single steps do. Its times are estimates: a step that fills a gap may change the setup
after it, and only the machine's later work is put off by that.
"""

import math
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling, decay
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.moves import some
from flowfront.heuristics.local_search.kernels.open_hours import finished
from flowfront.heuristics.local_search.kernels.records import Records, records
from flowfront.heuristics.local_search.kernels.scoring import FORBIDDEN, Aim, Scoring, job_cost
from flowfront.heuristics.local_search.kernels.timing import factors_after
from flowfront.runtime.compiling import Index, Ints, helper, inlined, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import Effort, below, price, signed, uniform
from flowfront.shop.fields import Floats

# Tuned on drawn plants of 80 orders.
_BY_FAMILY, _SWAPS, _BLOCKS = 0.4, 0.35, 0.2  # shares of the moves
_STILL_TO_COME = 0.7  # a move is refused if even this share of the later jobs' old cost is too much
_LEAST_GAP = 0.5  # typical steps, for an idle time to take the place of the gap before it
_NO_ROW = 2**32 - 1  # of a machine that has had no step


class Bookings(NamedTuple):
    orders: Ints  # [0 for the kept order, 1 for the trial and 2 for the best, place]
    options: Records  # as the graph's, with the `row` and `column` of each in the tables of setups
    states: Records
    """Of a step's machine once the step is booked: for the kept order, then for the trial, and
    then of each machine while empty. A machine remembers one gap, between two steps."""
    current: Ints  # [now or before the window, machine]: its place in `states`
    values: Floats  # [kept or trial, jobs booked, each objective and then the excess]
    learns: bool


class Window(NamedTuple):
    """The places whose jobs move. The jobs before them must be booked already."""

    first: int
    last: int  # excluded
    until: int  # up to which jobs are booked; those from `last` on stand for all later ones
    carry: float  # what it costs if one of those ends one unit later


def new_bookings(graph: Graph, objectives: int) -> Bookings:
    states = records(
        2 * graph.size + len(graph.machines),
        "end free gap_from gap_to gained on_setups on_processing",
        "option machine load row span gap_row gap_span gap_before",
    )
    empty, jobs = states[2 * graph.size :], len(graph.jobs)
    empty["free"], empty["span"] = graph.machines["ready"], graph.machines["spans_from"]
    empty["row"], empty["machine"] = _NO_ROW, np.arange(len(empty))
    options = records(len(graph.options), "time first setup", "machine row column")
    for name in ("time", "first", "machine"):
        options[name] = graph.options[name]
    steps, machines = graph.steps[graph.options["step"]], graph.machines[options["machine"]]
    columns = np.where(machines["by_family"], steps["family"], steps["job"])
    if graph.tables.any():
        options["column"] = columns
        options["row"] = machines["table"] + (columns + 1) * machines["width"]
    options["setup"] = steps["setup"]
    return Bookings(
        np.zeros((3, jobs), np.uint32), options, states, np.zeros((2, len(empty)), np.uint32),
        np.zeros((2, jobs + 1, objectives + 1)),
        not graph.by_position or bool((graph.factors != 1).any()),
    )  # fmt: skip


@kernel
def anneal_order(
    graph: Graph, scoring: Scoring, bookings: Bookings, aim: Aim, effort: Effort, cooling: Cooling,
    window: Window,
) -> float:  # fmt: skip
    """From the kept order. Returns the best one's cost, and leaves its booking as the trial.

    With a `carry`, costs only compare neighbours, so it is the kept order that counts.
    """
    kept, trial, best = bookings.orders[0], bookings.orders[1], bookings.orders[2]
    cost = least = np.inf
    for machine in range(len(graph.machines)):
        _learn(graph, bookings.states[2 * graph.size + machine])
        bookings.current[1, machine] = 2 * graph.size + machine
    _rewind(graph, bookings, signed(0), window.first)
    for machine in range(len(graph.machines)):
        bookings.current[1, machine] = bookings.current[0, machine]
    temperature, factor = cooling.hot, decay(cooling)
    for move in range(cooling.steps + 2):
        low, high = window.first, window.until - 1
        is_last = move > cooling.steps or effort.evaluations[0] >= effort.evaluations[1]
        is_last = move > 0 and (is_last or effort.stop[0] != 0)
        if move == 0 or is_last:
            for i in range(low, high + 1):
                trial[i] = best[i] if is_last else kept[i]
        else:
            effort.evaluations[0] += 1
            temperature *= factor
            low, high = _move(graph, kept, trial, effort, window)
        most = np.inf if is_last else cost - temperature * math.log(1 - uniform(effort))
        if low > high:
            continue
        new, carried = _book(graph, scoring, bookings, aim, window, low, high, most)
        if is_last:
            break
        if new + carried <= most:
            cost = new
            _keep(graph, bookings, low, window.until)
            for i in range(window.first, window.until if cost < least or move == 0 else 0):
                best[i] = kept[i]
            least = min(least, cost)
        for i in range(low, high + 1):
            trial[i] = kept[i]
    return least


@inlined
def _move(graph: Graph, kept: Ints, trial: Ints, effort: Effort, window: Window) -> tuple[int, int]:
    """Swap two jobs, or move a few. Returns the first and the last place that change."""
    jobs, way = window.last - window.first, 1 - 2 * below(effort, 2)
    one = window.first + below(effort, jobs)
    two = one + way * some(effort, jobs)
    if not window.first <= two < window.last:
        return 1, 0
    if graph.has_families and uniform(effort) < _BY_FAMILY:
        family = _family(graph, kept[one])
        while window.first <= two + way < window.last and _family(graph, kept[two]) != family:
            two += way
    low, high, draw = min(one, two), max(one, two), uniform(effort)
    if draw < _SWAPS:
        trial[low], trial[high] = kept[high], kept[low]
    else:
        count = min(2 + below(effort, 4), high - low) if draw < _SWAPS + _BLOCKS else 1
        source = low + count if way > 0 else high + 1 - count
        for i in range(low, high + 1):
            trial[u(i)], source = kept[u(source)], source + 1 if source < high else low
    return low, high


@inlined
def _family(graph: Graph, job: Index) -> int:
    return signed(graph.steps[u(graph.jobs[job].first)].family)


@inlined
def _keep(graph: Graph, bookings: Bookings, low: int, until: int) -> None:
    orders, states, values = bookings.orders, bookings.states, bookings.values
    for place in range(low, until):
        job = orders[0, u(place)] = orders[1, u(place)]
        for step in range(graph.jobs[job].first, graph.jobs[job].last):
            states[u(step)] = states[u(graph.size + step)]
        for k in range(values.shape[2]):
            values[0, u(place + 1), k] = values[1, u(place + 1), k]


@inlined
def _rewind(graph: Graph, bookings: Bookings, first: int, low: int) -> None:
    """Each machine as it is after `low` jobs of the kept order. That is known after `first`."""
    current, before, unseen = bookings.current[0], bookings.current[1], len(graph.machines)
    for machine in range(unseen):
        current[machine] = before[machine]
    while low > first and unseen:
        low -= 1
        job = graph.jobs[bookings.orders[0, u(low)]]
        for step in range(job.last - 1, job.first - 1, -1):
            machine = bookings.states[u(step)].machine
            if current[machine] == before[machine]:
                current[machine], unseen = step, unseen - 1


@helper
def _book(
    graph: Graph, scoring: Scoring, bookings: Bookings, aim: Aim, window: Window, low: int,
    high: int, most: float,
) -> tuple[float, float]:  # fmt: skip
    """The trial's cost and what it carries over, or infinity once they are likely above `most`."""
    kept, values, jobs = bookings.values[0], bookings.values[1], window.until
    count, cost, carried = len(scoring.objectives), 0.0, 0.0
    _rewind(graph, bookings, window.first, low)
    for k in range(count + 1):
        values[u(low), k] = kept[u(low), k]
    for place in range(low, jobs):
        job, end, was, now = bookings.orders[1, u(place)], 0.0, u(place), u(place + 1)
        excess = values[was, count]
        for step in range(graph.jobs[job].first, graph.jobs[job].last):
            own = graph.steps[u(step)]
            end = _book_step(graph, bookings, u(step), max(own.earliest, end + own.lag_before))
            excess += max(end - own.latest, 0.0)
        values[now, count] = excess
        if place >= window.last and most < np.inf:
            carried += window.carry * (end - bookings.states[u(graph.jobs[job].last - 1)].end)
        share = _STILL_TO_COME if place >= high and most < np.inf else 0.0
        first = second = 0.0
        for k in range(count):
            objective, own_cost = scoring.objectives[k], job_cost(scoring.by_job[k, job], end)
            if objective.is_greatest:
                value = values[now, k] = max(values[was, k], own_cost)
                value = max(value, share * kept[jobs, k] * (now < jobs))
            else:
                value = values[now, k] = values[was, k] + own_cost
                value += share * (kept[jobs, k] - kept[now, k])
            first, second = (value if k == 0 else first), (value if k == 1 else second)
            excess += max(0.0, value - objective.limit) * objective.as_time
        cost = price(aim.cost, first, second) + aim.penalty * excess
        to_gain = window.carry * graph.typical * (jobs - max(place + 1, window.last))
        if cost + carried - to_gain > most:
            return np.inf, 0.0
    return cost, carried


@inlined
def _book_step(graph: Graph, bookings: Bookings, step: Index, arrival: float) -> float:
    """Where it ends first, with a setup after the last step also counted as time lost to others."""
    own, states, current = graph.steps[step], bookings.states, bookings.current[0]
    least, end, chosen, span, fills = np.inf, arrival, u(own.options_from), u(0), False
    for i in range(own.options_from, own.options_to):
        option = bookings.options[u(i)]
        state = states[current[option.machine]]
        work, ahead = option.time * state.on_processing, 1.0 * graph.anticipatory
        if max(state.gap_from, arrival) + work < state.gap_to:
            setup = _setup(graph, state.gap_row, option) * state.on_setups
            since = max(state.gap_from, arrival - ahead * setup)
            done, at = finished(graph.spans, state.gap_span, since, setup + work)
            if done <= state.gap_to:
                if done < least:
                    least, end, chosen, span, fills = done, done, u(i), at, True
                continue
        setup = _setup(graph, state.row, option) * state.on_setups
        since = max(state.free, arrival - ahead * setup)
        done, at = finished(graph.spans, state.span, since, setup + work)
        if done + setup < least:
            least, end, chosen, span, fills = done + setup, done, u(i), at, False
    option, new = bookings.options[chosen], u(graph.size + step)
    states[new] = states[current[option.machine]]
    state, current[option.machine] = states[new], new
    state.end, state.option, state.machine = end, chosen, option.machine
    if fills:
        later = bookings.options[state.gap_before]
        longer = _setup(graph, option.row, later) - _setup(graph, state.gap_row, later)
        state.free += max(longer, 0.0) * state.on_setups
        state.gap_from, state.gap_row, state.gap_span = end, option.row, span
    else:
        if arrival > state.free + _LEAST_GAP * graph.typical:
            state.gap_from, state.gap_to, state.gap_span = state.free, arrival, state.span
            state.gap_row, state.gap_before = state.row, chosen
        state.free, state.row, state.span = end, option.row, span
    if bookings.learns:
        state.load, state.gained = state.load + u(1), state.gained + graph.options[chosen].gain
        _learn(graph, state)
    return end


@inlined
def _setup(graph: Graph, row: Index, option: Records) -> float:
    """As `setup_between`, which would slow a booking by 14% as it works out its places."""
    setup = option.first if row == _NO_ROW else graph.tables[u(row + option.column)]
    if setup == np.inf:
        return FORBIDDEN * graph.typical
    return float(setup if option.setup < 0 else option.setup)


@inlined
def _learn(graph: Graph, state: Records) -> None:
    machine = graph.machines[state.machine]
    state.on_setups, state.on_processing = factors_after(graph, machine, state.load, state.gained)
