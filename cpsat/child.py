"""The parent's end of `worker.py`."""

import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.runtime.janitor import Janitor, python_environment
from flowfront.shop.errors import SolverError
from flowfront.shop.instance import Instance

Message = dict[str, Any]
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.5  # after a step's own time, in which it may answer and so be used again
_TROUBLES = {
    "ENDED": "CP-SAT's process ended unexpectedly",
    "MEMORY": "CP-SAT needed more than the {gigabytes:g} GB that --memory allows",
    "MODEL_INVALID": "CP-SAT refused its model ({trouble:.200})",
}


class Child:
    """It starts at once, so that loading OR-Tools overlaps with the warm start."""

    def __init__(self, gigabytes: float) -> None:
        self._janitor, self._gigabytes = Janitor(), gigabytes
        self._start()

    def _start(self) -> None:
        self._process: Any = self._janitor.start(
            [sys.executable, "-P", "-m", "flowfront.cpsat.worker", str(self._gigabytes * 2**30)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=python_environment(),
        )  # fmt: skip
        self._messages = queue.Queue[Message]()
        self._is_ready = False
        self._told: object = None  # the shop and goal that the worker has
        relayed = (self._process.stdout, self._messages)
        threading.Thread(target=_relay, args=relayed, daemon=True).start()

    def get_ready(self, budget: Budget) -> None:
        if self._process is None:
            self._start()
        with budget.starting_up():
            while not self._is_ready and not budget.interrupted:
                self._is_ready = self._next() is not None

    def ask(
        self, task: str, about: tuple[Instance, Goal], share: Budget, budget: Budget,
        threads: int, seed: int, **keywords: Any,
    ) -> Iterator[Message]:  # fmt: skip
        """What the worker reports. It has the time of `share`, and is killed after `budget`."""
        self.get_ready(share)
        if share.expired:
            return
        new, self._told = about if about is not self._told else None, about
        with suppress(OSError):  # the relay tells of its end
            request = (task, share.remaining, new, threads, seed, keywords)
            pickle.dump(request, self._process.stdin.buffer)
            self._process.stdin.buffer.flush()
        patience, is_done = budget.part(share.remaining + _GRACE_SECONDS), False
        try:
            while not is_done and not patience.expired:
                if message := self._next():
                    is_done = "status" in message
                    yield message
        finally:
            if not is_done:
                self._kill()

    def _next(self) -> Message | None:
        with suppress(queue.Empty):
            message = self._messages.get(timeout=_POLL_SECONDS)
            if trouble := _TROUBLES.get(message.get("status", "")):
                self._kill()
                raise SolverError(trouble.format(gigabytes=self._gigabytes, **message))
            return message
        return None

    def _kill(self) -> None:
        if self._process is not None:
            self._janitor.stop(self._process)
            with suppress(OSError):
                self._process.stdin.close()
            self._process = None

    def close(self) -> None:
        self._kill()
        self._janitor.dismiss()


def _relay(stream: Any, messages: "queue.Queue[Message]") -> None:
    with stream, suppress(EOFError, pickle.UnpicklingError):  # a kill may cut a message short
        while True:
            messages.put(pickle.load(stream.buffer))
    messages.put({"status": "ENDED"})
