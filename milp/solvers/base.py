"""What a solver back end does, and the LP file and child process that they rely on."""

import math
import subprocess
import tempfile
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import IO, Any

from pyomo.repn.plugins.lp_writer import LPWriter

from flowfront.milp.modelling import Key, Model
from flowfront.shop.budget import Budget

POLL_SECONDS = 0.02
GRACE_SECONDS = 0.7  # between asking a solver to stop and killing it


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    STOPPED = auto()  # anything short of a proof


@dataclass(frozen=True)
class Answer:
    ending: Ending
    arcs: list[Key] | None = None  # the x at 1 in the solver's best solution
    bound: float = -math.inf
    started_warm: bool = False


class Solver(ABC):
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._folder = tempfile.TemporaryDirectory(prefix="flowfront-")
        self.folder = Path(self._folder.name)
        self.process: subprocess.Popen[str] | None = None

    @abstractmethod
    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        """Minimise with no relative gap. If `warm`, start from the values of the model's x."""

    def close(self) -> None:
        self.kill()
        self._folder.cleanup()

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None

    def write(self, model: Model, budget: Budget) -> dict[str, Any]:
        """Write `model.lp` to the folder and return the x variables by their names in it."""
        with (self.folder / "model.lp").open("w", encoding="ascii") as file:
            info = LPWriter().write(model, _Watched(file, budget), skip_trivial_constraints=True)
        names = info.symbol_map.byObject
        return {names[id(x)]: x for x in model.x.values() if id(x) in names}


class _Watched:
    """A file that checks the budget, since writing a large model takes seconds."""

    def __init__(self, file: IO[str], budget: Budget) -> None:
        self._file, self._budget, self._writes = file, budget, 0

    def write(self, text: str) -> None:
        self._writes += 1
        if self._writes % 256 == 0:
            self._budget.check()
        self._file.write(text)


def wait_for(process: subprocess.Popen[str], budget: Budget) -> None:
    """Return when the process or the budget ends."""
    while process.poll() is None and not budget.expired:
        with suppress(subprocess.TimeoutExpired):
            process.wait(POLL_SECONDS)


def chosen_arcs(columns: dict[str, Any], at_one: list[str]) -> list[Key]:
    return [columns[name].index() for name in at_one if name in columns]
