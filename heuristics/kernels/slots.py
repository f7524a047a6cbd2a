"""Choosing a beam's next states from a stream of candidates, without sorting.

A candidate goes to the slot of its hash, and stays if it scores less than the one there. So of
candidates that are alike only the best survives, which keeps a beam varied.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import (
    LANES,
    Lanes,
    Singles,
    if_less,
    lane,
    lanes_below,
    larger,
    load,
    lowest_bit,
    padded,
    smaller,
    spread,
    store,
    total,
)
from flowfront.runtime.compiling import Ints, helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import signed

EMPTY = np.float32(3e38)
PARENT = 1 << 16  # a move is its parent's index times this, plus what it adds
WIDEST = PARENT - 1
_PER_STATE = 4


class Slots(NamedTuple):
    scores: Singles
    moves: Ints
    keys: Ints  # [0 as a member of a set and 1 as the last, addition]: random bits
    sets: Ints  # [level % 2, state]: the hash of what it holds
    history: Ints  # [level, state]: the move that made it


def new_slots(levels: int, size: int, additions: int, rng: np.random.Generator) -> Slots:
    count = padded(_PER_STATE * size)
    return Slots(
        np.zeros(count, np.float32), np.zeros(count, np.uint32),
        rng.integers(2**32, size=(2, additions), dtype=np.uint32),
        np.zeros((2, size), np.uint32), np.zeros((levels, size), np.uint32),
    )  # fmt: skip


def additions_to(slots: Slots, state: int) -> Ints:
    """What was added at each level to make a state of the last."""
    added = np.zeros(len(slots.history), np.uint16)
    for level in reversed(range(len(added))):
        state, added[level] = divmod(slots.history.item(level, state), PARENT)
    return added


@inlined
def clear(slots: Slots) -> None:
    for slot in range(len(slots.scores)):
        slots.scores[slot] = EMPTY


@inlined
def enter(slots: Slots, level: int, parent: int, first: int, scores: Lanes, cut: float) -> int:
    """Offer a parent's additions from `first` on. Returns how many got a slot."""
    left, entered = lanes_below(scores, cut), 0
    while left:
        i = lowest_bit(left)
        key = slots.sets[u(level % 2), u(parent)] ^ slots.keys[1, u(first + i)]
        left, slot = left & (left - 1), u((np.int64(key) * len(slots.scores)) >> 32)
        if lane(scores, i) < slots.scores[slot]:
            slots.scores[slot], slots.moves[slot] = lane(scores, i), parent * PARENT + first + i
            entered += 1
    return entered


@inlined
def tightened(slots: Slots, cut: float, entered: int) -> tuple[float, int]:
    """The score to beat and the entries since it was found, which is done now and then."""
    size = slots.history.shape[1]
    if entered > size // 2 + (size if cut >= EMPTY else 0):
        return cut_of(slots), 0
    return cut, entered


@inlined
def survive(slots: Slots, states: Singles, level: int, slot: int, state: int) -> int:
    """Make that state of the next level a copy of a slot's parent. Returns what to add to it."""
    move = slots.history[u(level), u(state)] = slots.moves[u(slot)]
    parent, added = divmod(signed(move), PARENT)
    key = slots.sets[u(level % 2), u(parent)] ^ slots.keys[0, u(added)]
    slots.sets[u(1 - level % 2), u(state)] = key
    copy = states[1 - level % 2, state]
    for i in range(0, len(copy), LANES):
        store(copy, i, load(states[level % 2, parent], i))
    return added


@helper
def cut_of(slots: Slots) -> float:
    """A score that about as many are below as the beam holds, or that many tie with."""
    scores, size = slots.scores, slots.history.shape[1]
    least, most = spread(EMPTY), spread(-EMPTY)
    for i in range(0, len(scores), LANES):
        some = load(scores, i)
        least, most = smaller(least, some), larger(most, if_less(some, EMPTY, some, -EMPTY))
    low, high = EMPTY, -EMPTY
    for i in range(LANES):
        low, high = min(low, lane(least, i)), max(high, lane(most, i))
    middle = high
    for _ in range(40):
        below = spread(0)
        for i in range(0, len(scores), LANES):
            below += if_less(middle, load(scores, i), 0, 1)
        if total(below) <= size and (middle == high or total(below) >= 0.9 * size):
            return float(middle)
        low, high = (low, middle) if total(below) > size else (middle, high)
        middle = np.float32((low + high) / 2)
    return float(high)
