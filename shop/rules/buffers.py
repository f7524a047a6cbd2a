"""Limited places in front of a stage. A job that finds none stays on its machine, and blocks it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Event, Primitive, Primitives, Resource
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Rule,
    begun,
    is_before,
    overloads,
    refuse_any_order,
)
from flowfront.shop.wording import counted, dated, listed


def buffer_name(shop: ShopData, stage: int) -> str:
    return f"buffers: the room in front of stage {shop.stages[stage]!r}"


class Buffers(Rule):
    keys = ("buffers",)
    primitives = (Primitive.RESOURCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        if given["buffers"] is None:
            return {}
        cells = fields.items("buffers", given["buffers"], shop.num_stages, "one per stage")
        places = tuple(
            None if cell is None else fields.whole(f"buffers[{s}]", cell)
            for s, cell in enumerate(cells)
        )
        if all(own is None for own in places):
            return {}
        refuse_any_order("buffers", shop)
        return {"buffers": places}

    def write(self, shop: ShopData) -> dict[str, Any]:
        return {"buffers": list(shop.rules.get("buffers", ())) or None}

    def translate(self, shop: ShopData, into: Primitives) -> None:
        for stage, places in enumerate(shop.rules.get("buffers", ())):
            if places is not None:
                here = [s for s in shop.steps.at_stage(stage).tolist() if shop.steps.number(s) > 1]
                name = buffer_name(shop, stage)
                into.resources.append(Resource(name, places, here, Event.QUEUE, into.begin))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for before, op in (pair for route in operations for pair in pairwise(route)):
            if is_before(before.end, before.leave) and is_before(op.begin, before.leave):
                yield (
                    f"buffers: {begun(shop, op)}, but leaves {shop.stages[before.stage]!r} only at "
                    f"{dated(shop, before.leave)}"
                )
        for stage, places in enumerate(shop.rules.get("buffers", ())):
            if places is None:
                continue
            pairs = [p for route in operations for p in pairwise(route) if p[1].stage == stage]
            for time, waiting in overloads([(a.leave, b.begin) for a, b in pairs], places):
                names = listed([repr(shop.jobs[pairs[i][0].job]) for i in waiting], 6)
                until = min(pairs[i][1].begin for i in waiting)
                yield (
                    f"{buffer_name(shop, stage)} has {counted(places, 'place')}, but holds {names} "
                    f"from {dated(shop, time)} to {dated(shop, until)}"
                )


RULE = Buffers()
