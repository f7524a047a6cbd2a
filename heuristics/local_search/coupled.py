"""The rounds of `local-search` on a coupled shop, where a run moves whole jobs or single steps."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from flowfront.heuristics.local_search.aims import Aims
from flowfront.heuristics.local_search.coupled_starts import (
    Recipe,
    from_schedule,
    job_by_job,
)
from flowfront.heuristics.local_search.coupled_worker import CoupledWorker, Style
from flowfront.heuristics.local_search.kernels.coupling import coupling_of
from flowfront.heuristics.local_search.kernels.graph import Records
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.plans import Found, schedule_of
from flowfront.heuristics.local_search.search import Search
from flowfront.heuristics.local_search.worker import Harvest, Worker
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.network import Deadlock
from flowfront.shop.schedule import Schedule
from flowfront.shop.stated import violations_of

# These were tuned on drawn no-wait and blocking shops and on plants of 200 jobs, at 2 to 30 s.
_STARTS_SHARE, _STARTS_PER_JOB = 0.15, 4
_TRIAL_SHARE = 0.04  # of the time, for the first run of each kind
_PASS_SHARE, _RUN_SHARE = 0.6, 0.125  # for one weight: of a run in one pass, and of any other
_MANY_MOVES = 30  # times the jobs or steps squared. With fewer in all, a run makes one pass.
_LONGEST_RUN = 1000  # likewise
_ACCEPTANCE, _PASS_ACCEPTANCE = (-1.8, -1.1), (-1.6, -1.0)  # powers of ten, as in `Search`
_SHORTEST_SECONDS = 0.1  # of a run, since its clock is set only every 20 ms
_MOST_KEPT = 30
T = {"log": lambda *a: None}


class CoupledSearch(Search):
    seconds_per_step = 1.5e-4

    def new_workers(self, scoring: Scoring, efforts: list[Effort]) -> list[Worker]:
        latest = float((scoring.by_job["target"] * (scoring.by_job["per_early"] > 0)).max())
        coupling = coupling_of(self.instance, self.graph, latest)
        self.crew = [
            CoupledWorker(self.instance, self.graph, coupling, scoring, e) for e in efforts
        ]
        self.start_aims = Aims(self.goal, scoring, self.floor, self.rng)
        self.whole: list[Found] = []
        """Good plans in which each job stands whole."""
        self.last_gains, self.all_gains = np.zeros((2, 2))
        """By step and by job: the share of its cost that runs have taken off a plan."""
        self.untried = [True] if self.graph.one_order else [False, True]
        self.run_began, self.run_seconds = 0.0, math.inf
        return list(self.crew)

    def seconds_left(self) -> float:
        """This is polled while runs go on, so it also sets their clocks."""
        for worker in self.crew:
            worker.time_spent[0] = (time.monotonic() - self.run_began) / self.run_seconds
        return super().seconds_left()

    def start(self, known: Sequence[Schedule]) -> None:
        """On a large shop the first plan decides much, so its recipe is searched for too."""
        aim, shop, graph, rng = self.aims.leading_aim(), self.instance, self.graph, self.rng
        self.score(job_by_job(shop, graph), aim, Style(by_job=True))
        for schedule in known[:: len(known) // max(self.most_points, 1) + 1]:
            if (plan := from_schedule(schedule, graph, self.can_wait)) is not None:
                self.score(plan, aim, Style())
        tried: list[tuple[Recipe, Found]] = []
        for made in range(_STARTS_PER_JOB * shop.num_jobs):
            spent = (1 - self.left() / self.total) / T.get("starts", _STARTS_SHARE)
            if (made >= 2 and spent > 1) or self.is_over():
                break
            aim = self.start_aims.next(self.front) if made % 10 == 0 else aim
            recipe = Recipe.drawn(graph.one_order or made % 2 == 0, rng)
            if made >= 2 and rng.random() < 2 * max(
                spent, made / (_STARTS_PER_JOB * shop.num_jobs)
            ):
                alike = [own for own in tried if own[0].by_job == recipe.by_job or made % 4 > 1]
                recipe = min(alike, key=lambda own: self.cost(aim, own[1]))[0].varied(rng)
            plan, style = recipe.made(shop, self.starts, self.crew[0], aim)
            tried.append((recipe, self.score(plan, aim, style)._replace(plan=None)))

    def score(self, plan: Records, aim: Aim, style: Style) -> Found:
        self.crew[0].known = np.array([found.score for found in self.front]).reshape(-1, 2)
        harvest = self.crew[0].improve(plan, aim, style)
        self.gather(harvest)
        self.keep_whole([harvest.best] * style.by_job)
        return harvest.best

    def keep_whole(self, new: list[Found]) -> None:
        def beats(one: Found, other: Found) -> bool:
            return all(a <= b for a, b in zip(one[:3], other[:3], strict=True))

        for found in (f for f in new if not any(beats(own, f) for own in self.whole)):
            self.whole = [own for own in self.whole[-_MOST_KEPT:] if not beats(found, own)] + [
                found
            ]

    def round(self) -> None:
        weights, is_trial = len(self.goal.alphas) or 5, bool(self.untried)
        aims = [self.aims.next(self.front) for _ in self.crew]
        styles = [self.style(aim, weights) for aim in aims]
        share = _PASS_SHARE if styles[0].is_one_pass else T.get("share", _RUN_SHARE)
        share = (_TRIAL_SHARE if is_trial else share) * min(len(self.crew) / weights, 1)
        length = self.left() if self.left() < 1.3 * share * self.total else share * self.total
        if self.is_counted:
            styles = [own._replace(moves=int(min(own.moves, max(length, 1)))) for own in styles]
        else:
            self.run_began, self.run_seconds = time.monotonic(), max(length, _SHORTEST_SECONDS)
        pairs = list(zip(aims, styles, strict=True))
        starts = [self.cheapest(aim, self.whole if own.by_job else None) for aim, own in pairs]
        made, began = self.crew[0].effort.evaluations.item(0), time.monotonic()
        runs = [
            partial(_improve, start.plan, *own) for start, own in zip(starts, pairs, strict=True)
        ]
        for start, (aim, style), harvest in zip(starts, pairs, self.run([*runs]), strict=True):
            self.keep_whole([harvest.best] * style.by_job)
            gain = max(1 - self.cost(aim, harvest.best) / (self.cost(aim, start) or 1), 0)
            self.last_gains[int(style.by_job)] = max(gain, self.last_gains[int(style.by_job)])
            self.all_gains[int(style.by_job)] += gain
            T["log"](self, style, start, harvest)
        if not self.is_counted:
            made = self.crew[0].effort.evaluations.item(0) - made
            self.moves_per_unit = made / max(time.monotonic() - began, 1e-6)

    def style(self, aim: Aim, weights: int) -> Style:
        by_job = self.untried.pop() if self.untried else self.is_by_job(aim)
        size = self.instance.num_jobs if by_job else self.graph.size
        is_one_pass = (
            self.total * self.moves_per_unit / weights < T.get("many", _MANY_MOVES) * size**2
        )
        acceptance = 10 ** self.rng.uniform(
            *(_PASS_ACCEPTANCE if is_one_pass else T.get("acc", _ACCEPTANCE))
        )
        return Style(by_job, is_one_pass, _LONGEST_RUN * size**2, acceptance)

    def is_by_job(self, aim: Aim) -> bool:
        """Whether such plans promise most, if both kinds go on gaining as they last did."""
        if self.graph.one_order:
            return True
        costs = np.array(
            [self.cost(aim, self.cheapest(aim, among)) for among in (None, self.whole)]
        )
        hoped = costs * (1 - np.minimum(2 * self.last_gains, 0.1))
        chances = (hoped <= hoped.min() + 0.005 * abs(hoped.min())) * (self.all_gains + 1e-9)
        by_job = bool(self.rng.random() * chances.sum() < chances[1])
        self.last_gains[int(by_job)] /= 2
        return by_job

    def schedule_of(self, found: Found) -> Schedule | None:
        """The evaluator and the rules' own checks have the last word."""
        with suppress(Deadlock):
            schedule = schedule_of(self.instance, self.graph, found.plan, self.can_wait)
            if not violations_of(schedule):
                return schedule
        return None


def _improve(start: Records, aim: Aim, style: Style, worker: Worker) -> Harvest:
    assert isinstance(worker, CoupledWorker)
    # The mean completion guides single steps, but misleads a search that ends at the best order.
    is_smooth = style.is_one_pass or not style.by_job
    return worker.improve(
        start, aim._replace(smoothing=aim.smoothing * is_smooth * T.get("smooth", 1)), style
    )
