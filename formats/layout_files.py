"""The reading flags as a small TOML file, for the next export of the same kind."""

import json
import logging
import tomllib
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from flowfront.formats.files import StrPath, blaming, decode, read_bytes, write_text
from flowfront.formats.hints import Hints
from flowfront.shop.errors import InputError

_STALE = timedelta(days=6)


def hints_from(given: Mapping[str, Any]) -> Hints:
    """From keywords of `read`. They take precedence over those in the file that `layout` names."""
    flags = dict(given)
    if (path := flags.pop("layout", None)) is None:
        return Hints.parse(**flags)
    with blaming(path):
        try:
            saved = tomllib.loads(decode(read_bytes(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML ({error})") from None
        if type(saved.get("start")) is date:
            saved["start"] = datetime.combine(saved["start"], time())
        hints = Hints.parse(**{key.replace("-", "_"): value for key, value in saved.items()})
    start = hints.start if flags.get("start") is None else None
    if start and datetime.now(start.tzinfo) - start > _STALE:
        log = logging.getLogger("flowfront")
        log.warning("%s: the plan starts on %s; give --start for a new one", path, start.date())
    return hints.answered(flags)


def write_layout(hints: Hints, path: StrPath) -> None:
    lines = [f"{key} = {json.dumps(v, ensure_ascii=False)}" for key, v in hints.flags().items()]
    write_text(
        path, "\n".join(["# For flowfront's --layout. A flag overrides its line.", *lines, ""])
    )
