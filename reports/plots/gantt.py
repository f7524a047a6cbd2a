"""Gantt charts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from operator import itemgetter

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from flowfront.reports.plots.figures import BLUE, ORANGE, VERMILION, axes_or_new, literal
from flowfront.reports.plots.fonts import use_fonts, warn_of
from flowfront.reports.plots.labels import FONT, LEAST_FONT, Labels
from flowfront.reports.plots.time_axis import set_time_axis
from flowfront.reports.plots.tracks import (
    closed_spans,
    family_colours,
    ink_on,
    open_spans,
    setup_end,
    tracks_in_use,
)
from flowfront.reports.waiting import Waiting, first_moment
from flowfront.shop.calendar import Span
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.past import WholePlan
from flowfront.shop.plan_rows import Place
from flowfront.shop.schedule import Schedule
from flowfront.shop.tabular import deadlines_of, family_of, step_number
from flowfront.shop.wording import length, machine_name, moment

COLOURINGS = ("lateness", "family")
BAR = 0.8  # of a track's height
_SETUP, _CLOSED = "#bdbdbd", "#ececec"
_NO_FAMILY = "no family"
_MOST_DUE_LABELS = 15
_MOST_KEYS = 28  # families in the legend
_LEAST_TRACK = 0.42  # inches
_WIDTHS, _MOST_HEIGHT = (9.0, 32.0), 40.0  # inches

Bar = tuple[int, float, float]  # a track, from and to


def plot_gantt(schedule: Schedule, ax: Axes | None = None, *, colour_by: str = "lateness") -> Axes:
    """Draw a track for each machine in use, with bars coloured by "lateness" or by "family".

    The time axis reads in dates if the shop has a start; its coordinates stay the shop's times.
    """
    chart = Gantt(schedule, colour_by)
    ax = axes_or_new(ax, chart.size)
    chart.draw(ax)
    warn_of(use_fonts(ax))
    return ax


def check_colouring(shop: Instance, colour_by: str) -> None:
    if colour_by not in COLOURINGS:
        raise unknown("colour_by", colour_by, COLOURINGS)
    if colour_by == "family" and not shop.family_names:
        raise InputError("colour_by: this shop's jobs have no families")


class Gantt:
    """A schedule, ready to be drawn whole or in parts."""

    def __init__(self, schedule: Schedule, colour_by: str = "lateness") -> None:
        self.schedule, self.shop = schedule, (shop := schedule.instance)
        check_colouring(shop, colour_by)
        self.tracks, self.labels = tracks_in_use(schedule), Labels(shop.jobs)
        self.span = first_moment(schedule), (schedule.makespan or 1.0) * 1.02
        self._late, self._predecessors = schedule.is_late, Waiting(schedule).predecessors
        self._families = family_colours(shop) if colour_by == "family" else {}
        self._colours = [VERMILION if self._late[op.job] else BLUE for op in schedule.operations]
        if self._families:
            families = [family_of(shop, step) or _NO_FAMILY for step in schedule.steps]
            self._families = (
                {_NO_FAMILY: "#777777"} | self._families
                if _NO_FAMILY in families
                else self._families
            )
            self._colours = [self._families[family] for family in families]
        self.runs = [open_spans(shop, op, op.start, op.end) for op in schedule.operations]

    @property
    def narrow_bar(self) -> float:
        """A length of time that all but a few operations have in one stretch."""
        lengths = [max(b - a for a, b in run) for run in self.runs if run]
        return float(np.quantile(lengths, 0.03)) if lengths else self.span[1]

    @property
    def track_inches(self) -> float:
        return max(_LEAST_TRACK, self.labels.bar_height / BAR / 72)

    @property
    def size(self) -> tuple[float, float]:
        """Inches that leave room for a label on each bar, within what can still be looked at."""
        width = 2.5 + (self.span[1] - self.span[0]) / self.narrow_bar * 1.2 * LEAST_FONT / 72
        most = 2 + 0.6 * max(len(jobs) for stage in self.schedule.orders for jobs in stage)
        if not self.shop.is_flow_shop:  # machines often stand idle, so bars are narrower
            most += 0.6 * max(map(len, self.schedule.routes))
        width = min(width, most * (3 if self.shop.has_calendars else 1))
        height = 1.6 + self.track_inches * (len(self.tracks) + 1 + bool(deadlines_of(self.shop)))
        return float(np.clip(width, *_WIDTHS)), min(height, _MOST_HEIGHT)

    def draw(
        self,
        ax: Axes,
        span: Span | None = None,
        tracks: Sequence[Place] = (),
        labelled: bool = True,
    ) -> None:
        shop, operations = self.shop, self.schedule.operations
        since, until = span = span or self.span
        rows = {track: y for y, track in enumerate(tracks or self.tracks)}
        shown = [
            (rows[op.stage, op.machine], index)
            for index, op in enumerate(operations)
            if (op.stage, op.machine) in rows
            and op.end >= since
            and (op.setup_start <= until or self.schedule.waits)
        ]
        keys = self._setups_and_delays(ax, shown) + self._work(ax, shown) + self._waits(ax, rows)
        closed = [
            (y, *gap) for track, y in rows.items() for gap in closed_spans(shop, *track, *span)
        ]
        if closed:
            _bars(ax, closed, _CLOSED, -0.5, 0.5, edge=0).set_zorder(0.5)
            keys.append(Patch(color=_CLOSED, label="closed"))
        keys += [Patch(color="none", label="job/step")] * bool(shop.routes and labelled)
        if isinstance(self.schedule, WholePlan):
            keys.append(ax.axvline(self.schedule.past.now, c="black", lw=1, ls="--", label="now"))
        for y, (above, track) in enumerate(pairwise(rows), 1):
            if above[0] != track[0]:
                ax.axhline(y - 0.5, color="#999999", lw=0.6)
        marks = self._due_dates(ax, len(rows), span)
        names = [literal(machine_name(shop, track, 24), 60) for track in rows]
        names += ["due dates"] * bool(marks)
        if deadlines := self._deadlines(ax, len(names), span):
            names.append("deadlines")
        ax.set(xlim=span, ylim=(len(names) - 0.5, -0.6))
        ax.set_yticks(range(len(names)), names, fontsize=8)
        set_time_axis(ax, shop)
        self._title_and_legend(ax, keys + marks + deadlines)
        if labelled:
            self._name_bars(ax, shown, span, len(names))

    def _setups_and_delays(self, ax: Axes, shown: list[tuple[int, int]]) -> list[Artist]:
        shop, schedule = self.shop, self.schedule
        placed = [(y, index, schedule.operations[index]) for y, index in shown]
        setups = [
            (y, *span)
            for y, _, op in placed
            for span in open_spans(shop, op, op.setup_start, setup_end(shop, op))
        ]
        _bars(ax, setups, _SETUP, -0.2, 0.2)
        keys: list[Artist] = [Patch(color=_SETUP, label="setup")] * bool(schedule.setup_time)
        if schedule.waits:
            held = [(y, index, op) for y, index, op in placed if schedule.held[index]]
            spans = [(y, schedule.could_begin(index), op.setup_start) for y, index, op in held]
            _bars(ax, spans, ORANGE, -0.07, 0.07)
            keys.append(Line2D([], [], color=ORANGE, lw=3, label="delay"))
        return keys

    def _work(self, ax: Axes, shown: list[tuple[int, int]]) -> list[Artist]:
        runs = [(y, index, self.runs[index]) for y, index in shown]
        named = self._families or {"on time": BLUE, "late": VERMILION}
        for colour in dict.fromkeys(named.values()):
            own = [(y, run) for y, index, run in runs if self._colours[index] == colour]
            _bars(ax, [(y, *span) for y, run in own for span in run], colour, -BAR / 2, BAR / 2)
        keys: list[Artist] = [
            Patch(color=colour, label=literal(f" {name}" if name[0] == "_" else name, 16))
            for name, colour in list(named.items())[:_MOST_KEYS]
        ]
        if pauses := [(y, i, a[1], b[0]) for y, i, run in runs for a, b in pairwise(run)]:
            ys, places, begins, ends = zip(*pauses, strict=True)
            ax.hlines(ys, begins, ends, [self._colours[i] for i in places], ":", lw=1.4)
            keys.append(Line2D([], [], color="#555555", ls=":", label="paused"))
        if self._families and any(self._late):
            is_late = [self._late[op.job] for op in self.schedule.operations]
            late = [(y, *span) for y, index, run in runs if is_late[index] for span in run]
            _bars(ax, late, "black", BAR / 2, BAR / 2 + 0.07, edge=0)
            keys.append(Line2D([], [], color="black", lw=2.5, label="late"))
        return keys

    def _waits(self, ax: Axes, rows: Mapping[Place, int]) -> list[Artist]:
        """A line from the end of a job to the first work of one that had to wait for it."""
        operations, lines = self.schedule.operations, []
        for job, index in self._predecessors.items():
            last, first = operations[index], operations[self.schedule.routes[job][0]]
            if last[1:3] in rows and first[1:3] in rows:
                lines += ax.plot(
                    [last.end, first.start], [rows[last[1:3]], rows[first[1:3]]], ".-", c="black",
                    lw=0.7, ms=4, label="comes after",
                )  # fmt: skip
        return list(lines[:1])

    def _deadlines(self, ax: Axes, y: int, span: Span) -> list[Artist]:
        """On a track of their own. Those after the last job's end are at the edge."""
        times = enumerate(deadlines_of(self.shop))
        within = ((np.clip(time, *self.span), job) for job, time in times if time < math.inf)
        if not (shown := sorted(pair for pair in within if span[0] <= pair[0] <= span[1])):
            return []
        self._name_marks(ax, y, span, shown)
        keys: list[Artist] = []
        for is_beyond, marker, label in ((False, "D", "deadline"), (True, ">", "later deadline")):
            if own := [time for time, _ in shown if (time == self.span[1]) == is_beyond]:
                heights = [y - 0.3] * len(own)
                keys += ax.plot(own, heights, marker, c="black", ms=4, clip_on=False, label=label)
        return keys

    def _due_dates(self, ax: Axes, y: int, span: Span) -> list[Artist]:
        """Mark those within the chart on a track of their own, and overdue ones at its edge."""
        dues = ((max(due, self.span[0]), job) for job, due in enumerate(self.shop.due.tolist()))
        shown = sorted((due, job) for due, job in dues if span[0] <= due <= span[1])
        keys: list[Artist] = []
        for is_late, marker, colour, label in (
            (0, "^", BLUE, "met"),
            (1, "v", VERMILION, "missed"),
        ):
            if times := [due for due, job in shown if self._late[job] == is_late]:
                heights = [y - 0.35 + 0.15 * is_late] * len(times)
                keys += ax.plot(times, heights, marker, c=colour, ms=5, clip_on=False, label=label)
        self._name_marks(ax, y, span, shown)
        return keys

    def _name_marks(self, ax: Axes, y: int, span: Span, shown: list[tuple[float, int]]) -> None:
        groups = [(due, [job for _, job in own]) for due, own in groupby(shown, itemgetter(0))]
        per_letter, last = (span[1] - span[0]) * 0.66 * FONT / _points(ax)[0], [-math.inf] * 2
        for due, jobs in groups if len(groups) <= _MOST_DUE_LABELS else ():
            name = f"{len(jobs)} jobs" if jobs[1:] else literal(self.shop.jobs[jobs[0]], 12)
            half = per_letter * len(name) / 2
            middle = min(max(due, span[0] + half), span[1] - half)
            if (line := next((i for i in (0, 1) if middle - half >= last[i]), None)) is not None:
                last[line] = middle + half
                _text(ax, middle, y + 0.08 + 0.26 * line, name, fontsize=FONT)

    def _title_and_legend(self, ax: Axes, keys: list[Artist]) -> None:
        shop, schedule = self.shop, self.schedule
        title = f"makespan {schedule.makespan:.2f}, tardiness {schedule.tardiness:.2f}"
        if shop.time_unit:
            finish = "finishes" if shop.start else "makespan"
            title = f"{finish} {moment(shop, schedule.makespan)}"
            title += f", tardiness {length(shop, schedule.tardiness)}"
        title += f", {schedule.late_jobs} late"
        widest = 30 + 5.2 * max(len(str(key.get_label())) for key in keys)
        columns = max(1, int(_points(ax)[0] / widest))
        is_beside = len(keys) * widest * 0.85 + 5.8 * len(title) < _points(ax)[0]
        above = 6 if is_beside else 10 + 13 * math.ceil(len(keys) / columns)
        ax.set_title(title, loc="left", fontsize=10, pad=above)
        ax.legend(
            handles=keys, ncols=columns, fontsize=8, frameon=False, loc="lower right",
            bbox_to_anchor=(1, 1), borderaxespad=0.1, columnspacing=1, handlelength=1.2,
        )  # fmt: skip

    def _name_bars(self, ax: Axes, shown: list[tuple[int, int]], span: Span, rows: int) -> None:
        figure = ax.figure.figure
        # The layout gives the axes their true size. In a grid of many it would be done too often.
        engine = figure.get_layout_engine()
        if engine and len(figure.axes) <= 2:
            engine.execute(figure)
        width, height = _points(ax)
        per_time, tall = width / (span[1] - span[0]), BAR * height / (rows + 0.1)
        for y, index in shown:
            job = self.schedule.operations[index].job
            parts = [(max(a, span[0]), min(b, span[1])) for a, b in self.runs[index]]
            begin, end = max(parts, key=lambda part: part[1] - part[0], default=(0, 0))
            step = step_number(self.shop, self.schedule.steps[index])
            if label := self.labels.fitted(job, (end - begin) * per_time, tall, step):
                _text(
                    ax, (begin + end) / 2, y, literal(label.text, 200), fontsize=label.size,
                    rotation=90 * label.is_upright, color=ink_on(self._colours[index]),
                )  # fmt: skip


def _points(ax: Axes) -> list[float]:
    return [size * 72 / ax.figure.dpi for size in ax.bbox.size]


def _text(ax: Axes, x: float, y: float, text: str, **style: object) -> None:
    ax.text(x, y, text, ha="center", va="center", in_layout=False, **style)  # type: ignore[arg-type]


def _bars(
    ax: Axes, bars: Iterable[Bar], colour: str, top: float, bottom: float, edge: float = 0.4
) -> PolyCollection:
    boxes = [[(a, y + top), (b, y + top), (b, y + bottom), (a, y + bottom)] for y, a, b in bars]
    edge *= min(1.0, (150 / max(len(boxes), 1)) ** 0.5) if len(boxes) > 1000 else 1
    drawn = PolyCollection(boxes, facecolors=colour, edgecolors="white", linewidths=edge)
    ax.add_collection(drawn)
    return drawn
