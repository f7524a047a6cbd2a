"""What all parts of the model share: each step's times, and how they read on a calendar."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowfront.cpsat.pools import blocking_entries
from flowfront.cpsat.problem import Problem
from flowfront.shop.calendar import Calendar
from flowfront.shop.primitives import Event

Term = Any  # a whole number, a variable or a sum of them


def total(terms: Iterable[Term]) -> Term:
    """A plain number if all of them are."""
    listed = list(terms)
    if all(isinstance(term, int) for term in listed):
        return sum(listed)
    return listed[0] if len(listed) == 1 else cp_model.LinearExpr.sum(listed)


class Variables:
    def __init__(self, problem: Problem, horizon: float, explains: bool) -> None:
        self.problem, self.cp = problem, cp_model.CpModel()
        self.horizon, self.always = problem.up(horizon) + 1, self.cp.new_constant(1)
        self.conditions: dict[str, Any] | None = {} if explains else None
        count = len(problem.instance.steps)
        self.begins, self.ends = ([self.time() for _ in range(count)] for _ in range(2))
        self.turns = {step: self.cp.new_int_var(0, count, "") for step in _instant(problem)}
        """Of the steps that may take no time, whose times then do not tell their order."""
        self.leavings = dict(self._leavings())
        """By a step with a buffer in front of it: when its job leaves the machine before."""
        self._gaps: dict[Calendar, list[tuple[int, int]]] = {}
        self._worked: dict[tuple[Calendar, int], Term] = {}

    def _leavings(self) -> Iterator[tuple[int, Term]]:
        primitives = self.problem.instance.primitives
        entries = blocking_entries(primitives)
        left = {entry.distance.after for entry in primitives.entries} - entries.keys()
        for buffer in (own for own in primitives.resources if own.since is Event.QUEUE):
            for step in (step for step in buffer.steps if step not in left):
                time = self.begins[step]
                if buffer.size or self.conditions is not None:
                    time = self.time()
                    end = self.problem.down(entries[step].end) if step in entries else None
                    self.cp.add(time >= (self.ends[step - 1] if end is None else end))
                    self.cp.add(time <= self.begins[step])
                yield step, time

    def time(self) -> Term:
        return self.cp.new_int_var(0, self.horizon, "")

    def length(self) -> Term:
        """On a machine that is not chosen, it may be more than the caps leave of the horizon."""
        return self.cp.new_int_var(0, self.problem.up(self.problem.horizon) + 1, "")

    def named(self, length: Term) -> Term:
        """As a number or one variable, which is what an interval takes."""
        if isinstance(length, int):
            return length
        variable = self.length()
        self.cp.add(variable == length)
        return variable

    def is_positive(self, length: Term) -> Any:
        if isinstance(length, int):
            return self.always if length else ~self.always
        literal = self.cp.new_bool_var("")
        self.cp.add(length >= 1).only_enforce_if(literal)
        self.cp.add(length == 0).only_enforce_if(~literal)
        return literal

    def greatest(self, terms: list[Term], most: int) -> Term:
        """Of terms of which one is never negative, and none above `most`."""
        variable = self.cp.new_int_var(0, max(most, 0), "")
        self.cp.add_max_equality(variable, terms)
        return variable

    def condition(self, words: str) -> list[Any]:
        """What a rule's constraints are enforced by: nothing, unless a conflict is looked for."""
        if self.conditions is None:
            return []
        if words not in self.conditions:
            self.conditions[words] = self.cp.new_bool_var("")
        return [self.conditions[words]]

    def job_of(self, step: int) -> str:
        shop = self.problem.instance
        return repr(shop.jobs[shop.steps.job[step]])

    def stage_of(self, step: int) -> str:
        shop = self.problem.instance
        return f"stage {shop.stages[shop.steps.stage[step]]!r}"

    def take_turns(self, before: int, after: int, given: list[Any]) -> None:
        """Keeps steps of no length from waiting for each other in a circle."""
        if before in self.turns and after in self.turns:
            self.cp.add(self.turns[before] < self.turns[after]).only_enforce_if(given)

    def gaps(self, calendar: Calendar) -> list[tuple[int, int]]:
        """Its closed spans until the horizon."""
        if calendar not in self._gaps:
            up, down, last = self.problem.up, self.problem.down, self.horizon + 1
            spans = (
                (up(begin), min(down(end), last)) for begin, end in self.problem.gaps[calendar]
            )
            self._gaps[calendar] = [(begin, end) for begin, end in spans if begin < end]
        return self._gaps[calendar]

    def open_time(self, calendar: Calendar, clock: Term, is_end: bool, given: Any) -> Term:
        """How long the calendar has been open when work begins or ends then, if `given`."""
        if not self.gaps(calendar):
            return clock
        cp, worked, closed, skipped = self.cp, self.time(), 0, []
        rest = is_end and self.problem.ends_after_opening
        for begin, end in self.gaps(calendar):
            # Work begins just after a closed span, or ends just before it.
            is_past = cp.new_bool_var("")
            cp.add(clock >= end + rest).only_enforce_if([given, is_past])
            cp.add(clock < begin + is_end).only_enforce_if([given, ~is_past])
            cp.add(worked >= begin - closed + rest).only_enforce_if(is_past)
            cp.add(worked < begin - closed + is_end).only_enforce_if(~is_past)
            skipped.append((end - begin) * is_past)
            closed += end - begin
        cp.add(clock == worked + total(skipped)).only_enforce_if(given)
        return worked

    def keep_open(self, calendar: Calendar, clock: Term, is_end: bool, given: list[Any]) -> None:
        """Make it a time at which work can begin or end."""
        rest = is_end and self.problem.ends_after_opening
        closed = [[a + is_end, b - 1 + rest] for a, b in self.gaps(calendar)]
        domain = cp_model.Domain.from_intervals([span for span in closed if span[0] <= span[1]])
        self.cp.add_linear_expression_in_domain(clock, domain.complement()).only_enforce_if(given)

    def moment(self, calendar: Calendar, worked: int) -> int:
        """The last time at which the calendar has been open for so long."""
        for begin, end in self.gaps(calendar):
            worked += (end - begin) * (worked >= begin)
        return worked

    def worked(self, calendar: Calendar, clock: Term) -> Term:
        """The open time until a moment that may also fall within a closed span."""
        if not self.gaps(calendar):
            return clock
        if (calendar, clock.index) not in self._worked:
            self._worked[calendar, clock.index] = self._add_worked(calendar, clock)
        return self._worked[calendar, clock.index]

    def _add_worked(self, calendar: Calendar, clock: Term) -> Term:
        worked, closed, within = self.time(), 0, []
        edges = [0, *(edge for gap in self.gaps(calendar) for edge in gap), self.horizon + 1]
        for i, (begin, end) in enumerate(pairwise(edges)):
            within.append(self.cp.new_bool_var(""))
            self.cp.add_linear_constraint(clock, begin, end).only_enforce_if(within[-1])
            self.cp.add(worked == (begin if i % 2 else clock) - closed).only_enforce_if(within[-1])
            closed += (end - begin) * (i % 2)
        self.cp.add_exactly_one(within)
        return worked


def _instant(problem: Problem) -> list[int]:
    """The steps whose processing may be shorter than a tick."""
    found: set[int] = set()
    for pool in problem.pools:
        shortest = np.array(problem.down(pool.shortest[1]))
        found.update(pool.steps[shortest == 0].tolist())
    return sorted(found)
