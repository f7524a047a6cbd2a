"""The exact times behind those of a coupled shop's plan, which a spreadsheet has rounded."""

from collections.abc import Mapping
from contextlib import suppress

from flowfront.shop.instance import Instance
from flowfront.shop.network import (
    _ZERO,
    END,
    SETUP_START,
    START,
    Deadlock,
    Draft,
    Network,
    Node,
    Queues,
    _Arc,
)


class Unrounded(Network):
    """Any event can set a time, so the plan is timed again, but no further than its `drafts`.

    What would put a step later than stated by more than the `tolerance` is a fault of the plan.
    It is ignored here, so that it moves nothing else, and is left for the rules to name.
    """

    def __init__(
        self, shop: Instance, queues: Queues, drafts: Mapping[int, Draft], tolerance: float
    ) -> None:
        super().__init__(shop, queues, drafts)
        self._tolerance = tolerance
        with suppress(Deadlock):
            self.settle(takes_turns=True)
            for node in sorted({*self.nodes.values()}, key=lambda node: node.rank):
                for event in (SETUP_START, START)[: 1 + shop.anticipatory]:
                    if node.draft[event] > node.times[event] + tolerance:  # it has been put off
                        self._link(node, _Arc(_ZERO, END, event, node.draft[event]))
                        self._raise([node])

    def _relieve(self) -> None:
        """An overload that the stated turns leave is a fault of the plan too."""

    def _timed(self, node: Node) -> list[float]:
        times = super()._timed(node)
        if any(times[e] > node.draft[e] + self._tolerance for e in (SETUP_START, START)):
            arcs, kept = node.into, []
            for arc in arcs:
                node.into = [arc]
                if super()._timed(node)[arc.event] <= node.draft[arc.event] + self._tolerance:
                    kept.append(arc)
            node.into = kept
            times = super()._timed(node)
        return times
