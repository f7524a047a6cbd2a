"""Waits, buffers, crews, batches, pauses, transfer lots, travel and priorities, as planners head them."""
# ruff: noqa: E501
# The tables of cases read best with a line for each.

import logging
import re

import openpyxl
import pytest

import flowfront as ff
from support import DATA
from text_tables import plus

JOBS = "job,Mix,Fill,Pack\nA,4,9,3\nB,6,8,2\n"
STAGES = "stage,machines\nMix,1\nFill,2\nPack,1\n"
MACHINES = "stage,machine\nMix,Vat\nFill,Old\nFill,New\nPack,Bench\n"
ROUTING = "Order,Oper,Work centre,Qty,Run (min/pc)\nA,10,Mix,40,1\nA,20,Fill,40,2\nB,10,Mix,20,3\nB,20,Fill,20,1\n"
TWICE = "job,seq,stage,time\nA,10,Cut,1\nA,20,Sew,2\nA,30,Cut,3\nB,10,Cut,4\nB,20,Sew,5\n"
_ = None


def staged(heading, *values, jobs=JOBS):
    return {"Jobs": jobs, "Stages": plus(STAGES, heading, *values)}


def listed(heading, *values, jobs=JOBS):
    return {"Jobs": jobs, "Machines": plus(MACHINES, heading, *values)}


def beside(jobs=JOBS, **sheets):
    return {"Jobs": jobs, "Machines": MACHINES} | {
        k.replace("_", " "): v for k, v in sheets.items()
    }


def crew(name, size, duty, **among):
    return {"name": name, "size": size, "for": duty} | among


def ways(*triples):
    return {"travel": [{"from": a, "to": b, "time": time} for a, b, time in triples]}


def fills(*times):
    return {"processing": [[4, times[0], 3], [6, times[1], 2]]}


# fmt: off
AFTER_MIX, AFTER_FILL = {"max_waits": [[2, _, _], [1, _, _]]}, {"max_waits": [[_, 2, _], [_, 1, _]]}
SIZED, MOULDS = plus(JOBS, "Pack size (L)", 2.5, 10), plus(JOBS, "Mould", "Cap", "Lid")
COLOURED, WEIGHED = plus(JOBS, "Colour", "red", "blue"), plus(JOBS, "Mass (kg)", 300, 500)
TO_FILL = ways(("Mix/Vat", "Fill/Old", 1), ("Mix/Vat", "Fill/New", 2))
DATED = plus(JOBS, "due", "2027-05-12", "2027-05-13")
MONDAY = {"start": "2027-05-10T00:00", "time_unit": "hours"}
CHANGES = ",A,B\nA,0,1\nB,2,0\n"
PEOPLE = 'Role,Headcount,Works at,Needed for\nFitter,1,Mix,changeover\nHand,2,"Fill, Pack",run\n'
NOT_PLANNED = "cannot plan by"
CASES = {
    "a wait after a stage": (plus(JOBS, "Maximum waiting time after Mix", 2, 1), {}, None, AFTER_MIX),
    "before one": (plus(JOBS, "max wait before Pack", 2, 1), {}, None, AFTER_FILL),
    "between two": (plus(JOBS, "Max time between Fill and Pack", 2, 1), {}, None, AFTER_FILL),
    "from one to the next": (plus(JOBS, "Max wait Mix -> Fill", 2, 1), {}, None, AFTER_MIX),
    "with a stage between": (plus(JOBS, "Max wait Mix to Pack", 2, 1), {}, "not all jobs pass in turn", {"max_waits": None}),
    "at the first stage": (plus(JOBS, "Mix max wait", 2, 1), {}, None, AFTER_MIX),
    "at the last": (plus(JOBS, "Max queue time (Pack)", 2, 1), {}, None, AFTER_FILL),
    "in the middle": (plus(JOBS, "Fill max wait", 2, 1), {}, "before its stage, or after", AFTER_FILL),
    "in its gap": ("job,Mix,Fill,max wait,Pack\nA,4,9,2,3\nB,6,8,1,2\n", {}, None, AFTER_FILL),
    "in each gap": ("job,Mix,max wait,Fill,max wait,Pack\nA,4,0,9,2,3\nB,6,,8,1,2\n", {}, None, {"max_waits": [[0, 2, _], [_, 1, _]]}),
    "in no gap": (plus(JOBS, "max wait", 2, 1), {}, "after which stage", {"max_waits": [[2] * 3, [1] * 3]}),
    "with no gap": ("job,Mix,max wait\nA,4,2\n", {}, "where no job has one", {"max_waits": None}),
    "in another unit": ("job,Mix (h),Max wait after Mix (min),Fill (h)\nA,4,30,9\n", {"time_unit": "h"}, None, {"max_waits": [[0.5, _]]}),
    "beside runs and setups": ("job,Mix setup,Mix run,Fill setup,Fill run,max wait after Mix\nA,1,4,1,9,2\n", {}, None, {"max_waits": [[2, _]]}),
    "beside a least wait": (plus(JOBS, "lag after Mix,max wait after Mix", "1,2", "1,1"), {"machines": "Mix=1,Fill=1,Pack=1"}, None, AFTER_MIX | {"lags": [[1, 0, 0]] * 2}),
    "in wide brackets": ("job,Mix \uff08h\uff09,max wait after Mix \uff08h\uff09,Fill \uff08h\uff09\nA,4,2,9\n", {}, None, {"max_waits": [[2, _]]}),
    "in German": ("Auftrag,Mischen,max. Liegezeit nach Mischen,Füllen\nA,4,2,9\n", {"machines": "1,1"}, None, {"max_waits": [[2, _]]}),
    "a pot life": (plus(JOBS, "Pot life", 2, 1), {"columns": "max wait after Mix=Pot life"}, None, AFTER_MIX),
    "one that is only hinted at": (plus(JOBS, "Pot life", 2, 1), {}, "max wait=Pot life", {"max_waits": None}),
    "a wait for all jobs": (staged("max wait", 2, 0, ""), {}, None, {"max_waits": [[2, 0, _]] * 2}),
    "one in front": (staged("max wait", "", 2, 1), {}, None, {"max_waits": [[2, 1, _]] * 2}),
    "a job's own": (staged("max wait after", 2, "no limit", "-", jobs=plus(JOBS, "max wait after Mix", "", 1)), {}, None, AFTER_MIX),
    "no wait": (staged("No-wait", "x", "", ""), {}, None, {"max_waits": [[0, _, _]] * 2}),
    "none anywhere": ({"Jobs": JOBS, "Settings": "no wait,yes\n"}, {}, None, {"max_waits": [[0] * 3] * 2}),
    "of operations": (plus(ROUTING, "Max wait (h)", 1, "", 2, ""), {"time_unit": "min"}, None, {"max_waits": [[60, _], [120, _]], "lags": None}),
    "since the last": (plus(ROUTING, "Max wait since previous op", 0, 5, 0, 7), {}, None, {"max_waits": [[5, _], [7, _]]}),
    "with a column of units": (plus(ROUTING, "Max wait,Wait unit", "1,h", ",", "2,min", ","), {"time_unit": "min"}, None, {"max_waits": [[60, _], [2, _]]}),
    "on a route": (plus(TWICE, "max wait before", "", 7, 8, "", 9), {}, None, {"steps": [7, 8, _, 9, _]}),
    "on a sheet by job": (beside(Max_waits="job,Mix\nA,2\nB,1\n"), {}, None, AFTER_MIX),
    "on one by job and stage": (beside(Limits="job,stage,max wait after\nA,Fill,2\nB,Fill,1\n"), {}, None, AFTER_FILL),
    "on one by gap": (beside(Limits="From stage,To stage,Max wait\nFill,Pack,2\n"), {}, None, {"max_waits": [[_, 2, _]] * 2}),
    "by product": ({"Orders": "Order,Product\n1,B\n2,A\n", "Products": plus(JOBS, "max wait after Mix", 1, 2).replace("job", "Product")}, {}, None, AFTER_MIX),
    "places in front": (staged("Buffer before", "", 0, 2), {}, None, {"buffers": [_, 0, 2]}),
    "places behind": (staged("Output buffer", 0, 2, ""), {}, None, {"buffers": [_, 0, 2]}),
    "places by their end": (staged("Buffer size", 1, "unlimited", ""), {}, None, {"buffers": [_, 1, _]}),
    "places on either side": (staged("Puffer", "", 0, ""), {}, "before its stage, or after", {"buffers": [_, 0, _]}),
    "a buffer of time": (staged("Buffer (h)", "", 1, 2), {}, NOT_PLANNED, {"buffers": None}),
    "one that is called a time": (staged("Buffer time", "", 1, 2), {}, NOT_PLANNED, {"buffers": None}),
    "a way to the next stage": (staged("Travel time", 1, 2, ""), {"columns": "lag=Travel time"}, None, {"lags": [[1, 2, 0]] * 2}),
    "one of litres": (staged("Buffer (L)", "", 100, 200), {}, NOT_PLANNED, {"buffers": None}),
    "tanks that block": (listed("Blocking", "no", "yes", "yes", ""), {}, None, {"buffers": [_, _, 0]}),
    "only one of which does": (listed("Blocking", "no", "yes", "no", ""), {}, "differs at 'Fill'", {"buffers": None}),
    "blocking where ways meet": (staged("Blocking", "", "yes", "", jobs=JOBS.replace("8", "-")), {}, "ways part or meet", {"buffers": None}),
    "a sheet of buffers": ({"Jobs": JOBS, "Buffers": "After stage,Places\nMix,1\n"}, {}, None, {"buffers": [_, 1, _]}),
    "a sheet of rules": ({"Jobs": JOBS, "Rules": "stage,buffer before,no pause\nFill,0,yes\n"}, {}, None, {"buffers": [_, 0, _], "no_pause": [False, True, False]}),
    "a stage called Blocking": ("job,Felting,Blocking\nA,1,0\nB,2,1\n", {"machines": "1,1"}, None, {"stages": ["Felting", "Blocking"]}),
    "no pause": (staged("Non-interruptible", "TRUE", "FALSE", ""), {}, None, {"no_pause": [True, False, False]}),
    "pauses": (staged("Can pause?", "no", "yes", ""), {}, None, {"no_pause": [True, False, False]}),
    "pauses of operations": (plus(ROUTING, "Interruptible", *"NYNY"), {}, None, {"no_pause": [True, False]}),
    "of only some": (plus(ROUTING, "Interruptible", *"NYYY"), {}, "differs at 'Mix'", {"no_pause": None}),
    "overnight": (staged("Overnight", "no", "yes", "yes"), {}, "can pause=Overnight", {}),
    "jobs in a batch": (staged("Batch size", "", 2, 0), {}, None, {"batches": [_, 2, _], "sizes": None}),
    "sizes": (staged("Batch capacity", "", 9, "", jobs=plus(JOBS, "size", 4, 5)), {}, None, {"batches": [_, 9, _], "sizes": [4, 5], "details": None}),
    "a mass": (staged("Max load (kg)", "", 900, "", jobs=WEIGHED), {}, "size=Mass (kg)", {"batches": [_, 900, _], "sizes": [300, 500]}),
    "pieces": ({"Jobs": ROUTING, "Stages": "stage,machines,batch size\nMix,1,\nFill,1,60\n"}, {}, "size=Qty", {"sizes": [40, 20], "processing": [[40, 80], [60, 20]]}),
    "a least batch": (staged("Min batch size", "", 2, ""), {}, "What does it say", {"batches": None}),
    "a capacity": (staged("Capacity", "", 2, ""), {}, "batch capacity=Capacity", {"batches": [_, 2, _]}),
    "among the jobs": (plus(JOBS, "Fill batch capacity,size", "9,4", "9,5"), {}, None, {"batches": [_, 9, _], "sizes": [4, 5]}),
    "of operations too": (plus(ROUTING, "Jobs per batch", "", 2, "", 2), {}, None, {"batches": [_, 2]}),
    "a size with no batch": (staged("notes", "", "", "", jobs=plus(JOBS, "size", 4, 5)), {}, None, {"sizes": None, "details": {"size": [4, 5]}}),
    "a batch that is a quantity": ("job,Batch size,Mix (min/pc)\nA,40,1\nB,20,3\n", {}, None, {"batches": None, "processing": [[40], [60]]}),
    "a transfer quantity": (plus(ROUTING, "Send-ahead qty", 10, 0, 50, 0), {}, None, {"transfers": [[0.25, _], [_, _]]}),
    "one for each job": ("job,Qty,Transfer qty,Cut (min/pc),Sew (min/pc)\nA,40,10,1,1\nB,20,10,3,1\n", {}, None, {"transfers": [[0.25] * 2, [0.5] * 2]}),
    "one for each stage": ({"Jobs": ROUTING, "Stages": "stage,machines,transfer batch\nMix,1,10\nFill,1,\n"}, {}, None, {"transfers": [[0.25, _], [0.5, _]]}),
    "with no quantity": (plus(JOBS, "transfer batch", 10, 10), {}, "no column has each job's quantity", {"transfers": None}),
    "a share": (staged("Transfer share", "25%", 0.5, ""), {}, None, {"transfers": [[0.25, 0.5, _]] * 2}),
    "sublots": (plus(JOBS, "Sublots after Fill", 4, 1), {}, None, {"transfers": [[_, 0.25, _], [_] * 3]}),
    "an overlap": (plus(ROUTING, "Overlap %", 75, "", 50, ""), {}, "transfer share=Overlap %", {"transfers": None}),
    "setters of a stage": (staged("Setters", "", 1, 0), {}, None, {"crews": [crew("Fill Setters", 1, "setups", stages=["Fill"])]}),
    "of several": (staged("Setters", 1, 1, ""), {}, "has each stage its own", {"crews": [crew(f"{s} Setters", 1, "setups", stages=[s]) for s in ("Mix", "Fill")]}),
    "that they share": (staged("Setters", 1, 1, ""), {"columns": "crew for setups at all=Setters"}, None, {"crews": [crew("Setters", 1, "setups", stages=["Mix", "Fill"])]}),
    "that each machine needs": (staged("Operators needed", 1, 2, ""), {}, NOT_PLANNED, {"crews": None}),
    "above the jobs": ("Setters,2\n\n" + JOBS, {}, None, {"crews": [crew("Setters", 2, "setups")]}),
    "of the shop": ({"Jobs": JOBS, "Settings": "Setters,2\n"}, {}, None, {"crews": [crew("Setters", 2, "setups")]}),
    "operators of the shop": ({"Jobs": JOBS, "Settings": "Operators,2\n"}, {"columns": "crew for both=Operators"}, None, {"crews": [crew("Operators", 2, "both")]}),
    "a sheet of crews": (beside(Crews='Crew,People,Needed for,Work centres\nFitters,1,Changeovers,"Mix, Fill"\nHands,2,run,all\n'), {}, None, {"crews": [crew("Fitters", 1, "setups", stages=["Mix", "Fill"]), crew("Hands", 2, "processing")]}),
    "a row for each stage": (beside(Staffing="crew,size,for,stage\nHands,2,both,Mix\nHands,2,both,Pack\n"), {}, None, {"crews": [crew("Hands", 2, "both", stages=["Mix", "Pack"])]}),
    "named by its title": (beside(Setup_crew="Name,Count\nFitters,2\n"), {}, None, {"crews": [crew("Fitters", 2, "setups")]}),
    "with no duty": (beside(Technicians="Team,Headcount\nDays,2\n"), {}, "what is 'Days' needed for", {"crews": [crew("Days", 2, "setups")]}),
    "each stage's own": (beside(Operators="Stage,Operators\nFill,1\n"), {}, "needed for", {"crews": [crew("Fill", 1, "setups", stages=["Fill"])]}),
    "named by stages": (staged("Crew", "Wet", "Wet", "") | {"Crews": "crew,size,for\nWet,1,both\n"}, {}, None, {"crews": [crew("Wet", 1, "both", stages=["Mix", "Fill"])]}),
    "moulds": (beside(MOULDS, Tools="Mould,Copies\nCap,1\nLid,2\n"), {"columns": "crew for both at Fill=Copies"}, None, {"crews": [crew("Cap", 1, "both", stages=["Fill"], jobs=["A"]), crew("Lid", 2, "both", stages=["Fill"], jobs=["B"])]}),
    "at an open stage": (beside(MOULDS, Tools="Mould,Copies\nCap,1\nLid,2\n"), {}, "crew for both at Fill=Copies", {}),
    "tools of operations": ({"Jobs": plus(ROUTING, "Tool", "", "Cap", "", "Cap"), "Tools": "tool,count,for\nCap,1,both\nSetters,1,setups\n"}, {}, None, {"crews": [crew("Cap", 1, "both", stages=["Fill"], jobs=["A", "B"]), crew("Setters", 1, "setups")]}),
    "grades like the crews": (beside(plus(JOBS, "Grade", "Z", "Y"), Crews="crew,size,for\nZ,1,both\nY,1,both\n"), {}, None, {"crews": [crew("Z", 1, "both"), crew("Y", 1, "both")]}),
    "a crew's hours": (beside(Crews="crew,size,for,until\nHands,1,both,14:00\n"), {}, "'until' may be a rule", {}),
    "ways": (beside(Travel="from,to,time\nVat,Old,1\nMix/Vat,New,2\n"), {}, None, TO_FILL),
    "ways between stages": (beside(Moves="Origin,Destination,Transport time\nVat,Old,1\nMix,Fill,2\n"), {}, None, TO_FILL),
    "a matrix of them": (beside(Transport_times="From/To (min),Old,New\nVat,60,120\n"), {"time_unit": "h"}, None, TO_FILL),
    "turned round": (beside(Travel="to \\ from,Vat,Bench\nOld,1,\nNew,2,-\n"), {}, None, TO_FILL),
    "under any name": (beside(Wege=",Old,New\nVat,1,2\n"), {"sheets": "travel=Wege"}, None, TO_FILL),
    "lorries": (beside(Transport="From,To,Hours\nLeeds,York,1\n"), {}, None, {"travel": None}),
    "distances": (beside(Travel="from,to,distance (m)\nVat,Old,100\n"), {}, NOT_PLANNED, {"travel": None}),
    "pack sizes": (listed("Pack sizes", "", '"1, 2.5"', '"2,5; 10"', "", jobs=SIZED), {}, None, fills(9, [_, 8])),
    "a range of them": (listed("Allowed pack size", "all", "1-5 L", "10 L", "", jobs=SIZED), {}, None, fills([9, _], [_, 8])),
    "at most": (listed("Max mass (kg)", "", 300, 500, "", jobs=WEIGHED), {}, None, fills(9, [_, 8])),
    "at least": (listed("Min. mass", "", 400, "", "", jobs=WEIGHED), {}, None, fills([_, 9], 8)),
    "a machine's capacity": (listed("Capacity (kg)", "", 300, 500, "", jobs=WEIGHED), {}, "up to Mass (kg)=Capacity (kg)", fills(9, [_, 8]) | {"batches": None}),
    "in another unit too": (listed("Max mass (t)", "", 0.3, 0.5, "", jobs=WEIGHED), {}, NOT_PLANNED, fills(9, 8)),
    "colours": (listed("Colours", "", "Red", "red/blue", "", jobs=COLOURED), {}, None, fills(9, [_, 8])),
    "all but some": (listed("Excluded colours", "", "red", "", "", jobs=COLOURED), {}, None, fills([_, 9], 8)),
    "by their values": (listed("Last run", "", "red", "blue", "", jobs=COLOURED), {}, "takes Colour=Last run", fills(9, 8)),
    "as a flag says": (listed("Runs", "", "red", "blue", "", jobs=COLOURED), {"columns": "takes Colour=Runs"}, None, fills([9, _], [_, 8])),
    "sizes with their unit": (listed("Tins", "", "5L", '"5 l, 10 l"', "", jobs=plus(JOBS, "Tin", "5 L", "10 L")), {}, None, fills(9, [_, 8])),
    "ticks by machine": (beside(COLOURED, Eligibility="Machine,red,blue\nOld,yes,no\nNew,yes,yes\n"), {}, None, fills(9, [_, 8])),
    "ticks by colour": (beside(COLOURED, Fit="Colour,Old,New\nred,x,x\nblue,,x\n"), {}, None, fills(9, [_, 8])),
    "ticks for what is barred": (beside(COLOURED, Forbidden="Machine,red,blue\nOld,no,yes\nNew,no,no\n"), {}, NOT_PLANNED, fills(9, 8)),
    "machines for each colour": (beside(COLOURED, Fit='Colour,Machines\nred,"Old, New"\nblue,New\n'), {}, None, fills(9, [_, 8])),
    "where each was made": (beside(Before="job,machine\nA,Old\nB,New\n"), {}, "which jobs a machine can take", {}),
    "a row for each": (beside(COLOURED, Eligibility="Machine,Allowed colour\nOld,red\nNew,red\nNew,blue\n"), {}, None, fills(9, [_, 8])),
    "joined by a word": (listed("takes Colour", "", "red or green", "red and blue", "", jobs=COLOURED), {}, None, fills(9, [_, 8])),
    "all but one": (listed("takes Colour", "", "not blue", '"all except red, green"', "", jobs=COLOURED), {}, None, fills([9, _], [_, 8])),
    "values with such words": (listed("takes Colour", "", "No 5", "black and white", "", jobs=plus(JOBS, "Colour", "No 5", "black and white")), {}, None, fills([9, _], [_, 8])),
    "a value among other words": (listed("takes Colour", "", "red if urgent", '"red, blue"', "", jobs=COLOURED), {}, "C3: expected values between commas", fills([_, 9], [_, 8])),
    "none that a job has": (listed("takes Colour", "", "dark ones", "", "", jobs=COLOURED), {}, "C3: expected values between commas", fills([_, 9], [_, 8])),
    "no such column of the jobs": (listed("takes shade", "", "dark ones", "", ""), {}, "C3: 'takes shade' is headed as a rule", fills(9, 8)),
    "pauses in words": (staged("Interruptible", "", "only at night", ""), {}, "C3: 'Interruptible' is headed as a rule", {"no_pause": None}),
    "the place of a buffer": (staged("Buffer", "", "north hall", ""), {}, None, {"buffers": None}),
    "racks": (staged("Racks in front", "", "", 2), {}, "buffer=Racks in front", {"buffers": None}),
    "places under any heading": (staged("Gestelle", "", "", 2), {}, "buffer=Gestelle", {"buffers": None}),
    "no size where none is needed": (staged("batch capacity", "", 9, "", jobs=plus(JOBS.replace("8", "-"), "size", 4, "")), {}, None, {"sizes": [4, 1]}),
    "rules in sentences": (beside(Rules="Rule,Value\nFill sends on in trays of,20 pcs\n"), {}, "A2: 'Fill sends on in trays of' may be a rule", {}),
    "on any sheet": (beside(Misc="What,Value\nMax time from Mix to Fill,2 h\n"), {}, "A2: 'Max time from Mix to Fill' may be a rule", {}),
    "rules of conduct": (beside(Rules="Area,Rule\nHall,Wear gloves at Fill\n"), {}, None, {}),
    "a double negative": (listed("Excluded colours", "", "no red", "", "", jobs=COLOURED), {}, "C3: expected values between commas", {}),
    "remarks on stages": (beside(Misc="What,Value\nFill was repainted in,2019\n"), {}, None, {}),
    "dates after the due dates": (plus(DATED, "Paid", "2027-06-03", "2027-06-10"), MONDAY, None, {"release": None}),
    "setups titled by a machine": (beside(Changeovers="Vat changeover\n" + CHANGES), {}, "only for the stage 'Mix'", {"setups": [[[0, 0], [0, 1], [2, 0]], *[[[0, 0]] * 3] * 2]}),
    "but for all stages": (beside(Changeovers="Vat changeover\n" + CHANGES), {"sheets": "setups=Changeovers"}, None, {"setups": [[[0, 0], [0, 1], [2, 0]]] * 3}),
    "a crew's size beside the jobs'": (staged("batch capacity", "", 9, "", jobs=plus(JOBS, "size", 4, 5)) | {"Crews": "crew,size\nHands,2\n"}, {}, "one thing is not certain", {"sizes": [4, 5], "crews": [crew("Hands", 2, "setups")]}),
    "people": (beside(People=PEOPLE), {"sheets": "crews=People"}, None, {"crews": [crew("Fitter", 1, "setups", stages=["Mix"]), crew("Hand", 2, "processing", stages=["Fill", "Pack"])]}),
    "who are offered as crews": (beside(People=PEOPLE.replace("Needed for", "Does")), {}, "crews=People", {"crews": None}),
    "machines by process": ({"Jobs": JOBS, "Machines": MACHINES.replace("stage", "Process")}, {}, "stage=Process", {"machines": [[{"name": "Vat"}], [{"name": "Old"}, {"name": "New"}], [{"name": "Bench"}]]}),
    "as a flag has them": ({"Jobs": JOBS, "Machines": MACHINES.replace("stage", "Process")}, {"columns": "stage=Process"}, None, {"stages": ["Mix", "Fill", "Pack"]}),
    "letters": (plus(JOBS, "Priority", "C", "a"), {"priorities": "A=9,B=3,C=1"}, None, {"weights": [1, 9], "details": {"Priority": ["C", "a"]}}),
    "ranks": (plus(JOBS, "Prio", 1, ""), {"priorities": [1, 2, 3]}, None, {"weights": [3, 1], "stages": ["Mix", "Fill", "Pack"]}),
    "of a routing": (plus(ROUTING, "Class", *"ZZYY"), {"priorities": {"Z": 2.5, "Y": 0}, "columns": "priority=Class"}, None, {"weights": [2.5, 0]}),
}
REFUSED = {
    "a buffer of none": (staged("buffer before", "", "none", 1), {}, "C3: for 'none', write 0"),
    "a buffer of no": (staged("buffer before", "", "no", ""), {}, "C3: for 'no', write 0"),
    "a pause in words": (staged("no pause", "", "at night", ""), {}, "C3: expected yes or no"),
    "a blank size": (staged("batch capacity", "", 600, "", jobs=plus(JOBS, "size", 400, "")), {}, "E3: the job 'B' has no 'size'"),
    "a blank mass": (staged("batch capacity", "", 600, "", jobs=plus(JOBS, "Mass (kg)", "", 400)), {"columns": "size=Mass (kg)"}, "E2: the job 'A' has no 'Mass (kg)'"),
    "a blank duty": (beside(Crews="crew,size,for\nFitters,1,setups\nHands,2,\n"), {}, "C3: expected one of setups, processing, both; this cell is blank"),
    "half a place": (staged("buffer before", "", 0.5, ""), {}, "C3: buffer is a whole number"),
    "two limits": (plus(JOBS, "max wait after Mix,max wait before Fill", "1,2", "1,1"), {}, "F2: the max wait here is also given as 1"),
    "a share of 25": (staged("transfer share", 25, "", ""), {}, "C2: expected a share"),
    "an unknown duty": (beside(Crews="crew,size,for\nHands,1,lifting\n"), {}, "C2: expected one of setups, processing, both"),
    "an unknown stage": (beside(Crews="crew,size,for,stages\nHands,1,both,Mux\n"), {}, "D2: 'Mux' is none of the stages"),
    "two sizes": (beside(Crews="crew,size,for\nHands,1,both\nHands,2,both\n"), {}, "A3: 'Hands' is listed before"),
    "an unknown mould": (beside(MOULDS, Tools="Mould,count,for\nCap,1,both\n"), {}, "'Lid' has no row in"),
    "an unknown machine": (beside(Travel="from,to,time\nVat,Odl,1\n"), {}, "B2: 'Odl' is no stage or machine"),
    "a way with no time": (beside(Travel="from,to,time\nVat,New,1\nVat,Old,\n"), {}, "C3: expected a number"),
    "crews that cannot be opened": (beside(Crews="crew,size,for\nHands\0,1,both\n"), {}, "not a text file"),
    "a way twice": (beside(Travel="from,to,time\nVat,Old,1\nVat,Old,2\n"), {}, "C3: this way is listed before"),
    "a size that no machine takes": (listed("Pack sizes", "", 2.5, 5, "", jobs=SIZED), {}, "E3: no machine of 'Fill' takes '10'"),
    "sizes in words": (listed("Pack sizes", "", '"2.5, 10"', "over 5", "", jobs=SIZED), {}, "C4: expected numbers"),
    "an unknown priority": (plus(JOBS, "Priority", "A", "D"), {"priorities": "A,B,C"}, "E3: --priorities has no weight for 'D'"),
    "no priorities": (JOBS, {"priorities": "A,B"}, "no column is headed like a priority"),
    "half of their weights": (JOBS, {"priorities": "A=2,B"}, "priorities: expected A=9"),
}
# fmt: on


@pytest.mark.parametrize(("content", "flags", "asks", "keys"), CASES.values(), ids=CASES)
def test_a_table_gives_its_rules(read, content, flags, asks, keys):
    shop = read(content, asks, **flags)
    found = shop.to_dict() | {"steps": [step.max_wait for step in shop.route_steps]}
    assert {key: found.get(key) for key in keys} == keys


@pytest.mark.parametrize(("content", "flags", "message"), REFUSED.values(), ids=REFUSED)
def test_a_rule_with_no_one_meaning_is_refused(read, content, flags, message):
    with pytest.raises(ff.InputError, match=re.escape(message)):
        read(content, **flags)


def test_the_summary_names_each_rule_and_its_source(read, caplog):
    book = listed("no pause,Colours", "yes,", ",red", ",", ",", jobs=COLOURED)
    with caplog.at_level(logging.INFO, "flowfront"):
        shop = read(book | {"Travel": "from,to,time\nOld,Vat,1\n"})
    assert "no pause from 'no pause' of Machines.csv: yes if" in caplog.text
    assert "takes only jobs with one of these under 'Colour'" in caplog.text
    assert "only the other direction of Mix/Vat to Fill/Old" in caplog.text
    assert ("ignored" in caplog.text, shop.left_out) == (False, ())


@pytest.mark.parametrize(
    ("cells", "warns"), [(("", "", "", "A"), True), (("", "", "A", ""), False)]
)
def test_a_predecessor_of_a_later_operation_gets_a_warning(read, caplog, cells, warns):
    assert read(plus(ROUTING, "Predecessor", *cells)).to_dict()["after"] == [[], ["A"]]
    assert ("later operations of B, but only a whole job can wait" in caplog.text) == warns


def test_priorities_come_from_a_layout_file_and_serve_a_saved_shop(read, tmp_path):
    ff.write(read(plus(JOBS, "Priority", "B", "A")), tmp_path / "shop.json")
    ff.write(ff.read(tmp_path / "shop.json"), tmp_path / "shop.xlsx")
    (tmp_path / "layout.toml").write_text("priorities = {A = 5, B = 2}")
    for name in ("shop.json", "shop.xlsx"):
        assert ff.read(tmp_path / name, layout=tmp_path / "layout.toml").weights.tolist() == [2, 5]


FEATURES = [
    "max-waits,buffers,crews,families,batches,no-pause,shifts,travel",
    "no-wait,blocking,crews",
    "transfers,travel,unrelated",
    "re-entry,max-waits,crews,travel,buffers",
    "job-shop,transfers,crews",
]
SAMPLES = [
    pytest.param(path, marks=[] if "mixed" in path.stem else pytest.mark.slow)
    for path in sorted((DATA / "reference" / "rules").glob("*.json"))
    if path.stem != "fronts"
]
ODD = ff.Instance.of(
    [ff.Stage("Cut (min)", 2, max_wait=0), ff.Stage("all", batch=3), ff.Stage("a, b", buffer=1)],
    [
        ff.Job("none", [ff.Step("Cut (min)", 1, max_wait=2), ff.Step("all", 2, transfer=1)]),
        ff.Job("x, y", [ff.Step("a, b", 3, transfer=1 / 3), ff.Step("all", 1)], details={"kg": 2}),
    ],
    max_waits=[[0, None, None], [1, 2, None]],
    crews=[crew("Setters", 1, "both", stages=["a, b"], jobs=["x, y"]), crew("2", 2, "setups", stages=[])],
    travel=[{"from": "Cut (min)/M2", "to": "all/M1", "time": 0.1}],
    time_unit="hours",
)  # fmt: skip


@pytest.mark.parametrize("source", [*FEATURES, *SAMPLES, ODD], ids=lambda s: getattr(s, "stem", str(s)))  # fmt: skip
def test_every_rule_reads_back_from_sheets(tmp_path, source):
    shop = ff.generate(6, 3, features=source) if isinstance(source, str) else ff.read(source)
    for name in ("shop.xlsx", "shop"):
        ff.write(shop, tmp_path / name)
        again = ff.read(tmp_path / name)
        assert (again.fingerprint, again.to_dict()) == (shop.fingerprint, shop.to_dict())


def test_no_machine_is_added_without_its_travel_times(read):
    shop = read(beside(Travel="from,to,time\nMix,Fill,2\n"))
    assert ff.read(shop, machines="Pack=2").machines == (1, 2, 2)
    for stage in ("Mix", "Fill"):
        with pytest.raises(ff.InputError, match=f"at '{stage}' would have no travel times"):
            ff.read(shop, machines={stage: 3})


def test_one_csv_file_holds_waits_but_no_crews(tmp_path):
    shop = ff.Instance([1, 1], [[1, 2], [3, 4]], max_waits=[2, None])
    ff.write(shop, tmp_path / "shop.csv")
    assert ff.read(tmp_path / "shop.csv") == shop
    with pytest.raises(ff.InputError, match="cannot hold crews"):
        ff.write(shop.replace(crews=[crew("Setters", 1, "setups")]), tmp_path / "crews.csv")


def test_the_template_shows_each_rule(tmp_path):
    ff.write(ff.read("problem1"), tmp_path / "template.xlsx")
    guide = str(list(openpyxl.load_workbook(tmp_path / "template.xlsx")["Read me"].values))
    headings = ["max wait after", "buffer before", "batch capacity", "size", "no pause"]
    headings += ["transfer share", "Crews", "Travel", "up to HEADING"]
    assert [heading for heading in headings if heading not in guide] == []


@pytest.mark.parametrize(("second", "warns"), [("2027-05-11", True), ("2027-05-03", False)])
def test_dates_that_would_hold_a_job_back_get_a_warning(read, caplog, second, warns):
    shop = read(plus(DATED, "Material in", "2027-05-10", second), **MONDAY)
    assert not shop.release.any()
    assert ("release=Material in" in caplog.text) == warns
