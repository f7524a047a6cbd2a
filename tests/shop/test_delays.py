"""Deliberate delays, from the evaluator to every file and picture."""

import json
from dataclasses import replace

import pytest

import flowfront as ff
from support import DATA

SHOP = ff.Instance(
    [1, 1],
    [[10, 5], [20, None]],
    setups=[[[2, 3], [0, 4], [4, 0]]] * 2,
    due=[20, 40],
    jobs=["A", "B"],
    stages=["Cut", "Sew"],
)
SEQUENCES = [[["A", "B"]], [["A"]]]
DELAYS = [{"B": 7.5}, {"A": 1.25}]


def result_of(schedule):
    point = ff.Point(schedule.makespan, schedule.tardiness, SEQUENCES, delays=schedule.delays)
    return ff.Result(ff.Status.FEASIBLE, "milp", 0.0, (point,))


@pytest.mark.parametrize(
    ("anticipatory", "delays", "times"),
    [
        (False, DELAYS, [(0, 2, 12), (19.5, 23.5, 43.5), (13.25, 15.25, 20.25)]),
        (True, DELAYS, [(0, 2, 12), (19.5, 23.5, 43.5), (1.25, 12, 17)]),
        (True, [{"A": 1}, {"A": 20}], [(1, 3, 13), (13, 17, 37), (20, 22, 27)]),
    ],
)
def test_a_delay_holds_back_the_setup_and_what_follows(anticipatory, delays, times):
    schedule = ff.evaluate(SHOP.replace(anticipatory=anticipatory), SEQUENCES, delays)
    assert [(op.setup_start, op.start, op.end) for op in schedule.operations] == times
    assert schedule.tardiness == max(0, times[2][2] - 20) + max(0, times[1][2] - 40)
    assert schedule.delays == delays


def test_only_a_result_with_delays_is_format_2(tmp_path):
    delayed = result_of(ff.evaluate(SHOP, SEQUENCES, DELAYS))
    prompt = result_of(ff.evaluate(SHOP, SEQUENCES, [{"A": 0}, {}]))
    assert (delayed.to_dict()["format"], prompt.to_dict()["format"]) == (2, 1)
    assert list(prompt.to_dict()["points"][0]) == ["makespan", "tardiness", "sequences"]
    ff.write(delayed, tmp_path / "r.json")
    assert ff.read_result(tmp_path / "r.json") == delayed
    assert ff.choose(SHOP, delayed).delays == DELAYS
    assert repr(delayed).splitlines()[1].split()[3] == "delays"


def test_check_shows_delays_and_misses_them_when_they_are_gone():
    result = result_of(ff.evaluate(SHOP, SEQUENCES, DELAYS))
    report = ff.check(SHOP, result)
    assert "job 'B' is delayed by 7.5 at stage 'Cut'" in repr(report)
    assert report.to_dict()["points"][0]["delays"] == DELAYS
    stripped = replace(result.points[0], delays=[])
    assert "makespan is stated as 43.500000 but is 36" in ff.check(SHOP, stripped).violations[0]


@pytest.mark.parametrize(
    ("delays", "message"),
    [
        ([{"A": -1}, {}], "must not be negative"),
        ([{"A": "soon"}, {}], "expected a number"),
        ([{"A": 1}], "delays are for 1 stages"),
        ([{}, {"B": 1}], "'B' has a delay but no operation at stage 'Sew'"),
        ([{"C": 1}, {}], "'C' has a delay but no operation"),
        ({"A": 1}, "expected a list"),
    ],
)
def test_bad_delays_are_named(delays, message):
    with pytest.raises(ff.InputError, match=message):
        ff.evaluate(SHOP, SEQUENCES, delays)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_plan_keeps_its_delays(tmp_path, name):
    shop = SHOP.replace(start="2027-03-01T06:00", time_unit="hours")
    schedule = ff.evaluate(shop, SEQUENCES, [{"B": 1 / 3}, {"A": 1.125}])
    ff.write(schedule, tmp_path / name)
    assert ff.check(shop, tmp_path / name).verdicts[0].schedule == schedule
    with pytest.raises(ff.InputError, match="delays are in hours; the shop's unit is days"):
        ff.check(shop.replace(time_unit="days"), tmp_path / name)


def test_the_decimal_mark_of_a_delay_is_not_guessed(tmp_path):
    def checked(end):
        rows = [f"Cut;1;A;{end};1,250", "Cut;1;B;;-", "Sew;1;A;;"]
        (tmp_path / "plan.csv").write_text("\n".join(["stage;machine;job;end;setup delay", *rows]))
        return ff.check(SHOP, tmp_path / "plan.csv").verdicts[0].schedule.delays

    assert checked("13,25") == [{"A": 1.25}, {}]
    assert checked("1262.5") == [{"A": 1250}, {}]
    with pytest.raises(ff.InputError, match=r"E2.*decimal mark\? Write it like 1250 or 1,25"):
        checked("")


def test_a_planners_own_delay_column_is_not_ours(tmp_path):
    (tmp_path / "plan.csv").write_text("stage,machine,job,delay\nCut,1,A,9\nCut,1,B,\nSew,1,A,")
    assert ff.check(SHOP, tmp_path / "plan.csv").verdicts[0].schedule.makespan == 36


def test_the_gantt_chart_draws_each_delay():
    ax = ff.plot_gantt(ff.evaluate(SHOP, SEQUENCES, DELAYS))
    spans = [(min(p.vertices[:, 0]), max(p.vertices[:, 0])) for p in ax.collections[1].get_paths()]
    assert spans == [(12, 19.5), (12, 13.25)]
    assert "delay" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", ["delays.json", "objectives.json"])
def test_format_2_results_open_whole(name):
    result = ff.read_result(DATA / "format2" / name)
    assert result.to_dict() == json.loads((DATA / "format2" / name).read_text())
    assert (result.to_dict()["format"], ff.check("problem2", result).valid) == (2, True)


def test_a_saved_plan_with_delays_opens_whole():
    saved = ff.choose("problem2", ff.read_result(DATA / "format2" / "delays.json"))
    assert ff.check("problem2", DATA / "format2" / "delays.csv").verdicts[0].schedule == saved
