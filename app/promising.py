"""The public function that quotes a date for a new order."""

import math
import time
from collections.abc import Mapping
from datetime import date
from typing import Any, Unpack

from flowfront.api import RunOptions, _check_keywords
from flowfront.formats.files import StrPath
from flowfront.methods.options import Options
from flowfront.methods.own_method import OwnMethod
from flowfront.reading import Source, read
from flowfront.runtime.budget import Budget, left_of
from flowfront.runtime.progress import watched_by
from flowfront.scenarios.promising import Promise
from flowfront.scenarios.situation import (
    Down,
    Moment,
    parse_latest,
    parse_moment,
    past_of,
    whole_list,
)
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.order_list import copied, job_number, with_job
from flowfront.shop.records import Job, Step
from flowfront.shop.schedule import Schedule
from flowfront.shop.wording import listed

_METHODS = ("auto", "local-search", "cp-sat", "milp")


def promise(
    shop: Source, plan: Schedule | StrPath, job: Job | Mapping[str, Any] | str, now: Moment = 0, *,
    down: Down = (), steady: bool = False, by: Moment | None = None, date_order: str | None = None,
    **options: Unpack[RunOptions],
) -> Promise:  # fmt: skip
    """The earliest date for a new order that makes no order of `plan` late, or later if it is.

    `job` is a `Job`, a dictionary of its fields, or the name of an order that the shop has. In a
    dictionary, `like` names an order to copy and `scale` multiplies its times. `plan`, `now` and
    `down` are as in `replan`. With `steady`, the order is only inserted, and the others keep their
    machines and their sequence. With `by`, only dates until then are offered, to the minute; a
    day without a time means its end. The search takes about five seconds, or `time_limit`.
    """
    from flowfront.scenarios import promise_search

    _check_keywords(promise, options)
    started, progress = time.monotonic(), options.pop("progress", None)
    checked = _checked(options)
    stated = read(shop)
    instance, name, notes = _with_order(stated, job)
    past, rate = past_of(instance, plan, now, down, checked.learning_rate, date_order)
    if (whole := whole_list(stated, past)) is not stated:  # a copy needs the finished steps too
        instance, name, notes = _with_order(whole, job)
        notes += _restored(stated, whole, job)
    instance = instance if rate is None else instance.replace(learning_rate=rate)
    past = past if whole is stated else past.on(instance)
    latest = math.inf if by is None else parse_latest("by", by, instance)
    limit = checked.time_limit
    if limit is None and checked.evaluations is None:
        limit = promise_search.SECONDS
    budget = Budget(limit and left_of(limit, time.monotonic() - started))
    with budget.catching_interrupts(), watched_by(progress):
        return promise_search.promise(past, instance, name, checked, steady, budget, latest, notes)


def _checked(options: RunOptions) -> Options:
    if options.pop("start_from", None) is not None:
        raise InputError("start_from: promise starts from its plan, and takes no other")
    checked = Options.asked(**options)
    if checked.method not in _METHODS and not isinstance(checked.method, OwnMethod):
        raise InputError(f"method: {checked.method} cannot promise; use {', '.join(_METHODS)}")
    if checked.goal.caps.keys() - {"makespan"}:
        raise InputError("limits: promise keeps each order's own date, and can cap only makespan")
    if checked.unaided:
        raise InputError("unaided: promise starts from its plan")
    return checked


def _with_order(shop: Instance, job: object) -> tuple[Instance, str, list[str]]:
    """The shop that has the order, its name, and what was assumed about it."""
    like = None
    if isinstance(job, str | int):
        return shop, shop.jobs[job_number(shop, job, "job")], []
    if isinstance(job, Mapping):
        given = {key: value for key, value in job.items() if value is not None}
        known = [*(key for key in Job.__dataclass_fields__ if key != "_"), "like", "scale"]
        for key in (key for key in given if key not in known):
            raise InputError(f"job: {unknown('key', key, known)}")
        if ("like" in given) == ("processing" in given) or given.keys() >= {"scale", "processing"}:
            raise InputError(
                "job: give its processing times, or an order that it is like and a scale"
            )
        if "like" in given:
            like = job_number(shop, given.pop("like"), "like")
            given = copied(shop, like, fields.number("scale", given.pop("scale", 1), 1e-9)) | given
        elif fields.is_list(given["processing"]):
            given["processing"] = list(map(_step, given["processing"]))
        for key in ("due", "release", "deadline"):
            if isinstance(given.get(key), str | date):
                time = (parse_moment if key == "release" else parse_latest)(key, given[key], shop)
                given[key] = max(time, 0) if key == "release" else time
        job = Job(**{"name": "new", **given})
    if not isinstance(job, Job):
        raise InputError(f"job: expected a Job, its fields or an order's name, got {brief(job)}")
    shop, notes = with_job(shop, job, like)
    return shop, job.name, notes


def _restored(stated: Instance, whole: Instance, job: object) -> list[str]:
    """A note, if the order is like one whose finished steps have left the list."""
    if not isinstance(job, Mapping) or job.get("like") is None:
        return []
    like = job_number(stated, job["like"], "like")
    steps = whole.steps.of_job(like)[: -len(stated.steps.of_job(like))]
    stages = [whole.stages[whole.steps.stage[step]] for step in steps]
    note = (
        f"The order list no longer has {stated.jobs[like]} at {listed(stages, 6)}, so the times "
        "there are taken from the plan."
    )
    return [note] * bool(stages)


def _step(given: Any) -> Any:
    try:
        return Step(**given) if isinstance(given, Mapping) else given
    except TypeError:
        example = "{'stage': 'Cut', 'time': 5}"
        raise InputError(f"job: expected a step, like {example}, got {brief(given)}") from None
