import pytest
from matplotlib.figure import Figure

import flowfront as ff


def test_the_gantt_chart_draws_what_the_evaluator_timed():
    shop = ff.read("problem2")
    schedule = ff.choose(shop, ff.front(shop), 4)
    ax = Figure().add_subplot()
    assert ff.plot_gantt(schedule, ax) is ax
    setups, on_time, late = (
        [tuple(p.vertices[:2, 0]) for p in c.get_paths()] for c in ax.collections
    )
    assert sum(end - start for start, end in setups) == pytest.approx(schedule.setup_time)
    assert sorted(on_time + late) == sorted((op.start, op.end) for op in schedule.operations)
    assert len(late) == 2 * sum(value > 0 for value in schedule.lateness)


def test_the_front_marks_points_that_no_weight_reaches():
    result = ff.front("problem2")
    lines = {line.get_label(): line for line in ff.plot_front(result, Figure().add_subplot()).lines}
    assert lines["no weight reaches it"].get_xdata().tolist() == [result.points[1].makespan]


def test_names_are_not_set_as_maths(tmp_path):
    shop = ff.Instance([1], [[5], [5]], jobs=["$x$", r"$\bad$"], stages=["$_$"], name=r"$\oops$")
    ff.plot(shop, ff.front(shop), tmp_path / "plot.svg")
    assert "<!-- $x$ -->" in (tmp_path / "plot.svg").read_text()
