"""A shop as sheets, which double as a template."""

import re
from datetime import timedelta
from typing import Any

import numpy as np

from flowfront.formats.sheets.grid import Names, folded
from flowfront.formats.sheets.headings import STAGE_PREFIX
from flowfront.formats.sheets.writing import Heading, Rows, header
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats, or_none
from flowfront.shop.instance import SECONDS_PER_UNIT, Instance

_GUIDE = [
    (
        "Jobs",
        "One row for each job, with its processing time at each stage. A dash skips the stage.",
    ),
    (
        "",
        "due: a time or a date; blank is never late. release: when it can begin; blank is at once.",
    ),
    (
        "",
        "weight: multiplies the job's tardiness. Add a column 'family' for setups between "
        "families.",
    ),
    (
        "Stages",
        "One row for each stage, in the order that jobs pass them, with its identical machines.",
    ),
    (
        "",
        "learning rate: at 80%, a setup shrinks to 80% each time the machine's job count doubles.",
    ),
    ("", "learning floor: the least share to which a setup shrinks."),
    ("Setups", "One sheet for each stage. Rows are the job before, columns the job after."),
    ("", "The row 'first setup' is for an empty machine. A job's setup after itself is not used."),
    ("", "A single sheet 'Setups' with no 'stage' row serves all stages."),
    ("", "Families may take the place of jobs, and a list from / to / time the place of a matrix."),
    ("Settings", "start and time unit (seconds, minutes, hours or days) allow calendar dates."),
    ("", "anticipatory: yes if a setup may be done before its job arrives."),
    ("Next", "flowfront report THIS-FILE --out report.html"),
]


def instance_sheets(instance: Instance) -> dict[str, Rows]:
    learning = _learning(instance)
    stages = zip(instance.stages, instance.machines, *learning.values(), strict=True)
    sheets = {
        "Read me": [header("Sheet", "What it holds"), *([Heading(a), b] for a, b in _GUIDE)],
        "Jobs": _jobs(instance),
        "Stages": [header("stage", "machines", *learning), *map(list, stages)],
        "Settings": [header("setting", "value"), *_settings(instance)],
    }
    first = "first setup"
    while Names(map(folded, instance.jobs)).find(first) is not None:
        first = f"({first})"
    plain = len(set(map(folded, instance.stages))) == instance.num_stages
    for s, stage in enumerate(instance.stages if instance.setups.any() else ()):
        title = stage if plain and re.fullmatch(r"\w[\w ]{0,23}", stage) else f"#{s + 1}"
        matrix = zip((first, *instance.jobs), instance.setups[s], strict=True)
        sheets[f"Setups {title}"] = [
            [Heading("stage"), stage],
            header("from \\ to", *instance.jobs),
            *([Heading(label), *or_none(row)] for label, row in matrix),
        ]
    return sheets


def single_sheet(instance: Instance) -> Rows:
    """The jobs under their settings, which is all that a shop without setups needs."""
    if instance.setups.any():
        raise InputError("one CSV file cannot hold setups; write a folder or an .xlsx instead")
    per_stage = {"machines": instance.machines, **_learning(instance)}
    return [
        *_settings(instance),
        *([key, *row] for key, row in per_stage.items()),
        [],
        *_jobs(instance),
    ]


def _learning(instance: Instance) -> dict[str, tuple[float, ...]]:
    learning = instance.learning
    if "learning_index" in learning.to_dict():
        return {"learning index": learning.index, "learning floor": learning.floor}
    return {"learning rate": learning.rate, "learning floor": learning.floor}


def _settings(instance: Instance) -> Rows:
    return [
        ["shop name", instance.name],
        ["start", instance.start.isoformat(" ") if instance.start else None],
        ["time unit", instance.time_unit],
        ["anticipatory", "yes" if instance.anticipatory else "no"],
    ]


def _jobs(instance: Instance) -> Rows:
    due_heading, due = _dated(instance, "due", instance.due)
    release_heading, release = _dated(instance, "release", instance.release)
    stages = [STAGE_PREFIX + stage for stage in instance.stages]
    times = [
        ["-" if time is None else time for time in or_none(row)] for row in instance.processing
    ]
    jobs = zip(instance.jobs, times, due, release, or_none(instance.weights), strict=True)
    return [
        header("job", *stages, due_heading, release_heading, "weight"),
        *([job, *row, *rest] for job, row, *rest in jobs),
    ]


def _dated(instance: Instance, key: str, times: Floats) -> tuple[str, list[Any]]:
    """Calendar dates where whole seconds give the times back exactly, and otherwise numbers."""
    if instance.start is None or instance.time_unit is None:
        return key, or_none(times)
    start, unit = instance.start, SECONDS_PER_UNIT[instance.time_unit]
    seconds = (times * unit).round()
    exact = (seconds / unit == times).all() and (seconds[np.isfinite(seconds)] < 3e9).all()
    if exact and 1901 < start.year < 9000 and not start.tzinfo and not start.microsecond:
        return key, [None if s is None else start + timedelta(seconds=s) for s in or_none(seconds)]
    return f"{key} ({instance.time_unit})", or_none(times)
