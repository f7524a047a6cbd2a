"""Routes, predecessors, deadlines and costs, in other people's tables and in our own sheets."""
# ruff: noqa: E501
# The tables of cases read best with a line for each.

import json
import logging
import subprocess
import sys

import pytest

import flowfront as ff
from flowfront.formats.questions import Unclear
from support import DATA

CROSSING = "job,seq,stage,time\nA,1,Cut,1\nA,2,Sew,2\nB,2,Cut,4\nB,1,Sew,3\n"
CROSSED = [["Cut 1", "Sew 2"], ["Sew 3", "Cut 4"]]
TWICE = "job,seq,stage,time\nA,10,Cut,1\nA,20,Sew,2\nA,30,Cut,3\nB,10,Cut,4\n"
RETURNED = [["Cut 1", "Sew 2", "Cut 3"], ["Cut 4"]]
UNNUMBERED = "job,stage,time\nA,Cut,1\nA,Sew,2\nB,Sew,3\nB,Cut,4\n"
JOBS = "job,Cut\nFrame,3\nDoor,5\nLid,1\n"
COLOURS = ",red,blue\nred,0,2\nblue,5,0\n"
OWN = {
    "Jobs": "job,due\nA,9\nB,9\n",
    "Stages": "stage,machines\nCut,2\nSew,1\n",
    "Routes": "Job,Route Step,stage,machine,time\nA,1,Cut,M2,1\nA,2,Sew,,2\nB,1,Cut,,4\n",
}


def plus(text, *cells):
    return "".join(f"{row},{cell}\n" for row, cell in zip(text.splitlines(), cells, strict=True))


def shown(shop):
    """Its keys, with each step as text."""
    keys = shop.to_dict()
    keys["routes"] = [
        [" ".join(f"{k}={v}" if k not in ("stage", "time") else str(v) for k, v in step.items()) for step in route]
        for route in keys.get("routes", ())
    ] or None  # fmt: skip
    return keys


@pytest.fixture
def read(tmp_path):
    """From one CSV text or several by name. If it `asks`, the likeliest answers are given."""

    def from_text(content, asks=None, **flags):
        (path := tmp_path / str(len(list(tmp_path.iterdir())))).mkdir()
        for name, text in (content if isinstance(content, dict) else {"shop": content}).items():
            (path / f"{name}.csv").write_text(text, encoding="utf-8")
        flags = ({} if "Stages" in content or "Machines" in content else {"machines": 1}) | flags
        if asks:
            with pytest.raises(Unclear, match=asks) as raised:
                ff.read(path, **flags)
            flags |= raised.value.answers
        return ff.read(path, **flags)

    return from_text


# fmt: off
CASES = {
    "routes that cross": (CROSSING, {}, None, {"routes": CROSSED}),
    "a circle of three": ("job,seq,stage,time\nA,1,X,1\nA,2,Y,2\nB,1,Y,3\nB,2,Z,4\nC,1,Z,5\nC,2,X,6\n", {}, None, {"routes": [["X 1", "Y 2"], ["Y 3", "Z 4"], ["Z 5", "X 6"]]}),
    "a return": (TWICE, {}, None, {"routes": RETURNED}),
    "a return at once": ("job,seq,stage,time\nA,1,Cut,1\nA,2,Cut,2\nB,1,Cut,3\n", {}, None, {"routes": [["Cut 1", "Cut 2"], ["Cut 3"]]}),
    "a common order": ("job,seq,stage,time\nA,1,Cut,1\nA,2,Sew,2\nB,1,Sew,3\n", {}, None, {"routes": None, "processing": [[1, 2], [None, 3]]}),
    "machines in turn": ("job,operation,machine,time\nA,1,M1,1\nA,2,M2,2\nB,1,M2,3\nB,2,M1,4\n", {}, None, {"routes": [["M1 1", "M2 2"], ["M2 3", "M1 4"]]}),
    "shared machines": ("job,operation,machine,time\nA,2,M2,3\nA,2,M3,4\nA,1,M1,1\nA,1,M2,2\n", {}, None, {"stages": ["Machines"], "routes": [["Machines [1, 2, None]", "Machines [None, 3, 4]"]]}),
    "a choice on a return": ("job,seq,stage,machine,time\nA,1,Cut,Old,1\nA,1,Cut,New,2\nA,2,Sew,Juki,3\nA,3,Cut,New,4\n", {}, None, {"routes": [["Cut [1, 2]", "Sew 3", "Cut [None, 4]"]]}),
    "work centres with one number": ("job,seq,stage,time\nA,1,Saw,1\nA,1,Laser,2\nA,2,Sew,3\nB,1,Sew,4\nB,2,Saw,5\n", {}, "only one of", {"routes": [["Saw or Laser [1, 2]", "Sew 3"], ["Sew 4", "Saw or Laser [5, None]"]]}),
    "rows with no numbers": (UNNUMBERED, {}, None, {"routes": CROSSED}),
    "and with no counts": (UNNUMBERED, {"machines": None}, "numbers of machines", {"routes": CROSSED}),
    "or with named stages": (UNNUMBERED, {"machines": "Sew=1,Cut=1"}, None, {"routes": None, "processing": [[2, 1], [3, 4]]}),
    "scattered rows": ("job,stage,time\nA,Cut,1\nB,Sew,3\nB,Cut,4\nA,Sew,2\n", {}, "Are these routes", {"routes": CROSSED}),
    "a return with no number": ("job,stage,time\nA,Cut,1\nA,Sew,2\nA,Cut,3\nB,Cut,4\n", {}, "'A' is also at 'Cut' in B2", {"routes": RETURNED}),
    "a row twice": (CROSSING + "A,1,Cut,1\n", {}, "'A' is also at 'Cut' in C2", {"jobs": ["B"]}),
    "setups": (plus(TWICE, "setup", 5, 0, 7, ""), {}, None, {"routes": [["Cut 1 setup=5", "Sew 2", "Cut 3 setup=7"], ["Cut 4"]]}),
    "setups by machine": ("job,seq,stage,machine,setup,time\nA,1,Cut,Old,8,1\nA,1,Cut,New,9,2\nA,2,Sew,Juki,0,3\nB,1,Sew,Juki,0,4\nB,2,Cut,Old,7,5\nB,2,Cut,New,6,6\n", {}, None, {"setups": [[[8, 7]] * 3, None], "machines": [[{"name": "Old"}, {"name": "New", "setups": [[9, 6]] * 3}], [{"name": "Juki"}]]}),
    "lags": (plus(TWICE, "wait", 5, 6, "", ""), {}, "a wait after each", {"routes": [["Cut 1 lag=5", "Sew 2 lag=6", "Cut 3"], ["Cut 4"]]}),
    "a wait as an operation": (TWICE + "A,15,Hold,7\nA,25,Hold,8\n", {}, "sounds like a wait", {"routes": [["Cut 1 lag=7", "Sew 2 lag=8", "Cut 3"], ["Cut 4"]]}),
    "families": ({"Jobs": plus(TWICE, "family", "red", "red", "blue", "red"), "Setups": COLOURS}, {}, None, {"families": ["red", "red"], "routes": [["Cut 1", "Sew 2", "Cut 3 family=blue"], ["Cut 4"]], "family_setups": [{"": {"red": 0, "blue": 0}, "red": {"red": 0, "blue": 2}, "blue": {"red": 5, "blue": 0}}] * 2}),
    "a product's route": ({"Orders": "Order,Product,Qty\n1,B,1\n2,A,10\n3,A,2\n", "Routing": TWICE.replace("job", "Product").replace("time", "time (min/pc)")}, {}, None, {"routes": [["Cut 4"], ["Cut 10", "Sew 20", "Cut 30"], ["Cut 2", "Sew 4", "Cut 6"]]}),
    "a job that is left out": (TWICE + "C,1,Sew,9\n", {"ignore": "C"}, None, {"routes": RETURNED}),
    "spelled routes": ("job,Cut,Sew,Route\nA,1,2,Cut-Sew\nB,4,3,Sew-Cut\n", {}, None, {"routes": CROSSED, "details": None}),
    "pairs of columns": ("job,Machine 1,Time 1,Machine 2,Time 2\nA,1,5,2,6\nB,2,7,1,8\n", {}, None, {"routes": [["1 5", "2 6"], ["2 7", "1 8"]], "details": None}),
    "a sheet of machines": ({"Processing Time": "job,O1,O2\nA,5,6\nB,7,8\n", "Machines Sequence": "job,O1,O2\nA,1,2\nB,2,1\n"}, {}, None, {"routes": [["1 5", "2 6"], ["2 7", "1 8"]]}),
    "our own, typed": (OWN, {}, None, {"routes": [["Cut [None, 1]", "Sew 2"], ["Cut 4"]], "machines": [2, 1]}),
    "a further column in ours": (OWN | {"Routes": plus(OWN["Routes"], "crew", 1, 2, 1)}, {}, "'crew' may be a rule", {"due": [9, 9]}),
    "predecessors": (plus(JOBS, "Depends on", "-", "frame", "Frame; Door"), {}, None, {"after": [[], ["Frame"], ["Frame", "Door"]]}),
    "by number": ("job,Cut,after\n1,3,0\n2,5,1\n3,1,1 2\n", {}, None, {"after": [[], ["1"], ["1", "2"]]}),
    "in a routing": (plus(CROSSING, "predecessor", "", "", "", "A"), {}, None, {"after": [[], ["A"]]}),
    "one that is gone": (plus(JOBS, "after", "", "Frame", "Hinge"), {}, "C4: 'Hinge' is none of the jobs", {"after": [[], ["Frame"], []]}),
    "under another heading": (plus(JOBS, "Xy", "", "Frame", "Door"), {}, "after=Xy", {"after": [[], ["Frame"], ["Door"]]}),
    "successors": (plus(JOBS, "Next job", "Door", "Lid", ""), {}, "cannot plan by", {"after": None}),
    "a stage called After": ("job,Before,After\n1,3,2\n2,5,3\n3,1,1\n", {}, None, {"stages": ["Before", "After"]}),
    "a deadline alone": (plus(JOBS, "deadline", 9, 8, 7), {}, None, {"due": [9, 8, 7], "deadlines": None}),
    "beside due dates": (plus(JOBS, "deadline,due", "9,5", ",6", "7,7"), {}, None, {"due": [5, 6, 7], "deadlines": [9, None, 7]}),
    "as dates": (plus(JOBS, "Hard deadline", "2027-03-02", "", "2027-03-01 09:00"), {"start": "2027-03-01T06:00", "time_unit": "h", "due_time": "17:00"}, None, {"due": None, "deadlines": [35, None, 3]}),
    "in other words": (plus(JOBS, "due,must finish by", "5,19", "6,30", "7,17"), {}, "deadline=must finish by", {"deadlines": [19, 30, 17]}),
    "on another sheet": ({"Jobs": plus(JOBS, "due", 5, 6, 7), "More": "job,deadline\nFrame,19\nDoor,30\nLid,17\n"}, {}, None, {"deadlines": [19, 30, 17]}),
    "settings": ({"Jobs": JOBS, "Settings": "Any order,yes\nsame order,no\n"}, {}, None, {"any_order": True, "same_order": None}),
    "costs": ({"Jobs": JOBS, "Machines": "stage,machine,cost\nCut,Old,2.5\nCut,New,\n"}, {}, None, {"machines": [[{"name": "Old", "cost": 2.5}, {"name": "New"}]]}),
    "costs in words": ({"Jobs": JOBS, "Machines": "stage,machine,cost\nCut,Old,high\nCut,New,3\n"}, {}, None, {"machines": [[{"name": "Old"}, {"name": "New"}]]}),
    "costs with two readings": ({"Jobs": JOBS, "Machines": "stage;machine;cost\nCut;Old;1,250\n"}, {}, None, {"machines": [[{"name": "Old"}]]}),
}
REFUSED = {
    "a stage twice with one time": ("job,Cut,Sew,Route\nA,1,2,Cut-Sew-Cut\n", "D2: 'Cut' comes twice"),
    "a time off the route": ("job,Cut,Sew,Route\nA,1,2,Cut-Sew\nB,4,3,Sew-Cut\nC,1,1,Cut\n", "D4: this lacks 'Sew'"),
    "uneven setups on a return": ("job,seq,stage,machine,setup,time\nA,1,Cut,Old,8,1\nA,1,Cut,New,9,2\nA,2,Cut,Old,0,3\n", "setups differ by machine"),
    "a step twice": (OWN | {"Routes": OWN["Routes"] + "A,2,Cut,,3\n"}, "B5: this step is also in B3"),
    "an unknown machine": (OWN | {"Routes": OWN["Routes"].replace("M2", "M3")}, "D2: 'M3' is none of the machines"),
    "a machine's time for two steps": ({"Jobs": TWICE, "Machine times": "job,stage,machine,time\nA,Cut,M1,9\n"}, "D2: this job has no one step"),
    "jobs that wait for each other": (plus(JOBS, "after", "Door", "Frame", ""), "wait for each other"),
}
# fmt: on


@pytest.mark.parametrize(("content", "flags", "asks", "keys"), CASES.values(), ids=CASES)
def test_a_table_gives_its_rules(read, content, flags, asks, keys):
    found = shown(read(content, asks, **flags))
    assert {key: found.get(key) for key in keys} == keys


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_routes_cannot_hold_is_refused(read, content, message):
    with pytest.raises(ff.InputError, match=message):
        read(content)


def test_numbered_alternatives_in_a_flow_shop_get_a_warning(read, caplog):
    text = "job,seq,stage,machine,time\nA,10,Cut,Old,1\nA,20,Cut,New,2\n"
    assert shown(read(text))["processing"] == [[[1, 2]]]
    assert '--columns "stage=machine"' in caplog.text
    assert shown(read(text, columns="stage=machine"))["processing"] == [[1, 2]]


def test_a_return_that_is_spelt_otherwise_gets_a_warning(read, caplog):
    assert read(TWICE.replace("30,Cut", "30,Cut.")).stages == ("Cut", "Sew", "Cut.")
    assert "'Cut.' and 'Cut' are taken to differ" in caplog.text


def test_the_summary_tells_routes_and_their_setups(read, caplog):
    with caplog.at_level(logging.INFO, "flowfront"):
        read(plus(TWICE, "setup", 5, 0, 7, ""))
    assert "4 steps on the jobs' own routes; 1 of the jobs come to a stage more" in caplog.text
    assert "no setups" not in caplog.text


def test_steps_may_have_families_where_jobs_have_none(tmp_path):
    steps = [[ff.Step("1", 2, family="x"), ff.Step("1", [0, 3], family="y", setup=0, lag=0)]]
    table = {"x": {"y": 4}, "y": {"x": "forbidden"}}
    shop = ff.Instance([2, 1], routes=steps, family_setups=[table, None], details={"note": ["x"]})
    ff.write(shop, tmp_path / "shop")
    assert ff.read(tmp_path / "shop").to_dict() == shop.to_dict()


def test_one_csv_file_holds_all_rules_but_routes(tmp_path):
    shop = ff.Instance([1, 2], [[1, 2], [3, 4]], after=[["2"], []], deadlines=[30, None], any_order=True, same_order=True)  # fmt: skip
    ff.write(shop, tmp_path / "shop.csv")
    assert ff.read(tmp_path / "shop.csv").to_dict() == shop.to_dict()
    with pytest.raises(ff.InputError, match="cannot hold routes"):
        ff.write(shop.replace(routes=[[ff.Step("1", 1)]] * 2), tmp_path / "routed.csv")


INVENTED = """
import sys
from flowfront.shop.rules import RULES, TERMS
from flowfront.shop.rules.rule import Rule, Term

class Invented(Rule):
    keys = ("pallets", "rests", "sealed", "power", "wordless")
    terms = (
        Term("pallets", "job", "number", "pallets", ""),
        Term("rests", "stage", "time", "rest", ""),
        Term("sealed", "stage", "truth", "sealed", ""),
        Term("power", "shop", "number", "power limit", ""),
    )

    def read(self, given, shop):
        return {key: given[key] for key in self.keys}

RULES.append(Invented())
TERMS += Invented.terms
import flowfront as ff

keys = {"pallets": [2.0, None], "rests": [None, 1.5], "sealed": [True, False], "power": 7.0}
shop = ff.Instance([1, 1], [[1, 2], [3, 4]], **keys)
ff.write(shop, sys.argv[1])
assert ff.read(sys.argv[1]).to_dict() == shop.to_dict()
ff.write(shop.replace(wordless=1), sys.argv[1] + "2")
"""


def test_a_new_rule_needs_only_its_terms_and_is_refused_without(tmp_path):
    command = [sys.executable, "-c", INVENTED, tmp_path / "shop"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stderr.endswith("sheets cannot hold the key 'wordless'; write .json\n")


@pytest.mark.parametrize("ending", [".json", ".xlsx", ""])
@pytest.mark.parametrize(("name", "front"), [("instance", "front"), ("plant", "plant-front")])
def test_format_3_opens_whole(name, front, ending):
    shop, result = ff.read(DATA / "format3" / (name + ending)), DATA / "format3" / f"{front}.json"
    assert shop.to_dict() == json.loads((DATA / "format3" / f"{name}.json").read_text())
    assert ff.read_result(result).to_dict() == json.loads(result.read_text())
    assert ff.check(shop, result)
