"""Choosing the delays of given sequences, and the values of a user's variables.

A solver's own times are only within its tolerances, and idle wherever that is free. With its
choices rounded and held, a small LP without our big-M values gives exact times with no needless
delay. The evaluator then times those delays, and the user's rows are checked on its values.
"""

from collections.abc import Iterator
from contextlib import suppress

from flowfront.milp.custom.programs import Programs, Unbounded
from flowfront.milp.linear import CMAX, Column, Linear, Values
from flowfront.milp.measures import outcome_rows
from flowfront.milp.modelling import arcs_in
from flowfront.milp.problem import Aim, Problem
from flowfront.milp.units import Units
from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.goal import Solution
from flowfront.shop.errors import InputError
from flowfront.shop.pareto import covers
from flowfront.shop.schedule import JobStage, Schedule, delayed_to, time_orders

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
        problem = self.problem
        if (
            problem.needs_delays
            and problem.instance.has_calendars
            and 0 in problem.instance.processing
        ):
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
        bare, aim = time_orders(schedule.instance, schedule.orders), Aim(0.5, solution.score)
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
        ends = {(key[0] - 1, key[1] - 1): end for (kind, key), end in values.items() if kind == "C"}
        schedule = delayed_to(bare, ends, self._timed_setups()) if self.problem.pushed else bare
        return self.problem.verified(schedule, values)

    def _timed_setups(self) -> set[JobStage]:
        """Where a row has an end and the arcs into it, it may mean the start of the setup."""
        return {
            (key[1] - 1, key[-1] - 1)
            for row in self.problem.rows
            for kind, key in row.terms
            if kind == "x" and row.terms.get(("C", (key[1], key[-1])), 0) > 0
        }

    def _objectives(self, bare: Schedule, aim: Aim) -> list[Linear]:
        weights = [aim.alpha, 1 - aim.alpha][: 2 if aim.alpha in (0, 1) else 1]
        return [self._with_arcs(self.problem.weighted(alpha), bare) for alpha in weights]

    def _rows(self, bare: Schedule, held: Values, aim: Aim, horizon: float) -> list[Linear]:
        rows = (*self.problem.rows_within(horizon), *self.problem.ceiling_rows(aim.ceiling))
        fitted = [self._with_arcs(row, bare).given(held) for row in rows]
        return [*fitted, *outcome_rows(bare.instance), *_sequence_rows(bare)]

    def _with_arcs(self, linear: Linear, bare: Schedule) -> Linear:
        arcs = {column: 0.0 for column in linear.terms if column[0] == "x"}
        if arcs:
            arcs |= {("x", key): 1.0 for key in arcs_in(bare, self.problem.formulation)}
        return linear.given(arcs)


def unbounded() -> InputError:
    return InputError("objectives: one can fall without end; give its variables bounds")


def _all_ends(bare: Schedule) -> Linear:
    return Linear("", {("C", (op.job + 1, op.stage + 1)): 1.0 for op in bare.operations})


def _sequence_rows(bare: Schedule) -> Iterator[Linear]:
    """(11) and (12) for fixed sequences, with the evaluator's durations."""
    arrival: dict[int, Column] = {}
    previous: Column = CMAX
    for op, processing in zip(bare.operations, bare.processing_times, strict=True):
        end: Column = ("C", (op.job + 1, op.stage + 1))
        yield Linear("", {end: 1.0}, -op.end)
        if op.position:
            yield Linear("", {end: 1.0, previous: -1.0}, -op.setup_time - processing)
        if op.job in arrival:
            passage = processing + op.setup_time * (not bare.instance.anticipatory)
            lag = bare.instance.lags_before.item(op.job, op.stage)
            yield Linear("", {end: 1.0, arrival[op.job]: -1.0}, -lag - passage)
        arrival[op.job] = previous = end
