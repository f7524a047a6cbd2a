"""An open shop: a job's steps go in any order, but one at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, begun, is_before
from flowfront.shop.wording import dated


class AnyOrder(Rule):
    keys = ("any_order",)
    terms = (
        Term("any_order", "shop", "truth", "any order", "yes if a job's steps go in any order"),
    )
    primitives = (Primitive.RESOURCE,)
    turn = 6  # before any rule that needs to know a job's first or last steps

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        is_set = fields.truth("any_order", given["any_order"])
        if is_set and (shop.lags.any() or any(step.lag for step in shop.route_steps)):
            raise InputError("any_order and lags: no step then comes after another; drop one")
        return {"any_order": is_set or None}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        if "any_order" in shop.rules:
            into.distances = [d for d in into.distances if d.rule != "routes"]
            into.exclusive += map(shop.steps.of_job, range(shop.num_jobs))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for route in operations if "any_order" in shop.rules else ():
            lasting = (op for op in route if is_before(op.begin, op.end))
            for before, op in pairwise(sorted(lasting, key=lambda op: op.begin)):
                if is_before(op.begin, before.end):
                    yield (
                        f"any_order: {begun(shop, op)}, while it is at "
                        f"{shop.stages[before.stage]!r} until {dated(shop, before.end)}"
                    )


RULE = AnyOrder()
