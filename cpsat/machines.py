"""One pool's part of the model: which steps it gets, their sequence and their lengths.

A pool's intervals are in its calendar's open time, in which no work pauses. Its sequences are
stated only where they matter, as routes from and to a node that stands for the empty machine.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from flowfront.cpsat.pools import Pool
from flowfront.cpsat.variables import Term, Variables, total
from flowfront.shop.timetable import Placement

_EMPTY = -1


class Option(NamedTuple):
    """A step in one pool. The lengths are 0 unless it is chosen."""

    pool: Pool
    step: int
    is_chosen: Any
    setup: Term
    processing: Term
    passage: Term  # the work from its begin to its end
    taken: Term  # the open time at which its setup starts
    end: Term  # the open time at which it ends


class Machines:
    def __init__(self, model: Variables, pool: Pool) -> None:
        self.model, self.pool, self.steps = model, pool, pool.steps.tolist()
        shop, cp, count = model.problem.instance, model.cp, len(pool.machines)
        is_only = sum(other.stage == pool.stage for other in model.problem.pools) == 1
        self._chosen = [model.always if is_only else cp.new_bool_var("") for _ in self.steps]
        has_instants = any(step in model.turns for step in self.steps)
        is_plain = count == 1 and not pool.has_setups and not pool.station.calendar.pauses
        self.arcs: dict[tuple[int, int], Any] = {}
        """Between places in `steps`: whether one comes just before the other on a machine."""
        if (
            pool.needs_sequence
            or (has_instants and not is_plain)
            or (count > 1 and shop.primitives.one_order)
        ):
            self._add_routes()
        positions = self._add_positions() if pool.factors.shape[1] > 1 else None
        self.options, intervals = [], []
        for i in range(len(self.steps)):
            option, interval = self._add_option(i, *self._lengths(i, positions and positions[i]))
            self.options.append(option)
            intervals.append(interval)
        if count == 1:
            cp.add_no_overlap(intervals)
        else:
            cp.add_cumulative(intervals, [1] * len(intervals), count)
        for (i, k), arc in self.arcs.items():
            if _EMPTY not in (i, k):
                self._precede(cp, i, k, [arc])

    def _add_routes(self) -> None:
        cp, pool, places = self.model.cp, self.pool, range(_EMPTY, len(self.steps))
        stage = self.model.problem.instance.stages[pool.stage]
        self.arcs = {pair: cp.new_bool_var("") for pair in permutations(places, 2)}
        for row, k in zip(*np.nonzero(pool.setups == np.inf), strict=True):
            if row - 1 != k:
                condition = self.model.condition(f"the forbidden changeovers at stage {stage!r}")
                cp.add_bool_and(~self.arcs[row - 1, k]).only_enforce_if(condition)
        arcs = [(i + 1, k + 1, arc) for (i, k), arc in self.arcs.items()]
        arcs += [(i + 1, i + 1, ~chosen) for i, chosen in enumerate(self._chosen)]
        if len(pool.machines) == 1:
            cp.add_circuit([*arcs, (0, 0, cp.new_bool_var(""))])
        else:
            cp.add_multiple_circuit(arcs)
            cp.add(total(self.arcs[_EMPTY, k] for k in places[1:]) <= len(pool.machines))

    def _add_positions(self) -> list[list[Any]]:
        """`[place in steps][position]`: whether it has that position on its machine."""
        cp, count = self.model.cp, len(self.steps)
        literals, positions = [], [cp.new_int_var(0, count - 1, "") for _ in self.steps]
        for k, chosen in enumerate(self._chosen):
            own = [self.arcs[_EMPTY, k], *(cp.new_bool_var("") for _ in range(1, count))]
            cp.add_exactly_one([*own, ~chosen])
            cp.add(positions[k] == total(p * literal for p, literal in enumerate(own)))
            for i in set(range(count)) - {k}:
                cp.add(positions[k] == positions[i] + 1).only_enforce_if(self.arcs[i, k])
            literals.append(own)
        for earlier, later in pairwise(zip(*literals, strict=True)):
            cp.add(total(later) <= total(earlier))
        return literals

    def _lengths(self, k: int, positions: list[Any] | None) -> tuple[Term, Term]:
        """The setup and the processing of the step at place `k`, if it is chosen."""
        model, pool, down = self.model, self.pool, self.model.problem.down
        times = np.nan_to_num(pool.setups[:, k], posinf=0)
        processing = down(pool.processing[k] * pool.factors[1])
        by_position = down(np.outer(pool.factors[0], times))

        def by_predecessor(setups: list[int]) -> Term:
            return total(s * self.arcs[i - 1, k] for i, s in enumerate(setups) if s and i - 1 != k)

        if not pool.needs_sequence:
            return by_position[0][0], processing[0]
        if positions is None:
            return model.named(by_predecessor(by_position[0])), processing[0]
        setup = model.cp.new_int_var(0, int(np.max(by_position)), "")
        model.cp.add(setup >= by_predecessor(np.min(by_position, axis=0).tolist()))
        model.cp.add(setup <= by_predecessor(np.max(by_position, axis=0).tolist()))
        for position, setups in zip(positions, by_position, strict=True):
            model.cp.add(setup == by_predecessor(setups)).only_enforce_if(position)
        if len(set(processing)) == 1:
            return setup, processing[0]
        return setup, total(t * at for t, at in zip(processing, positions, strict=True))

    def _add_option(self, k: int, setup: Term, processing: Term) -> tuple[Option, Any]:
        model, cp, step, chosen = self.model, self.model.cp, self.steps[k], self._chosen[k]
        calendar, anticipatory = self.pool.station.calendar, model.problem.instance.anticipatory
        begin, end = (model.open_time(calendar, step, is_end, chosen) for is_end in (False, True))
        taken = begin
        if anticipatory and self.pool.has_setups:  # then it is no loss to set up just in time
            taken = model.time()
            cp.add(taken + setup == begin).only_enforce_if(chosen)
        if ready := model.problem.down(self.pool.station.ready):
            closed = sum(min(b, ready) - a for a, b in model.gaps(calendar) if a < ready)
            cp.add(taken >= ready - closed).only_enforce_if(chosen)
            cp.add(model.begins[step] >= ready).only_enforce_if(chosen)
        size = model.named(setup + processing)
        interval = cp.new_optional_interval_var(taken, size, end, chosen, "")
        setup, processing = (
            length * chosen if isinstance(length, int) and chosen is not model.always else length
            for length in (setup, processing)
        )
        passage = processing if anticipatory else setup + processing
        return Option(self.pool, step, chosen, setup, processing, passage, taken, end), interval

    def _precede(self, cp: Any, i: int, k: int, given: list[Any]) -> None:
        model, before, after = self.model, self.options[i], self.options[k]
        cp.add(before.end <= after.taken).only_enforce_if(given)
        if before.step in model.turns and after.step in model.turns:
            cp.add(model.ends[before.step] <= model.begins[after.step]).only_enforce_if(given)
            cp.add(model.turns[before.step] < model.turns[after.step]).only_enforce_if(given)

    def follow(self, precedes: Callable[[int, int], Any]) -> None:
        """Keep to one order, given as whether a step's job comes before another's."""
        for i, k in permutations(range(len(self.steps)), 2):
            in_order = precedes(self.steps[i], self.steps[k])
            if self.arcs:
                self.model.cp.add_implication(self.arcs[i, k], in_order)
            if len(self.pool.machines) == 1:
                self._precede(self.model.cp, i, k, [in_order, self._chosen[i], self._chosen[k]])

    def fix(self, copy: Any, queues: list[list[int]]) -> None:
        """In a copy of the model, give the machines these steps in this order."""
        place = {step: i for i, step in enumerate(self.steps)}
        for queue in filter(None, queues):
            places = [place[step] for step in queue]
            copy.add_bool_and(self._chosen[i] for i in places)
            if self.arcs:
                copy.add_bool_and(self.arcs[pair] for pair in pairwise([_EMPTY, *places, _EMPTY]))
            for pair in pairwise(places):
                self._precede(copy, *pair, [])

    def chosen(self, answer: Any) -> Iterator[Placement]:
        """The steps that it gets in a solution, each with its machine."""
        machines = self.pool.machines
        mine = [k for k, chosen in enumerate(self._chosen) if answer.boolean_value(chosen)]
        if len(machines) == 1:
            yield from ((self.steps[k], machines[0]) for k in mine)
        elif self.arcs:
            used = [pair for pair, arc in self.arcs.items() if answer.boolean_value(arc)]
            onwards = dict(used)
            for machine, k in zip(machines, (k for i, k in used if i == _EMPTY), strict=False):
                while k != _EMPTY:
                    yield self.steps[k], machine
                    k = onwards[k]
        else:
            free = dict.fromkeys(machines, 0)
            for k in sorted(mine, key=lambda k: answer.value(self.options[k].taken)):
                machine = min(free, key=free.__getitem__)
                free[machine] = answer.value(self.options[k].end)
                yield self.steps[k], machine
