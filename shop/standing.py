"""How a schedule stands against a front."""

from flowfront.shop.pareto import Scored, covers
from flowfront.shop.result import Result, Status


def standing(schedule: Scored, front: Result) -> str:
    name = (
        "the proven front"
        if front.status is Status.OPTIMAL and front.command == "front"
        else "the best known front"
    )
    better = {i: p for i, p in enumerate(front.points, 1) if covers(p, schedule)}
    for number, point in better.items():
        if covers(schedule, point):
            return f"as good as point {number} of {name}"
    if not better:
        beaten = sum(covers(schedule, point) for point in front.points)
        return f"not dominated by {name}" + f"; it beats {beaten} of its points" * bool(beaten)
    gains = {
        i: (schedule.makespan - p.makespan, schedule.tardiness - p.tardiness)
        for i, p in better.items()
    }
    number = max(gains, key=lambda i: sum(gains[i]))
    return (
        f"dominated by {len(better)} of the {len(front.points)} points of {name}; point {number} "
        f"saves {gains[number][0]:.3f} of makespan and {gains[number][1]:.3f} of tardiness"
    )
