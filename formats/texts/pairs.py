"""Files that give each time after its machine's number, with their parts Reldue and SSD."""

import re

from flowfront.formats.texts.flow_shops import flow_shop, stage_order, taillard_routes, with_setups
from flowfront.formats.texts.job_shops import by_job, paired, routed
from flowfront.formats.texts.numbers import (
    Keys,
    Lines,
    NotOurProblem,
    Rows,
    rows_of,
    sizes,
    table,
)
from flowfront.shop.errors import InputError

_PART = re.compile(r"(?i)\s*(reldue|ssd|m\d+)\s*")


def _parts(lines: Lines) -> dict[str, Rows]:
    """The rows under each heading; "" has those before the first."""
    parts: dict[str, Lines] = {"": []}
    current = parts[""]
    for number, line in lines:
        if heading := _PART.fullmatch(line):
            if heading[1].upper() in parts:
                raise InputError(f"line {number}: {heading[1]} comes twice")
            current = parts[heading[1].upper()] = []
        else:
            current.append((number, line))
    return {name: rows_of(own) for name, own in parts.items()}


def _timed(rows: Rows, jobs: int, machines: int) -> list[dict[float, float]]:
    """For each job, its time by machine, in the order of its row."""
    found = []
    for (number, _), row in zip(rows, table(rows, jobs, 2 * machines, "job"), strict=True):
        if sorted(row[::2]) not in ([*range(machines)], [*range(1, machines + 1)]):
            raise InputError(f"line {number}: expected each machine's number before its time")
        found.append(dict(zip(row[::2], row[1::2], strict=True)))
    if len({min(own) for own in found}) > 1:
        raise InputError("some rows count the machines from 0, and others from 1")
    return found


def _matrices(parts: dict[str, Rows], jobs: int, machines: list[int]) -> list[list[list[float]]]:
    first = 0 if "M0" in parts else 1
    names = [f"M{k - min(machines) + first}" for k in machines]
    for name in sorted({*names} ^ (parts.keys() - {"", "RELDUE", "SSD"})):
        raise InputError(
            f"SSD: the matrix {name} is {'missing' if name in names else 'one too many'}"
        )
    if parts.get("SSD"):
        raise InputError(f"line {parts['SSD'][0][0]}: expected the name of a matrix, such as M0")
    return [table(parts[name], jobs, jobs, f"job in {name}") for name in names]


def _dates(parts: dict[str, Rows], jobs: int) -> Keys:
    """Each row has a release date, a due date and two weights, with -1 for none."""
    if "RELDUE" not in parts:
        return {}
    rows = table(parts["RELDUE"], jobs, 4, "job in Reldue")
    if any(row[2] > 0 for row in rows):
        raise NotOurProblem("Reldue gives weights for earliness, which flowfront does not count")
    return {
        "release": [max(row[0], 0) for row in rows],
        "due": [None if row[1] == -1 else row[1] for row in rows],
        "weights": [1 if row[3] == -1 else row[3] for row in rows],
    }


def pairs(lines: Lines) -> Keys:
    parts = _parts(lines)
    jobs, machines, rows = sizes(parts[""])
    times = _timed(rows, jobs, machines)
    if (order := stage_order([list(own) for own in times])) is None:
        return job_shop(lines)
    return _with_parts(flow_shop([[own[k] for k in order] for own in times]), parts, jobs, order)


def job_shop(lines: Lines) -> Keys:
    """A job's row may also leave a machine out, or name it again."""
    if keys := taillard_routes(lines):
        return keys
    parts = _parts(lines)
    jobs, machines, rows = sizes(parts[""])
    keys = routed([(line, paired(line, row)) for line, row in by_job(rows, jobs)], machines)
    return _with_parts(keys, parts, jobs, list(range(machines)))


def _with_parts(keys: Keys, parts: dict[str, Rows], jobs: int, order: list[int]) -> Keys:
    keys, has_setups = keys | _dates(parts, jobs), bool(parts.keys() - {"", "RELDUE"})
    return with_setups(keys, _matrices(parts, jobs, order)) if has_setups else keys


def vallada_ruiz(lines: Lines) -> Keys:
    """One stage of unrelated machines, each with its own setups."""
    parts = _parts(lines)
    rows = parts[""]
    if len(rows) < 2 or rows[0][1][2:] != [1] or len(rows[1][1]) != 1:
        raise InputError("expected the numbers of jobs and machines and a 1, then one more number")
    jobs, machines, _ = sizes([(rows[0][0], rows[0][1][:2])])
    times = _timed(rows[2:], jobs, machines)
    order = sorted(map(int, times[0]))
    own = [{"setups": [[0] * jobs, *matrix]} for matrix in _matrices(parts, jobs, order)]
    processing = [[[row[k] for k in order]] for row in times]
    return {"machines": [own], "processing": processing} | _dates(parts, jobs)
