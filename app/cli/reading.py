"""The flags that say how to read a shop."""

import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import flowfront
from flowfront.cli import options
from flowfront.cli.terminal import BAD_INPUT

if TYPE_CHECKING:
    from flowfront import Instance
    from flowfront.formats.hints import Hints


def _flag(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar)


@dataclass
class Reading(options.Group):
    format: Annotated[
        str | None, _flag("json, xlsx, csv, or a benchmark format such as taillard.")
    ] = None
    which: Annotated[
        str | None, _flag("Of a file with several: its name or number.", "--instance")
    ] = None
    machines: Annotated[
        str | None, _flag("Counts: 2, or 2,1,3, or by stage: Cut=2,Press=Press 1|Press 2.")
    ] = None
    columns: Annotated[
        list[str] | None,
        _flag("What columns mean, as in job=Auftrag,due=Ship Date.", metavar="ROLE=HEADING,..."),
    ] = None
    ignore: Annotated[
        list[str] | None,
        _flag("Columns, sheets or jobs with no part in the plan.", metavar="NAME,..."),
    ] = None
    sheets: Annotated[
        list[str] | None, _flag("What sheets hold, as in jobs=Week 12.", metavar="ROLE=SHEET,...")
    ] = None
    priorities: Annotated[
        str | None, _flag("Weights for a column of priorities: A=9,B=3,C=1, or 1,2,3 from the top.")
    ] = None
    jobs_in: Annotated[str | None, _flag("rows or columns.")] = None
    hidden: Annotated[str | None, _flag("keep or skip hidden rows and columns.")] = None
    totals: Annotated[str | None, _flag("keep or skip rows that look like totals.")] = None
    short_rows: Annotated[str | None, _flag("pad: cells that a CSV row lacks are its last.")] = None
    blank_times: Annotated[
        str | None, _flag("An operation with no time: skip its stage, or take zero.")
    ] = None
    near_names: Annotated[str | None, _flag("same or distinct, for Assy and Assy.")] = None
    last_day: Annotated[
        str | None, _flag("closed or open: the day on which a closed period ends.")
    ] = None
    start: Annotated[str | None, _flag("The date and time of time 0, like 2027-03-01T06:00.")] = (
        None
    )
    time_unit: Annotated[str | None, _flag("seconds, minutes, hours or days.")] = None
    due_time: Annotated[
        str | None, _flag("What a due date without a time means: 17:00, or end. [default: 00:00]")
    ] = None
    date_order: Annotated[str | None, _flag("dmy or mdy, for dates like 01/02/2027.")] = None
    date_numbers: Annotated[
        str | None, _flag("What numbers like 270301 are: ymd, dmy, mdy, serial, unix or times.")
    ] = None
    clock: Annotated[str | None, _flag("h:mm or m:ss, for durations like 1:30.")] = None
    decimal: Annotated[str | None, _flag("point or comma, for numbers like 1,250.")] = None
    encoding: Annotated[str | None, _flag("The code page of a text file, like cp1252.")] = None
    layout: Annotated[Path | None, _flag("A TOML file of these reading flags.")] = None

    def read(self, instance: str, learning_rate: str | None = None) -> "Instance":
        from flowfront.cli import asking
        from flowfront.formats.layout_files import hints_from
        from flowfront.formats.questions import Unclear

        def attempt(hints: "Hints") -> "Instance":
            flags: dict[str, Any] = hints.flags()
            return flowfront.read(instance, learning_rate=learning_rate, **flags)

        # A flag that takes a list may be repeated, and then all of its values count.
        given = {
            key: ",".join(filter(None, value)) if isinstance(value, list) else value
            for key, value in asdict(self).items()
        }
        given["instance"] = given.pop("which")
        hints = hints_from(given)
        try:
            return attempt(hints)
        except Unclear as unclear:
            unclear.command = asking.command_with(unclear.answers)
            if not asking.has_terminal():
                raise
            began, shop = time.monotonic(), None
            with suppress(EOFError):
                shop = asking.interview(attempt, hints, unclear, Path(instance))
            options.leave_out_of_limit(time.monotonic() - began)
            if shop is None:
                raise SystemExit(BAD_INPUT) from None
            return shop
