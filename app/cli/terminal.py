"""Printing, and the exit statuses."""

import json
import re
from typing import Any

import typer

NO_ANSWER, BAD_INPUT, INTERRUPTED = 1, 2, 130


def printable(text: str) -> str:
    """Text from a file must not be able to send commands to the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def show(content: Any, as_json: bool = False) -> None:
    """Print something that has `to_dict` and prints well."""
    text = json.dumps(content.to_dict(), allow_nan=False) if as_json else printable(str(content))
    print(text + "\n", end="", flush=True)  # in one piece, as a reader may stop after the first


def finish(interrupted: bool, answered: bool = True) -> None:
    raise typer.Exit(INTERRUPTED if interrupted else 0 if answered else NO_ANSWER)
