"""The exact times behind those of a coupled shop's plan, which a spreadsheet has rounded."""

import math
from collections.abc import Mapping
from contextlib import suppress

from flowfront.shop.instance import Instance
from flowfront.shop.network import (
    END,
    SETUP_START,
    START,
    ZERO,
    Arc,
    Deadlock,
    Draft,
    Network,
    Node,
    Queues,
)
from flowfront.shop.primitives import Event

# Rounded times leave some turns on a crew or a buffer in doubt, and a wrong guess delays what
# follows by up to one tolerance. A few of those may add up.
_MOST_DRIFT = 3


class Unrounded(Network):
    """Any event can set a time, so the plan is timed again, but close to its `drafts`.

    What the drafts break by more than the `tolerance` is a fault of the plan. It is ignored here,
    so that it moves nothing else, and is left for the rules to name.
    """

    def __init__(
        self, shop: Instance, queues: Queues, drafts: Mapping[int, Draft], tolerance: float
    ) -> None:
        super().__init__(shop, queues, drafts)
        self._tolerance, self.drift = tolerance, _MOST_DRIFT * tolerance
        for resource, holds in self._holds:
            self._take_turns(resource, holds)
        for node in self._ranked:
            node.times = node.draft
        for node in self._ranked:
            self._keep_within(node, tolerance)
        for node in self._ranked:
            node.times = [-math.inf] * len(Event)
        with suppress(Deadlock):
            self._raise(self._ranked)
            for node in sorted({*self.nodes.values()}, key=lambda node: node.rank):
                for event in (SETUP_START, START)[: 1 + shop.anticipatory]:
                    if node.draft[event] > node.times[event] + tolerance:  # it has been put off
                        self._link(node, Arc(ZERO, END, event, node.draft[event]))
                        self._raise([node])

    def exact(self, step: int) -> Draft:
        """A time that is not near, or that belongs to a wrong length, stays as it is stated."""
        node = self.nodes[step]
        stated, meant = (
            [own[e] for e in (SETUP_START, START, END)] for own in (node.draft, node.times)
        )
        since, start, end = map(node.calendar.worked, stated)
        spare = min(start - since - node.setup, 0.0 if self.shop.anticipatory else math.inf)
        is_whole = max(abs(spare), abs(end - start - node.work)) <= self._tolerance
        near = self.drift if is_whole else self._tolerance
        since, start, end = (
            b if abs(a - b) <= near else a for a, b in zip(stated, meant, strict=True)
        )
        return since, start, end

    def _timed(self, node: Node) -> list[float]:
        times = super()._timed(node)
        if all(times[event] <= node.draft[event] + self.drift for event in (SETUP_START, START)):
            return times
        self._keep_within(node, self.drift)
        return super()._timed(node)

    def _keep_within(self, node: Node, slack: float) -> None:
        """Drop each arc that alone puts the node further behind its draft."""
        arcs, kept = node.into, []
        for arc in arcs:
            node.into = [arc]
            if super()._timed(node)[arc.event] <= node.draft[arc.event] + slack:
                kept.append(arc)
        node.into = kept
