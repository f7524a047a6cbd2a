"""Which steps of a pool share a batch.

The longest step of a batch leads it, and the others join that one. So only leaders are on the
machines, with their own setups and lengths, and each batch can be stated in just one way.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from flowfront.cpsat.pools import Pool
from flowfront.cpsat.problem import whole_sizes
from flowfront.cpsat.variables import Term, Variables, total
from flowfront.shop.network import Draft
from flowfront.shop.primitives import Batching
from flowfront.shop.rules.rule import grouped


class Batches:
    """Lists are by place in the pool's steps. `is_here` says whether each is in the pool."""

    def __init__(self, model: Variables, pool: Pool, is_here: list[Any]) -> None:
        self.model, self.pool, self.steps = model, pool, pool.steps.tolist()
        self._rank = {step: (-pool.processing[k], step) for k, step in enumerate(self.steps)}
        self.leads = list(is_here)
        self.members: list[dict[int, Any]] = [{} for _ in self.steps]
        """For each step that could join it, whether it does."""
        if batching := pool.batching:
            self._add_members(batching, is_here)
            for k in (k for k, members in enumerate(self.members) if members):
                self._add_batch(batching, k)

    def _add_members(self, batching: Batching, is_here: list[Any]) -> None:
        cp, jobs, joined = self.model.cp, self.model.problem.instance.steps.job, defaultdict(list)
        _, sizes, kinds = batching
        in_rank = sorted(enumerate(self.steps), key=lambda pair: self._rank[pair[1]])
        for (k, leader), (i, step) in combinations(in_rank, 2):
            is_alike = kinds[leader] == kinds[step] and jobs[leader] != jobs[step]
            fits = batching.fits(self.pool.stage, sizes[leader] + sizes[step])
            if is_alike and fits and self.pool.processing[k]:  # what takes no time is no batch
                self.members[k][step] = joins = cp.new_bool_var("")
                joined[i].append(joins)
        for i, literals in joined.items():
            self.leads[i] = cp.new_bool_var("")
            cp.add_exactly_one([self.leads[i], *literals, ~is_here[i]])

    def _add_batch(self, batching: Batching, k: int) -> None:
        model, cp, shop = self.model, self.model.cp, self.model.problem.instance
        leader, members, by_job = self.steps[k], self.members[k], defaultdict(list)
        for step, joins in members.items():
            by_job[shop.steps.job[step]].append(joins)
            cp.add_implication(joins, self.leads[k])
            for times in (model.begins, model.ends):
                cp.add(times[step] == times[leader]).only_enforce_if(joins)
        for literals in (own for own in by_job.values() if len(own) > 1):
            cp.add_at_most_one(literals)
        capacity, stage = batching.capacities[self.pool.stage], shop.stages[self.pool.stage]
        room, (own, *sizes) = whole_sizes(capacity, [batching.sizes[s] for s in (leader, *members)])
        load = total(size * joins for size, joins in zip(sizes, members.values(), strict=True))
        condition = model.condition(f"batches: one at stage {stage!r} holds {capacity:g}")
        cp.add(load <= (room - own) * self.leads[k]).only_enforce_if(condition)

    def spread(self, k: int, values: Mapping[int, Term], most: int) -> tuple[Term, Term]:
        """Two numbers between which the values of a leader and of its members lie."""
        cp, pairs = self.model.cp, [(self.steps[k], self.leads[k]), *self.members[k].items()]
        if not self.members[k]:
            return values[self.steps[k]], values[self.steps[k]]
        least, greatest = (cp.new_int_var(0, most, "") for _ in range(2))
        for step, given in pairs:
            cp.add(least <= values[step]).only_enforce_if(given)
            cp.add(values[step] <= greatest).only_enforce_if(given)
        return least, greatest

    def in_queue(self, queue: Sequence[int], drafts: Mapping[int, Draft]) -> Iterator[list[int]]:
        """The batches of a timed machine, each with its leader first."""
        batches = grouped(queue, lambda step: drafts[step][1:] if self.pool.batching else None)
        return (sorted(batch, key=self._rank.__getitem__) for batch in batches)
