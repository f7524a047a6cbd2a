"""What a chart of a schedule shows of each machine, whether it is drawn or on a page."""

import os
from collections.abc import Sequence

from flowfront.shop.calendar import Span
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Operation, Schedule

_MOST_GAPS = 1_000  # more would be thinner than a line
# Paul Tol's muted and light schemes, which stay distinct under colour blindness. They repeat.
_FAMILY_COLOURS = (
    "#332288", "#88CCEE", "#117733", "#DDCC77", "#882255", "#44AA99", "#CC6677", "#999933",
    "#AA4499", "#77AADD", "#EE8866", "#BBCC33", "#FFAABB", "#555555",
)  # fmt: skip


def tracks_in_use(schedule: Schedule) -> list[tuple[int, int]]:
    return [(s, k) for s, stage in enumerate(schedule.orders) for k, own in enumerate(stage) if own]


def closed_spans(
    shop: Instance, stage: int, machine: int, since: float, until: float
) -> list[Span]:
    calendar = shop.stations[stage][machine].calendar
    shown = calendar.pauses and calendar.count_gaps(since, until) <= _MOST_GAPS
    return [(a, min(b, until)) for a, b in (calendar.gaps(since, until) if shown else ())]


def open_spans(shop: Instance, op: Operation, begin: float, end: float) -> list[Span]:
    """The stretches of that time in which the operation's machine works."""
    pauses = closed_spans(shop, op.stage, op.machine, begin, end)
    edges = [begin, *(edge for pause in pauses for edge in pause), end]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if b > a]


def setup_end(shop: Instance, op: Operation) -> float:
    calendar = shop.stations[op.stage][op.machine].calendar
    return min(calendar.after(op.setup_start, op.setup_time), op.start)


def shared_prefix(names: Sequence[str]) -> str:
    """What all the names begin with, which a narrow bar can leave out."""
    prefix = os.path.commonprefix(list(names))  # noqa: RUF071
    return prefix[: min(map(len, names)) - 1] if len(names) > 1 else ""


def family_colours(shop: Instance) -> dict[str, str]:
    families = sorted(shop.family_names)
    return {name: _FAMILY_COLOURS[i % len(_FAMILY_COLOURS)] for i, name in enumerate(families)}


def ink_on(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:7])
    return "#000000" if 0.3 * red + 0.59 * green + 0.11 * blue > 135 else "#ffffff"
