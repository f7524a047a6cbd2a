"""What a solver back end does, and the LP file, log and child process that they rely on."""

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import IO, Any, ClassVar

from pyomo.repn.plugins.lp_writer import LPWriter

from flowfront.milp.modelling import Model
from flowfront.milp.numbering import Key
from flowfront.runtime.budget import Budget
from flowfront.runtime.janitor import Janitor

POLL_SECONDS = 0.02
GRACE_SECONDS = 0.7  # between asking a solver to stop and killing it
ROOT_LP_SHARE = 0.1  # of the time left, at most
# Options under which a solver drops better solutions and still says "optimal". A gap is none of
# them, since its bound stays true. CBC takes any unambiguous start of a name.
_DISCARDING = re.compile(r"cuto|objective_?bound|objdiff|objlimit|^max(imize)?$|^direction")
_LOOSENING = re.compile(r"^(?!.*gap).*(tol|epsilon|^inc|^(primal|dual|integer)t)")


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # or infeasible: solvers may not say which
    STOPPED = auto()  # anything short of a proof


@dataclass(frozen=True)
class Answer:
    ending: Ending
    arcs: list[Key] | None = None  # the x at 1 in the solver's best solution
    bound: float = -math.inf
    started_warm: bool = False
    objective: float = -math.inf  # of that solution, as the solver sees it
    values: Mapping[str, float] = field(default_factory=dict)  # of its other variables, by name
    nodes: int | None = None  # of its tree, if the solver tells
    root_lp: float | None = None  # the optimum without integrality, if that was worked out


class Solver(ABC):
    refuses: ClassVar[tuple[str, ...]] = ()
    """The kinds of row that it cannot take."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.options: dict[str, Any] = {}
        self.is_tuned = True  # whether it gets our settings for speed, or keeps its own
        self.wants_root_lp = False  # for the next solve
        self.bound_so_far = -math.inf  # of a solve under way, if the solver tells
        self._folder = tempfile.TemporaryDirectory(prefix="flowfront-")
        self.folder = Path(self._folder.name)
        self.log = self.folder / "log.txt"
        self.shows_log, self._shown = False, 0
        self.process: subprocess.Popen[str] | None = None
        self._janitor = Janitor(self.folder)

    def configure(self, options: Mapping[str, Any], log: bool) -> None:
        """`options` go to the solver after ours, and with `log` its log goes to standard error."""
        self.options, self.shows_log = dict(options), log

    @property
    def doubtful(self) -> str | None:
        """The name of an option under which the solver's proofs and bounds do not count."""
        for name, value in self.options.items():
            loose = not isinstance(value, int | float) or value > 1e-6
            key = name.lower().lstrip("-")
            if _DISCARDING.search(key) or (loose and _LOOSENING.search(key)):
                return name
        return None

    def get_ready(self, budget: Budget) -> None:  # noqa: B027
        """Wait for a solver that is still starting, at no cost to the search."""

    @abstractmethod
    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        """Minimise with no relative gap. If `warm`, start from the model's integer values."""

    def close(self) -> None:
        self.kill()
        self._folder.cleanup()
        self._janitor.dismiss()

    def launch(self, command: list[str], **options: Any) -> "subprocess.Popen[str]":
        self.process = self._janitor.start(command, **options)
        return self.process

    def kill(self) -> None:
        if self.process is not None:
            self._janitor.stop(self.process)
            self.process = None

    def wait(self, budget: Budget) -> None:
        """Return when the process or the budget ends."""
        while self.process is not None and self.process.poll() is None and not budget.expired:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(POLL_SECONDS)
            self.show_log()

    def let_finish(self) -> None:
        """Ask the process to stop, and give it time to write its best solution.

        Windows has no signal for that. There a solver stops by the time limit that it was given,
        or by the console's Ctrl-C, which reaches it too.
        """
        if self.process is not None and self.process.poll() is None:
            if sys.platform != "win32":
                with suppress(OSError):  # the whole group, as the solver may be a program it ran
                    os.killpg(self.process.pid, signal.SIGINT)
            self.wait(Budget(GRACE_SECONDS))
        self.kill()
        self.show_log()

    def new_log(self) -> IO[str]:
        self._shown = 0
        return self.log.open("w")

    def show_log(self) -> None:
        """Print what the log has gained."""
        if self.shows_log:
            with self.log.open("rb") as file:
                file.seek(self._shown)
                news = file.read()
            self._shown += len(news)
            with suppress(OSError):  # a closed pipe must not cost the answer
                if sys.stderr is not None:
                    print(news.decode(errors="replace"), end="", file=sys.stderr, flush=True)

    def write(self, model: Model, budget: Budget) -> dict[str, Any]:
        """Write `model.lp` to the folder and return the variables by their names in it."""
        with (self.folder / "model.lp").open("w", encoding="ascii") as file:
            info = LPWriter().write(model, _Watched(file, budget), skip_trivial_constraints=True)
        symbols = info.symbol_map.bySymbol.items()
        return {name: component for name, component in symbols if component.is_variable_type()}


class _Watched:
    """A file that checks the budget, since writing a large model takes seconds."""

    def __init__(self, file: IO[str], budget: Budget) -> None:
        self._file, self._budget, self._writes = file, budget, 0

    def write(self, text: str) -> None:
        self._writes += 1
        if self._writes % 256 == 0:
            self._budget.check()
        self._file.write(text)


def start_values(columns: Mapping[str, Any]) -> dict[str, float]:
    """The integer variables' values, from which a solver works out the rest."""
    return {name: v.value for name, v in columns.items() if v.is_integer() and v.value is not None}


def sorted_out(
    model: Model, solution: Iterable[tuple[Any, float]]
) -> tuple[list[Key], dict[str, float]]:
    """An answer's arcs and values, from variables and their values."""
    arcs, values, x = [], {}, model.component("x")
    for variable, value in solution:
        if variable.parent_component() is not x:
            values[variable.name] = value
        elif value > 0.5:
            arcs.append(variable.index())
    return arcs, values
