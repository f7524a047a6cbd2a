"""Schedules with all their times stated."""

from collections import Counter

import flowfront as ff


def stated(shop, rows):
    """From job, stage or "stage/machine", setup start, start, end and perhaps leave."""
    steps, operations = Counter(), []
    for job, place, *times in rows:
        steps[job] += 1
        stage, _, machine = place.partition("/")
        operations.append(
            {"job": job, "step": steps[job], "stage": stage, "machine": machine or "M1"}
            | dict(zip(("setup_start", "start", "end", "leave"), times, strict=False))
        )
    return ff.evaluate(shop, operations)


KILN = ff.Instance(
    [1, 1], [[6, 3], [6, 3], [4, 4]], jobs=["A", "B", "C"], stages=["Kiln", "Pack"],
    families=["red", "red", "blue"], family_setups=[[[1, 1]] * 3, None], due=[10, 13, 16],
    batches=[2, None], buffers=[None, 0], crews=[{"name": "Hands", "size": 2, "for": "both"}],
)  # fmt: skip
KILN_PLAN = stated(
    KILN,
    [
        ("A", "Kiln", 0, 1, 7), ("B", "Kiln", 0, 1, 7, 10), ("C", "Kiln", 10, 11, 15),
        ("A", "Pack", 7, 7, 10), ("B", "Pack", 10, 10, 13), ("C", "Pack", 15, 15, 19),
    ],
)  # fmt: skip
