"""Annealing the full schedule."""

from flowfront.heuristics.kernels.annealing import Cooling, decay, passes
from flowfront.heuristics.kernels.lanes import LANES
from flowfront.heuristics.kernels.moves import draw_move
from flowfront.heuristics.kernels.screen import Screen, score_moves
from flowfront.heuristics.kernels.sketch import Sketch
from flowfront.heuristics.kernels.timetable import (
    Timetable,
    load_plan,
    make_move,
    retime,
    save_plan,
    settle,
)
from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.kernels.archive import Archive, claim, exhausted, is_covered
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost, Effort, pressure, price, uniform
from flowfront.runtime.kernels.timing import INVALID

_BLURRED = 1 + 1e-5  # beyond the rounding of single precision


@inlined
def _estimate(sketch: Sketch, screen: Screen, cost: Cost, lane: int) -> tuple[float, float, float]:
    """The makespan, tardiness and cost that the screen expects."""
    makespan, overrun = screen.scores[0, lane] * sketch.unit, screen.scores[2, lane] * sketch.unit
    tardiness = screen.scores[1, lane] * sketch.unit * sketch.weight
    return makespan, tardiness, price(cost, makespan, tardiness) + cost.per_overrun * overrun


@kernel
def improve_schedule(
    shop: Shop, table: Timetable, sketch: Sketch, screen: Screen, effort: Effort,
    archive: Archive, cost: Cost, cooling: Cooling, plan: Ints,
) -> None:  # fmt: skip
    """Anneal `plan`, archiving every non-dominated schedule met on the way."""
    load_plan(shop, table, plan)
    value, temperature, factor = 1e300, cooling.hot, decay(cooling)
    lane, base = LANES, 0.0
    for step in range(cooling.steps):
        if exhausted(effort, archive):
            break
        effort.evaluations[0] += 1
        temperature *= factor
        screens = sketch.is_true and value < INVALID**0.5 and step >= len(cooling.rises)
        lane += 1
        if lane >= LANES:
            lane = 1 if screens else LANES - 1
            for drawn in range(lane, LANES):
                draw_move(shop, table, effort, drawn)
            if screens:
                score_moves(sketch, table, screen, cost.finish_line / sketch.unit)
                base = _estimate(sketch, screen, cost, 0)[2]
        draw = uniform(effort)
        if screens:
            makespan, tardiness, expected = _estimate(sketch, screen, cost, lane)
            if not passes(expected - base, temperature, draw) and is_covered(
                archive, makespan * _BLURRED, tardiness * _BLURRED
            ):
                continue
        if step > 0 and not make_move(table, lane):
            continue
        changes, makespan, tardiness = retime(shop, table)
        slot = claim(archive, makespan, tardiness)
        if slot >= 0:
            save_plan(shop, table, archive.plans[slot])
        trial = price(cost, makespan, tardiness)
        trial += pressure(cost, table.arrival[-shop.jobs :], shop.tails)
        if step < len(cooling.rises):
            cooling.rises[step] = trial - value
        keep = passes(trial - value, temperature, draw)
        settle(shop, table, keep, changes)
        if keep:
            value = trial
    save_plan(shop, table, plan)
