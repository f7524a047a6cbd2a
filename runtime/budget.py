"""One wall-clock budget for all the steps of a run, which Ctrl-C also ends."""

import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from flowfront.runtime.board import Board

ItemT = TypeVar("ItemT")
LEAST_SECONDS = 0.5  # of a limit are kept for the search, however slow reading and start-up are


def left_of(limit: float, spent: float) -> float:
    """What a time limit leaves for the search, after so many seconds of start-up."""
    return max(limit - spent, min(limit, LEAST_SECONDS))


class OutOfTime(Exception):
    """Raised by `Budget.check` to unwind a step that has no partial answer."""


class Budget:
    """A deadline. Methods poll it, so an interrupt never lands inside their bookkeeping."""

    def __init__(self, seconds: float | None = None, parent: "Budget | None" = None) -> None:
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._parent = parent
        self.board: Board = parent.board if parent else Board()
        self._interrupted = False
        self._excluded = 0.0
        self._started = time.monotonic()

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._parent is not None and self._parent.interrupted)

    @property
    def remaining(self) -> float:
        if self._interrupted:
            return 0.0
        own = max(0.0, self._deadline - time.monotonic())
        return own if self._parent is None else min(own, self._parent.remaining)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def elapsed(self) -> float:
        """Seconds of solving so far, without start-up and compilation."""
        return time.monotonic() - self._started - self._excluded

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    def within(self, items: Iterable[ItemT]) -> Iterator[ItemT]:
        """The items, with a `check` before each."""
        for item in items:
            self.check()
            yield item

    def part(self, seconds: float | None) -> "Budget":
        """A budget for one step, which ends no later than this one."""
        return Budget(seconds, self)

    def exclude(self, seconds: float, protected: float) -> None:
        """Leave the `seconds` just spent on start-up out of the solving time.

        They still count against the deadline, except against its last `protected` seconds.
        """
        before = self._deadline - time.monotonic() + seconds
        self._excluded += seconds
        if before < math.inf:
            self._deadline += seconds - min(seconds, max(0.0, before - protected))
        if self._parent is not None:
            self._parent.exclude(seconds, protected)

    @contextmanager
    def starting_up(self, protected: float = LEAST_SECONDS) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.exclude(time.monotonic() - started, protected)

    def interrupt(self) -> None:
        """End this budget and those that it is part of."""
        self._interrupted = True
        if self._parent is not None:
            self._parent.interrupt()

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Within the block, the first Ctrl-C ends the budget and a second one raises."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(previous):
            yield
            return

        def on_interrupt(*_: object) -> None:
            self.interrupt()
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
