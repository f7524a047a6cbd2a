"""`cp-sat`: one weighted sum at a time, with every answer timed again by the evaluator."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from flowfront.cpsat.child import Child
from flowfront.cpsat.problem import Problem, Scaled
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal, Outcome, Solution
from flowfront.runtime.strategies import Aim, Verdict, pursue
from flowfront.shop.errors import SolverError
from flowfront.shop.network import Deadlock, Draft
from flowfront.shop.pareto import Corner, at_most, covers, nondominated, weighted
from flowfront.shop.schedule import Schedule
from flowfront.shop.stated import violations_of
from flowfront.shop.timetable import Placement, drafts_of, placements_of, time_steps

MOST_TERMS = 2e6
"""Of a model that is built at all. That takes about half a minute and 2 GB."""
_EXPLAINING_SECONDS = 10.0
_MOST_NAMED = 12
_NOISE = 1e-9  # of a bound, which CP-SAT gives as a floating-point number


def cp_sat(
    problem: Problem, goal: Goal, child: Child, budget: Budget, floor: Corner, *,
    known: Sequence[Schedule] = (), threads: int = 1, seed: int = 0, improves: bool = True,
) -> Outcome:  # fmt: skip
    """Unless it `improves`, all its effort goes to bounds, even where a proof is out of reach."""
    outcome = Outcome([])
    minimiser = _Minimiser(problem, goal, child, budget, floor, known, threads, seed)
    minimiser.proves = problem.is_within_reach or not improves
    budget.board.outcome = lambda: Outcome(
        list(minimiser.found), bounds=dict(outcome.bounds), corners=outcome.corners
    )
    try:
        pursue(minimiser, goal, budget, outcome)
        if outcome.complete and not goal.front(s.score for s in minimiser.pool):
            outcome.notes += conflict(problem, goal, child, budget, threads, seed)
    except SolverError as error:
        if not minimiser.pool:
            raise
        outcome.notes.append(f"{error}. These are the best schedules found before that.")
    outcome.schedules = minimiser.found
    outcome.doubts += minimiser.doubts
    outcome.statistics = dict(minimiser.statistics)
    for k, name in enumerate(goal.objectives):
        most = max((solution.score[k] for solution in minimiser.pool), default=0.0)
        outcome.statistics[f"{name}_resolution"] = problem.objectives[k].resolution(most)
    return outcome


class _Minimiser:
    def __init__(
        self, problem: Problem, goal: Goal, child: Child, budget: Budget, floor: Corner,
        known: Sequence[Schedule], threads: int, seed: int,
    ) -> None:  # fmt: skip
        self.problem, self.goal, self.floor = problem, goal, floor
        self.trades_off, self.proves = not problem.is_regular, True
        self._child, self._about = child, (problem.instance, goal)
        self._settings = budget, threads, seed
        self._limits = [goal.caps[name] for name in problem.names[2:]]
        self.pool, self.found = goal.solutions(known), list[Schedule]()
        self.statistics, self.doubts = {"solves": 0, "warm_starts": 0}, set[str]()

    def step_below(self, second: float) -> float:
        """By how much a value of the second objective must beat this one to count as better."""
        objective = self.problem.objectives[1]
        return max(objective.resolution(second) + 0.5 / objective.per_unit, _NOISE * (3 + second))

    def minimise(self, aim: Aim, budget: Budget) -> Verdict:
        verdict = self._minimise(aim, budget)
        if self.trades_off and aim.alpha == 1 and verdict.proven and verdict.best:
            # Where waiting pays, the objective without weight is left anywhere below its cap.
            held = aim.ceiling._replace(makespan=verdict.bound)
            return verdict._replace(best=self._minimise(Aim(0.0, held), budget).best)
        return verdict

    def _minimise(self, aim: Aim, budget: Budget) -> Verdict:
        bound, best, status = weighted(self.floor, aim.alpha), self._best(aim), None
        if best and at_most(weighted(best.score, aim.alpha), bound):
            return Verdict(best, True, weighted(best.score, aim.alpha))
        if not covers(self.floor, aim.ceiling):
            return Verdict(None, True, math.inf)
        for turn in range(len(self.problem.passes)):
            status, reached = self._solve(aim, budget, turn)
            bound, best = max(bound, reached), self._best(aim)
            if status != "OPTIMAL" or (best and at_most(weighted(best.score, aim.alpha), bound)):
                break
        if best is None:
            proven, value = status == "INFEASIBLE", math.inf
        else:
            value = weighted(best.score, aim.alpha)
            blurs = map(Scaled.resolution, self.problem.objectives, best.score)
            blur = weighted(Corner(*blurs), aim.alpha)
            blur += weighted(self._overstated(self.problem), aim.alpha)
            proven = at_most(value, bound * (1 + _NOISE) + blur)
            proven &= self.problem.is_fine or at_most(value, bound)
        if status == "OPTIMAL" and not proven:
            self.doubts.add(
                "Not proven: CP-SAT counts in whole numbers, and on this shop its rounding matters."
            )
        return Verdict(best, proven, value if proven else min(bound, value))

    def _solve(self, aim: Aim, budget: Budget, turn: int) -> tuple[str | None, float]:
        """One of the problem's passes. Returns CP-SAT's status and its bound."""
        best, status, bound = self._best(aim), None, -math.inf
        overstated = self._overstated(self.problem.passes[turn])
        self.statistics["solves"] += not budget.expired
        for message in self._child.ask(
            "minimise", self._about, budget, *self._settings, turn=turn, proves=self.proves,
            weights=(aim.alpha, 1 - aim.alpha), caps=self._caps(aim, best, overstated),
            start=best and (placements_of(best.schedule), drafts_of(best.schedule)),
        ):  # fmt: skip
            bound = max(bound, message.get("bound", bound) - weighted(overstated, aim.alpha))
            self.statistics["warm_starts"] += "started_warm" in message
            status = message.get("status")
            if "solution" in message:
                self._take(*message["solution"])
        return status, bound

    def _overstated(self, problem: Problem) -> Corner:
        """Only where waiting pays can rounding make a schedule score worse than it does."""
        first, second, *_ = (own.absolute * self.trades_off for own in problem.objectives)
        return Corner(first, second)

    def _best(self, aim: Aim) -> Solution | None:
        scores = {solution.score: solution for solution in self.pool}
        front = nondominated(score for score in scores if covers(score, aim.ceiling))
        return scores[min(front, key=lambda s: weighted(s, aim.alpha))] if front else None

    def _caps(self, aim: Aim, best: Solution | None, overstated: Corner) -> list[float]:
        """The ceiling, and what each objective must keep to if the sum is to be no worse."""
        caps, weights = list(aim.ceiling), (aim.alpha, 1 - aim.alpha)
        for k in (0, 1):
            if best and weights[k]:
                left = weighted(best.score, aim.alpha) - weights[1 - k] * self.floor[1 - k]
                caps[k] = min(caps[k], left / weights[k] * (1 + _NOISE) + overstated[k])
        return [*caps, *self._limits]

    def _take(self, placements: list[Placement], drafts: Mapping[int, Draft]) -> None:
        """Keep a solution, as early as it can be and, where waiting pays, also as it came."""
        timed = _timings(self.problem, placements, drafts)
        schedules = [schedule for schedule in timed if not violations_of(schedule)]
        self.pool += self.goal.solutions(schedules)
        kept = {id(score) for score in nondominated(solution.score for solution in self.pool)}
        self.pool = [solution for solution in self.pool if id(solution.score) in kept]
        wanted = {id(solution.schedule) for solution in self.pool}
        self.found = [own for own in (*self.found, *schedules) if id(own) in wanted]


def _timings(
    problem: Problem, placements: list[Placement], drafts: Mapping[int, Draft]
) -> Iterator[Schedule]:
    shop = problem.instance
    with suppress(Deadlock):  # rounding can let a circle of waits close
        yield (earliest := time_steps(shop, placements, drafts=drafts))
        if not problem.is_regular:
            begins = {step: draft[shop.anticipatory] for step, draft in drafts.items()}
            yield time_steps(shop, placements, begins, drafts=drafts)
        if not problem.is_regular and problem.is_coupled and shop.has_calendars:
            yield time_steps(shop, placements, _by_ends(earliest, drafts), drafts=drafts)


def _by_ends(timed: Schedule, drafts: Mapping[int, Draft]) -> dict[int, float]:
    """The begins that give the drafts' ends, which rounding can put across a closed span."""
    shop, begins = timed.instance, {}
    rows = zip(timed.steps, timed.operations, timed.processing_times, timed.joins, strict=True)
    for step, op, work, _ in (row for row in rows if not row[3]):
        passage = work if shop.anticipatory else op.setup_time + work
        begins[step] = shop.stations[op.stage][op.machine].calendar.ending(drafts[step][2], passage)
    return begins


def conflict(
    problem: Problem, goal: Goal, child: Child, budget: Budget, threads: int, seed: int
) -> list[str]:
    """In words, conditions that no schedule keeps together."""
    caps = [*goal.ceiling, *(goal.caps[name] for name in problem.names[2:])]
    about, share, found = (problem.instance, goal), budget.part(_EXPLAINING_SECONDS), list[str]()
    for message in child.ask("explain", about, share, budget, threads, seed, caps=caps):
        found = message.get("conflict", found)
    if len(found) > _MOST_NAMED:
        found[_MOST_NAMED:] = [f"and {len(found) - _MOST_NAMED} more"]
    what = "all of these" if len(found) > 1 else "this"
    return [f"No schedule keeps {what}: {'; '.join(found)}."] * bool(found)
