"""Random rules as a researcher would write them, and a brute force that obeys them."""

import itertools
import random
from typing import NamedTuple

import pyomo.environ as pyo

from support import arrangements


class Rules(NamedTuple):
    """Jobs and stages count from 1. An operation is busy from the start of its setup."""

    deadlines: list  # job, stage, time by which it ends
    earliest: list  # job, stage, time before which its processing does not start
    precedences: list  # job, job, stage: the first ends before the second's processing starts
    windows: list  # stage, from, to: no machine of the stage is busy


def random_rules(shop, seed, span):
    """`span` is about the shop's makespan."""
    rng = random.Random(seed)
    steps = [(int(j) + 1, int(t) + 1) for j, t in zip(*shop.visits.nonzero(), strict=True)]
    pairs = [(a, b, t) for (a, t), (b, u) in itertools.permutations(steps, 2) if t == u]

    def some(draw):
        return [draw() for _ in range(rng.choice([0, 0, 1, 1, 2]))]

    def window():
        opening = round(rng.uniform(0, 0.8) * span, 1)
        return rng.choice(steps)[1], opening, opening + round(rng.uniform(0.05, 0.4) * span, 1) + 1

    return Rules(
        some(lambda: (*rng.choice(steps), round(rng.uniform(0.5, 1.6) * span, 1))),
        some(lambda: (*rng.choice(steps), round(rng.uniform(0.1, 1.0) * span, 1))),
        some(lambda: rng.choice(pairs))[:1] if pairs else [],
        some(window),
    )


def add_rules(model, shop, rules, big=1e4):
    """Under names that our own rows once had, and as bounds where a bound will do."""
    C, p = model.C, shop.processing.item
    model.goal, model.excluded, model.timing = (pyo.ConstraintList() for _ in range(3))
    for j, t, time in rules.deadlines:
        model.goal.add(C[j, t] <= time)
    for j, t, time in rules.earliest:
        C[j, t].setlb(max(C[j, t].lb, time + p(j - 1, t - 1)))
    for a, b, t in rules.precedences:
        model.excluded.add(C[b, t] - p(b - 1, t - 1) >= C[a, t])
    sides = [(w, j) for w, (t, _, _) in enumerate(rules.windows) for j, u in C if u == t]
    model.after = pyo.Var(sides, within=pyo.Binary)
    for w, j in sides:
        (t, opening, closing), after = rules.windows[w], model.after[w, j]
        begins = C[j, t] - p(j - 1, t - 1) - model.setup[j, t]
        model.timing.add(C[j, t] <= opening + big * after)
        model.timing.add(begins >= closing - big * (1 - after))
    return model


def broken(schedule, rules, tolerance=1e-6):
    """The rules that a schedule's own times break."""
    ops = {(op.job + 1, op.stage + 1): op for op in schedule.operations}
    return [
        *(r for r in rules.deadlines if ops[r[:2]].end > r[2] + tolerance),
        *(r for r in rules.earliest if ops[r[:2]].start < r[2] - tolerance),
        *(r for r in rules.precedences if ops[r[0], r[2]].end > ops[r[1:]].start + tolerance),
        *(
            (t, opening, closing)
            for t, opening, closing in rules.windows
            for (_, stage), op in ops.items()
            if stage == t and op.end > opening + tolerance
            if (op.setup_start if op.setup_time else op.start) < closing - tolerance
        ),
    ]


def brute_scores(shop, rules):
    """Makespan and tardiness of all sequences that can obey the rules, each at its earliest."""
    states = {tuple(shop.release.tolist())}
    for t, machines in enumerate(shop.machines, 1):
        jobs = tuple(shop.visits[:, t - 1].nonzero()[0].tolist())
        choices = arrangements(jobs, max(1, min(machines, len(jobs))))
        timed = (_stage(shop, rules, t, choice, state) for choice in choices for state in states)
        states = set(filter(None, timed))
    due, weights = shop.due.tolist(), shop.weights.tolist()
    return [
        (max(ends), sum(w * max(0, c - d) for c, d, w in zip(ends, due, weights, strict=True)))
        for ends in states
    ]


def _stage(shop, rules, t, arrangement, arrival):
    ends = list(arrival)
    for _ in range(len(rules.precedences) + 2):  # ends that still move by then are in a cycle
        before = list(ends)
        for sequence in arrangement:
            free = 0.0
            for r, (i, j) in enumerate(itertools.pairwise((-1, *sequence))):
                setup = shop.setups.item(t - 1, i + 1, j) * shop.factors.item(t - 1, r)
                p = shop.processing.item(j, t - 1)
                start = max(
                    free + setup,
                    arrival[j] + setup * (not shop.anticipatory),
                    *(time for k, u, time in rules.earliest if (k, u) == (j + 1, t)),
                    *(ends[a - 1] for a, b, u in rules.precedences if (b, u) == (j + 1, t)),
                )
                for u, opening, closing in sorted(rules.windows):
                    if u == t and start + p > opening + 1e-9 and start - setup < closing:
                        start = closing + setup
                free = ends[j] = start + p
    in_time = all(ends[j - 1] <= time + 1e-9 for j, u, time in rules.deadlines if u == t)
    return tuple(ends) if in_time and ends == before else None


def solved_directly(model, objective):
    """The optimum that Pyomo and HiGHS find with no help from us, or None."""
    copy = model.clone()
    copy.direct = pyo.Objective(expr=objective(copy))
    solver = pyo.SolverFactory("appsi_highs")
    solver.options.update(mip_rel_gap=0, mip_feasibility_tolerance=1e-8, threads=1)
    ending = solver.solve(copy, load_solutions=False)
    if ending.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    assert ending.solver.termination_condition == pyo.TerminationCondition.optimal
    return ending.problem.upper_bound
