"""Transfer lots: part of a job moves on while the rest is still worked on, so its steps overlap."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError
from flowfront.shop.primitives import Primitive, Primitives
from flowfront.shop.rules.max_waits import max_waits_of
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Rule,
    Term,
    Timed,
    after_steps,
    begun,
    by_job_and_stage,
    is_before,
    named,
    overlapping,
    refuse_any_order,
)
from flowfront.shop.rules.travel import travel_between
from flowfront.shop.wording import dated

_SHARE = Term(
    "transfers", "step", "share", "transfer share, transfer fraction, transfer percent",
    "the share of a job that moves on in one lot, as 0.25 or 25%",
    hints="overlap, transfer", field="transfer",
)  # fmt: skip
_PIECES = _SHARE._replace(
    kind="pieces",
    headings="transfer batch, transfer batch size, transfer batch qty, transfer lot, "
    "transfer lot size, transfer qty, transfer quantity, transfer size, send ahead, "
    "send ahead qty, send ahead quantity, min send ahead qty, min send ahead quantity, "
    "overlap qty, overlap quantity, sublot size, move qty, move quantity, weitergabemenge, "
    "mindestweitergabemenge, lot de transfert, lote de transferencia, 转移批量",
    meaning="the pieces that move on in one lot, of the job's quantity",
    hints="overlap, transfer, sublot, pallet",
)
_PARTS = _SHARE._replace(
    kind="parts",
    headings="sublots, number of sublots, no of sublots, number of transfer lots, "
    "number of transfer batches",
    meaning="the number of equal lots in which a job moves on",
    hints="lots, batches, splits",
)


class Transfers(Rule):
    keys = by_job = ("transfers",)
    terms = (_SHARE, _PIECES, _PARTS)
    primitives = (Primitive.LEAST_DISTANCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        shares = by_job_and_stage("transfers", given["transfers"], shop, np.nan)
        own = [step.transfer for step in shop.route_steps if step.transfer is not None]
        every = np.r_[shares[~np.isnan(shares)], own]
        for share in every[(every <= 0) | (every > 1)][:1]:
            raise InputError(f"transfers: a share is above 0 and at most 1, got {share:g}")
        if (every < 1).any():
            refuse_any_order("transfers", shop)
        return {"transfers": shares if (shares < 1).any() else None}

    def check(self, shop: ShopData) -> None:
        if not self.features(shop):
            return
        buffers = shop.rules.get("buffers", [None] * shop.num_stages)
        overlaps, waits = np.flatnonzero(overlapping(shop)).tolist(), max_waits_of(shop)
        for step in overlaps:
            is_limited = buffers[shop.steps.stage[step + 1]] is not None
            if is_limited or not np.isnan(waits[step]):
                raise InputError(
                    f"transfers and {'buffers' if is_limited else 'max_waits'}: the job "
                    f"{shop.jobs[shop.steps.job[step]]!r} has both after stage "
                    f"{shop.stages[shop.steps.stage[step]]!r}, where it moves on in parts; drop one"
                )

    def write(self, shop: ShopData) -> dict[str, Any]:
        return {"transfers": list(map(fields.or_none, shop.rules.get("transfers", ()))) or None}

    def features(self, shop: ShopData) -> Iterable[str]:
        by_step = any((step.transfer or 1) < 1 for step in shop.route_steps)
        return ["transfer lots"] * ("transfers" in shop.rules or by_step)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        if self.features(shop):
            into.along_routes("share", after_steps(shop, "transfers", "transfer"))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        if not self.features(shop):
            return
        shares = after_steps(shop, "transfers", "transfer").tolist()
        for before, op in (pair for route in operations for pair in pairwise(route)):
            if not (share := shares[before.step]) < 1:
                continue
            way = shop.steps.lag.item(before.step) + travel_between(shop, before, op)
            first = before.station.calendar.after(before.start, share * _work(before)) + way
            source = repr(shop.stages[before.stage])
            if is_before(op.begin, first):
                yield (
                    f"transfers: {begun(shop, op)}, but its first lot comes from {source} at "
                    f"{dated(shop, first)}"
                )
            worked, last = op.station.calendar.worked, before.end + way
            if is_before(op.end, last) or is_before(
                worked(op.end), worked(last) + share * _work(op)
            ):
                yield (
                    f"transfers: {named(shop, op)} ends at {dated(shop, op.end)}, but its last lot "
                    f"comes from {source} at {dated(shop, last)} and takes {share * _work(op):g}"
                )


def _work(op: Timed) -> float:
    return op.station.calendar.worked(op.end) - op.station.calendar.worked(op.start)


RULE = Transfers()
