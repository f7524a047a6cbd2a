"""CBC, as the binary that PuLP bundles."""

import math
import re
import shutil
import signal
import subprocess
import sys

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import (
    GRACE_SECONDS,
    Answer,
    Ending,
    Solver,
    chosen_arcs,
    wait_for,
)
from flowfront.shop.budget import Budget
from flowfront.shop.errors import InputError, SolverError

_EXACT = ["-ratio", "0", "-allowableGap", "1e-7", "-increment", "1e-7", "-integerTolerance", "1e-7"]
# The windows have already reduced the model, and its wide trees need cheap nodes.
_TUNING = ["-preprocess", "off", "-cuts", "off"]
_BOUND = re.compile(r"best possible (-?\d[\d.]*(?:e[-+]\d+)?)")


def _binary() -> str:
    from pulp.apis import coin_api

    found = shutil.which(getattr(coin_api, "pulp_cbc_path", "cbc")) or shutil.which("cbc")
    if found is None:
        raise InputError("solver: PuLP has no CBC for this platform; put `cbc` on the PATH")
    return found


class Cbc(Solver):
    def __init__(self, threads: int) -> None:
        self._binary = _binary()
        super().__init__(threads)

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        columns = self.write(model, budget)
        solution, log = self.folder / "solution.txt", self.folder / "log.txt"
        solution.unlink(missing_ok=True)
        command = [self._binary, "model.lp", *_EXACT, *_TUNING]
        if self.threads > 1:
            command += ["-threads", str(self.threads)]
        if warm:
            lines = (f"{i} {name} {x.value}\n" for i, (name, x) in enumerate(columns.items()))
            (self.folder / "start.txt").write_text("start\n" + "".join(lines), encoding="ascii")
            command += ["-mipstart", "start.txt", "-heuristicsOnOff", "off"]
        if math.isfinite(budget.remaining):  # CBC counts CPU time unless told otherwise
            command += ["-timeMode", "elapsed", "-seconds", f"{budget.remaining + 0.05:.3f}"]
        with log.open("w") as output:
            self.process = process = subprocess.Popen(
                [*command, "-solve", "-solution", solution.name],
                cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, text=True,
            )  # fmt: skip
        wait_for(process, budget)
        cut_short = budget.expired
        if process.poll() is None and sys.platform != "win32":
            process.send_signal(signal.SIGINT)  # CBC then writes its best solution
            wait_for(process, Budget(GRACE_SECONDS))
        self.kill()

        text = log.read_text(errors="replace")
        lines_out = (
            solution.read_text().splitlines()
            if process.returncode == 0 and solution.exists()
            else []
        )
        if not lines_out and not cut_short:
            raise SolverError(
                f"CBC failed (exit status {process.returncode}): {text[-200:].strip()}"
            )
        header = lines_out[0].lower() if lines_out else ""
        cells = [line.removeprefix("**").split() for line in lines_out[1:]]
        at_one = [name for _, name, value, *_ in cells if abs(float(value) - 1) < 1e-3]
        has_solution = bool(header) and "infeasible" not in header and "no integer" not in header
        arcs = chosen_arcs(columns, at_one) if has_solution else None
        started_warm = "MIPStart provided solution" in text
        if header.startswith("optimal") and not cut_short:
            return Answer(Ending.OPTIMAL, arcs, float(header.split()[-1]), started_warm)
        if "infeasible" in header and not cut_short:
            return Answer(Ending.INFEASIBLE)
        # The log has 8 digits, so step down by more than their rounding.
        bounds = [float(value) for value in _BOUND.findall(text)[-1:] if float(value) < 1e40]
        bound = bounds[0] - 1e-7 * abs(bounds[0]) if bounds else -math.inf
        return Answer(Ending.STOPPED, arcs, bound, started_warm)
