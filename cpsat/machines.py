"""One pool's part of the model: which steps it gets, their sequence and their lengths.

A pool's intervals are in its calendar's open time, in which no work pauses. Its sequences are
stated only where they matter, as routes from and to a node that stands for the empty machine.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise, permutations
from typing import Any, NamedTuple

import numpy as np

from flowfront.cpsat.batches import Batches
from flowfront.cpsat.pools import Pool, blocking_entries
from flowfront.cpsat.variables import Term, Variables, total
from flowfront.shop.network import Draft

_EMPTY = -1


class Option(NamedTuple):
    """A step in one pool, alone or as the leader of a batch. The lengths are 0 unless it is chosen.

    Its times are in the pool's open time.
    """

    pool: Pool
    step: int
    is_here: Any  # chosen, or in the batch of another
    is_chosen: Any
    needs_setup: bool  # whatever comes before it
    setup: Term
    processing: Term
    lengths: tuple[Term, Term]  # those two, with what makes up for their rounding
    part: Callable[[float], Term]  # a share of its processing, if it is chosen
    taken: Term  # when its setup starts
    start: Term
    end: Term
    freed: Term  # when the last of its jobs leaves


class Machines:
    def __init__(self, model: Variables, pool: Pool) -> None:
        self.model, self.pool, self.steps = model, pool, pool.steps.tolist()
        shop, cp, count = model.problem.instance, model.cp, len(pool.machines)
        is_only = sum(other.stage == pool.stage for other in model.problem.pools) == 1
        self._is_here = [model.always if is_only else cp.new_bool_var("") for _ in self.steps]
        self.batches = Batches(model, pool, self._is_here)
        self._chosen, self._entries = self.batches.leads, blocking_entries(shop.primitives)
        self._freed = list(map(self._add_freed, range(len(self.steps))))
        has_instants = any(step in model.turns for step in self.steps)
        is_plain = count == 1 and not pool.has_setups and not pool.station.calendar.pauses
        self.arcs: dict[tuple[int, int], Any] = {}
        """Between places in `steps`: whether one comes just before the other on a machine."""
        if (
            pool.needs_sequence
            or (has_instants and not is_plain)
            or ((count > 1 or pool.batching) and shop.primitives.one_order)
        ):
            self._add_routes()
        self._positions = self._add_positions() if pool.factors.shape[1] > 1 else None
        self.options, intervals = [], []
        for i in range(len(self.steps)):
            option, interval = self._add_option(i, *self._lengths(i))
            self.options.append(option)
            intervals.append(interval)
        if count == 1:
            cp.add_no_overlap(intervals)
        else:
            cp.add_cumulative(intervals, [1] * len(intervals), count)
        for (i, k), arc in self.arcs.items():
            if _EMPTY not in (i, k):
                self._precede(cp, i, k, [arc])
        for step in (s for s, entry in self._entries.items() if entry.machine == pool.number):
            self._keep_free(model.leavings[step])

    def _add_freed(self, k: int) -> Term:
        """By the clock, when the machine is free again after the step at place `k`."""
        model, step = self.model, self.steps[k]
        leaves = {
            own: model.leavings[own + 1]
            for own in (step, *self.batches.members[k])
            if own + 1 in model.leavings and own + 1 not in self._entries
        }
        freed = leaves.pop(step, model.ends[step])
        if leaves:
            own, freed = freed, model.time()
            model.cp.add(freed >= own)
            for member, leave in leaves.items():
                model.cp.add(freed >= leave).only_enforce_if(self.batches.members[k][member])
        return freed

    def _keep_free(self, until: Term) -> None:
        model, worked = self.model, self.model.worked(self.pool.station.calendar, until)
        for option in self.options:
            model.cp.add(option.taken >= worked).only_enforce_if(option.is_chosen)
            model.cp.add(model.begins[option.step] >= until).only_enforce_if(option.is_chosen)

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

    def _part(self, k: int, share: float) -> Term:
        """A share of the processing of the step at place `k`, if it is chosen."""
        times = self.model.problem.down(share * self.pool.processing[k] * self.pool.factors[1])
        if self._positions is None or len(set(times)) == 1:
            return times[0]
        return total(t * at for t, at in zip(times, self._positions[k], strict=True))

    def _lengths(self, k: int) -> tuple[Term, Term]:
        """The setup and the processing of the step at place `k`, if it is chosen."""
        model, pool, down = self.model, self.pool, self.model.problem.down
        times = np.nan_to_num(pool.setups[:, k], posinf=0)
        processing = self._part(k, 1.0)
        by_position = down(np.outer(pool.factors[0], times))

        def by_predecessor(setups: list[int]) -> Term:
            return total(s * self.arcs[i - 1, k] for i, s in enumerate(setups) if s and i - 1 != k)

        if not pool.needs_sequence:
            return by_position[0][0], processing
        if self._positions is None:
            return model.named(by_predecessor(by_position[0])), processing
        setup = model.cp.new_int_var(0, int(np.max(by_position)), "")
        model.cp.add(setup >= by_predecessor(np.min(by_position, axis=0).tolist()))
        model.cp.add(setup <= by_predecessor(np.max(by_position, axis=0).tolist()))
        for position, setups in zip(self._positions[k], by_position, strict=True):
            model.cp.add(setup == by_predecessor(setups)).only_enforce_if(position)
        return setup, processing

    def _slack(self, which: int, length: Term, chosen: Any) -> Term:
        """What a setup or a processing may last beyond its length, which was rounded down."""
        model, most = self.model, self.model.problem.slacks[self.pool]
        is_fixed = isinstance(length, int)
        if not most.ticks or (is_fixed and not length and not most.has_tiny[which]):
            return 0
        slack = model.cp.new_int_var(0, most.ticks, "")
        model.cp.add(slack == 0).only_enforce_if(~chosen)
        if not is_fixed and not most.has_tiny[which]:  # what takes no time cannot pause
            model.cp.add(slack <= most.ticks * length)
        return slack

    def _open_times(self, k: int, passage: Term) -> tuple[Term, Term]:
        """Of its begin and its end, with so much work in between."""
        model, step, chosen = self.model, self.steps[k], self._chosen[k]
        calendar, clocks = self.pool.station.calendar, (model.begins[step], model.ends[step])
        if step not in model.turns:
            begin, end = (model.open_time(calendar, clocks[i], i > 0, chosen) for i in (0, 1))
            return begin, end
        # What takes no time needs no open machine, so it may also fall within a closed span.
        if model.problem.is_coupled and model.gaps(calendar):
            lasts = model.is_positive(passage)
            model.cp.add(clocks[0] == clocks[1]).only_enforce_if([chosen, ~lasts])
            for i, clock in enumerate(clocks):
                model.keep_open(calendar, clock, i > 0, [chosen, lasts])
        return model.worked(calendar, clocks[0]), model.worked(calendar, clocks[1])

    def _add_option(self, k: int, *nominal: Term) -> tuple[Option, Any]:
        model, cp, step, chosen = self.model, self.model.cp, self.steps[k], self._chosen[k]
        pool, calendar = self.pool, self.pool.station.calendar
        anticipatory = model.problem.instance.anticipatory
        slacks = [self._slack(which, length, chosen) for which, length in enumerate(nominal)]
        setup, processing = (length + slack for length, slack in zip(nominal, slacks, strict=True))
        begin, end = self._open_times(k, processing if anticipatory else setup + processing)
        taken, is_early = begin, pool.sets_up_early and pool.has_setups
        if anticipatory and pool.has_setups:
            taken = model.time()
            # Unless it holds a crew, it is no loss to set up just in time.
            is_done = taken + setup <= begin if is_early else taken + setup == begin
            cp.add(is_done).only_enforce_if(chosen)
        if ready := model.problem.down(pool.station.ready):
            closed = sum(min(b, ready) - a for a, b in model.gaps(calendar) if a < ready)
            cp.add(taken >= ready - closed).only_enforce_if(chosen)
            cp.add(model.begins[step] >= ready).only_enforce_if(chosen)
        start, freed = begin if anticipatory else begin + setup, end
        if self._freed[k] is not model.ends[step]:
            freed = model.worked(calendar, self._freed[k])
        if is_early or freed is not end:
            cp.add(start + processing == end).only_enforce_if(chosen)
            cp.add((size := model.length()) >= setup + processing)
        else:
            size = model.named(setup + processing)
        interval = cp.new_optional_interval_var(taken, size, freed, chosen, "")
        setup, processing = (
            length * chosen if isinstance(length, int) and chosen is not model.always else length
            for length in nominal
        )
        return Option(
            pool, step, self._is_here[k], chosen, model.problem.down(pool.shortest[0, k]) > 0,
            setup, processing, (setup + slacks[0], processing + slacks[1]), partial(self._part, k),
            taken, start, end, freed,
        ), interval  # fmt: skip

    def _precede(self, cp: Any, i: int, k: int, given: list[Any]) -> None:
        model, before, after = self.model, self.options[i], self.options[k]
        cp.add(before.freed <= after.taken).only_enforce_if(given)
        if after.step in model.turns and (before.step in model.turns or model.problem.is_coupled):
            cp.add(self._freed[i] <= model.begins[after.step]).only_enforce_if(given)
        if before.step in model.turns and after.step in model.turns:
            cp.add(model.turns[before.step] < model.turns[after.step]).only_enforce_if(given)

    def follow(self, precedes: Callable[[int, int], Any]) -> None:
        """Keep to one order, given as whether a step's job comes before another's."""
        for i, k in permutations(range(len(self.steps)), 2):
            in_order = precedes(self.steps[i], self.steps[k])
            if self.arcs:
                self.model.cp.add_implication(self.arcs[i, k], in_order)
            if len(self.pool.machines) == 1:
                self._precede(self.model.cp, i, k, [in_order, self._chosen[i], self._chosen[k]])

    def follow_in_batches(self, ranks: Mapping[int, Term], given: list[Any]) -> None:
        """All of a batch come before all of the next, by the rank of each step's job."""
        most, places = self.model.problem.instance.num_jobs, range(len(self.steps))
        spreads = [self.batches.spread(k, ranks, most) for k in places]
        for i, k in permutations(places, 2):
            in_order = spreads[i][1] < spreads[k][0]
            self.model.cp.add(in_order).only_enforce_if([self.arcs[i, k], *given])

    def fix(self, copy: Any, queues: list[list[int]], drafts: Mapping[int, Draft]) -> None:
        """In a copy of the model, give the machines these steps in this order."""
        place = {step: i for i, step in enumerate(self.steps)}
        for queue in filter(None, queues):
            places = []
            for leader, *members in self.batches.in_queue(queue, drafts):
                places.append(place[leader])
                joins = self.batches.members[places[-1]]
                copy.add_bool_and([self._chosen[places[-1]], *(joins[step] for step in members)])
            if self.arcs:
                copy.add_bool_and(self.arcs[pair] for pair in pairwise([_EMPTY, *places, _EMPTY]))
            for pair in pairwise(places):
                self._precede(copy, *pair, [])

    def chosen(self, answer: Any) -> Iterator[tuple[Option, int, list[int]]]:
        """In a solution, each machine's batches in order: the leader, the machine and the steps."""
        for k, machine in self._sequences(answer):
            joined = (s for s, own in self.batches.members[k].items() if answer.boolean_value(own))
            yield self.options[k], machine, [self.steps[k], *joined]

    def _sequences(self, answer: Any) -> Iterator[tuple[int, int]]:
        machines = self.pool.machines
        if self.arcs:
            used = [pair for pair, arc in self.arcs.items() if answer.boolean_value(arc)]
            onwards = dict(used)
            for machine, k in zip(machines, (k for i, k in used if i == _EMPTY), strict=False):
                while k != _EMPTY:
                    yield k, machine
                    k = onwards[k]
        else:
            free, turns = dict.fromkeys(machines, 0), self.model.turns
            spans = (
                (*map(answer.value, (option.taken, option.freed, turns.get(option.step, 0))), k)
                for k, option in enumerate(self.options)
                if answer.boolean_value(option.is_chosen)
            )
            for _, freed, _, k in sorted(spans):
                machine = min(free, key=free.__getitem__)
                free[machine] = freed
                yield k, machine
