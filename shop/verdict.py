"""What is known of a result's quality, in a planner's words."""

from flowfront.shop.leeway import first_leeway, leeway, percent
from flowfront.shop.objectives import STANDARD
from flowfront.shop.result import Result, Status

GIVEN = "given"
"""As a result's command: its one plan was handed in, and nothing was searched or proven."""


def verdict(result: Result) -> str:
    """Like "Best found in 60 s; at most 6% from the best possible."."""
    if result.command == GIVEN:
        return "A plan as it was given; how far from the best possible is not known."
    seconds = result.seconds
    took = f"{seconds:.0f} s" if seconds >= 2 else f"{max(seconds, 0.1):.1f} s"
    limits = any(result.options.get(key) is not None for key in ("max_makespan", "max_tardiness"))
    within = " within the limits that were set" * limits
    if result.status is Status.OPTIMAL:
        return f"Proven the best possible{within}, in {took}."
    found = f"Best found in {took}" + ", stopped early" * result.interrupted
    scores, gaps = [point.score for point in result.points], [p.gap for p in result.points]
    share = leeway(scores, result.lower_bound)
    if result.command != "front":
        share = None if None in gaps else max(filter(None, gaps), default=0.0)
    if share is not None and share < 1:
        return f"{found}; at most {percent(share)} from the best possible{within}."
    first = first_leeway(scores, result.lower_bound) if result.objectives == STANDARD else None
    if first is None or first == 1:
        return f"{found}; how far from the best possible is not known."
    return (
        f"{found}; the earliest finish is at most {percent(first)} from the best possible{within}. "
        "How much less lateness is possible is not known."
    )
