"""Stages whose processing cannot be left overnight, and so must fit between two closed times."""

from collections.abc import Iterator
from typing import Any

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.rule import ByJob, Keys, Rule, Term, is_before, named
from flowfront.shop.wording import dated

_MAY_NOT = Term(
    "no_pause", "stage", "truth",
    "no pause, no pausing, no pause overnight, cannot pause, cannot pause overnight, "
    "must not pause, cannot be interrupted, uninterruptible, non interruptible, not interruptible, "
    "no interruption, no interruptions, uninterrupted, non preemptive, no preemption, "
    "must finish in shift, must finish within shift, nicht unterbrechbar, sans interruption, "
    "sin interrupción, 不可中断",
    "yes if its processing may not span closed time",
    hints="pause, overnight, continuous, interrupt, interrupted, one go, non stop",
)  # fmt: skip
_MAY = _MAY_NOT._replace(
    headings="can pause, may pause, can pause overnight, pause allowed, pausable, interruptible, "
    "can be interrupted, can be paused, preemptive, resumable, unterbrechbar, 可中断",
    meaning="no if its processing may not span closed time",
    gives={False: True},
)


class NoPause(Rule):
    keys = ("no_pause",)
    terms = (_MAY_NOT, _MAY)
    primitives = (Primitive.UNBROKEN,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if given["no_pause"] is None:
            return {}
        cells = fields.items("no_pause", given["no_pause"], shop.num_stages, "one per stage")
        marks = tuple(fields.truth(f"no_pause[{s}]", cell) for s, cell in enumerate(cells))
        return {"no_pause": marks if any(marks) else None}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return {"no_pause": list(shop.rules.get("no_pause", ())) or None}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        into.unbroken |= {s for s, is_set in enumerate(shop.rules.get("no_pause", ())) if is_set}

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for op in (op for route in operations if "no_pause" in shop.rules for op in route):
            calendar = op.station.calendar
            work = calendar.worked(op.end) - calendar.worked(op.start)
            if shop.rules["no_pause"][op.stage] and is_before(op.start + work, op.end):
                begin, end = calendar.gaps(op.start, op.end)[0]
                yield (
                    f"no_pause: {named(shop, op)} runs from {dated(shop, op.start)} to "
                    f"{dated(shop, op.end)}, but its machine is closed from {dated(shop, begin)} "
                    f"to {dated(shop, end)}"
                )


RULE = NoPause()
