"""Runs HiGHS in a process of its own: a JSON request a line in, JSON progress a line out.

HiGHS can overrun its time limit and ignore an interrupt for long stretches. Reporting each
solution and bound as it comes lets the parent kill this process and lose nothing. It is run as a
script in the model's folder, and imports nothing from flowfront so that it starts quickly.
"""

import json
import signal
import sys
import time
from typing import Any

import highspy
import numpy as np

_BETWEEN_COUNTS = 0.05  # seconds between two reports of the nodes alone


def send(**message: Any) -> None:
    sys.stdout.write(json.dumps(message) + "\n")
    sys.stdout.flush()


def solve(request: dict[str, Any]) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option, value in request["tuning"].items():
        highs.setOptionValue(option, value)  # an older HiGHS ignores tuning that it lacks
    for option, value in request["options"].items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(option, text) == highspy.HighsStatus.kError:
            send(status="kError", rejected=option)
            return
    highs.setOptionValue("log_to_console", False)  # standard output carries the messages
    if request["log"]:
        highs.setOptionValue("log_file", request["log"])
        highs.setOptionValue("output_flag", True)
    if highs.readModel("model.lp") == highspy.HighsStatus.kError:
        send(status="kLoadError")
        return
    names, start = highs.getLp().col_names_, request["start"]
    if given := [i for i, name in enumerate(names) if name in start]:
        values = np.array([start[names[i]] for i in given], float)
        highs.setSolution(len(given), np.array(given, np.int32), values)
    best_bound, sent_at = -np.inf, 0.0

    def send_solution(values: Any, objective: float) -> None:
        nonzero = {name: value for name, value in zip(names, values, strict=True) if value}
        send(solution=nonzero, objective=objective)

    def on_progress(event: Any) -> None:
        nonlocal best_bound, sent_at
        bound, now = event.data_out.mip_dual_bound, time.monotonic()
        if bound > best_bound or now > sent_at + _BETWEEN_COUNTS:
            best_bound, sent_at = max(bound, best_bound), now
            send(bound=best_bound, nodes=event.data_out.mip_node_count)

    def on_solution(event: Any) -> None:
        send_solution(event.data_out.mip_solution, event.data_out.objective_function_value)

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        send_solution(highs.getSolution().col_value, info.objective_function_value)
    if status == "kOptimal":  # a model with every x fixed is an LP, and has no MIP bound
        send(
            bound=info.mip_dual_bound if info.mip_node_count >= 0 else info.objective_function_value
        )
    send(status=status, nodes=max(info.mip_node_count, 0))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows the console's Ctrl-C comes here too
    print("ready", flush=True)
    for line in sys.stdin:
        solve(json.loads(line))


if __name__ == "__main__":
    main()
