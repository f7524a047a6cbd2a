"""Drawing routes, predecessors and deadlines for a random shop, such that a schedule remains.

The jobs get a hidden order. Every rule that is drawn allows all machines to follow that order.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from flowfront.shop.instance import Instance
from flowfront.shop.timeline import Timeline

Keys = dict[str, Any]
Random = np.random.RandomState
ORDER = "hidden order"  # a key only while the shop is drawn


def hide_order(keys: Keys, rng: Random) -> None:
    """Families stay together, so that changeovers between them can be forbidden one way."""
    order = rng.permutation(len(keys["due"])).tolist()
    if families := keys.get("families"):
        rank = list(dict.fromkeys(families[job] for job in order))
        order.sort(key=lambda job: rank.index(families[job]))
    keys[ORDER] = order


def _routes(keys: Keys) -> list[list[Keys]]:
    """The key `routes`, made from `processing` on first use."""
    if "routes" not in keys:
        keys["routes"] = [
            [{"stage": str(s), "time": time} for s, time in enumerate(row, 1)]
            for row in keys.pop("processing")
        ]
    return list(keys["routes"])


def _job_shop(keys: Keys, rng: Random) -> None:
    for route in _routes(keys):
        route[:] = [route[i] for i in rng.permutation(len(route))]


def _re_entry(keys: Keys, rng: Random) -> None:
    """Half of the jobs repeat one step later on, and are due later by its share."""
    routes = _routes(keys)
    for job in rng.permutation(len(routes))[: math.ceil(len(routes) / 2)]:
        route, steps = routes[job], len(routes[job])
        step = rng.randint(steps)
        route.insert(rng.randint(step + 1, steps + 1), dict(route[step]))
        keys["due"][job] = round(keys["due"][job] * (steps + 1) / steps, 2)


def _flexible_job_shop(keys: Keys, rng: Random) -> None:
    """All machines become one stage. A step may also use a fifth of the others, more slowly."""
    _job_shop(keys, rng)
    edges, lags = np.cumsum([0, *map(len, keys["machines"])]), keys.pop("lags", None)
    for job, route in enumerate(_routes(keys)):
        for step in route:
            s, own = int(step["stage"]) - 1, np.array(step["time"], float)
            times = (np.nanmean(own) * rng.uniform(1, 1.5, edges[-1])).round()
            times[rng.random_sample(edges[-1]) > 0.2] = np.nan
            times[edges[s] : edges[s + 1]] = own
            step |= {"stage": "1", "time": times}
            step |= {"lag": lags[job, s]} if lags is not None and lags[job, s] else {}
    keys["machines"] = [[machine for stage in keys["machines"] for machine in stage]]
    keys |= {key: keys[key][:1] for key in ("setups", "family_setups") if keys.get(key)}


def _after(keys: Keys, rng: Random) -> None:
    """A fifth of the jobs wait for another."""
    order = keys[ORDER]
    keys["after"] = [[] for _ in order]
    for place in 1 + rng.permutation(len(order) - 1)[: math.ceil(len(order) / 5)]:
        keys["after"][order[place]].append(str(order[rng.randint(place)] + 1))


def add_deadlines(keys: Keys, rng: Random) -> None:
    """For a third of the jobs, up to a tenth after they are complete in the hidden order."""
    shop = Instance(**{key: value for key, value in keys.items() if key != ORDER})
    machines = [[Timeline(own, shop.anticipatory) for own in stage] for stage in shop.stations]
    complete, earlier = np.zeros(shop.num_jobs), shop.rules.get("after", [()] * shop.num_jobs)
    for job in keys[ORDER]:
        ready = float(complete[list(earlier[job])].max(initial=0))
        for step in shop.steps.of_job(job):
            slot, own = shop.steps.slot.item(step), machines[shop.steps.stage[step]]
            end, k = min((m.timed(slot, ready).end, k) for k, m in enumerate(own) if m.allows(slot))
            own[k].take(slot, end)
            complete[job], ready = end, end + shop.steps.lag.item(step)
    keys["deadlines"] = [None] * shop.num_jobs
    for job in rng.permutation(shop.num_jobs)[: math.ceil(shop.num_jobs / 3)]:
        keys["deadlines"][job] = math.ceil(complete[job] * rng.uniform(1, 1.1))


ROUTING: dict[str, Callable[[Keys, Random], None]] = {
    "job-shop": _job_shop,
    "re-entry": _re_entry,
    "flexible-job-shop": _flexible_job_shop,
    "open-shop": lambda keys, _: keys.update(any_order=True),
    "same-order": lambda keys, _: keys.update(same_order=True),
    "after": _after,
}
