"""Gantt charts."""

import math
from collections.abc import Sequence
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowfront.shop.instance import Instance
from flowfront.shop.past import WholePlan
from flowfront.shop.plots.figures import BLUE, ORANGE, VERMILION, axes_or_new, literal, with_unit
from flowfront.shop.plots.lanes import closed_spans, first_moment, lane_name, setup_end
from flowfront.shop.schedule import Operation, Schedule

_SETUP = "#c8c8c8"
_CLOSED = "#ececece0"
_FONT = 7.0  # points
_MOST_DUE_LABELS = 15


def gantt_size(schedule: Schedule) -> tuple[float, float]:
    """Inches that leave room for a label on each bar, within what can still be printed."""
    longest = max(len(jobs) for stage in schedule.orders for jobs in stage)
    return min(max(9.0, 2 + 0.3 * longest), 24.0), min(2.0 + 0.42 * len(_lanes(schedule)), 40.0)


def plot_gantt(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Draw a lane for each machine in use, marking setups, delays and late jobs."""
    ax = axes_or_new(ax, gantt_size(schedule))
    shop, lanes = schedule.instance, _lanes(schedule)
    late, waits = schedule.is_late, dict(schedule.waits)
    placed = [(lanes[op.stage, op.machine], op) for op in schedule.operations]
    _bars(ax, [(y, op.setup_start, setup_end(shop, op)) for y, op in placed], _SETUP, 0.2)
    if waits:
        held = [(y, i, op) for i, (y, op) in enumerate(placed) if (op.job, op.stage) in waits]
        _bars(ax, [(y, schedule.could_begin(i), op.setup_start) for y, i, op in held], ORANGE, 0.07)
    for color, is_late in ((BLUE, False), (VERMILION, True)):
        _bars(
            ax, [(y, op.start, op.end) for y, op in placed if late[op.job] == is_late], color, 0.4
        )
    horizon = (schedule.makespan or 1.0) * 1.02
    origin, labels = first_moment(schedule), [literal(lane_name(shop, *lane), 60) for lane in lanes]
    closed = [
        (y, *span)
        for lane, y in lanes.items()
        for span in closed_spans(shop, *lane, origin, horizon)
    ]
    if closed:  # over the bars, so that paused work shows as paused
        _bars(ax, closed, _CLOSED, 0.5, edge=0)
    if isinstance(schedule, WholePlan):
        ax.axvline(schedule.past.now, color="black", lw=1, ls="--")
    for y, (above, lane) in enumerate(pairwise(lanes), 1):
        if above[0] != lane[0]:
            ax.axhline(y - 0.5, color="#999999", lw=0.6)
    handles = [
        Patch(color=_SETUP, label="setup"),
        *[Line2D([], [], color=ORANGE, lw=3, label="delay")] * bool(waits),
        *[Patch(color=_CLOSED, label="closed")] * bool(closed),
        Patch(color=BLUE, label="on time"),
        Patch(color=VERMILION, label="late"),
    ]
    marks = _due_dates(ax, schedule, late, len(lanes), horizon)
    labels += ["due dates"] * bool(marks)
    ax.set(xlim=(origin, horizon), ylim=(len(labels) - 0.5, -0.6), xlabel=with_unit("time", shop))
    if shop.start:
        ax.set_xlabel(f"{shop.time_unit} from {shop.start:%Y-%m-%d %H:%M}")
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    ax.set_title(
        f"makespan {schedule.makespan:.2f}, tardiness {schedule.tardiness:.2f}, {sum(late)} late",
        loc="left", fontsize=10,
    )  # fmt: skip
    ax.legend(
        handles=[*handles, *marks], ncols=7, fontsize=8, frameon=False, loc="lower right",
        bbox_to_anchor=(1, 1), borderaxespad=0.1, columnspacing=1, handlelength=1.2,
    )  # fmt: skip
    width, height = (size * 72 / ax.figure.dpi for size in ax.bbox.size)
    for y, op in placed:
        begin, end = _longest_stretch(shop, op)
        room, name = (end - begin) / (horizon - origin) * width, shop.jobs[op.job]
        lying = room >= 0.6 * _FONT * len(name)
        tall = 0.8 * height / len(labels)
        font = _FONT if lying else min(_FONT, tall / (0.6 * len(name)), room * 1.1)
        if font >= 4:
            ax.text(
                (begin + end) / 2,
                y,
                literal(name),
                rotation=0 if lying else 90,
                fontsize=font,
                color="white",
                ha="center",
                va="center",
                in_layout=False,
            )
    return ax


def _longest_stretch(shop: Instance, op: Operation) -> tuple[float, float]:
    """Of its processing, without a pause."""
    pauses = closed_spans(shop, op.stage, op.machine, op.start, op.end)
    edges = [op.start, *(edge for pause in pauses for edge in pause), op.end]
    return max(zip(edges[::2], edges[1::2], strict=True), key=lambda span: span[1] - span[0])


def _lanes(schedule: Schedule) -> dict[tuple[int, int], int]:
    used = [
        (s, k) for s, stage in enumerate(schedule.orders) for k, jobs in enumerate(stage) if jobs
    ]
    return {machine: y for y, machine in enumerate(used)}


def _bars(
    ax: Axes, spans: Sequence[tuple[int, float, float]], color: str, half: float, edge: float = 0.4
) -> None:
    boxes = [
        [(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans if b > a
    ]
    ax.add_collection(PolyCollection(boxes, facecolors=color, edgecolors="white", linewidths=edge))


def _due_dates(
    ax: Axes, schedule: Schedule, late: Sequence[bool], y: int, horizon: float
) -> list[Line2D]:
    """Mark the due dates within the chart on a lane of their own; return their legend entry."""
    shop, origin = schedule.instance, first_moment(schedule)
    shown = sorted(
        (max(due, origin), job)  # an overdue job is marked at the edge
        for job, due in enumerate(shop.due.tolist())
        if due <= horizon and math.isfinite(due)
    )
    for rank, (due, job) in enumerate(shown):
        ax.plot(
            due,
            y - 0.25,
            "v" if late[job] else "^",
            color=VERMILION if late[job] else BLUE,
            ms=5,
            clip_on=False,
        )
        if len(shown) <= _MOST_DUE_LABELS:
            ax.text(
                due,
                y + 0.05 + 0.27 * (rank % 2),
                literal(shop.jobs[job], 8),
                fontsize=_FONT,
                ha="center",
                va="center",
                in_layout=False,
            )
    kinds = (("^", BLUE, "met"), ("v", VERMILION, "missed")) if shown else ()
    return [Line2D([], [], marker=m, ls="", color=color, label=text) for m, color, text in kinds]
