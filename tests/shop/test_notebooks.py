from datetime import datetime

import pandas as pd
import pytest

import flowfront as ff
from plants import AWKWARD, PLAN, PLANT


def test_a_schedules_records_have_names_and_dates():
    frame = pd.DataFrame(PLAN.records()).set_index(["job", "stage"])
    row = frame.loc["SO-102", "Paint"]
    assert (row.machine, row.end, row.late) == ("Booth", datetime(2027, 3, 2, 7, 50), True)
    assert (len(frame), frame.start.dtype.kind, row.customer) == (5, "M", "=Elm")
    jobs = pd.DataFrame(PLAN.job_records())
    assert (jobs.lateness.dropna().tolist(), jobs.due.isna().tolist()) == ([-40, 1100], [0, 0, 1])


def test_a_shops_records_lose_no_column_to_a_clash_of_names():
    shop = ff.Instance([1, 1], [[3, None]], stages=["due", "Sew"], due=[9], details={"Sew": ["x"]})
    assert shop.records() == [
        {"job": "1", "release": 0, "due": 9, "weight": 1}
        | {"time at due": 3, "Sew": None, "detail: Sew": "x"}
    ]


def test_a_results_records():
    front = pd.DataFrame(ff.front("problem2").records())
    assert (front.point.tolist(), front.supported.tolist()) == ([1, 2, 3, 4], [1, 0, 1, 1])
    [best] = ff.solve("problem2", 1).records()
    assert (best["makespan"], best["status"]) == (pytest.approx(front.makespan[0]), "optimal")


def test_tables_show_names_as_text_and_only_the_ends_of_a_long_one():
    shop = PLANT.replace(jobs=AWKWARD[:3], name=AWKWARD[0])
    for html in (
        shop._repr_html_(),
        ff.evaluate(shop, [[AWKWARD[:3]], [AWKWARD[:2]]])._repr_html_(),
    ):
        assert ("<script" in html, "<img" in html, "<td>&lt;img src" in html) == (0, 0, 1)
    assert "<td>2027-03-02 07:50</td>" in PLAN._repr_html_()
    assert ff.generate(100)._repr_html_().count("<tr>") == 22
