"""Hybrid flow shops, parallel machines and a single machine, as five public sets have them."""

from typing import Any

import numpy as np

from flowfront.formats.texts.numbers import Keys, Lines, Rows, rows_of, table, turned
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_MACHINES
from flowfront.shop.parsing import check_size


def _flow_shop(lines: Lines) -> tuple[int, list[int], Rows]:
    """The header that two sets share: jobs, stages and machine counts, on any number of lines."""
    rows = rows_of(lines)
    header: list[float] = []
    while rows and (len(header) < 2 or len(header) < 2 + header[1]):
        header += rows.pop(0)[1]
    if len(header) < 2 or len(header) != 2 + header[1]:
        raise InputError("expected the numbers of jobs and stages, then each stage's machines")
    counts = [fields.whole("machines", count, 1, MAX_MACHINES) for count in header[2:]]
    return fields.whole("jobs", header[0], 1), counts, rows


def carlier_neron(lines: Lines) -> Keys:
    jobs, machines, rows = _flow_shop(lines)
    by_stage = table(rows, len(machines), jobs, "stage")
    return {"machines": machines, "processing": turned(by_stage)}


def naderi_2023(lines: Lines) -> Keys:
    jobs, machines, rows = _flow_shop(lines)
    return {"machines": machines, "processing": table(rows, jobs, len(machines), "job")}


def tanaka_araki(lines: Lines) -> Keys:
    rows = rows_of(lines)
    [[jobs, machines]] = table(rows[:1], 1, 2, "file with jobs and machines")
    found = table(rows[1:], fields.whole("jobs", jobs, 1), 3, "job")
    return {
        "machines": [machines],
        "jobs": [fields.whole("job number", row[0]) for row in found],
        "processing": [[row[1]] for row in found],
        "due": [row[2] for row in found],
    }


def cicirello(lines: Lines) -> Keys:
    titles = ("process times", "weights", "duedates", "setup times")
    sections: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for number, line in lines:
        title = " ".join(line.lower().replace(":", " ").split())
        if title in titles:
            current = sections.setdefault(title, [])
        elif title == "end problem specification":
            break
        else:
            current.append((number, line))
    else:
        raise InputError("the line 'End Problem Specification' is missing")
    for title in titles:
        if title not in sections:
            raise InputError(f"the section {title!r} is missing")
    *columns, pairs = (rows_of(sections[title]) for title in titles)
    n = len(columns[0])
    check_size(n, 1)
    processing, weights, due = (table(rows, n, 1, "job") for rows in columns)
    table(pairs, len(pairs), 3, "setup")
    setups = np.full((n + 1, n), np.nan)
    for number, (previous, following, time) in pairs:
        row = fields.whole(f"line {number}, previous job", previous, -1, n - 1) + 1
        column = fields.whole(f"line {number}, next job", following, 0, n - 1)
        if not np.isnan(setups[row, column]):
            raise InputError(f"line {number}: this pair of jobs already has a setup time")
        setups[row, column] = time
    np.fill_diagonal(setups[1:], 0)
    for row, column in np.argwhere(np.isnan(setups))[:1]:
        raise InputError(f"the setup time from job {row - 1} to job {column} is missing")
    return {
        "machines": [1],
        "jobs": list(range(n)),
        "processing": processing,
        "setups": [setups],
        "weights": [row[0] for row in weights],
        "due": [row[0] for row in due],
    }


def from_naderi_2010(data: Any) -> Keys:
    """Here a time of 0 skips the stage, and the diagonal holds the first setups."""
    for key in ("machines", "processing_times", "setup_times"):
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"{key}: this key is required")
    g = len(fields.items("machines", data["machines"]))
    rows = fields.items("processing_times", data["processing_times"])
    n = len(rows)
    check_size(n, g)
    for key, count in (("jobs", n), ("stages", g)):
        if data.get(key, count) != count:
            raise InputError(f"{key}: says {brief(data[key])} but the data has {count}")
    processing = [
        [time or None for time in fields.numbers(f"processing_times[{j}]", row, g, "one per stage")]
        for j, row in enumerate(rows)
    ]
    setups = []
    for s, matrix in enumerate(
        fields.items("setup_times", data["setup_times"], g, "one per stage")
    ):
        square = [
            fields.numbers(f"setup_times[{s}][{i}]", row, n, "one per job")
            for i, row in enumerate(fields.items(f"setup_times[{s}]", matrix, n, "one per job"))
        ]
        setups.append([np.diagonal(np.array(square)), *square])
    return {"machines": data["machines"], "processing": processing, "setups": setups}
