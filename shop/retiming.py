"""Timing a plan again with one obstacle removed, and its sequences as they are.

The evaluator's own network does the timing. Unlike `Precedence`, this takes a replanned schedule
whole, with the work that has started, and work that a maximum wait puts off moves with the rest.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from flowfront.shop.calendar import Calendar
from flowfront.shop.network import END, SETUP_START, START, ZERO, Arc, Deadlock, Node, at_events
from flowfront.shop.past import WholePlan
from flowfront.shop.plan_rows import LOST, Place
from flowfront.shop.precedence import PlanNetwork
from flowfront.shop.rules.rule import is_before
from flowfront.shop.schedule import Schedule

Edits = Mapping[Node, Mapping[str, Any]]
"""New values for some attributes of some nodes."""
NOW, REPLANNED, FACT, DELAY, GONE = "now", "replanned", "fact", "delay", "gone: "
"""The causes of arcs from fixed times, beside those that `Precedence` lists.

Nothing open begins before `NOW`, and for some work that is the only reason, which is `REPLANNED`.
A `FACT` is started work that ran as no rule explains. `GONE` is followed by the name of a job whose
work took the machine and is no step of the plan, as it was cancelled or lost.
"""
_SLACK = 0.25  # of its length. Work begun no later than this still followed what came before.


class Link(NamedTuple):
    """An operation or a batch on a critical chain."""

    node: Node
    arc: Arc  # what it waited for
    since: float  # when that let it go on
    begin: float  # of its work, as far as that was not done ahead
    until: float  # when it let the next link go on
    work: float  # open time from `begin`
    closed: float  # from `since`, without breakdowns
    earlier: "Link | None"


class Retiming(PlanNetwork):
    """Between calls, every node has the times of the plan."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(schedule)
        self.schedule = schedule
        self.past = schedule.past if isinstance(schedule, WholePlan) else None
        self.places = {node: place for place, own in self.batches.items() for node in own}
        self.started = {self.nodes[step] for step in self.past.by_step} if self.past else set()
        self._fixed: set[Node] = set()
        self._links: dict[tuple[Node, int], Link] = {}
        self._follow_plan()
        self._has_circles = any(a.source.rank > n.rank for n in self._ranked for a in n.into)
        self._bindings: dict[Node, Arc] = {}
        if self._has_circles:
            self._open_circles()
        self.completion = self._completion()

    def in_hindsight(self) -> "Retiming":
        """The same graph, whose edits also change the work that has started."""
        twin = copy.copy(self)
        twin.started = set()
        return twin

    def faster(self, places: Iterable[Place]) -> Edits:
        """Setups and work that have not started take half the time on those machines."""
        nodes, edits = self._open(places), dict[Node, dict[str, Any]]()
        for node in nodes:
            edits[node] = {"setup": node.setup / 2, "work": node.work / 2}
        is_lots = any(distance.share < 1 for distance in self.primitives.distances)
        for node in self.places if is_lots else ():
            edits.setdefault(node, {})["into"] = [
                arc._replace(
                    done=arc.done / (1 + (arc.source in nodes)),
                    ahead=arc.ahead / (1 + (node in nodes)),
                )
                for arc in node.into
            ]
        return edits

    def never_closed(self, places: Sequence[Place]) -> Edits:
        """Those machines have no shifts and no closed periods, but still break down."""
        calendars = {place: Calendar.of(closed=self.downs(place)) for place in places}
        pausing = (node for node in self._open(places) if node.calendar.pauses)
        return {node: {"calendar": calendars[self.places[node]]} for node in pausing}

    def pausing(self, stage: int) -> Edits:
        nodes = self._open(place for place in self.batches if place[0] == stage)
        return {node: {"is_unbroken": False} for node in nodes}

    def without_travel(self) -> Edits:
        lags = {d.after: d.least for d in self.primitives.distances if d.travels}
        return {
            node: {"into": [
                arc._replace(least=min(arc.least, lags[arc.step]))
                if arc.cause == "routes" and arc.step in lags else arc
                for arc in node.into
            ]}
            for node in self._open(self.batches)
        }  # fmt: skip

    def without(self, *causes: str, in_past: bool = False) -> dict[Node, dict[str, Any]]:
        """No arcs of those causes. Only `in_past` does that change what has started."""
        causes += (NOW,) * in_past
        return {
            node: {"into": kept}
            for node in self._ranked
            if (in_past or node not in self.started)
            and len(kept := [arc for arc in node.into if arc.cause not in causes]) < len(node.into)
        }

    def unbroken_by(self, place: Place) -> Edits:
        """That machine had never broken down, and so had lost no work."""
        started = (d for d in self.past.started if d.step is None) if self.past else ()
        lost = {GONE + d.row.job for d in started if d.status == LOST and d.row.place == place}
        edits = self.without(*lost, in_past=True)
        for node in set(self.batches.get(place, ())) - self._fixed:
            edits.setdefault(node, {})["calendar"] = self.intact[place]
        return edits

    def downs(self, place: Place) -> list[tuple[float, float]]:
        breakdowns = self.past.breakdowns if self.past else ()
        return [(down.begin, down.end) for down in breakdowns if down.place == place]

    @cached_property
    def intact(self) -> dict[Place, Calendar]:
        """Each machine's calendar without its breakdowns."""
        shop, found = self.shop, {}
        for stage, stations in enumerate(shop.stations):
            for k, (station, own) in enumerate(zip(stations, shop.machines_at(stage), strict=True)):
                closed: Any = {*own.closed} - {*self.downs((stage, k))}
                found[stage, k] = Calendar.of(station.calendar.week, (*shop.closed, *closed))
        return found

    def gains(self, edits: Edits) -> list[float]:
        """`[job]`: how much sooner it is complete. Nothing, if the turns can no longer be kept."""
        saved = {node: {key: getattr(node, key) for key in own} for node, own in edits.items()}
        times, completion = [node.times for node in self._ranked], self.completion
        for node, own in edits.items():
            vars(node).update(own)
        with suppress(Deadlock):
            self._retime(edits)
            completion = self._completion()
        for node, own in saved.items():
            vars(node).update(own)
        for node, old in zip(self._ranked, times, strict=True):
            node.times = old
        return [old - new for old, new in zip(self.completion, completion, strict=True)]

    def alone(self, route: Iterable[int]) -> float:
        """When a job's steps would end on their machines if nothing else were in the way."""
        twins: dict[Node, Node] = {ZERO: ZERO}
        for step in route:
            node = self.nodes[step]
            work = node.work * self.own_share(step)
            twin = Node([step], self.intact[self.places[node]], (node.setup, work))
            twin.into = [
                arc._replace(source=twins[arc.source])
                for arc in node.into
                if arc.cause in ("release", "routes", "any_order")
                and arc.step in (-1, step)
                and arc.source in twins
            ]
            twin.is_unbroken = node.is_unbroken
            twin.times, twins[node] = self._timed(twin), twin
        return max(twin.times[END] for twin in twins.values())

    def own_share(self, step: int) -> float:
        """Of its batch's processing, what it would need alone."""
        if len(steps := list((node := self.nodes[step]).steps)) == 1:
            return 1.0
        stage, k = self.places[node]
        times = self.shop.stations[stage][k].processing[self.shop.steps.slot[steps]]
        return float(times[steps.index(step)] / times.max()) if times.max() > 0 else 1.0

    def chain(self, step: int) -> Iterator[Link]:
        """The waits that decide when a step ends, from its own back to a fixed time."""
        key: tuple[Node, int] = self.nodes[step], END
        path: dict[tuple[Node, int], Arc] = {}
        while key[0].steps and key not in self._links and key not in path:
            path[key] = arc = self._binding(*key)
            while arc.source.steps and arc.source not in self.places:  # a job leaves its machine
                arc = self._binding(arc.source, END)
                path[key] = arc if arc.cause != "routes" else arc._replace(cause=path[key].cause)
            key = arc.source, arc.since
        link = self._links.get(key)
        for (node, event), arc in reversed(path.items()):
            until, is_set_up = node.times[event], self.shop.anticipatory and arc.event >= START
            begin = min(node.times[START if is_set_up else SETUP_START], until)
            span = min(arc.bound(), begin), begin, until
            link = self._links[node, event] = Link(node, arc, *span, *self.spent(node, *span), link)
        while link:
            yield link
            link = link.earlier

    def spent(self, node: Node, since: float, begin: float, until: float) -> tuple[float, float]:
        """A link's `work` and `closed`."""
        worked, intact = node.calendar.worked, self.intact[self.places[node]].worked
        work = min(worked(until) - worked(begin), node.setup + node.work)
        return max(work, 0.0), max(until - since - intact(until) + intact(since), 0.0)

    def slack(self, node: Node, is_meant: Callable[[Arc], bool]) -> float:
        """How much sooner it would have started without those arcs, all else being as it is."""
        arcs, node.into = node.into, [arc for arc in node.into if not is_meant(arc)]
        start, node.into = self._timed(node)[START], arcs
        return node.times[START] - start

    def _link(self, node: Node, arc: Arc) -> None:
        if node.steps:
            super()._link(node, arc)

    def _open(self, places: Iterable[Place]) -> set[Node]:
        nodes = {node for place in places for node in self.batches.get(place, ())}
        return nodes - self.started - self._fixed

    def _completion(self) -> list[float]:
        ends = [self.nodes[step].times[END] for step in range(len(self.nodes))]
        first = self.shop.steps.first
        return [max(ends[first[job] : first[job + 1]]) for job in range(self.shop.num_jobs)]

    def _retime(self, edited: Iterable[Node]) -> None:
        if self._has_circles:
            for node in self._ranked:
                node.times = [-math.inf] * len(node.times)
            self._raise(self._ranked)
            return
        stale = set(edited)
        for node in self._ranked:
            if node in stale and (times := self._timed(node)) != node.times:
                node.times = times
                stale.update(node.onwards)

    def _follow_plan(self) -> None:
        """Add and bend arcs until they give the plan's times, which may be facts of the past."""
        past, schedule = self.past, self.schedule
        for node in self.places:
            node.times = node.draft
        if past:
            self._add_past()
        for node in self._leavings.values():
            node.times = self._timed(node)
        for node in self.places:
            if node in self.started:
                node.into = [arc for arc in node.into if arc.event is not END]
            if past or schedule.waits or self.primitives.is_coupled:
                self._keep_times(node)
            if past and node not in self.started:
                node.into.append(Arc(ZERO, END, SETUP_START, past.now, cause=NOW))

    def _add_past(self) -> None:
        plan = self.schedule
        assert isinstance(plan, WholePlan)
        rows = zip(plan.operations, plan.steps, plan.processing_times, plan.joins, strict=True)
        new = set(plan.new_jobs)
        for op, step, work, joins in rows:
            node = self.nodes[step]
            if not joins:
                node.setup, node.work = op.setup_time, work
                times = at_events(node.calendar, node.setup, (op.setup_start, op.start, op.end))
                node.times = node.draft = node.draft[:2] + times[2:]
            if self.shop.jobs[op.job] in new:
                node.into.append(Arc(ZERO, END, START, plan.past.now, cause="release", step=step))
        for done in (done for done in plan.past.started if done.step is None):
            line = self.batches.get(done.row.place, ())
            if then := next((n for n in line if not is_before(n.draft[1], done.end)), None):
                then.into.append(Arc(ZERO, END, SETUP_START, done.end, cause=GONE + done.row.job))

    def _keep_times(self, node: Node) -> None:
        draft, times = node.draft, self._timed(node)
        if is_before(draft[START], times[START]):  # it did not wait as long as a rule asks
            node.into = [
                arc._replace(least=arc.least - max(arc.bound() - draft[arc.event], 0.0))
                for arc in node.into
            ]
            times = self._timed(node)
        if is_before(times[START], draft[START]) or is_before(times[1], draft[1]):
            gap, arc = draft[START] - times[START], self._tight(node)[0]
            if node in self.started and arc.source.steps and gap <= _SLACK * node.work:
                node.into.append(arc._replace(least=arc.least + draft[arc.event] - arc.bound()))
            self._put_off(node)
            times = self._timed(node)
        if is_before(times[END], draft[END]) or is_before(draft[END], times[END]):
            self._fixed.add(node)  # such as overtime, or work from before the shop's start
            start, end = max(draft[START], 0.0), max(draft[END], 0.0)
            node.calendar, node.is_unbroken = Calendar.of(), False
            node.setup, node.work = 0.0, end - start
            node.into = [Arc(ZERO, END, SETUP_START, start, cause=FACT)]

    def _put_off(self, node: Node) -> None:
        cause = FACT if node in self.started else REPLANNED if self.past else DELAY
        if any(self._held[step] for step in node.steps):
            cause = DELAY
        for event in (SETUP_START, START) if self.shop.anticipatory else (SETUP_START,):
            if is_before(self._timed(node)[event], node.draft[event]):
                node.into.append(Arc(ZERO, END, event, node.draft[event], cause=cause))

    @cached_property
    def _held(self) -> dict[int, float]:
        return dict(zip(self.schedule.steps, self.schedule.held, strict=True))

    def _open_circles(self) -> None:
        """Steps that wait for each other explain each other's times, so find what began that."""
        with suppress(Deadlock):
            self._retime(())
            for node in (node for node in self._ranked if node in self.places):
                if is_before(node.times[START], node.draft[START]):
                    self._put_off(node)
                    self._raise([node])
        for node in self.places:
            node.times = node.draft
        for node in self._leavings.values():
            node.times = self._timed(node)
        onwards = defaultdict[Node, list[tuple[Node, Arc]]](list)
        for node in self._ranked:
            for arc in self._tight(node):
                onwards[arc.source if arc.source.steps else ZERO].append((node, arc))
        for root in (ZERO, *self._ranked):
            if root.steps and root not in self._bindings:  # a pause has raised its circle
                outer = [a for a in root.into if a.source in self._bindings or not a.source.steps]
                self._bindings[root] = self._tight(root, outer)[0]
            reached = [root]
            for source in reached:
                for node, arc in onwards.pop(source, ()):
                    if node not in self._bindings:
                        self._bindings[node] = arc
                        reached.append(node)

    def _binding(self, node: Node, event: int) -> Arc:
        """The arc that decides when the event is."""
        if self.shop.anticipatory and event < START and not self.sets_up_late(node):
            return max((a for a in node.into if a.event is SETUP_START), key=Arc.bound)
        return self._bindings.get(node) or self._tight(node)[0]

    def _tight(self, node: Node, among: Sequence[Arc] = ()) -> list[Arc]:
        """The arcs that ask for its latest start, with the one that lets go last in front.

        Arcs that let go while the machine is closed all ask for its opening. Only the nearest to
        the job then count: a setter who is busy elsewhere that evening has held up nothing.
        """
        calendar, asked = node.calendar, []
        for arc in among or node.into:
            time = start = arc.bound()
            if arc.event is SETUP_START:
                start = calendar.after(time, node.setup) if self.shop.anticipatory else time
            elif arc.event is END or arc.ahead:
                start = calendar.ending(time, arc.ahead or node.work)
            if arc.event is not SETUP_START and not self.shop.anticipatory:
                start = calendar.before(start, node.setup)
            asked.append((start, time, arc))
        latest = max(start for start, _, _ in asked)
        tight = [own for own in asked if not is_before(own[0], latest)]
        if calendar.pauses:
            opening = calendar.opening(latest)
            ties = [own for own in asked if not is_before(calendar.opening(own[0]), opening)]
            if len(ties) > len(tight) or is_before(latest, opening):
                nearest = min(_remoteness(arc) for _, _, arc in ties)
                tight = [own for own in ties if _remoteness(own[2]) == nearest]
        tight.sort(key=lambda own: (is_crew(own[2]), -own[1], own[2].source is ZERO))
        return [arc for _, _, arc in tight]


def is_crew(arc: Arc) -> bool:
    return arc.cause.startswith("crews: ")


def _remoteness(arc: Arc) -> int:
    return 2 if is_crew(arc) else arc.cause == "machine"
