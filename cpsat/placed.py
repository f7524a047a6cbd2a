"""Every step on one of its machines, and when its events are by the clock."""

from typing import Any

from flowfront.cpsat.machines import Machines, Option
from flowfront.cpsat.problem import Problem
from flowfront.cpsat.variables import Term, Variables, total
from flowfront.shop.primitives import Event


class Placed(Variables):
    def __init__(self, problem: Problem, horizon: float, explains: bool) -> None:
        super().__init__(problem, horizon, explains)
        self.machines = [Machines(self, pool) for pool in problem.pools]
        self.options: list[list[Option]] = [[] for _ in self.begins]
        self.hosts: list[list[tuple[Any, Option]]] = [[] for _ in self.begins]
        """`[step]`: its options, and those whose batch it can join, each with whether it does."""
        self._clocks: dict[tuple[Event, int], Term] = {}
        for machines in self.machines:
            for option, members in zip(machines.options, machines.batches.members, strict=True):
                self.options[option.step].append(option)
                for step, given in [(option.step, option.is_chosen), *members.items()]:
                    self.hosts[step].append((given, option))
        for step in range(len(self.begins)):
            self._add_choice(step)
            if problem.instance.steps.stage[step] in problem.instance.primitives.unbroken:
                self._keep_unbroken(step)

    def _add_choice(self, step: int) -> None:
        options, anticipatory = self.options[step], self.problem.instance.anticipatory
        self.cp.add_exactly_one(option.is_here for option in options)
        passage = total(sum(option.lengths[anticipatory:]) for option in options)
        self.cp.add(self.ends[step] >= self.begins[step] + passage)
        if len(self.hosts[step]) > len(options):  # a batch is no quicker than the step alone
            least = min(o.pool.shortest[1, o.pool.steps == step].item() for o in options)
            self.cp.add(self.ends[step] >= self.begins[step] + self.problem.down(least))

    def _keep_unbroken(self, step: int) -> None:
        words = f"no_pause: job {self.job_of(step)} does not pause at {self.stage_of(step)}"
        for option in (o for o in self.options[step] if self.gaps(o.pool.station.calendar)):
            is_unbroken = self.clock(Event.START, step) + option.lengths[1] == self.ends[step]
            self.cp.add(is_unbroken).only_enforce_if([option.is_chosen, *self.condition(words)])

    def clock(self, event: Event, step: int) -> Term:
        """When it happens, unless the step is in the batch of another."""
        if event is Event.END:
            return self.ends[step]
        has_setups = any(option.pool.has_setups for option in self.options[step])
        if event is self.problem.instance.primitives.begin or not has_setups:
            return self.begins[step]
        if (event, step) not in self._clocks:
            self._clocks[event, step] = clock = self.time()
            for option in self.options[step]:
                self._tie(clock, event, option)
        return self._clocks[event, step]

    def _tie(self, clock: Term, event: Event, option: Option) -> None:
        calendar, chosen = option.pool.station.calendar, option.is_chosen
        if event is Event.START and option.step not in self.turns:
            worked = self.open_time(calendar, clock, False, chosen)
        else:  # within a closed span, a setup's start or end could only hold a crew for longer
            worked = self.worked(calendar, clock)
        if event is Event.START and option.step in self.turns:
            lasts = self.is_positive(option.lengths[1])
            self.keep_open(calendar, clock, False, [chosen, lasts])
            self.cp.add(clock == self.ends[option.step]).only_enforce_if([chosen, ~lasts])
        set_up = option.taken + option.lengths[0]
        times = {Event.SETUP_START: option.taken, Event.SET_UP: set_up, Event.START: option.start}
        self.cp.add(worked == times[event]).only_enforce_if(chosen)
