"""A schedule as a workbook to hand out: a summary, the orders, and lists for machines and crews."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate, pairwise, starmap
from typing import Any

from flowfront.formats.layout.headings import DETAIL_PREFIX
from flowfront.formats.sheets.plan_reader import DOWN
from flowfront.formats.sheets.plan_writer import carried_columns
from flowfront.formats.sheets.tabs import HEADING, Style, Tab, titled
from flowfront.formats.sheets.writing import Rows
from flowfront.reports.measures import shown_objectives
from flowfront.reports.verdict import verdict
from flowfront.reports.waiting import Waiting
from flowfront.shop.objectives import MEASURES, measure_named
from flowfront.shop.past import WholePlan
from flowfront.shop.plan_rows import Place
from flowfront.shop.result import Result
from flowfront.shop.shifts import SECONDS_PER_UNIT
from flowfront.shop.tabular import deadlines_of, family_of, rule_columns
from flowfront.shop.wording import counted, date_of, machine_name, number

_OURS = ("Summary", "Orders", "Schedule")
_IN_SUMMARY = ("makespan", "tardiness", "setup time", "late jobs")
_MOST_TABS = 100  # more machines or crews share one, which breaks the page after each
_LATE = "#FBE0D0"
_TEXT, _FIGURE = Style(), Style(align="center")
_SHORT_SECONDS = 300  # shorter operations are shown to the second
_LONGEST_SECONDS = 2e11  # spreadsheets end with the year 9999
_LONG = 10  # a makespan from which two decimals are enough

Column = tuple[str, Style, Sequence[Any]]


def plan_tabs(waiting: Waiting, rows: Rows, result: Result | None) -> list[Tab]:
    """`rows` are those of the CSV plan, which become the sheet that `check` and `replan` read."""
    book = _Book(waiting)
    machines = book.machines()
    crews = book.crews([tab.title for tab in machines])
    return [book.summary(result), book.orders(), *machines, *crews, book.schedule(rows)]


class _Book:
    def __init__(self, waiting: Waiting) -> None:
        self.waiting, self.plan, self.shop = waiting, waiting.schedule, waiting.shop
        shop, operations = self.shop, self.plan.operations
        self.is_late, self.unit = self.plan.is_late, SECONDS_PER_UNIT.get(shop.time_unit or "")
        self.has_dates = date_of(shop, self.plan.makespan) is not None
        self.due = [self.moment(due) for due in shop.due.tolist()]
        self.plain = self.as_length = self.as_date = self.as_day = self._plain_style()
        typical = sum(passage.run for passage in waiting.passages) / len(operations)
        seconds = ":ss" * (typical * (self.unit or 0) < _SHORT_SECONDS)
        if self.unit:
            self.as_length = Style(f"[h]:mm{seconds}", "center")
        if self.has_dates:
            dates = (*self.due, self.moment(0), self.moment(self.plan.makespan))
            year = " yyyy" * (len({d.year for d in dates if isinstance(d, datetime)}) > 1)
            self.as_date = Style(f"yyyy-mm-dd hh:mm{seconds}")
            self.as_day = Style(f"ddd dd mmm{year} hh:mm{seconds}")

    def _plain_style(self) -> Style:
        times = [time for op in self.plan.operations for time in op[4:]]
        if all(time % 1 == 0 for time in (*times, *filter(math.isfinite, self.shop.due))):
            return Style("0", "center")
        return Style("0.00", "center") if self.plan.makespan >= _LONG else _FIGURE

    def moment(self, time: float) -> Any:
        if not math.isfinite(time):
            return None
        return (date_of(self.shop, time) or number(time)) if self.has_dates else time

    def length(self, time: float | None) -> Any:
        if time is None or not self.unit:
            return time
        seconds = round(time * self.unit, 3)
        return timedelta(seconds=seconds) if seconds < _LONGEST_SECONDS else number(time)

    def summary(self, result: Result | None) -> Tab:
        plan, shop, tab = self.plan, self.shop, Tab("Summary", self.shop.name, is_list=False)
        weighted = ", weighted" * bool((shop.weights != 1).any())
        now = plan.past.now if isinstance(plan, WholePlan) else math.inf
        notes = result.caveats() if result else []
        if isinstance(plan, WholePlan):
            notes += [*plan.past.missed(), *plan.past.corrections()]
        facts = [
            ("begins", self.moment(0.0) if self.has_dates else None, self.as_date),
            ("replanned at", self.moment(now), self.as_date),
            ("finishes", self.moment(plan.makespan) if self.has_dates else None, self.as_date),
            ("orders", shop.num_jobs, _FIGURE),
            ("late orders", plan.late_jobs, _FIGURE),
            ("makespan", self.length(plan.makespan), self.as_length),
            (f"total tardiness{weighted}", self.length(plan.tardiness), self.as_length),
            ("total setup time", self.length(plan.setup_time), self.as_length),
            *self._objectives(result),
            ("lengths of time", "hours:minutes" if self.unit else None, _TEXT),
            ("other times", shop.time_unit if not self.has_dates else None, _TEXT),
            ("quality", result and verdict(result), _TEXT),
            *(("note", note, _TEXT) for note in notes),
        ]  # fmt: skip
        tab.add(["shop", shop.name], (HEADING,) * 2)
        for name, value, style in facts:
            if value is not None:
                tab.add([name, value], (_TEXT, style._replace(align="left")))
        tab.add([], ())
        tab.add(["stage", "share of open time that is busy"], (HEADING,) * 2)
        for stage, load in enumerate(self.waiting.loads):
            name = f"{shop.stages[stage]} ({counted(shop.machines[stage], 'machine')})"
            bold = stage == self.waiting.bottleneck
            tab.add([name, load.share], (Style(bold=bold), Style("0%", bold=bold)))
        if "buffers" in shop.rules:
            tab.add([], ())
            tab.add(["stage", "share of open time that is held by finished jobs"], (HEADING,) * 2)
            for stage_name, load in zip(shop.stages, self.waiting.loads, strict=True):
                tab.add([stage_name, load.blocked_share], (_TEXT, Style("0%")))
        tab.add([], ())
        tab.add(["changes", "only the last sheet, Schedule, is read again"], (HEADING,) * 2)
        for advice in (
            ["to try a change", "move its rows or edit machines, then run flowfront check"],
            ["to plan anew", "correct its starts and ends, then run flowfront replan"],
        ):
            tab.add(advice, (_TEXT, _TEXT))
        return tab

    def _objectives(self, result: Result | None) -> Iterator[tuple[str, Any, Style]]:
        """The ready-made ones that a summary does not have anyway."""
        for name, kind in shown_objectives(result) if result else ():
            if name not in _IN_SUMMARY and kind != "own":
                value = MEASURES[measure_named(name)](self.plan)
                yield (
                    (name, self.length(value), self.as_length)
                    if kind == "length"
                    else (name, value, self.plain)
                )

    def orders(self) -> Tab:
        plan, shop, jobs = self.plan, self.shop, range(self.shop.num_jobs)
        late, lateness = self.is_late, plan.lateness
        begins = (plan.operations[route[0]].setup_start for route in plan.routes)
        ruled: list[Column] = [
            (name, self.as_day, [*map(self.moment, deadlines_of(shop))]) if name == "deadline"
            else (name, _TEXT, values)
            for name, values in rule_columns(shop).items()
        ]  # fmt: skip
        behind = [lateness[j] if late[j] else None for j in jobs]
        early = [None if late[j] or self.due[j] is None else max(-lateness[j], 0.0) for j in jobs]
        columns: list[Column] = [
            ("job", _TEXT, shop.jobs),
            ("promised", self.as_day, self.due),
            ("planned", self.as_day, [self.moment(end) for end in plan.completion]),
            ("status", _TEXT, [self._status(job) for job in jobs]),
            ("late by", self.as_length, [self.length(by) for by in behind]),
            ("early by", self.as_length, [self.length(by) for by in early]),
            ("begins", self.as_day, [self.moment(begin) for begin in begins]),
            *ruled,
            ("weight", _FIGURE, shop.weights.tolist() if (shop.weights != 1).any() else []),
            ("why late", _TEXT, [self.waiting.why_late(j) if late[j] else None for j in jobs]),
        ]  # fmt: skip
        columns = _filled(self._with_details(columns, jobs, place=-1))
        tab = Tab("Orders", f"{shop.name}: orders", frozen=1)
        return _listed(tab, columns, jobs, {job for job in jobs if late[job]})

    def machines(self) -> list[Tab]:
        shop, operations = self.shop, self.plan.operations
        downs = self.plan.past.breakdowns if isinstance(self.plan, WholePlan) else ()
        lines: dict[Place, list[int]] = {}
        for index, op in enumerate(operations):
            lines.setdefault((op.stage, op.machine), []).append(index)
        columns = self._operations()
        for index, (place, begin, end) in enumerate(downs, len(operations)):
            own = lines.setdefault(place, [])
            ahead = sum(i >= len(operations) or operations[i].start < begin for i in own)
            own.insert(ahead, index)
            down = {"start": self.moment(begin), "end": self.moment(end), "status": DOWN}
            columns = [(name, style, [*values, down.get(name)]) for name, style, values in columns]
        late = {index for index, op in enumerate(operations) if self.is_late[op.job]}
        names = [machine_name(shop, place) for place in sorted(lines)]
        queues = [lines[place] for place in sorted(lines)]
        return self._lists("machine", names, queues, columns, late)

    def crews(self, taken: list[str]) -> list[Tab]:
        """`taken` are the titles of the machines' sheets."""
        shop, plan, crews = self.shop, self.plan, self.waiting.crews
        tasks = [task for own in crews.values() for task in own]
        served = [[plan.operations[i] for i in task.places] for task in tasks]
        steps = [[shop.steps.number(plan.steps[i]) for i in task.places] for task in tasks]
        late = {i for i, own in enumerate(served) if any(self.is_late[op.job] for op in own)}
        columns: list[Column] = [
            ("from", self.as_day, [self.moment(task.since) for task in tasks]),
            ("until", self.as_day, [self.moment(task.until) for task in tasks]),
            ("unit", _FIGURE, [task.unit + 1 for task in tasks]),
            ("machine", _TEXT, [machine_name(shop, own[0][1:3]) for own in served]),
            ("job", _TEXT, [", ".join(shop.jobs[op.job] for op in own) for own in served]),
            ("step", _FIGURE, [", ".join(map(str, own)) if own[1:] else own[0] for own in steps]),
            ("for", _TEXT, [task.purpose for task in tasks]),
            *_filled([("late", _TEXT, ["late" if i in late else None for i in range(len(tasks))])]),
        ]  # fmt: skip
        edges = accumulate(map(len, crews.values()), initial=0)
        names = [f"Crew · {crew.name}" for crew in crews]
        return self._lists("crew", names, [*starmap(range, pairwise(edges))], columns, late, taken)

    def _lists(
        self, kind: str, names: list[str], queues: Sequence[Sequence[int]], columns: list[Column],
        late: Container[int], taken: Sequence[str] = (),
    ) -> list[Tab]:  # fmt: skip
        """A dispatch list for each name, with the rows of its queue."""
        shop, titles = self.shop, titled(names, (*_OURS, *taken))
        if len(names) <= _MOST_TABS:
            return [
                _listed(Tab(title, f"{shop.name}: {name}", frozen=2), columns, queue, late)
                for title, name, queue in zip(titles, names, queues, strict=True)
            ]
        tab, rows = Tab(f"{kind.title()}s", f"{shop.name}: {kind}s", frozen=3), list[int]()
        owners = [""] * len(columns[0][2])
        for name, queue in zip(names, queues, strict=True):
            tab.breaks += [len(rows) + 1] * bool(rows and queue)
            rows += queue
            for index in queue:
                owners[index] = name
        return [_listed(tab, [(kind, _TEXT, owners), *columns], rows, late)]

    def schedule(self, rows: Rows) -> Tab:
        header, *body = rows
        times = {"setup start", "start", "end", "due", "was to start", "replanned at"}
        times |= {"deadline"} if deadlines_of(self.shop) else set()
        times |= {"leave"} if "buffers" in self.shop.rules else set()
        lateness = next(i for i, name in enumerate(header) if name.startswith("lateness"))
        styles = [self.as_date if name in times else _TEXT for name in header]
        is_coarse = self.has_dates and self.shop.time_unit in ("seconds", "minutes")
        styles = [
            _FIGURE if n == "step" and not self.shop.is_flow_shop else s
            for n, s in zip(header, styles, strict=True)
        ]
        styles[lateness] = Style("0", "center") if is_coarse else self.plain
        cells = zip(*body, strict=True)
        columns: list[Column] = list(zip(map(str, header), styles, cells, strict=True))
        for i, (name, style, values) in enumerate(columns):
            if self.has_dates and name in times:  # a time beyond all calendars is no date
                texts = [number(value) if isinstance(value, float) else value for value in values]
                columns[i] = (name, style, texts)
        late = {i for i, row in enumerate(body) if (row[lateness] or 0) > 0}
        tab = Tab("Schedule", f"{self.shop.name}: all operations", frozen=3)
        return _listed(tab, columns, range(len(body)), late)

    def _operations(self) -> list[Column]:
        plan, shop, ops = self.plan, self.shop, self.plan.operations
        following: list[str | None] = [None] * len(ops)
        names = {place: machine_name(shop, place) for place in {op[1:3] for op in ops}}
        for route in plan.routes:
            for index, after in pairwise(route):
                following[index] = names[ops[after][1:3]]
        has_setups, numbered = plan.setup_time > 0, () if shop.is_flow_shop else plan.steps
        changes = plan.changes() if isinstance(plan, WholePlan) else ()
        # Only under their rules, since a planner's own column would have to give way to them.
        batches, leaves = list[Column](), list[Column]()
        if any(plan.joins):
            mates = [self.waiting.batch_in_words(index) or None for index in range(len(ops))]
            batches.append(("in a batch with", _TEXT, mates))
        if "buffers" in shop.rules:
            leaves.append(("leave", self.as_day, [*map(self.moment, plan.leaves)]))

        def once_a_batch(times: Iterable[float]) -> list[Any]:
            return [
                None if joins else self.length(t)
                for t, joins in zip(times, plan.joins, strict=False)
            ]

        columns: list[Column] = [
            ("no.", _FIGURE, [op.position + 1 for op in ops]),
            ("job", _TEXT, [shop.jobs[op.job] for op in ops]),
            *[("step", _FIGURE, list(map(shop.steps.number, numbered)))] * bool(numbered),
            *batches,
            ("status", _TEXT, [change.status for change in changes]),
            ("held back", self.as_length, [self.length(held or None) for held in plan.held]),
            ("setup start", self.as_day, [self.moment(op.setup_start) for op in ops if has_setups]),
            ("start", self.as_day, [self.moment(op.start) for op in ops]),
            ("end", self.as_day, [self.moment(op.end) for op in ops]),
            *leaves,
            ("setup", self.as_length, once_a_batch(op.setup_time for op in ops if has_setups)),
            ("run", self.as_length, once_a_batch(p.run for p in self.waiting.passages)),
            ("goes to", _TEXT, following),
            ("promised", self.as_day, [self.due[op.job] for op in ops]),
            ("late", _TEXT, ["late" if self.is_late[op.job] else None for op in ops]),
        ]  # fmt: skip
        columns = self._with_details(columns, [op.job for op in ops], place=len(columns))
        by_step = ("family", _TEXT, [family_of(shop, step) for step in plan.steps])
        return _filled([by_step if column[0] == "family" else column for column in columns])

    def _status(self, job: int) -> str | None:
        return "late" if self.is_late[job] else None if self.due[job] is None else "on time"

    def _with_details(self, ours: list[Column], jobs: Sequence[int], place: int) -> list[Column]:
        taken = {name for name, *_ in ours}
        carried: list[Column] = [
            (DETAIL_PREFIX * (name.lower() in taken) + name, _TEXT, [values[j] for j in jobs])
            for name, values in carried_columns(self.shop).items()
        ]
        return [*ours[:place], *carried, *ours[place:]]


def _filled(columns: list[Column]) -> list[Column]:
    return [column for column in columns if any(value is not None for value in column[2])]


def _listed(tab: Tab, columns: Sequence[Column], rows: Sequence[int], late: Container[int]) -> Tab:
    names, styles, values = zip(*columns, strict=True)
    marked = tuple(style._replace(fill=_LATE) for style in styles)
    tab.add(names, tuple(HEADING._replace(align=style.align) for style in styles))
    for row in rows:
        tab.add([column[row] for column in values], marked if row in late else styles)
    return tab
