"""CBC, as the binary that PuLP bundles or else the one on the PATH."""

import math
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import Answer, Ending, Solver, sorted_out, start_values
from flowfront.search.budget import Budget
from flowfront.shop.errors import InputError, SolverError

_EXACT = ["-ratio", "0", "-allowableGap", "1e-7", "-increment", "1e-7"]
# When a solution within these tolerances fails once it is rounded, CBC drops the whole node. At
# its defaults that loses Pareto points, whenever the last point comes that close to meeting ε.
_EXACT += ["-integerTolerance", "1e-10", "-primalTolerance", "1e-9"]
# The windows have already reduced the model, and its wide trees need cheap nodes.
_TUNING = ["-preprocess", "off", "-cuts", "off"]
_NUMBER = r"(-?\d[\d.]*(?:e[-+]\d+)?)"
_REJECTED = re.compile(
    r"^(?:No match for|Short match for|Multiple matches for|<?Possible options for|String of|"
    r"\S+ was provided for).*",
    re.MULTILINE,
)


def _binary() -> str:
    """The first CBC that runs: PuLP's is for x86-64 on every Mac."""
    import pulp

    bundled = getattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", "cbc")  # only this one has the .exe
    for found in filter(None, map(shutil.which, (bundled, "cbc"))):
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(
                [found, "-quit"], stdin=subprocess.DEVNULL, capture_output=True, timeout=60
            ).check_returncode()
            return found
    raise InputError(
        "solver: PuLP has no CBC that runs on this machine, and there is none on the PATH. Install "
        "one (brew install cbc, apt install coinor-cbc, or conda install coincbc), or use highs"
    )


class Cbc(Solver):
    refuses = ("nonlinear",)

    def __init__(self, threads: int) -> None:
        self._binary = _binary()
        super().__init__(threads)

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        columns = self.write(model, budget)
        solution = self.folder / "solution.txt"
        solution.unlink(missing_ok=True)
        # On Windows only its own limit stops CBC, which looks at the clock between nodes.
        began, seconds = time.monotonic(), budget.remaining * (1, 0.95)[sys.platform == "win32"]
        command = self._command(start_values(columns) if warm else {}, seconds)
        with self.new_log() as log:
            process = self.launch(
                [*command, "-solve", "-solution", solution.name],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.wait(budget)
        cut_short = budget.expired
        self.let_finish()

        text = self.log.read_text(errors="replace")
        # Out of time in its own preprocessing, CBC reports "infeasible".
        cut_short |= time.monotonic() >= began + seconds
        if self.options and (rejected := _REJECTED.search(text)):
            raise InputError(f"solver_options: CBC says: {rejected[0].strip('< ')}")
        written = process.returncode == 0 and solution.exists()
        lines = solution.read_text().splitlines() if written else []
        if not lines and not cut_short:
            raise SolverError(
                f"CBC failed (exit status {process.returncode}): {text[-200:].strip()}"
            )
        nodes = re.findall(r"(?:Enumerated nodes:\s+|After )(\d+)", text)
        root_lp = re.search(f"Continuous objective value is {_NUMBER}", text)
        return replace(
            _answer(model, columns, lines, text, cut_short),
            nodes=int(nodes[-1]) if nodes else None,
            root_lp=float(root_lp[1]) if root_lp else None,
        )

    def _command(self, start: dict[str, float], seconds: float) -> list[str]:
        command = [self._binary, "model.lp", *_EXACT, *_TUNING * self.is_tuned]
        if self.threads > 1:
            command += ["-threads", str(self.threads)]
        if start:
            lines = (f"{i} {name} {value}\n" for i, (name, value) in enumerate(start.items()))
            (self.folder / "start.txt").write_text("start\n" + "".join(lines), encoding="ascii")
            command += ["-mipstart", "start.txt", "-heuristicsOnOff", "off"]
        if math.isfinite(seconds):  # CBC counts CPU time unless told otherwise
            command += ["-timeMode", "elapsed", "-seconds", f"{seconds + 0.05:.3f}"]
        for name, value in self.options.items():
            text = ("off", "on")[value] if isinstance(value, bool) else str(value)
            command += ["-" + name.lstrip("-"), text]
        return command


def _answer(
    model: Model, columns: dict[str, Any], lines: list[str], log: str, cut_short: bool
) -> Answer:
    """From the lines of CBC's solution file, and its log."""
    header = lines[0].lower() if lines else ""
    if not cut_short and ("infeasible" in header or "unbounded" in header):
        return Answer(Ending.INFEASIBLE if "infeasible" in header else Ending.UNBOUNDED)
    started_warm = "MIPStart provided solution" in log
    if not header or "infeasible" in header or "no integer" in header:
        return Answer(Ending.STOPPED, None, _logged_bound(log), started_warm)
    cells = (line.removeprefix("**").split() for line in lines[1:])
    arcs, values = sorted_out(
        model,
        ((columns[name], float(value)) for _, name, value, *_ in cells if name in columns),
    )
    objective = float(header.split()[-1])
    if cut_short or not header.startswith("optimal"):
        return Answer(Ending.STOPPED, arcs, _logged_bound(log), started_warm, objective, values)
    bound = objective
    if "gap" in header:  # "optimal (within gap tolerance)"
        gaps = re.findall(f"integer gap of {_NUMBER}", log)
        bound = objective - 1.000001 * float(gaps[-1]) if gaps else _logged_bound(log)
    return Answer(Ending.OPTIMAL, arcs, bound, started_warm, objective, values)


def _logged_bound(log: str) -> float:
    """The log has 8 digits, so step down by more than their rounding."""
    found = [float(value) for value in re.findall(f"best possible {_NUMBER}", log)[-1:]]
    return found[0] - 1e-7 * abs(found[0]) if found and found[0] < 1e40 else -math.inf
