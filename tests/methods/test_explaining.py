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


def test_bounds_are_blamed_only_if_some_were_given():
    assert "no schedule keeps all the rules" in ff.solve(CLASH).headline()
    for bound in ({"max_makespan": 3}, {"limits": {"flow_time": 0}}):
        assert (
            "no schedule meets the bounds" in ff.solve(ff.Instance([1], [[4]]), **bound).headline()
        )


def test_a_chosen_objective_that_is_always_0_gets_a_note():
    def idle(objectives, machine=None, **keys):
        shop = ff.Instance([[machine or {}]], [[4], [2]], **keys)
        result = ff.solve(shop, objectives=objectives, method="local-search", evaluations=50)
        return [note.split()[2] for note in result.notes if "is 0 for every schedule" in note]

    assert idle("cost,tardiness") == ["cost", "tardiness"]
    assert idle("cost,tardiness", {"cost": 2}, due=[50, 50]) == []
    assert idle("setup_time,late_jobs") == ["setup_time", "late_jobs"]
    assert idle("setup_time,flow_time", setups=[[[0, 0], [0, 1], [0, 0]]]) == []
    assert idle(None) == idle("tardiness,makespan") == []
