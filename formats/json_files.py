"""JSON for instances and results."""

import json
import re
from collections.abc import Callable
from typing import Any

from flowfront.formats.files import StrPath, blaming, decode, read_bytes, write_text
from flowfront.formats.json_outline import Outline, check_result, check_shop, outline_of
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.result import Result

_LARGE = 2**22  # characters. Below this, parsing is quick and gives the more exact message.


def parse_json(text: str, check: Callable[[Outline], None] = check_shop) -> Any:
    """Parse JSON, refusing repeated keys, which would silently hide a value.

    A large text must first pass the `check` of its outline.
    """
    if not text or text.isspace():
        raise InputError("the file is empty")
    outline = outline_of(text)
    if len(text) > _LARGE and re.match(r"\s*[\[{]", text):
        if not outline.is_closed:
            raise InputError("not valid JSON (its brackets do not match; was it cut short?)")
        if re.match(r"\s*\[", text):
            raise InputError("expected an object with keys, got a list")
        check(outline)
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
        return Result.from_dict(parse_json(decode(read_bytes(path)), check_result))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {brief(key)} appears twice")
        data[key] = value
    return data
