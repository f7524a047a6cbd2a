"""A time by which a job must be complete. Unlike a due date, it cannot be missed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.parsing import times_by_job
from flowfront.shop.primitives import LatestEnd, Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, is_before
from flowfront.shop.wording import dated

_HEADINGS = "deadline, deadlines, hard deadline"


class Deadlines(Rule):
    keys = by_job = ("deadlines",)
    terms = (Term("deadlines", "job", "date", _HEADINGS, "when it must be complete, without fail"),)
    primitives = (Primitive.GREATEST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        times = times_by_job("deadlines", given["deadlines"], shop.num_jobs, shop.clock)
        return {"deadlines": times if np.isfinite(times).any() else None}

    def write(self, shop: ShopData) -> dict[str, Any]:
        times = shop.rules.get("deadlines")
        return {"deadlines": None if times is None else fields.or_none(times)}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        for job, time in enumerate(shop.rules.get("deadlines", ())):
            steps = shop.steps.of_job(job) if time < math.inf else ()
            into.latest_ends += (LatestEnd(step, float(time), "deadlines") for step in steps)

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for job, time in enumerate(shop.rules.get("deadlines", ())):
            if is_before(time, end := max(op.end for op in operations[job])):
                yield (
                    f"deadlines: job {shop.jobs[job]!r} is complete at {dated(shop, end)}, after "
                    f"its deadline of {dated(shop, time)}"
                )


RULE = Deadlines()
