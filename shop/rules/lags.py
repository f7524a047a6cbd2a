"""A wait after a step that needs no machine, such as drying."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Primitive
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Rule,
    begun,
    by_job_and_stage,
    is_before,
    overlapping,
)
from flowfront.shop.wording import dated


class Lags(Rule):
    """A lag is the length of the distance between two steps, which `processing` translates."""

    keys = by_job = ("lags",)
    format, turn, primitives = 2, 4, (Primitive.LEAST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        return {"lags": by_job_and_stage("lags", given["lags"], shop, 0.0)}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return (
            {"lags": list(map(fields.or_none, shop.lags)), "format": 2} if shop.lags.any() else {}
        )

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["lags"] * bool(shop.steps.lag.any())

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        lags = np.where(overlapping(shop), 0, shop.steps.lag)
        for route in operations:
            for before, op in pairwise(route):
                lag = lags.item(before.step)
                if not is_before(op.begin, before.end) and is_before(op.begin, before.end + lag):
                    yield (
                        f"{begun(shop, op)}, within the lag of {lag:g} "
                        f"after its step that ends at {dated(shop, before.end)}"
                    )


RULE = Lags()
