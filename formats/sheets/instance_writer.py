"""A shop as sheets, which double as a template."""

import re
from typing import Any

import numpy as np

from flowfront.formats.books.grid import Names, folded
from flowfront.formats.layout.headings import DETAIL_PREFIX, STAGE_PREFIX
from flowfront.formats.sheets.extras import GAIN_HEADING, detail_cell
from flowfront.formats.sheets.machine_writer import dated, machine_sheets
from flowfront.formats.sheets.routes import route_sheets
from flowfront.formats.sheets.term_writer import guide_to_rules, listing_sheets, term_columns
from flowfront.formats.sheets.writing import Heading, Rows, header
from flowfront.shop.changeovers import written
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats, or_none
from flowfront.shop.instance import Instance
from flowfront.shop.zones import date_text

_GUIDE = {
    "Jobs": [
        "One row for each job, with its processing time at each stage. A dash skips the stage.",
        "due: a time or a date; blank is never late. release: when it can begin; blank is at once.",
        "weight: multiplies the job's tardiness. A column 'family' allows setups by family.",
        "Add a column 'lag after STAGE' for a wait such as drying. Other columns go to the plan.",
    ],
    "Stages": [
        "One row for each stage, in the order that jobs pass them, with its number of machines.",
        "learning rate: at 80%, a setup shrinks to 80% each time the machine's job count doubles.",
        "learning floor: the least share to which a setup shrinks.",
    ],
    "Setups": [
        "One sheet for each stage. Rows are the job before, columns the job after.",
        "The row 'first setup' is for an empty machine. A job's setup after itself is not used.",
        "A single sheet 'Setups' with no 'stage' row serves all stages.",
        "Families may take the place of jobs, and a list from / to / time the place of a matrix.",
        "'forbidden' bans a changeover. A row 'machine' under 'stage' makes it that machine's own.",
    ],
    "Settings": [
        "start and time unit (seconds, minutes, hours or days) allow calendar dates.",
        "anticipatory: yes if a setup may be done before its job arrives.",
        "learning on: setups, processing or both. learning gain: jobs or time.",
    ],
    "Routes": [
        "Optional, in place of the times in Jobs: job, route step, stage, time, for each step.",
        "Rows of one step that name machines are its choices. Also optional: setup, lag, family.",
    ],
    "Machines": [
        "Optional: stage, machine, and speed, ready, experience, learning rate or cost.",
        "takes HEADING: the values in that column of Jobs that it can run, between commas.",
        "Likewise never HEADING, and for numbers, up to HEADING and at least HEADING.",
    ],
    "Machine times": ["Optional: job, stage, machine, time. A dash: the job cannot use it."],
    "Shifts": ["Optional: days, from, to, as in mon-fri, 06:00, 14:00; and stage or machine."],
    "Closed": ["Optional: from, to, for holidays and repairs; and stage or machine."],
}
for _sheet, _text in guide_to_rules():
    _GUIDE.setdefault(_sheet, []).append(_text)
_GUIDE["Next"] = ["flowfront report THIS-FILE --out report.html"]


def instance_sheets(instance: Instance, as_csv: bool = False) -> dict[str, Rows]:
    further = {**_learning(instance), **term_columns(instance, "stage")}
    stages = zip(instance.stages, instance.machines, *further.values(), strict=True)
    guide = (
        [Heading("" if i else title), text]
        for title, texts in _GUIDE.items()
        for i, text in enumerate(texts)
    )
    return {
        "Read me": [header("Sheet", "What it holds"), *guide],
        "Jobs": _jobs(instance, as_csv),
        **route_sheets(instance),
        "Stages": [header("stage", "machines", *further), *map(list, stages)],
        "Settings": [header("setting", "value"), *_settings(instance)],
        **machine_sheets(instance),
        **listing_sheets(instance),
        **_setup_sheets(instance),
    }


def single_sheet(instance: Instance) -> Rows:
    """The jobs under their settings, which is all that a shop without setups needs."""
    needs = {
        "routes": instance.routes,
        "setups": _setup_sheets(instance),
        "machines or calendars": machine_sheets(instance),
        **term_columns(instance, "stage", has_stages=False),
        **{title.lower(): rows for title, rows in listing_sheets(instance).items()},
    }
    for what, content in needs.items():
        if content:
            raise InputError(f"one CSV file cannot hold {what}; write a folder or an .xlsx instead")
    per_stage = {"machines": instance.machines, **_learning(instance)}
    return [
        *_settings(instance),
        *([key, *row] for key, row in per_stage.items()),
        [],
        *_jobs(instance, as_csv=True, has_stages=False),
    ]


def _setup_sheets(instance: Instance) -> dict[str, Rows]:
    sheets = {}
    plain = len(set(map(folded, instance.stages))) == instance.num_stages
    any_by_job = instance.job_setups.any() or len(instance.job_setups) < instance.num_stages
    for s, stage in enumerate(instance.stages):
        title = stage if plain and re.fullmatch(r"\w[\w ]{0,23}", stage) else f"#{s + 1}"
        about, by_family = [[Heading("stage"), stage]], instance.family_tables[s] is not None
        # Where jobs have routes, a stage with no setups has a table of zeros for "no family".
        if (instance.family_names if by_family else any_by_job or instance.routes) and (
            instance.changeovers[s].times.any() or not (by_family and instance.routes)
        ):
            sheets[f"Setups {title}"] = about + _matrix(
                instance, instance.changeovers[s].times, by_family
            )
        for k, machine in enumerate(instance.listed_machines[s], 1):
            table = machine.family_setups if machine.setups is None else machine.setups
            if table is not None:
                matrix = _matrix(instance, np.asarray(table), machine.setups is None)
                sheets[f"Setups #{s + 1} machine {k}"] = [
                    *about,
                    [Heading("machine"), machine.name],
                    *matrix,
                ]
    return sheets


def _matrix(instance: Instance, times: Floats, by_family: bool) -> Rows:
    names = instance.family_names if by_family else instance.jobs
    first = "first setup"
    while Names(map(folded, (*instance.jobs, *instance.family_names))).find(first) is not None:
        first = f"({first})"
    between = [[Heading("between"), "families" if by_family else "jobs"]] * bool(
        instance.family_names
    )
    rows = zip((first, *names), times, strict=True)
    return [
        *between,
        header("from \\ to", *names),
        *([Heading(a), *written(row)] for a, row in rows),
    ]


def _learning(instance: Instance) -> dict[str, tuple[float, ...]]:
    learning = instance.learning
    if "learning_index" in learning.to_dict():
        return {"learning index": learning.index, "learning floor": learning.floor}
    return {"learning rate": learning.rate, "learning floor": learning.floor}


def _settings(instance: Instance) -> Rows:
    return [
        ["shop name", instance.name],
        ["start", date_text(instance.start, " ") if instance.start else None],
        ["time unit", instance.time_unit],
        ["anticipatory", "yes" if instance.anticipatory else "no"],
        *[["learning on", instance.learning_on]] * (instance.learning_on != "setups"),
        *[["learning gain", "time"]] * (instance.learning_gain == "time"),
        *([name, *cells] for name, cells in term_columns(instance, "shop").items()),
    ]


def _jobs(instance: Instance, as_csv: bool, has_stages: bool = True) -> Rows:
    columns: list[tuple[str, Any]] = [("job", instance.jobs)]
    columns += [("family", instance.families)] * bool(instance.families)
    for stage, times in zip(instance.stages, instance.processing.T, strict=True):
        cells = ["-" if time is None else time for time in or_none(times)]
        columns += [(STAGE_PREFIX + stage, cells)] * (not instance.routes)
    columns += [dated(instance, "due", instance.due), dated(instance, "release", instance.release)]
    columns.append(("weight", or_none(instance.weights)))
    columns += term_columns(instance, "job", has_stages).items()
    for stage, lags in zip(instance.stages, instance.lags.T, strict=True):
        columns += [(f"lag after {stage}", or_none(lags))] * bool(lags.any())
    if isinstance(instance.learning_gain, tuple):
        columns.append((GAIN_HEADING, or_none(np.array(instance.learning_gain))))
    for heading, values in instance.details.items():
        columns.append((DETAIL_PREFIX + heading, [detail_cell(value, as_csv) for value in values]))
    headings, by_column = zip(*columns, strict=True)
    return [header(*headings), *map(list, zip(*by_column, strict=True))]
