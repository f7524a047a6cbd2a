"""A permutation schedule: there is one order of the jobs that every machine follows."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, by_machine, in_batches


class SameOrder(Rule):
    keys = ("same_order",)
    terms = (
        Term(
            "same_order", "shop", "truth", "same order", "yes if all machines follow one job order"
        ),
    )
    primitives = (Primitive.ONE_ORDER,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        is_set = fields.truth("same_order", given["same_order"])
        for job, route in zip(shop.jobs, shop.routes * is_set, strict=False):
            if len({step.stage for step in route}) < len(route):
                raise InputError(
                    f"same_order: the job {job!r} returns to a stage, so it has no one place in "
                    "an order"
                )
        return {"same_order": is_set or None}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        into.one_order |= "same_order" in shop.rules

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        order = TopologicalSorter[int]()
        for queue in by_machine(operations).values() if "same_order" in shop.rules else ():
            for earlier, batch in pairwise(in_batches(shop, queue)):
                for op in batch:
                    order.add(op.job, *(before.job for before in earlier))
        try:
            order.prepare()
        except CycleError as error:
            circle = " before ".join(repr(shop.jobs[job]) for job in error.args[1])
            yield f"same_order: the machines together put {circle}"


RULE = SameOrder()
