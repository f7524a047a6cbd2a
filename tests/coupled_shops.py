"""Random tiny shops with the rules of plants, and a brute force that shares no code with flowfront.

It tries every machine, sequence and batch. Each is timed by raising times until all rules hold, and
where a crew or a buffer is then overloaded, by trying every way to make one user wait for another.
"""

import math
import random
from functools import cache
from itertools import combinations, pairwise, permutations, product

from routed_shops import _after, _lengths, _scored, random_keys

PLANT_RULES = ("max_waits", "buffers", "crews", "batches", "no_pause", "transfers", "travel")
SLIVER = 1e-5  # work that must end after closed time keeps this much for then
TOLERANCE = 2e-4  # between two fronts, which may differ by a few slivers
_NOISE, _NEVER = 1e-8, 170


def random_plant(seed, most_steps=6):
    """The content of an instance file, with one or more of `PLANT_RULES`."""
    rng, keys = random.Random(-seed - 1), random_keys(seed, most_steps)
    if len(keys["stages"]) == 1 or keys["any_order"]:  # these have far more sequences to try
        keys = random_keys(seed, most_steps - 2)
    n, stages, routes = len(keys["jobs"]), keys["stages"], routes_of(keys)
    wanted = {PLANT_RULES[seed % len(PLANT_RULES)]} | {r for r in PLANT_RULES if rng.random() < 0.3}
    keys["any_order"] &= PLANT_RULES[seed % len(PLANT_RULES)] in ("crews", "batches", "no_pause")
    if keys["any_order"]:
        wanted &= {"crews", "batches", "no_pause"}

    def by_stage(*choices):
        return [rng.choice(choices) for _ in stages]

    if "buffers" in wanted:
        keys["buffers"] = by_stage(0, 0, 0, 1, None)
    if "max_waits" in wanted:
        keys["max_waits"] = [by_stage(0, 0, 1, 4, None) for _ in range(n)]
    if "transfers" in wanted:
        keys["transfers"] = [by_stage(0.25, 0.5, 0.5, None) for _ in range(n)]
        for j, route in enumerate(routes):
            for step, onward in pairwise(route):
                s, t = stages.index(step["stage"]), stages.index(onward["stage"])
                is_limited = "buffers" in keys and keys["buffers"][t] is not None
                if is_limited or ("max_waits" in keys and keys["max_waits"][j][s] is not None):
                    keys["transfers"][j][s] = None
    if "crews" in wanted:
        keys["crews"] = [
            {"name": name, "size": rng.choice([1, 1, 2])}
            | {"for": rng.choice(["setups", "processing", "both"])}
            | ({"stages": rng.sample(stages, min(2, len(stages)))} if rng.random() < 0.3 else {})
            | ({"jobs": rng.sample(keys["jobs"], 2)} if rng.random() < 0.3 else {})
            for name in ["Red", "Blue"][: rng.choice([1, 1, 2])]
        ]
    if "batches" in wanted:
        keys |= {"batches": by_stage(2, 3, 4, None), "sizes": rng.choices([1, 1, 2], k=n)}
        keys["batches"][rng.randrange(len(stages))] = 3
        for s in (s for s, capacity in enumerate(keys["batches"]) if capacity):
            if "setups" in keys:
                keys["setups"][s] = [[0] * n] * (n + 1)
            for step in (step for route in routes for step in route if step["stage"] == stages[s]):
                step.pop("setup", None)
    if "no_pause" in wanted:
        keys |= {"no_pause": by_stage(True, True, False), "closed": [[8, 11], [19, 21]]}
    if "travel" in wanted:
        names = [
            f"{s}/M{k + 1}"
            for s, own in zip(stages, keys["machines"], strict=True)
            for k in range(len(own))
        ]
        ways = (way for way in product(names, names) if rng.random() < 0.5)
        keys["travel"] = [{"from": a, "to": b, "time": rng.randint(1, 4)} for a, b in ways]
    return keys


def routes_of(keys):
    return keys.get("routes") or [
        [{"stage": s, "time": t} for s, t in zip(keys["stages"], row, strict=True) if t is not None]
        for row in keys["processing"]
    ]


@cache
def plant_values(seed):
    return all_plant_values(random_plant(seed))


def all_plant_values(keys):
    """Each regular objective's value, for every valid schedule with no needless wait."""
    routes, found = routes_of(keys), []
    for lines in product(*(_stage_plans(keys, routes, s) for s in range(len(keys["stages"])))):
        runs = [run for stage in lines for line in stage for run in line]
        if _keeps_one_order(keys, lines):
            sums = sum(r.setup for r in runs), sum(r.cost * (r.setup + r.work) for r in runs)
            for ends in _Timing(keys, routes, lines).all_ends():
                found.extend(_scored(keys | {"same_order": False}, routes, ends, {}, sums))
    return found


class _Run:
    """A batch or a lone step on its machine."""

    def __init__(self, keys, s, k, steps, setup, work):
        machine = keys["machines"][s][k]
        self.s, self.name, self.steps = s, f"{keys['stages'][s]}/M{k + 1}", steps
        self.setup, self.work = setup, work
        self.cost, self.ready = machine.get("cost", 0), machine.get("ready", 0)
        self.closed = sorted([*keys.get("closed", ()), *machine.get("closed", ())])

    def after(self, time, work):
        return _after(time, work, self.closed)

    def before(self, time, work):
        return -_after(-time, work, [(-end, -begin) for begin, end in self.closed])

    def opening(self, time):
        for begin, end in self.closed:
            time = end if begin - 1e-9 <= time < end else time
        return time

    def so_as_to_reach(self, time, work):
        """The first start from which so much work does not end before the time."""
        is_closed = any(begin + _NOISE < time <= end + _NOISE for begin, end in self.closed)
        return self.before(time, max(work - SLIVER * is_closed, 0))


def _stage_plans(keys, routes, s):
    """Each way to give the stage's steps to its machines, as a list of runs for each."""
    name, count = keys["stages"][s], len(keys["machines"][s])
    steps = [(j, i) for j, r in enumerate(routes) for i in range(len(r)) if r[i]["stage"] == name]
    plans = []
    for choice in product(range(count), repeat=len(steps)):
        own = ([x for x, at in zip(steps, choice, strict=True) if at == k] for k in range(count))
        plans += product(
            *(list(_lines(keys, routes, s, k, left, ())) for k, left in enumerate(own))
        )
    return plans


def _lines(keys, routes, s, k, left, done):
    if not left:
        yield done
    capacity, sizes = keys.get("batches", {s: None})[s], keys.get("sizes")
    for batch in (
        b for size in range(len(left) if capacity else 1) for b in combinations(left, size + 1)
    ):
        lengths = [_lengths(keys, routes, s, k, [r.steps[0] for r in done], step) for step in batch]
        is_out_of_turn = any(j == job and i < step for job, step in batch for j, i in left)
        if None in lengths or (is_out_of_turn and not keys.get("any_order")):
            continue
        work, families = max(w for _, w in lengths), keys.get("families", [None] * len(routes))
        kinds = {routes[j][i].get("family") or families[j] for j, i in batch}
        if len(batch) == 1 or (
            work
            and len(kinds) == 1
            and len({j for j, _ in batch}) == len(batch)
            and sum(sizes[j] for j, _ in batch) <= capacity
        ):
            run, rest = (
                _Run(keys, s, k, batch, lengths[0][0], work),
                [x for x in left if x not in batch],
            )
            yield from _lines(keys, routes, s, k, rest, (*done, run))


def _keeps_one_order(keys, lines):
    return not keys.get("same_order") or any(
        all(
            max(order[j] for j, _ in one.steps) < min(order[j] for j, _ in other.steps)
            for stage in lines
            for line in stage
            for one, other in combinations(line, 2)
        )
        for order in permutations(range(len(keys["jobs"])))
    )


class _Timing:
    """Times go by (step, "leave"), and by (run, "setup_start", "set_up", "start" or "end")."""

    def __init__(self, keys, routes, lines):
        self.keys, self.is_early = keys, keys["anticipatory"]
        self.begin = begin = "start" if self.is_early else "setup_start"
        self.runs = [run for stage in lines for line in stage for run in line]
        self.run_of = run_of = {step: run for run in self.runs for step in run.steps}
        self.lowest = {(run, "setup_start"): run.ready for run in self.runs}
        self.arcs = []  # the first time is at least so much after the second
        self.lots, self.holds = [], []
        for line in (line for stage in lines for line in stage):
            for one, other in combinations(line, 2):
                self.arcs += [((other, "setup_start"), (x, "leave"), 0) for x in one.steps]
        ways = {(way["from"], way["to"]): way["time"] for way in keys.get("travel", ())}
        waiting = {s: [] for s in range(len(keys["stages"]))}
        for (j, i), run in run_of.items():
            release = keys.get("release", {j: 0})[j]
            self.lowest[run, begin] = max(self.lowest.get((run, begin), 0), release)
            self.arcs.append((((j, i), "leave"), (run, "end"), 0))
            for k in map(keys["jobs"].index, keys.get("after", {j: []})[j]):
                self.arcs += [
                    ((run, begin), (run_of[k, h], "end"), 0) for h in range(len(routes[k]))
                ]
            if not i or keys.get("any_order"):
                continue
            last = run_of[j, i - 1]
            way = routes[j][i - 1].get("lag", 0) + ways.get((last.name, run.name), 0)
            share, most = (
                keys[k][j][last.s] if k in keys else None for k in ("transfers", "max_waits")
            )
            if share:
                self.lots.append((last, run, share, way))
                continue
            self.arcs += [
                ((run, begin), (last, "end"), way),
                ((run, begin), ((j, i - 1), "leave"), 0),
            ]
            self.arcs += [((last, "end"), (run, begin), -most)] if most is not None else []
            waiting[run.s].append((((j, i - 1), "leave"), (run, begin)))
        for s, places in enumerate(keys.get("buffers", ())):
            self.holds += [(places, waiting[s])] * (places is not None)
        for crew in keys.get("crews", ()):
            since = "start" if crew["for"] == "processing" else "setup_start"
            until = "end" if crew["for"] != "setups" else "set_up" if self.is_early else "start"
            served = (
                run
                for run in self.runs
                if keys["stages"][run.s] in crew.get("stages", keys["stages"])
                and any(keys["jobs"][j] in crew.get("jobs", keys["jobs"]) for j, _ in run.steps)
            )
            self.holds.append((crew["size"], [((run, since), (run, until)) for run in served]))
        for j, route in enumerate(routes if keys.get("any_order") else ()):
            own = (run_of[j, i] for i in range(len(route)))
            self.holds.append((1, [((run, begin), (run, "end")) for run in own]))

    def all_ends(self):
        events = ("setup_start", "set_up", "start", "end")
        times = {(run, event): 0 for run in self.runs for event in events}
        times |= {(step, "leave"): 0 for step in self.run_of} | self.lowest
        stack, seen = [(times, frozenset())], set()
        while stack:
            times, turns = stack.pop()
            if turns in seen or not self._settle(times := dict(times), [*self.arcs, *turns]):
                continue
            seen.add(turns)
            if clash := self._clash(times):
                stack += [(times, turns | {(b[0], a[1], 0)}) for a, b in product(clash, clash)]
            else:
                yield {step: times[run, "end"] for step, run in self.run_of.items()}

    def _clash(self, times):
        for size, holds in self.holds:
            for since, _ in holds:
                now = times[since] + _NOISE
                active = [(a, b) for a, b in holds if times[a] <= now < times[b]]
                if len(active) > size:
                    return active[: size + 1]
        return None

    def _settle(self, times, arcs):
        """Raise the times until all holds. False if that would never end."""
        for _ in range(150):
            old = list(times.values())
            for later, earlier, least in arcs:
                times[later] = max(times[later], times[earlier] + least)
            for last, run, share, way in self.lots:
                first = last.after(times[last, "start"], share * last.work) + way
                rest = run.before(times[last, "end"] + way, (1 - share) * run.work)
                times[run, self.begin] = max(times[run, self.begin], first)
                times[run, "start"] = max(times[run, "start"], rest)
            for run in self.runs:
                self._fit(run, times)
            if max(times.values()) > _NEVER:
                return False
            if all(
                math.isclose(a, b, abs_tol=_NOISE) for a, b in zip(old, times.values(), strict=True)
            ):
                return True
        return False

    def _fit(self, run, times):
        since, start, end = (times[run, event] for event in ("setup_start", "start", "end"))
        start = max(start, run.after(since, run.setup))
        if run.after(start, run.work) < end - _NOISE:
            start = run.so_as_to_reach(end, run.work)
        if run.work:
            start = run.opening(start)
            for begin, until in run.closed if self.keys.get("no_pause", {run.s: 0})[run.s] else ():
                start = until if start < until and start + run.work > begin + _NOISE else start
        if not self.is_early:
            reach = run.before if run.work else run.so_as_to_reach
            since = max(since, reach(start, run.setup))
        times[run, "setup_start"], times[run, "start"] = min(run.opening(since), start), start
        times[run, "set_up"] = run.after(times[run, "setup_start"], run.setup)
        times[run, "end"] = run.after(start, run.work)
