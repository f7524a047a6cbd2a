"""Each edit of a model is honoured or named, and a result names what was added."""

import pyomo.environ as pyo
import pytest

import flowfront as ff

SHOP = ff.generate(3, 2, [2, 1], due_spread=0.1)


def relax_in_place(model):
    for arc in model.x.values():
        arc.domain = pyo.UnitInterval


def replace_makespan(model):
    model.del_component("makespan")
    model.makespan = pyo.Var()


def use_a_helper(model):
    model.first = pyo.Constraint(expr=model.timing.slot_end[1, 2] <= 1)


def add_priorities(model):
    model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)


EDITS = [
    (lambda m: m.setup[1, 1].set_value(0), "Redefined in the model: setup."),
    (lambda m: m.processing.__setitem__((2, 2), 5), "Redefined in the model: processing."),
    (lambda m: m.setup_time.set_value(0), "Redefined in the model: setup_time."),
    (lambda m: setattr(m, "setup", pyo.Param(initialize=0)), "Redefined in the model: setup."),
    (replace_makespan, "Redefined in the model: makespan."),
    (relax_in_place, "Relaxed or removed in the model: x."),
    (pyo.TransformationFactory("core.relax_integer_vars").apply_to, "in the model: x."),
    (lambda m: m.x.__delitem__((0, 1, 1, 1)), "Relaxed or removed in the model: x."),
    (lambda m: setattr(m.T[1], "domain", pyo.Reals), "Relaxed or removed in the model: T."),
    (lambda m: m.once[1, 1].deactivate(), "removed or changed in the model: once."),
    (lambda m: m.timing.deactivate(), "removed or changed in the model: timing.window, "),
    (use_a_helper, "not tied to the schedule: timing.slot_end."),
    (add_priorities, "neither passed to the solver nor filled in: priority."),
]


@pytest.mark.parametrize(("edit", "note"), EDITS)
def test_an_edit_without_effect_is_named(edit, note):
    model = ff.build_model(SHOP)
    edit(model)
    result = ff.solve(SHOP, model=model, solver="cbc")
    assert result.objective == pytest.approx(ff.solve(SHOP).objective)
    assert len(result.notes) == 1 and note in result.notes[0]


@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_a_model_that_is_only_looked_at_and_solved_twice_gets_no_note(formulation):
    model = ff.build_model(SHOP, formulation)
    assert all(part is not None for part in (model.setup[1, 1], model.late_jobs, model.flow_time))
    for own in (model, model, model.clone()):
        result = ff.solve(SHOP, model=own, solver="cbc")
        assert (result.notes, result.caveats()) == ((), [])
        assert result.options["formulation"] == formulation


def test_a_saved_result_names_what_was_added(tmp_path):
    model = ff.build_model(SHOP, horizon=5000)
    model.stop = pyo.Var(bounds=(0, 900))
    model.rush = pyo.Constraint([2, 3], rule=lambda m, j: m.C[j, 2] <= m.stop)
    model.C[1, 1].setlb(200)
    ff.write(ff.solve(SHOP, model=model, solver="cbc"), tmp_path / "result.json")
    saved = ff.read_result(tmp_path / "result.json")
    assert saved.model == {
        "formulation": "tight", "rows": ["rush[2]", "rush[3]"], "bounds": ["C[1,1]"],
        "variables": ["stop"], "horizon": 5000,
    }  # fmt: skip
    assert "rush[2], rush[3] and C[1,1]" in repr(saved).splitlines()[1]
