"""JSON for instances and results."""

import json
import re
from typing import Any

import numpy as np

from flowfront.formats.files import StrPath, blaming, decode, read_bytes, write_text
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_NESTING
from flowfront.shop.result import Result

_STRINGS = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(text: str) -> Any:
    """Parse JSON, refusing repeated keys, which would silently hide a value."""
    if not text.strip():
        raise InputError("the file is empty")
    brackets = _STRINGS.sub("", text).encode(errors="replace").translate(None, _NOT_BRACKETS)
    steps = np.where(np.isin(np.frombuffer(brackets, np.uint8), list(b"[{")), 1, -1)
    if steps.cumsum().max(initial=0) > MAX_NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING}")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg})") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def dumps(data: dict[str, Any], ascii_only: bool = False) -> str:
    """JSON with a line for each key and for each row of a table."""

    def render(value: Any, indent: str, expand: bool = False) -> str:
        inner = indent + " "
        if expand:
            lines = (f"{inner}{json.dumps(k)}: {render(v, inner)}" for k, v in value.items())
            return "{\n" + ",\n".join(lines) + "\n}"
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n" + ",\n".join(inner + render(row, inner) for row in value) + f"\n{indent}]"
        return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False)

    return render(data, "", expand=True) + "\n"


def write_json(content: Instance | Result, path: StrPath) -> None:
    write_text(path, dumps(content.to_dict()))


def read_result(path: StrPath) -> Result:
    """Read a saved result."""
    with blaming(path):
        return Result.from_dict(parse_json(decode(read_bytes(path))))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {brief(key)} appears twice")
        data[key] = value
    return data
