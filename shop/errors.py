"""The errors that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, field or option is unusable. The message names it and says why."""


class SolverError(RuntimeError):
    """A MILP solver failed without giving an answer."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, suggesting the nearest one."""
    choices = list(known)
    near = get_close_matches(str(name).strip().lower(), choices, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} {brief(name)}; {hint}")


def brief(value: object) -> str:
    """A value as quoted in a message, cut so that a huge one cannot flood the terminal."""
    if value is None:
        return "null"
    try:
        text = repr(value)
    except ValueError:  # an integer of more digits than Python will print
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."
