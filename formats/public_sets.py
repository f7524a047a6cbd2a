"""The file formats of five public benchmark sets, each a special case of our problem."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from flowfront.formats.json_files import parse_json
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.parsing import check_size

Keys = dict[str, Any]
Rows = list[tuple[int, list[float]]]  # each line's number and values


def detect(text: str) -> str | None:
    """The format of a text file that is not JSON, if its layout fits exactly one."""
    if re.search(r"(?i)begin\s+problem\s+specification", text):
        return "cicirello"
    try:
        _rows(list(enumerate(text[:4000].splitlines()[:3], 1)))
    except InputError:
        return None
    fits, reasons = [], []
    for name in ("carlier-neron", "naderi-2023", "tanaka-araki"):
        try:
            READERS[name](text)
            fits.append(name)
        except InputError as error:
            reasons.append(f"as {name}, {error}")
    if not fits:
        raise InputError("the numbers fit no known format: " + "; ".join(reasons))
    if len(fits) > 1:
        raise InputError(f"this reads as {' and as '.join(fits)}; say which with --format")
    return fits[0]


def _rows(lines: Iterable[tuple[int, str]]) -> Rows:
    rows = []
    for number, line in lines:
        if words := line.partition("#")[0].replace("\x1a", "").split():
            for word in words:
                if not re.fullmatch(r"[-+]?\d+(\.\d*)?", word):
                    raise InputError(f"line {number}: expected a number, got {brief(word)}")
            rows.append((number, list(map(float, words))))
    return rows


def _table(rows: Rows, height: int, width: int, each: str) -> list[list[float]]:
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"line {number}: expected {width} numbers, got {len(row)}")
    if len(rows) != height:
        raise InputError(f"expected {height} rows, one per {each}, got {len(rows)}")
    return [row for _, row in rows]


def _flow_shop(text: str) -> tuple[int, list[float], Rows]:
    """The header that two sets share: jobs, stages and machine counts, on any number of lines."""
    rows = _rows(enumerate(text.splitlines(), 1))
    header: list[float] = []
    while rows and (len(header) < 2 or len(header) < 2 + header[1]):
        header += rows.pop(0)[1]
    if len(header) < 2 or len(header) != 2 + header[1]:
        raise InputError("expected the numbers of jobs and stages, then each stage's machines")
    return fields.whole("jobs", header[0], 1), header[2:], rows


def _carlier_neron(text: str) -> Keys:
    jobs, machines, rows = _flow_shop(text)
    by_stage = _table(rows, len(machines), jobs, "stage")
    return {"machines": machines, "processing": list(zip(*by_stage, strict=True))}


def _naderi_2023(text: str) -> Keys:
    jobs, machines, rows = _flow_shop(text)
    return {"machines": machines, "processing": _table(rows, jobs, len(machines), "job")}


def _tanaka_araki(text: str) -> Keys:
    rows = _rows(enumerate(text.splitlines(), 1))
    [[jobs, machines]] = _table(rows[:1], 1, 2, "file with jobs and machines")
    table = _table(rows[1:], fields.whole("jobs", jobs, 1), 3, "job")
    return {
        "machines": [machines],
        "jobs": [fields.whole("job number", row[0]) for row in table],
        "processing": [[row[1]] for row in table],
        "due": [row[2] for row in table],
    }


def _cicirello(text: str) -> Keys:
    titles = ("process times", "weights", "duedates", "setup times")
    sections: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for number, line in enumerate(text.splitlines(), 1):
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
    *columns, pairs = (_rows(sections[title]) for title in titles)
    n = len(columns[0])
    check_size(n, 1)
    processing, weights, due = (_table(rows, n, 1, "job") for rows in columns)
    _table(pairs, len(pairs), 3, "setup")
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


READERS: dict[str, Callable[[str], Keys]] = {
    "carlier-neron": _carlier_neron,
    "naderi-2023": _naderi_2023,
    "tanaka-araki": _tanaka_araki,
    "cicirello": _cicirello,
    "naderi-2010": lambda text: from_naderi_2010(parse_json(text)),
}
