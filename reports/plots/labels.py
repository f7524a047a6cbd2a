"""Fitting jobs' names into their bars. Sizes are in points."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from flowfront.reports.plots.tracks import shared_prefix

FONT, LEAST_FONT = 7.0, 4.5
_CHARACTER = 0.66  # of the font's size
_LONGEST = 14  # characters that a track is made tall enough for
_UPRIGHT_FONT = 5.5


class Label(NamedTuple):
    text: str
    size: float
    is_upright: bool


class Labels:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self.prefix = names, shared_prefix(names)
        self.longest = max(map(cell_len, names))

    @property
    def bar_height(self) -> float:
        """At which a name fits upright."""
        return _CHARACTER * _UPRIGHT_FONT * min(self.longest, _LONGEST)

    @property
    def bar_width(self) -> float:
        """At which a name fits lying."""
        return _CHARACTER * LEAST_FONT * self.longest

    def fitted(
        self, job: int, width: float, height: float, step: int | None, others: int = 0
    ) -> Label | None:
        """The whole name if it can be read, else without what all share, else its two ends.

        The step's number is the first thing to go. A bar for a batch counts the `others` instead.
        """
        name, step = (f"{self._names[job]}+{others}", None) if others else (self._names[job], step)
        texts = [name, "…" + name[len(self.prefix) :]][: 1 + (len(self.prefix) > 1)]
        for text in [f"{text}/{step}" for text in texts if step] + texts:
            length = _CHARACTER * cell_len(text)
            lying, upright = min(FONT, width / length, height), min(FONT, height / length, width)
            if max(lying, upright) >= LEAST_FONT:
                is_upright = upright > lying * 1.15 or lying < LEAST_FONT
                return Label(text, upright if is_upright else lying, is_upright)
        room = int(max(width, height) / (_CHARACTER * LEAST_FONT) * len(name) / cell_len(name)) - 1
        if room < 4 or min(width, height) < LEAST_FONT:
            return None
        rest = texts[-1]
        return Label(f"{rest[: room // 2]}…{rest[-(room // 2) :]}", LEAST_FONT, height > width)
