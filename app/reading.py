"""The public function that reads a shop."""

import os
from collections.abc import Iterable, Mapping
from datetime import datetime, time
from typing import Any, Protocol

from flowfront.formats import reading
from flowfront.formats.books.frames import is_frames
from flowfront.formats.files import StrPath
from flowfront.formats.hints import Roles
from flowfront.formats.layout_files import hints_from
from flowfront.formats.machine_counts import Machines
from flowfront.formats.questions import Unclear
from flowfront.scenarios import problems
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance


class DataFrame(Protocol):
    def itertuples(self) -> Iterable[Any]: ...


Source = Instance | StrPath | DataFrame | Mapping[str, DataFrame]
"""An instance, the path of one, a bundled name, a data frame, or several by sheet name."""


def read(
    source: Source,
    *,
    format: str | None = None,
    encoding: str | None = None,
    machines: Machines | None = None,
    start: datetime | str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    learning_rate: float | str | None = None,
    columns: Roles | None = None,
    ignore: str | Iterable[str] | None = None,
    hidden: str | None = None,
    due_time: time | str | None = None,
    layout: StrPath | None = None,
    sheets: Roles | None = None,
    jobs_in: str | None = None,
    totals: str | None = None,
    date_numbers: str | None = None,
    clock: str | None = None,
    instance: str | int | None = None,
    short_rows: str | None = None,
    blank_times: str | None = None,
    near_names: str | None = None,
    last_day: str | None = None,
    priorities: str | Mapping[Any, float] | Iterable[str | int] | None = None,
) -> Instance:
    """Read a shop from a file, a folder of CSV files, data frames, or a name such as "problem2".

    `machines`, `priorities` and `learning_rate` override the file. The other options say what a
    file leaves open, and the `InputError` for such a file ends in a call that has them.
    docs/reading.md explains each.
    """
    given = {
        k: v for k, v in locals().items() if v is not None and k not in ("source", "learning_rate")
    }
    hints = hints_from(given)
    try:
        if isinstance(source, Instance):
            shop = hints.applied_to(source)
        elif is_frames(source):
            shop = reading.read_frames(source, hints)
        elif not isinstance(source, str | os.PathLike):
            raise InputError(f"expected an instance, a path or a bundled name, got {brief(source)}")
        elif problems.is_bundled(source):
            shop = hints.applied_to(problems.bundled(str(source)))
        else:
            shop = reading.read_instance(source, hints)
    except Unclear as unclear:
        first = repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else "frame"
        flags = hints.flags() | dict(unclear.answers) | {"learning_rate": learning_rate}
        keywords = [f"{key}={value!r}" for key, value in flags.items() if value]
        unclear.command = f"flowfront.read({', '.join([first, *keywords])})"
        raise unclear from None
    return shop if learning_rate is None else shop.replace(learning_rate=learning_rate)
