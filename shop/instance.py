"""A shop's data, validated once and then immutable."""

import copy
import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowfront.shop import fields, limits
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.fields import Floats
from flowfront.shop.learning import Learning

FORMAT = 1
SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Instance:
    """A hybrid flow shop. The arguments are the keys of the instance file.

    The arrays are read-only. `processing[job, stage]` is NaN where the job skips the stage,
    `due[job]` is infinite where there is no due date, and `setups[stage, row, job]` has the empty
    machine in row 0 and the job with index i in row i + 1.
    """

    name: str
    machines: tuple[int, ...]
    processing: Floats
    setups: Floats
    due: Floats
    weights: Floats
    release: Floats
    learning: Learning
    anticipatory: bool
    jobs: tuple[str, ...]
    stages: tuple[str, ...]
    start: datetime | None
    time_unit: str | None

    def __init__(
        self,
        machines: Any,
        processing: Any,
        *,
        setups: Any = None,
        due: Any = None,
        weights: Any = None,
        release: Any = None,
        learning_rate: Any = None,
        learning_index: Any = None,
        learning_floor: Any = None,
        anticipatory: bool = False,
        jobs: Any = None,
        stages: Any = None,
        name: str = "shop",
        start: datetime | str | None = None,
        time_unit: str | None = None,
    ) -> None:
        counts = _machines(machines)
        times = _processing(processing, len(counts))
        n, g = times.shape
        if not isinstance(anticipatory, bool):
            raise InputError(f"anticipatory: expected true or false, got {brief(anticipatory)}")
        if time_unit not in (None, *SECONDS_PER_UNIT):
            raise unknown("time_unit", time_unit, SECONDS_PER_UNIT)
        if start is not None and time_unit is None:
            raise InputError("start: a calendar start needs a time_unit too")
        self.__setstate__(
            {
                "name": fields.label("name", name),
                "machines": counts,
                "processing": times,
                "setups": _setups(setups, n, g),
                "due": _per_job("due", due, n, np.inf, null=np.inf),
                "weights": _per_job("weights", weights, n, 1.0),
                "release": _per_job("release", release, n, 0.0),
                "learning": Learning.parse(g, learning_rate, learning_index, learning_floor),
                "anticipatory": anticipatory,
                "jobs": fields.names("jobs", jobs, n, "one per row of processing"),
                "stages": fields.names("stages", stages, g, "one per entry of machines"),
                "start": parse_start(start),
                "time_unit": time_unit,
            }
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Also runs on unpickling and copying, which would otherwise unlock the arrays.
        for key in self.__dataclass_fields__:
            if isinstance(state[key], np.ndarray):
                state[key].flags.writeable = False
            object.__setattr__(self, key, state[key])

    @classmethod
    def from_dict(cls, data: object, name: str = "shop") -> "Instance":
        """Build from the content of an instance file. `name` is used if the file has none."""
        if not isinstance(data, Mapping):
            raise InputError(f"expected an object with machines and processing, got {brief(data)}")
        check_format(data.get("format", FORMAT), FORMAT)
        known = ["format", *inspect.signature(cls).parameters]
        for key in data:
            if key not in known:
                raise unknown("key", key, known)
        given = {key: value for key, value in data.items() if key != "format" and value is not None}
        for key in ("machines", "processing"):
            if key not in given:
                raise InputError(f"{key}: this key is required")
        return cls(**{"name": name, **given})

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file, without the keys that are at their defaults."""
        data: dict[str, Any] = {"format": FORMAT, "name": self.name}
        for key, names in (("jobs", self.jobs), ("stages", self.stages)):
            if names != fields.names(key, None, len(names), ""):
                data[key] = list(names)
        data["machines"] = list(self.machines)
        data["processing"] = [fields.or_none(row) for row in self.processing]
        if self.setups.any():
            data["setups"] = [[fields.or_none(row) for row in stage] for stage in self.setups]
        for key, default in (("due", np.inf), ("weights", 1), ("release", 0)):
            if (getattr(self, key) != default).any():
                data[key] = fields.or_none(getattr(self, key))
        data |= self.learning.to_dict()
        if self.anticipatory:
            data["anticipatory"] = True
        if self.start:
            data["start"] = self.start.isoformat()
        if self.time_unit:
            data["time_unit"] = self.time_unit
        return data

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some keys changed. A new learning rate or index replaces the old one."""
        if changes.keys() in ({"learning_rate"}, {"learning_index"}):
            # The common case shares the arrays, which can be hundreds of megabytes.
            rate, index = changes.get("learning_rate"), changes.get("learning_index")
            learning = Learning.parse(self.num_stages, rate, index, self.learning.floor)
            twin = copy.copy(self)
            object.__setattr__(twin, "learning", learning)
            return twin
        data = self.to_dict()
        if changes.keys() & {"learning_rate", "learning_index"}:
            data |= {"learning_rate": None, "learning_index": None}
        return Instance.from_dict(data | changes)

    @property
    def num_jobs(self) -> int:
        return len(self.jobs)

    @property
    def num_stages(self) -> int:
        return len(self.stages)

    @cached_property
    def visits(self) -> NDArray[np.bool_]:
        """`[job, stage]`: whether the job has an operation at the stage."""
        visits: NDArray[np.bool_] = ~np.isnan(self.processing)
        visits.flags.writeable = False
        return visits

    @cached_property
    def factors(self) -> Floats:
        """`[stage, jobs already on the machine]`: the learning factor of the next setup."""
        factors = self.learning.factors(self.num_jobs)
        factors.flags.writeable = False
        return factors

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that affects a schedule or its score."""
        plain = (self.machines, self.learning.index, self.learning.floor, self.anticipatory)
        digest = hashlib.sha256(json.dumps([plain, self.jobs]).encode())
        times = np.nan_to_num(self.processing, nan=-1)
        for array in (times, self.setups, self.due, self.weights, self.release):
            digest.update(np.ascontiguousarray(array, dtype="<f8").data)
        return digest.hexdigest()[:16]

    def __eq__(self, other: object) -> bool:
        keys = ("fingerprint", "name", "stages", "start", "time_unit")
        return isinstance(other, Instance) and all(
            getattr(self, key) == getattr(other, key) for key in keys
        )

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {self.num_jobs} jobs, machines {self.machines}>"


def check_format(version: object, newest: int) -> None:
    if fields.whole("format", version, 1) > newest:
        raise InputError(
            f"format: version {version} is newer than this flowfront reads ({newest}); upgrade it"
        )


def check_size(jobs: int, stages: int) -> None:
    """Refuse a shop beyond the limits before anything of that size is allocated."""
    if not 1 <= jobs <= limits.MAX_JOBS:
        raise InputError(f"processing: a shop has 1 to {limits.MAX_JOBS:,} jobs, got {jobs:,}")
    if not 1 <= stages <= limits.MAX_STAGES:
        raise InputError(f"machines: a shop has 1 to {limits.MAX_STAGES} stages, got {stages:,}")
    if stages * jobs**2 > limits.MAX_SETUPS:
        raise InputError(
            f"processing: {jobs:,} jobs at {stages} stages are beyond the limit of "
            f"{limits.MAX_SETUPS:,} for stages × jobs²"
        )


def _machines(value: Any) -> tuple[int, ...]:
    row = fields.items("machines", value)
    check_size(1, len(row))
    return tuple(
        fields.whole(f"machines[{s}]", count, 1, limits.MAX_MACHINES) for s, count in enumerate(row)
    )


def _processing(value: Any, stages: int) -> Floats:
    rows = fields.items("processing", value)
    check_size(len(rows), stages)
    times = np.empty((len(rows), stages))
    for j, row in enumerate(rows):
        times[j] = fields.numbers(f"processing[{j}]", row, stages, "one per stage", np.nan)
        if np.isnan(times[j]).all():
            raise InputError(f"processing[{j}]: the job skips every stage")
    return times


def _setups(value: Any, jobs: int, stages: int) -> Floats:
    setups = np.zeros((stages, jobs + 1, jobs))
    if value is None:
        return setups
    for s, matrix in enumerate(fields.items("setups", value, stages, "one matrix per stage")):
        rows = fields.items(f"setups[{s}]", matrix, jobs + 1, "the empty machine, then each job")
        for i, row in enumerate(rows):
            field = f"setups[{s}][{i}]"
            cells = fields.items(field, row, jobs, "one per job")
            if i > 0 and cells[i - 1] is None:  # a job never follows itself
                cells[i - 1] = 0
            setups[s, i] = fields.numbers(field, cells, jobs, "one per job")
    return setups


def _per_job(
    field: str, value: Any, jobs: int, default: float, null: float | None = None
) -> Floats:
    if value is None:
        return np.full(jobs, default)
    return fields.numbers(field, value, jobs, "one per job", null)


def parse_start(value: Any) -> datetime | None:
    if value is None or isinstance(value, datetime):
        return value
    try:
        return datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(f"start: expected 2027-03-01 06:00, got {brief(value)}") from None
