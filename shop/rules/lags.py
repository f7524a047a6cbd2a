"""A wait after a step that needs no machine, such as drying."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.fields import Floats
from flowfront.shop.primitives import Primitive
from flowfront.shop.rules.rule import ByJob, Keys, Rule, begun, is_before
from flowfront.shop.wording import dated


class Lags(Rule):
    """A lag is the length of the distance between two steps, which `processing` translates."""

    keys = by_job = ("lags",)
    format, turn, primitives = 2, 4, (Primitive.LEAST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        return {"lags": _lags(given["lags"], shop.num_jobs, shop.num_stages)}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return (
            {"lags": list(map(fields.or_none, shop.lags)), "format": 2} if shop.lags.any() else {}
        )

    def features(self, shop: ShopData) -> Iterable[str]:
        return ["lags"] * bool(shop.steps.lag.any())

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for route in operations:
            for before, op in pairwise(route):
                lag = shop.steps.lag.item(before.step)
                if not is_before(op.begin, before.end) and is_before(op.begin, before.end + lag):
                    yield (
                        f"{begun(shop, op)}, within the lag of {lag:g} "
                        f"after its step that ends at {dated(shop, before.end)}"
                    )


def _lags(value: Any, jobs: int, stages: int) -> Floats:
    if value is None:
        return np.zeros((jobs, stages))
    rows = fields.items("lags", value)
    if rows and not any(map(fields.is_list, rows)):  # one row for all jobs
        return np.tile(fields.numbers("lags", rows, stages, "one per stage", 0.0), (jobs, 1))
    rows = fields.items("lags", rows, jobs, "one per job")
    return np.array(
        [
            fields.numbers(f"lags[{j}]", row, stages, "one per stage", 0.0)
            for j, row in enumerate(rows)
        ]
    )


RULE = Lags()
