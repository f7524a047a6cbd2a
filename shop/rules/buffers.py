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
    Term,
    begun,
    is_before,
    overloads,
    refuse_any_order,
)
from flowfront.shop.wording import counted, dated, listed

_PLACES = Term(
    "buffers", "stage", "count",
    "buffer, buffers, buffer places, buffer size, buffer capacity, buffer slots, buffer spaces, "
    "buffer limit, max buffer, queue places, queue capacity, waiting places, storage places, "
    "puffer, pufferplätze, puffergröße, places tampon, 缓冲区容量",
    "the jobs that can wait there; with 0 a job blocks its last machine, and a blank is no limit",
    hints="buffer, places, storage, wip, queue, slots, spaces, racks, in front", side="before",
)  # fmt: skip
_BLOCKS = _PLACES._replace(
    kind="truth",
    headings="blocking, blocks, blocks machine, stays in machine, "
    "stays in tank, stays on machine, blockiert",
    meaning="yes if a job stays on its machine until its next step begins",
    hints="stays, holds, hold, held, blocks, blocked, occupied", only="after", gives={True: 0},
)  # fmt: skip
_NONE = _BLOCKS._replace(
    headings="no buffer, no storage", meaning="yes if no job can wait there", hints="", only=""
)


def buffer_name(shop: ShopData, stage: int) -> str:
    return f"buffers: the room in front of stage {shop.stages[stage]!r}"


class Buffers(Rule):
    keys = ("buffers",)
    terms = (_PLACES, _BLOCKS, _NONE)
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
