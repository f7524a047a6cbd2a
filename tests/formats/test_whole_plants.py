"""Two plants' exports are planned as their planners describe them, by an independent check."""

import openpyxl
import pytest

import flowfront as ff
import plant_checks
from flowfront.formats.questions import Unclear
from support import DATA

FLAGS = {
    "paint": {"start": "2027-03-22T06:00", "due_time": "17:00", "priorities": "A,B,C"},
    "boards": {"start": "2027-05-10T06:00", "due_time": "17:00", "priorities": "1,2,3"},
}


def with_rules(plant, path):
    """What the export does not say takes one column or sheet for each rule."""
    book = openpyxl.load_workbook(DATA / "plants" / f"{plant}.xlsx")
    if plant == "paint":
        sheet = book["Resources"]
        for column, heading, stage in ((6, "No pause", "Disperse"), (7, "Blocking", "Let-down")):
            sheet.cell(1, column, heading)
            for cell in (cell for cell in sheet["A"] if cell.value == stage):
                sheet.cell(cell.row, column, "yes")
    else:
        sheet = book.create_sheet("Crews")
        sheet.append(["crew", "size", "for"])
        sheet.append(["Technicians", 2, "setups"])
    book.save(path)
    return path


def planned(plant, workbook, folder):
    """After one round of questions: what the check finds, and the plan's own hours of tardiness."""
    with pytest.raises(Unclear) as raised:
        ff.read(workbook, **FLAGS[plant])
    shop = ff.read(workbook, **FLAGS[plant], **raised.value.answers)
    best = ff.choose(shop, ff.front(shop, method="local-search", evaluations=300, threads=1))
    ff.write(best, folder / "plan.csv")
    found = plant_checks.check(plant, DATA / "plants" / f"{plant}.xlsx", folder / "plan.csv")
    return found, best.tardiness / {"hours": 1, "seconds": 3600}[shop.time_unit]


@pytest.mark.parametrize("plant", FLAGS)
def test_a_plan_keeps_to_all_rules_of_its_plant(plant, tmp_path):
    (faults, tardiness), own = planned(plant, with_rules(plant, tmp_path / "plant.xlsx"), tmp_path)
    assert (faults, tardiness) == ([], pytest.approx(own, abs=0.02))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "rules"), [("paint", {"paused", "left its tank"}), ("boards", {"technicians"})]
)
def test_the_check_finds_what_a_plan_without_the_additions_breaks(plant, rules, tmp_path):
    (faults, _), _ = planned(plant, DATA / "plants" / f"{plant}.xlsx", tmp_path)
    assert {fault.partition(":")[0] for fault in faults} == rules
