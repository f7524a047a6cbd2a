"""A rule is one file. What has not declared that it serves a rule refuses it by name."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import flowfront as ff
from flowfront.bounds.curve import lower_curve
from flowfront.bounds.general import least_value
from flowfront.bounds.ideal import ideal_bound
from flowfront.methods.registry import METHODS
from flowfront.milp import cuts, screening, windows
from flowfront.runtime.budget import Budget
from flowfront.runtime.construct import dispatch_by_due_date
from flowfront.runtime.goal import Goal
from flowfront.shop.rules import RULES
from flowfront.shop.rules.rule import Rule
from flowfront.treesearch.enumeration import enumerate_schedules, is_enumerable
from support import ROOT

KEYS = {"machines": [1, 1], "processing": [[2, 3], [4, 1]], "due": [5, 6]}


class Invented(Rule):
    keys = ("full_moon",)

    def read(self, given, shop):
        return {"full_moon": given["full_moon"]}


@pytest.fixture(params=[None, ("a primitive that is new",)])
def shop(request, monkeypatch):
    monkeypatch.setattr(Invented, "primitives", request.param)
    RULES.append(Invented())
    yield ff.Instance(**KEYS, full_moon=True)
    RULES.pop()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_an_invented_rule(shop, method):
    ask = ff.front if METHODS[method].fronts else ff.solve
    with pytest.raises(ff.InputError, match=f"{method} does not serve full_moon. No method does"):
        ask(shop, method=method)


@pytest.mark.parametrize(
    "use",
    [
        ideal_bound,
        dispatch_by_due_date,
        ff.build_model,
        lambda shop: ff.build_model(shop, "paper"),
        lambda shop: least_value(shop, "makespan"),
        lambda shop: lower_curve(shop, Goal(), [], Budget(), 1),
        lambda shop: enumerate_schedules(shop, Goal(), Budget()),
    ],
)
def test_every_bound_and_model_refuses_it(shop, use):
    with pytest.raises(ff.InputError, match="full_moon"):
        use(shop)


def test_no_shortcut_is_taken_for_it(shop):
    shortcuts = (is_enumerable, cuts.NO_BETTER_SERVES, screening.SERVES, windows.STAGE_BY_STAGE)
    assert [serves(ff.Instance(**KEYS)) for serves in shortcuts] == [True] * 4
    assert [serves(shop) for serves in shortcuts] == [False] * 4


def test_the_manuals_rule_is_served_once_its_file_is_there(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    package = shutil.copytree(Path(ff.__file__).parent, tmp_path / "flowfront")
    source = re.search(r"```python embargo.py\n(.*?)```", page, re.DOTALL)[1]
    (package / "shop" / "rules" / "embargo.py").write_text(source, "utf-8")
    (tmp_path / "shop.json").write_text(json.dumps(KEYS | {"embargo": [0, 10]}))

    def solve(method):
        command = [sys.executable, "-m", "flowfront", "solve", "shop.json", "--alpha", "1"]
        keys = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}, "text": True}
        return subprocess.run([*command, "--json", "--method", method], capture_output=True, **keys)

    result = json.loads(solve("cp-sat").stdout)
    assert (result["status"], result["objective"]) == ("optimal", 14)
    assert "does not serve embargo. Use auto, milp, cp-sat" in solve("tree-search").stderr
