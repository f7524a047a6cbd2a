"""A run without a schedule says which rules or limits are to blame."""

import flowfront as ff

CLASH = ff.Instance(
    [1], [[4], [4], [1]], jobs=["A", "B", "C"], deadlines=[6, 7, None],
    start="2027-03-01T06:00", time_unit="hours",
)  # fmt: skip


def test_the_milp_names_the_conflict_with_its_dates():
    result = ff.solve(CLASH, method="milp")
    assert result.status == "infeasible"
    assert result.notes == (
        "No schedule keeps all of these: deadlines: job 'A' is complete by 6 (Mon 2027-03-01 "
        "12:00); deadlines: job 'B' is complete by 7 (Mon 2027-03-01 13:00).",
    )


def test_a_search_names_the_rules_that_it_could_not_keep():
    result = ff.solve(CLASH, method="local-search", evaluations=500)
    assert result.status == "unknown"
    assert "keeps the deadlines" in result.notes[0]


def test_a_limit_under_a_bound_is_named():
    result = ff.solve(CLASH.replace(deadlines=None), limits={"flow_time": 5})
    assert result.status == "infeasible"
    assert result.notes == ("No schedule has a flow_time below 15, and the limit is 5.",)
