"""Choosing the delays of given sequences, and the values of a user's variables.

A solver's own times are only within its tolerances, and idle wherever that is free. With its
choices rounded and held, a small LP without our big-M values gives exact times with no needless
delay. The evaluator then times those delays, and the user's rows are checked on its values.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from flowfront.milp.custom.programs import Programs, Unbounded
from flowfront.milp.linear import Column, Linear, Values
from flowfront.milp.measures import end_of, outcome_rows
from flowfront.milp.numbering import Key
from flowfront.milp.primitives import ORDERS, has_zero_times
from flowfront.milp.problem import Problem
from flowfront.milp.schedules import delayed_to, in_turn
from flowfront.milp.units import Units
from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.goal import Solution
from flowfront.runtime.strategies import Aim
from flowfront.shop.errors import InputError
from flowfront.shop.pareto import covers
from flowfront.shop.schedule import Schedule
from flowfront.shop.timetable import time_steps

_LEAST_SECONDS = 5.0  # an answer that came at the deadline is still timed; it takes milliseconds


class Timer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.programs = problem, Programs(Units(problem))
        self.trades_off = self.problem.needs_delays or bool(self.problem.variables)
        """Whether sequences leave anything to choose."""

    def get_ready(self, budget: Budget) -> None:
        if self.trades_off:
            self.programs.start().get_ready(budget)

    def close(self) -> None:
        self.programs.close()

    @property
    def is_exact(self) -> bool:
        """Whether `settle` finds the best that a solver's binaries allow."""
        problem, shop = self.problem, self.problem.instance
        if problem.needs_delays and shop.has_calendars and has_zero_times(shop):
            return False  # the model lets an operation without processing end in closed time
        integers = filter(problem.is_integer, problem.variables)
        return not problem.opaque and all(
            problem.is_binary(column) or len(set(problem.box(column))) == 1 for column in integers
        )

    def settle(
        self, bare: Schedule, solved: Values, aim: Aim, horizon: float, budget: Budget
    ) -> Solution | None:
        """The best solution with the sequences of `bare` and the solver's integer choices."""
        problem = self.problem
        if not self.trades_off:
            return problem.verified(bare, {})
        unanalysed = {c for row in problem.opaque for c in row.columns if c[0] == "own"}
        held = {c: v for c, v in solved.items() if problem.is_integer(c) or c in unanalysed}
        budget = Budget(max(budget.remaining, _LEAST_SECONDS))
        values = self._best_times(bare, held, aim, horizon, budget)
        solution = None if values is None else self._solution(bare, held | values)
        return self._solution(bare, solved) if solution is None and problem.opaque else solution

    def offer(self, bare: Schedule, aim: Aim, horizon: float, budget: Budget) -> Solution | None:
        """A solution with the sequences of `bare`, if the user's variables and delays allow one."""
        problem = self.problem
        if not problem.variables and (solution := problem.verified(bare, {})):
            return solution
        if not self.trades_off:
            return None
        return self._choose(bare, self._objectives(bare, aim)[0], aim, horizon, budget)

    def tidied(self, solution: Solution, budget: Budget) -> Solution:
        """The same without the delays that only an arbitrary choice of integers asks for."""
        schedule = solution.schedule
        if not schedule.waits or not any(map(self.problem.is_integer, self.problem.variables)):
            return solution
        bare, aim = time_steps(schedule.instance, in_turn(schedule)), Aim(0.5, solution.score)
        tidier = self._choose(bare, _all_ends(bare), aim, schedule.makespan, budget)
        return tidier if tidier and covers(tidier.score, solution.score) else solution

    def _choose(
        self, bare: Schedule, objective: Linear, aim: Aim, horizon: float, budget: Budget
    ) -> Solution | None:
        """Settle the sequences with the integers that are best for `objective`."""
        is_integer = self.problem.is_integer
        with suppress(OutOfTime, Unbounded):
            rows = self._rows(bare, {}, aim, horizon)
            solved = self.programs.minimise(objective, rows, budget, horizon, relaxed=False)
            if solved is not None:
                solved |= {column: round(v) for column, v in solved.items() if is_integer(column)}
                return self.settle(bare, solved, aim, horizon, budget)
        return None

    def _best_times(
        self, bare: Schedule, held: Values, aim: Aim, horizon: float, budget: Budget
    ) -> dict[Column, float] | None:
        """Minimise the weighted sum, then an objective without weight, then all the ends."""
        rows, best = self._rows(bare, held, aim, horizon), None
        for objective in (*self._objectives(bare, aim), _all_ends(bare)):
            if (objective := objective.given(held)).terms:
                try:
                    values = self.programs.minimise(objective, rows, budget, horizon)
                except Unbounded:
                    raise unbounded() from None
                if values is None:
                    break
                rows, best = [*rows, objective.at_most(objective.at(values))], values
        return best

    def _solution(self, bare: Schedule, values: Values) -> Solution | None:
        schedule = delayed_to(bare, values, self._timed_setups()) if self.problem.pushed else bare
        return self.problem.verified(schedule, values)

    def _timed_setups(self) -> set[Key]:
        """Where a row has an end and the arcs into it, it may mean the start of the setup."""
        return {
            (key[1], key[-1])
            for row in self.problem.rows
            for kind, key in row.terms
            if kind == "x" and row.terms.get(("C", (key[1], key[-1])), 0) > 0
        }

    def _objectives(self, bare: Schedule, aim: Aim) -> list[Linear]:
        weights = [aim.alpha, 1 - aim.alpha][: 2 if aim.alpha in (0, 1) else 1]
        return self._in_sequences(map(self.problem.weighted, weights), bare)

    def _rows(self, bare: Schedule, held: Values, aim: Aim, horizon: float) -> list[Linear]:
        rows = (*self.problem.rows_within(horizon), *self.problem.ceiling_rows(aim.ceiling))
        fitted = [row.given(held) for row in self._in_sequences(rows, bare)]
        return [*fitted, *outcome_rows(bare.instance), *_sequence_rows(bare)]

    def _in_sequences(self, linears: Iterable[Linear], bare: Schedule) -> list[Linear]:
        """What is left of each, once the binaries that state the sequences have their values."""
        chosen, kinds = self.problem.choices(bare), ("x", *ORDERS)
        return [
            linear.given({c: chosen.get(c, 0.0) for c in linear.terms if c[0] in kinds})
            for linear in linears
        ]


def unbounded() -> InputError:
    return InputError("objectives: one can fall without end; give its variables bounds")


def _all_ends(bare: Schedule) -> Linear:
    return Linear("", {end_of(bare.instance, step): 1.0 for step in bare.steps})


def _sequence_rows(bare: Schedule) -> Iterator[Linear]:
    """(11) and (12) for fixed sequences, with the evaluator's durations."""
    shop, steps = bare.instance, bare.steps
    for k, (op, processing) in enumerate(zip(bare.operations, bare.processing_times, strict=True)):
        end = end_of(shop, steps[k])
        yield Linear("", {end: 1.0}, -op.end)
        if op.position:
            previous = end_of(shop, steps[k - 1])
            yield Linear("", {end: 1.0, previous: -1.0}, -op.setup_time - processing)
        passage = processing + op.setup_time * (not shop.anticipatory)
        for before, _, least, *_ in shop.primitives.into[steps[k]]:
            yield Linear("", {end: 1.0, end_of(shop, before): -1.0}, -least - passage)
