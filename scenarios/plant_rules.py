"""Drawing crews, batches, buffers, waits, transfer lots and travel for a random shop.

A schedule always remains, since the jobs can pass through the shop one at a time.
"""

import math
from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from flowfront.scenarios.routing import Keys, Random


def add_batches(keys: Keys, rng: Random) -> None:
    """One stage takes about three jobs at once, for twice as long."""
    stages = len(keys["machines"])
    kiln = rng.randint(stages)
    keys["batches"] = [6 if stage == kiln else None for stage in range(stages)]
    keys["sizes"] = rng.randint(1, 4, len(keys["due"]))
    for row in keys["processing"]:
        row[kiln] = (2 * np.array(row[kiln], float)).tolist()


def _every(key: str, value: object) -> Callable[[Keys, Random], None]:
    return lambda keys, _: keys.update({key: [value] * len(keys["machines"])})


def _some_stages(keys: Keys, rng: Random, but: int) -> list[int]:
    """A third of them. The one at index `but` is taken only if there is no other."""
    stages = np.arange(len(keys["machines"]))
    others = np.delete(stages, but) if len(stages) > 1 else stages
    return sorted(rng.permutation(others)[: math.ceil(len(stages) / 3)].tolist())


def _max_waits(keys: Keys, rng: Random) -> None:
    """They leave room for the longest lag and travel."""
    keys["max_waits"] = np.full((len(keys["due"]), len(keys["machines"])), np.nan)
    for stage in _some_stages(keys, rng, but=-1):
        keys["max_waits"][:, stage] = rng.randint(90, 181, len(keys["due"]))


def _buffers(keys: Keys, rng: Random) -> None:
    keys["buffers"] = [None] * len(keys["machines"])
    for stage in _some_stages(keys, rng, but=0):
        keys["buffers"][stage] = rng.randint(3)


def _crews(keys: Keys, _: Random) -> None:
    machines = sum(map(len, keys["machines"]))
    keys["crews"] = [{"name": "Setters", "size": math.ceil(machines / 8), "for": "setups"}]


def _transfers(keys: Keys, rng: Random) -> None:
    """Wherever no maximum wait or buffer rules them out."""
    jobs, stages = len(keys["due"]), len(keys["machines"])
    shares, buffers = rng.choice([0.25, 0.5, 1], (jobs, stages)), keys.get("buffers", ())
    shares[np.isfinite(keys.get("max_waits", np.full_like(shares, np.nan)))] = 1
    for job in range(jobs if buffers else 0):
        route = (
            [int(s["stage"]) - 1 for s in keys["routes"][job]]
            if "routes" in keys
            else range(stages)
        )
        for stage, onward in pairwise(route):
            shares[job, stage] = shares[job, stage] if buffers[onward] is None else 1
    keys["transfers"] = shares


def _travel(keys: Keys, rng: Random) -> None:
    """Machines stand in a hall that takes up to 30 to cross."""
    names = [f"{s}/M{k + 1}" for s, own in enumerate(keys["machines"], 1) for k in range(len(own))]
    places = dict(zip(names, rng.randint(0, 16, (len(names), 2)), strict=True))
    keys["travel"] = [
        {"from": a, "to": b, "time": int(np.abs(places[a] - places[b]).sum())}
        for a, b in product(names, names)
    ]


PLANT_RULES: dict[str, Callable[[Keys, Random], None]] = {
    "max-waits": _max_waits,
    "no-wait": lambda keys, _: keys.update(
        max_waits=np.zeros((len(keys["due"]), len(keys["machines"])))
    ),
    "buffers": _buffers,
    "blocking": _every("buffers", 0),
    "crews": _crews,
    "no-pause": _every("no_pause", True),
    "transfers": _transfers,
    "travel": _travel,
}
