"""What a chart of a schedule shows of each machine, whether it is drawn or on a page."""

from flowfront.shop.calendar import Span
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Operation, Schedule

_MOST_GAPS = 1_000  # more would be thinner than a line


def lane_name(shop: Instance, stage: int, machine: int) -> str:
    name, own = shop.stages[stage], shop.machine_names[stage][machine]
    short = [text if len(text) <= 24 else text[:23] + "…" for text in (name, own)]
    return "stage " * name.isdigit() + " · ".join(short)


def first_moment(schedule: Schedule) -> float:
    """0, unless a replanned shop starts after some of its work did."""
    return min(0.0, *(op.setup_start for op in schedule.operations))


def closed_spans(
    shop: Instance, stage: int, machine: int, since: float, until: float
) -> list[Span]:
    station = shop.stations[stage][machine]
    shown = station.calendar.count_gaps(since, until) <= _MOST_GAPS
    spans = station.calendar.gaps(since, until) if shown else []
    return [(begin, min(end, until)) for begin, end in spans]


def setup_end(shop: Instance, op: Operation) -> float:
    calendar = shop.stations[op.stage][op.machine].calendar
    return min(calendar.after(op.setup_start, op.setup_time), op.start)
