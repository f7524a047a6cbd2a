"""The earliest times of a schedule whose steps can hold each other up both ways.

Given the machines' sequences and the turns on each resource, every primitive says that one event is
no sooner than another. Raising events until all of that holds gives the earliest schedule. If that
never ends, the steps wait for each other.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from heapq import heapify, heappop, heappush, heapreplace
from itertools import product
from typing import NamedTuple

import numpy as np

from flowfront.shop.calendar import ALWAYS, Calendar, Span
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Distance, Entry, Event, Resource
from flowfront.shop.rules.rule import grouped, is_before, overloads
from flowfront.shop.timeline import Timeline

QUEUE, SETUP_START, SET_UP, START, END = Event
Draft = tuple[float, float, float]
"""Roughly when a step's setup starts, and its processing starts and ends."""
Queues = Mapping[tuple[int, int], Sequence[int]]
"""By stage and machine: its steps in order."""

_MOST_RAISES = 300  # of one node. A chain of waits may have to try each shift of several weeks.
_SETUP_SPANS = {(SETUP_START, SET_UP), (SETUP_START, END)}
_CLOCK = Calendar.of(ALWAYS)


class Deadlock(ValueError):
    """The sequences wait for each other. The argument has the steps that could not begin."""


class Node:
    """A batch, a lone step, a job's leaving of a machine, or a span that is a fact."""

    def __init__(
        self, steps: Sequence[int], calendar: Calendar = _CLOCK, lengths: Span = (0.0, 0.0)
    ) -> None:
        self.steps, self.calendar, (self.setup, self.work) = steps, calendar, lengths
        self.times = [-math.inf] * len(Event)
        self.draft = self.times
        self.is_unbroken, self.rank, self.held = False, 0, 0.0
        self.spans: set[tuple[Event, Event]] = set()  # in which it holds some resource
        self.into: list[Arc] = []
        self.onwards: list[Node] = []

    @property
    def holds_throughout(self) -> bool:
        """Whether each resource that its setup holds is held for its processing too."""
        return self.spans & _SETUP_SPANS == {(SETUP_START, END)}

    @classmethod
    def fact(cls, since: float, until: float) -> "Node":
        node = cls(())
        node.times = node.draft = [since] * END + [until]
        return node


ZERO = Node.fact(0.0, 0.0)


class Arc(NamedTuple):
    """An event of a node is no sooner than `least` after one of the `source`."""

    source: Node
    since: Event
    event: Event
    least: float = 0.0
    done: float = 0.0  # the source's work, from that event on, that must be done first
    ahead: float = 0.0  # the node's own work from its event on, that may come sooner
    cause: str = ""  # "machine", "release", a distance's rule or a resource's name
    step: int = -1  # the one of a batch's steps that waits, if not all do

    def bound(self) -> float:
        """The time that it asks for, given its source's."""
        source, since, _, least, done, _, _, _ = self
        time = source.times[since]
        return (source.calendar.after(time, done) if done else time) + least


class Hold(NamedTuple):
    first: Node
    since: Event
    last: Node
    until: Event
    resource: str

    def span(self, is_draft: bool = False) -> Span:
        first, last = (n.draft if is_draft else n.times for n in (self.first, self.last))
        return first[self.since], last[self.until]

    def before(self, other: "Hold") -> tuple[Node, Arc]:
        return other.first, Arc(self.last, self.until, other.since, cause=self.resource)


class Network:
    """`drafts` show the batches. Their times may also decide the turns on resources."""

    def __init__(self, shop: Instance, queues: Queues, drafts: Mapping[int, Draft]) -> None:
        self.shop, self.primitives, self._drafts = shop, shop.primitives, drafts
        self.machines = {s: shop.first_machines[t] + k for (t, k), q in queues.items() for s in q}
        self.batches = {place: list(self._batched(place, queues[place])) for place in queues}
        self.nodes = {s: node for own in self.batches.values() for node in own for s in node.steps}
        self._left = {
            e.distance.after: e.left for e in self.primitives.entries if e.left is not None
        }
        self._leavings = {step: Node([step]) for step in self.primitives.queued - self._left.keys()}
        """By the step that the job goes on to."""
        self._ranked = self._in_rank()
        for step, earliest in enumerate(self.primitives.earliest.tolist()):
            release = Arc(ZERO, END, self.primitives.begin, earliest, cause="release", step=step)
            self._link(self.nodes[step], release)
        self._add_machines()
        self._add_distances()
        self._holds = [(own, list(self._holds_of(own))) for own in self.primitives.all_resources]

    def settle(self, takes_turns: bool, keeps_drafts: bool = False) -> None:
        """If it `takes_turns` from the drafts, it ends no step later than a valid draft does."""
        for resource, holds in self._holds:
            if takes_turns or not resource.size:
                self._take_turns(resource, holds)
        for node in self.nodes.values() if keeps_drafts else ():
            for event in (SETUP_START, START):
                self._link(node, Arc(ZERO, END, event, node.draft[event]))
        self._raise(self._ranked)
        self._relieve()

    def hold_back(self, begins: Mapping[int, float], waits: Mapping[int, float]) -> None:
        begin = self.primitives.begin
        for step in sorted({*begins, *waits}, key=lambda step: self.nodes[step].rank):
            node, wait = self.nodes[step], waits.get(step, 0.0)
            time = begins.get(step, node.times[begin] + wait - node.held)
            if not at_most(time, node.times[begin]):
                node.held += time - node.times[begin]
                self._link(node, Arc(ZERO, END, begin, time))
                self._raise([node])
        if begins or waits:
            self._relieve()

    def leaves(self) -> dict[int, float]:
        """By step: when its job leaves the machine."""
        leaves = {step: node.times[END] for step, node in self.nodes.items()}
        for resource, holds in (pair for pair in self._holds if pair[0].since is QUEUE):
            waits, steps = [(hold.span()[0], *hold.span()) for hold in holds], {}
            for i, own in enumerate(hold.first.steps for hold in holds):
                if own and self.shop.steps.number(own[0]) > 1:  # else it comes from the past
                    steps[i], waits[i] = own[0] - 1, (leaves[own[0] - 1], *waits[i][1:])
            turns = np.argsort([latest for _, latest, _ in waits]).tolist()
            times = earliest_leaves(waits, resource.size, turns)
            leaves |= {step: times[i] for i, step in steps.items()}
        return leaves

    def arrival(self, step: int) -> float:
        """When its job was there."""
        entries = (e for e in self.primitives.entries if e.distance.after == step)
        times = [e.passed + self._least(e.distance, e.machine) for e in entries]
        for distance in self.primitives.into[step]:
            node = self.nodes[distance.before]
            passed = node.calendar.after(node.times[START], distance.share * node.work)
            times.append(passed + self._least(distance, self.machines[distance.before]))
        return max([self.primitives.earliest.item(step), *times])

    def sets_up_late(self, node: Node) -> bool:
        """An anticipatory setup waits for its processing, if both hold the same resources."""
        return self.shop.anticipatory and node.holds_throughout

    def _batched(self, place: tuple[int, int], queue: Sequence[int]) -> Iterator[Node]:
        shop, drafts, batching = self.shop, self._drafts, self.primitives.batching
        can_share = batching and place[0] in batching.capacities
        batches = grouped(queue, lambda s: drafts[s][1:] if can_share and s in drafts else None)
        timeline = Timeline(station := shop.stations[place[0]][place[1]], shop.anticipatory)
        for batch in batches:
            node = Node(batch, station.calendar, timeline.run(shop.steps.slot[batch].tolist()))
            node.is_unbroken = place[0] in self.primitives.unbroken
            if batch[0] in drafts:
                node.draft = at_events(station.calendar, node.setup, drafts[batch[0]])
            yield node

    def _in_rank(self) -> list[Node]:
        """By time, but steps that a greatest distance ties are in a row, to be timed once."""
        primitives, keys = self.primitives, dict[int, tuple[float, int, int]]()
        for turn, step in enumerate(primitives.in_order):
            tied = (keys[d.before] for d in primitives.into[step] if d.most < math.inf)
            time, first, _ = next(tied, (self.nodes[step].draft[START], turn, 0))
            keys[step] = time, first, turn
        ranked: dict[Node, None] = {}
        for step in sorted(keys, key=keys.__getitem__):
            ranked[self.nodes[step]] = None
            ranked |= {self._leavings[s]: None for s in (step + 1, step) if s in self._leavings}
        for rank, node in enumerate(ranked):
            node.rank = rank
        return list(ranked)

    def _link(self, node: Node, arc: Arc) -> None:
        node.into.append(arc)
        if arc.source.steps:
            arc.source.onwards.append(node)

    def _add_machines(self) -> None:
        """A machine is free once each job of its last batch has left."""
        of_step, of_machine = {}, defaultdict(list)
        route, machine = partial(Arc, cause="routes"), partial(Arc, cause="machine")
        entries = {entry.distance.after: entry for entry in self.primitives.entries}
        for step, leaving in self._leavings.items():
            self._link(self.nodes[step], route(leaving, END, self.primitives.begin, step=step))
            leaving.draft = [self.nodes[step].draft[self.primitives.begin]] * len(Event)
            if entry := entries.get(step):
                self._link(leaving, route(ZERO, END, START, entry.end))
                of_machine[entry.machine].append(leaving)
            else:
                self._link(leaving, route(self.nodes[step - 1], END, START))
                of_step[step - 1] = leaving
        for (stage, k), nodes in self.batches.items():
            last, leavings = ZERO, of_machine[self.shop.first_machines[stage] + k]
            ready = self.shop.stations[stage][k].ready
            self._link(nodes[0], machine(ZERO, END, SETUP_START, ready))
            for node in nodes:
                self._link(node, machine(last, END, SETUP_START))
                for leaving in leavings:
                    self._link(node, machine(leaving, END, SETUP_START))
                    leaving.draft = [min(leaving.draft[END], node.draft[SETUP_START])] * len(Event)
                last, leavings = node, [of_step[step] for step in node.steps if step in of_step]

    def _least(self, distance: Distance, source: int) -> float:
        return self.primitives.least_between(distance, source, self.machines[distance.after])

    def _add_distances(self) -> None:
        begin = self.primitives.begin
        for distance in self.primitives.distances:
            before, after = self.nodes[distance.before], self.nodes[distance.after]
            least = self._least(distance, self.machines[distance.before])
            for arc in arcs_of(distance, least, before, after, begin):
                self._link(after, arc)
            if distance.most < math.inf:
                limit = Arc(
                    after, begin, END, -distance.most, 0.0, 0.0, "max_waits", distance.after
                )
                self._link(before, limit)
        for entry in self.primitives.entries:
            after = self.nodes[entry.distance.after]
            least = self._least(entry.distance, entry.machine)
            for arc in arcs_of_entry(entry, least, after, begin):
                self._link(after, arc)

    def _holds_of(self, resource: Resource) -> Iterator[Hold]:
        name, since, until = resource.name, resource.since, resource.until
        yield from (Hold(n := Node.fact(*span), START, n, END, name) for span in resource.busy)
        if since is QUEUE:
            for step in resource.steps:
                leaving = self._leavings.get(step) or Node.fact(self._left[step], math.inf)
                yield Hold(leaving, START, self.nodes[step], until, name)
            return
        for node in dict.fromkeys(self.nodes[step] for step in resource.steps):
            if node.setup or until is END:  # even with no work, it must not stand set up and idle
                node.spans.add((since, until))
            if (node.setup and since is SETUP_START) or (node.work and until is END):
                yield Hold(node, since, node, until, name)

    def _take_turns(self, resource: Resource, holds: list[Hold]) -> None:
        """Each hold follows the one that frees a unit first."""
        units: list[tuple[float, int]] = []
        spans = [hold.span(is_draft=True) for hold in holds]
        for i in sorted(range(len(holds)), key=spans.__getitem__):
            if resource.since is QUEUE and not (resource.size and is_before(*spans[i])):
                self._link(*holds[i].before(holds[i]))  # the job goes straight on
            elif len(units) < resource.size:
                heappush(units, (spans[i][1], i))
            else:
                _, last = heapreplace(units, (spans[i][1], i))
                if holds[i].first.steps:
                    self._link(*holds[last].before(holds[i]))

    def _relieve(self) -> None:
        """While a resource is overloaded, make the one wait there that has to wait least."""
        while clash := min(self._clashes(), key=lambda clash: clash[0], default=None):
            pairs = [
                (first, then)
                for first, then in product(clash[1], repeat=2)
                if then.first.steps and (first is not then or first.first is not first.last)
            ]
            pairs.sort(key=lambda pair: pair[0].span()[1] - pair[1].span()[0])
            if not any(self._try(*first.before(then)) for first, then in pairs):
                raise Deadlock([step for hold in clash[1] for step in hold.last.steps])

    def _clashes(self) -> Iterator[tuple[float, list[Hold]]]:
        for resource, holds in self._holds:
            for time, active in overloads([hold.span() for hold in holds], resource.size):
                if any(holds[i].first.steps for i in active):  # the past cannot be mended
                    yield time, [holds[i] for i in active]
                    break

    def _try(self, node: Node, arc: Arc) -> bool:
        times = [own.times for own in self._ranked]
        self._link(node, arc)
        with suppress(Deadlock):
            self._raise([node])
            return True
        node.into.pop()
        for own, old in zip(self._ranked, times, strict=True):
            own.times = old
        return False

    def _raise(self, nodes: Iterable[Node]) -> None:
        waiting, raises = {node.rank for node in nodes}, Counter[int]()
        heapify(heap := list(waiting))
        while heap:
            waiting.remove(rank := heappop(heap))
            node = self._ranked[rank]
            times = self._timed(node)
            if at_most(times[START], node.times[START]) and at_most(times[1], node.times[1]):
                continue
            node.times, raises[rank] = times, raises[rank] + 1
            if raises[rank] > _MOST_RAISES or times[END] == math.inf:
                often = (r for r, count in raises.items() if count > _MOST_RAISES / 2 or r == rank)
                raise Deadlock(sorted({step for r in often for step in self._ranked[r].steps}))
            for later in {own.rank for own in node.onwards} - waiting:
                waiting.add(later)
                heappush(heap, later)

    def _timed(self, node: Node) -> list[float]:
        return earliest_times(node, self.shop.anticipatory)


def arcs_of(
    distance: Distance, least: float, before: Node, after: Node, begin: Event
) -> Iterator[Arc]:
    """What the later node waits for. `least` includes any travel."""
    share, why = distance.share, (distance.rule, distance.after)
    if share < 1:
        yield Arc(before, START, begin, least, share * before.work, 0.0, *why)
        yield Arc(before, END, START, least, 0.0, (1 - share) * after.work, *why)
    else:
        yield Arc(before, END, begin, least, 0.0, 0.0, *why)


def arcs_of_entry(entry: Entry, least: float, after: Node, begin: Event) -> Iterator[Arc]:
    """The same for a distance from the past."""
    distance = entry.distance
    ahead, why = (1 - distance.share) * after.work, (distance.rule, distance.after)
    yield Arc(ZERO, END, begin, entry.passed + least, 0.0, 0.0, *why)
    yield Arc(ZERO, END, START, entry.end + least, 0.0, ahead, *why)


def at_events(calendar: Calendar, setup: float, draft: Draft) -> list[float]:
    """`[event]`: the times of a step that runs so, with a setup of that length."""
    since, start, end = draft
    return [since, since, min(calendar.after(since, setup), start), start, end]


def earliest_leaves(
    waits: Sequence[tuple[float, float, float]], size: int, turns: Sequence[int] = ()
) -> list[float]:
    """When jobs move into a buffer: as soon as there is room for the rest of their wait.

    Each has the soonest and the latest time to leave its machine, and when it goes on. They get
    the room in `turns`, or else by their soonest times.
    """
    spans = np.array([wait[1:] for wait in waits]).reshape(-1, 2)
    for i in (turns or sorted(range(len(waits)), key=waits.__getitem__)) if size else ():
        soonest, latest, _ = waits[i]
        others = spans[(spans[:, 0] < latest) & (spans[:, 1] > soonest)].clip(max=latest).tolist()
        full = (sorted(others[k][1] for k in active) for _, active in overloads(others, size - 1))
        spans[i, 0] = max([soonest, *(ends[-size] for ends in full)])
    return list(spans[:, 0].tolist())


def earliest_times(node: Node, anticipatory: bool) -> list[float]:
    """`[event]`, given the times of all that the node waits for."""
    calendar, setup, work = node.calendar, node.setup, node.work
    since = start = 0.0
    for arc in node.into:
        time, event, ahead = arc.bound(), arc.event, arc.ahead
        if event is SETUP_START:
            since = max(since, time)
        elif time > start:
            time = calendar.ending(time, work) if event is END else calendar.before(time, ahead)
            start = max(start, time)
    if anticipatory:
        start = max(start, calendar.after(since, setup))
    else:
        lead = calendar.before(start, setup) if work else calendar.ending(start, setup)
        since = max(since, lead)
        start = calendar.after(since, setup)
    start = calendar.opening(start) if work else start
    if node.is_unbroken and (later := calendar.unbroken(start, work)) > start:
        if (start := later) == math.inf:
            return [math.inf] * len(Event)
        since = since if anticipatory else calendar.before(start, setup)
    if anticipatory and node.holds_throughout:
        since = max(since, calendar.before(start, setup))
    since = min(calendar.opening(since), start)
    return [since, since, calendar.after(since, setup), start, calendar.after(start, work)]


def settled(shop: Instance, queues: Queues, drafts: Mapping[int, Draft]) -> Network:
    """With the drafts' turns if those can be kept, as they cannot be after an edit of a plan."""
    if len(drafts) == len(shop.steps):
        with suppress(Deadlock):
            (network := Network(shop, queues, drafts)).settle(takes_turns=True)
            return network
        with suppress(Deadlock):  # some circles of waits close only where a pause falls right
            (network := Network(shop, queues, drafts)).settle(takes_turns=True, keeps_drafts=True)
            return network
    (network := Network(shop, queues, drafts)).settle(takes_turns=False)
    return network
