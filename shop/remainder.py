"""The work that is left part-way through a plan, as a shop of its own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from flowfront.shop.changeovers import written
from flowfront.shop.instance import Instance

_BY_JOB = ("due", "weights", "families", "lags")


class MachineState(NamedTuple):
    free: float
    last: int  # its last job, or -1 if that is not known
    gained: float


def remainder_of(
    instance: Instance,
    now: float,
    progress: Mapping[int, tuple[int, float]],
    states: Mapping[tuple[int, int], MachineState],
) -> Instance | None:
    """`progress` has a job's last started stage and its end there. Times keep their meaning."""
    keys, jobs, release = instance.to_dict(), [], []
    for job, row in enumerate(keys["processing"]):
        stage, end = progress.get(job, (-1, instance.release.item(job)))
        row[: stage + 1] = [None] * (stage + 1)
        if later := [s for s, time in enumerate(row) if time is not None]:
            jobs.append(job)
            release.append(max(end + instance.lags_before.item(job, later[0]), 0.0))
    if not jobs:
        return None

    def kept(values: Any) -> list[Any]:
        return [values[job] for job in jobs]

    def between(matrix: Any) -> list[Any] | None:
        return matrix and [kept(row) for row in (matrix[0], *kept(matrix[1:]))]

    machines = []
    for stage, entry in enumerate(keys["machines"]):
        own = [{} for _ in range(entry)] if isinstance(entry, int) else entry
        for k, (machine, station) in enumerate(zip(own, instance.stations[stage], strict=True)):
            state = states.get((stage, k), MachineState(now, -1, 0.0))
            first = station.first if state.last < 0 else station.changeovers.after(state.last)
            machine |= {
                "ready": max(now, state.free, station.ready),
                "experience": station.experience + state.gained,
                "first_setups": written(first[jobs]),
                "setups": between(machine.get("setups")),
            }
        machines.append(own)
    keys |= {key: kept(keys[key]) for key in (*_BY_JOB, "processing") if key in keys}
    if isinstance(instance.learning_gain, tuple):
        keys["learning_gain"] = kept(instance.learning_gain)
    if "setups" in keys:
        keys["setups"] = list(map(between, keys["setups"]))
    changes = {
        "machines": machines,
        "jobs": kept(instance.jobs),
        "release": release,
        "details": None,
    }
    return Instance.from_dict(keys | changes)
