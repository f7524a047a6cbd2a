"""The longest that a job may wait between two steps, as before a mix sets. 0 is no-wait."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.fields import Floats
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Rule,
    Term,
    after_steps,
    begun,
    by_job_and_stage,
    is_before,
    refuse_any_order,
)
from flowfront.shop.wording import dated

_LONGEST = Term(
    "max_waits", "step", "time",
    "max wait, max waits, max waiting, max wait allowed, max allowed wait, longest wait, "
    "wait limit, wait limits, "
    "waiting limit, wait max, max lag, max gap, max hold, max holding, max queue, queue limit, "
    "max time between, max standing, max wartezeit, maximale wartezeit, max liegezeit, "
    "maximale liegezeit, attente max, attente maximale, espera máxima, espera max, attesa massima, "
    "最大等待时间, 最长等待时间",
    "the longest wait until the job's next step; 0 is no wait at all, and a blank no limit",
    hints="max, limit, within, pot life, shelf life, open time, q time, topfzeit",
    side="after", field="max_wait",
)  # fmt: skip
_NONE = _LONGEST._replace(
    kind="truth", headings="no wait, zero wait, no waiting, ohne wartezeit, sans attente",
    meaning="yes if the job's next step must begin at once", hints="immediate, immediately",
    gives={True: 0},
)  # fmt: skip


def max_waits_of(shop: ShopData) -> Floats:
    return after_steps(shop, "max_waits", "max_wait")


class MaxWaits(Rule):
    keys = by_job = ("max_waits",)
    terms = (_LONGEST, _NONE)
    primitives = (Primitive.GREATEST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        waits = by_job_and_stage("max_waits", given["max_waits"], shop, np.nan)
        is_given = not np.isnan(waits).all()
        if is_given or any(step.max_wait is not None for step in shop.route_steps):
            refuse_any_order("max_waits", shop)
        return {"max_waits": waits if is_given else None}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return {"max_waits": list(map(fields.or_none, shop.rules.get("max_waits", ()))) or None}

    def features(self, shop: ShopData) -> Iterable[str]:
        by_step = any(step.max_wait is not None for step in shop.route_steps)
        return ["maximum waits"] * ("max_waits" in shop.rules or by_step)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        if self.features(shop):
            into.along_routes("most", max_waits_of(shop))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        if not self.features(shop):
            return
        waits = max_waits_of(shop).tolist()
        for before, op in (pair for route in operations for pair in pairwise(route)):
            if is_before(before.end + waits[before.step], op.begin):
                yield (
                    f"max_waits: {begun(shop, op)}, but may wait only {waits[before.step]:g} after "
                    f"it ends at {shop.stages[before.stage]!r} at {dated(shop, before.end)}"
                )


RULE = MaxWaits()
