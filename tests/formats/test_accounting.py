"""Each kind of thing that a file may hold, under other headings and in other arrangements."""
# ruff: noqa: E501
# The tables of cases read best with a line for each.

import pytest

import flowfront as ff
from text_tables import plus

MONDAY = {"start": "2027-05-10T06:00", "time_unit": "hours"}
JOBS = "job,Cut,Sew\nA,3,4\nB,5,6\nC,7,2\n"
TIMES = {"processing": [[3, 4], [5, 6], [7, 2]]}
OPERATIONS = (
    "job,seq,stage,time\nA,1,Cut,3\nA,2,Sew,4\nB,1,Cut,5\nB,2,Sew,6\nC,1,Cut,7\nC,2,Sew,2\n"
)
STAGES = "stage,machines\nCut,2\nSew,1\n"
MACHINES = "stage,machine\nCut,Old\nCut,New\nSew,Juki\n"
WEEK = "days,from,to\nmon-fri,06:00,14:00\n"
COLOURS = "job,Colour,Cut\nA,red,3\nB,blue,5\nC,grey,1\n"
PAIR, MATRIX = "job,family,Cut (h)\nA,red,3\nB,blue,5\n", ",red,blue\nred,0,30\nblue,90,0\n"
EARLY, LATE = {"mon-fri": ["06:00-14:00"]}, {"mon-fri": ["14:00-22:00"]}
NO = "forbidden"


def between(names, *rows):
    """The key of setups between families, with the first setups 0."""
    names = names.split()
    table = {a: dict(zip(names, row, strict=True)) for a, row in zip(names, rows, strict=True)}
    return {"family_setups": [{"": dict.fromkeys(names, 0)} | table]}


@pytest.fixture(params=["csv", "xlsx"])
def book_format(request):
    return request.param


# fmt: off
HOURS = between("red blue", [0, 0.5], [1.5, 0])
READ = {
    "notes on stages": ({"Jobs": JOBS, "Stages": plus(STAGES, "notes", "2 shifts from May", "")}, {}, TIMES),
    "notes in any language": ({"Jobs": JOBS, "Stages": plus(STAGES, "Megjegyzés", "régi csarnok", "új gép jön")}, {}, TIMES),
    "what describes machines": ({"Jobs": JOBS, "Machines": plus(plus(MACHINES, "Inventory no", 40123, 40177, 51200), "Cost per hour", 40, 55, 20)}, {}, TIMES),
    "models in use": ({"Jobs": JOBS, "Machines": plus(plus(MACHINES, "Model", "TL 30", "TL 50", "DDL"), "Active", *["yes"] * 3)}, {}, TIMES),
    "lengths of shifts": ({"Jobs": JOBS, "Shifts": plus(WEEK, "Hours", 8)}, MONDAY, {"shifts": EARLY}),
    "sums by stage": ({"Jobs": JOBS, "Sheet2": "Stage,Total hours\nCut,15\nSew,12\n"}, {}, TIMES),
    "words on a stage": (plus(JOBS, "Sew thread", "red", "blue", "red"), {}, TIMES),
    "kinds of a stage": ("job,Weld,TIG weld,Paint,Paint booth\nA,1,2,3,4\nB,4,3,2,2\n", {}, {"stages": ["Weld", "TIG weld", "Paint", "Paint booth"]}),
    "a unit said twice": ("job,Cut (min)\n,min\nA,30\nB,90\n", {"time_unit": "h"}, {"stages": ["Cut"], "processing": [[0.5], [1.5]]}),
    "a stage called Index": ("job,Scan (min),Index (min)\nA,3,4\nB,5,6\n", {}, {"stages": ["Scan", "Index"]}),
    "an index of rows": (plus(JOBS, "Index", 7, 2, 5), {}, TIMES),
    "names of shifts": ({"Jobs": JOBS, "Shifts": "shift,days,from,to\nEarly,mon-fri,06:00,14:00\nLate,mon-fri,14:00,22:00\n"}, MONDAY, {"shifts": {"mon-fri": ["06:00-14:00", "14:00-22:00"]}}),
    "a list of customers": ({"Jobs": plus(JOBS, "Customer", "Acme", "Birch", "Acme"), "Clients": "Customer,Phone,Town\nAcme,5550123,Leeds\nBirch,5550188,York\n"}, {}, TIMES),
    "an earlier plan": ({"Jobs": JOBS, "Old": "job,stage,start,end\nA,Cut,0,3\nA,Sew,3,7\nB,Cut,3,8\nB,Sew,8,14\n"}, {}, TIMES),
    "dates of the orders": (plus(JOBS, "Order date", *["2027-04-01"] * 3), MONDAY, TIMES | {"due": None}),
    "grades like the jobs' names": (plus(JOBS, "Class", "B", "A", "B"), {}, TIMES),
    "stages named after others": ("job,Pre wash,Wash,Cut,Cut to length\nA,1,2,3,4\nB,4,3,2,2\n", {}, {"stages": ["Pre wash", "Wash", "Cut", "Cut to length"]}),
    "a count that fits": (plus(JOBS, "Revisión", 4, 6, 3), {"machines": "1,1,1"}, {"stages": ["Cut", "Sew", "Revisión"]}),
    "one stage, turned": ({"Jobs": "job,J1,J2,J3\nCut,3,5,7\ndue,9,9,20\n", "Stages": "stage,machines\nCut,2\n"}, {}, {"processing": [[3], [5], [7]]}),
    "days that are no unit": ("Orders for the next 14 days\nSecond shift\n\n" + JOBS, {"time_unit": "minutes"}, TIMES),
    "a unit over the jobs": ("Bearbeitungszeiten in Stunden\n\n" + JOBS, {"time_unit": "minutes"}, {"processing": [[180, 240], [300, 360], [420, 120]]}),
    "a unit in a footnote": ({"Jobs": PAIR, "Setups": MATRIX + "\nAll in minutes\n"}, {"time_unit": "h"}, HOURS),
    "a unit in a corner": ({"Jobs": PAIR, "Setups": "Minuten von / nach" + MATRIX}, {"time_unit": "h"}, HOURS),
    "a unit over a list": ({"Jobs": PAIR, "Setups": "Temps de nettoyage en minutes\nfrom,to,time\nred,blue,30\nblue,red,90\n"}, {"time_unit": "h"}, HOURS),
    "a unit in Chinese": ({"Jobs": PAIR, "Setups": "换型时间 单位:分钟\n" + MATRIX}, {"time_unit": "h"}, HOURS),
    "patterns of stages": ({"Jobs": JOBS, "Stages": plus(STAGES, "Kalender", "F", "S"), "Shifts": "Modell,Tage,Von,Bis\nF,mon-fri,06:00,14:00\nS,mon-fri,14:00,22:00\n"}, MONDAY, {"machines": [[{"name": "M1", "shifts": EARLY}, {"name": "M2", "shifts": EARLY}], [{"name": "M1", "shifts": LATE}]]}),
    "shifts that machines list": ({"Jobs": JOBS, "Machines": plus(MACHINES, "Shifts", "", '"1, 2"', 2), "Shifts": "Shift,days,from,to\n1,mon-fri,06:00,14:00\n2,mon-fri,14:00,22:00\n,sat,06:00,10:00\n"}, MONDAY, {"shifts": {"sat": ["06:00-10:00"]}, "machines": [[{"name": "Old"}, {"name": "New", "shifts": {"mon-fri": ["06:00-14:00", "14:00-22:00"]}}], [{"name": "Juki", "shifts": LATE}]]}),
    "a stage under any heading": ({"Jobs": JOBS, "Closed": "from,to,Where\n2,4,Sew\n"}, {}, {"closed": None, "machines": [1, [{"name": "M1", "closed": [[2, 4]]}]]}),
    "a hall that is closed": ({"Jobs": JOBS, "Stages": plus(STAGES, "Hall", "East", "West"), "Closed": "from,to,Hall\n2,4,West\n"}, {"machines": 1}, {"closed": None, "machines": [1, [{"name": "M1", "closed": [[2, 4]]}]]}),
    "a pattern that is closed": ({"Jobs": JOBS, "Stages": "stage,machines,Pattern\nCut,1,one\nSew,1,two\n", "Shifts": plus(WEEK + "mon-fri,14:00,22:00\n", "Pattern", "one", "two"), "Closed": "from,to,Pattern\n2,4,two\n"}, MONDAY, {"closed": None, "machines": [[{"name": "M1", "shifts": EARLY}], [{"name": "M1", "closed": [[2, 4]], "shifts": LATE}]]}),
    "a dated day off": ({"Jobs": JOBS, "Shifts": WEEK + "2027-05-11,closed,closed\n"}, MONDAY, {"closed": [[18, 42]]}),
    "a period up to a Sunday": ({"Jobs": JOBS, "Shifts": WEEK, "Closed": "from,to\n2027-05-13,2027-05-16\n"}, MONDAY, {"closed": [[66, 138]]}),
    "a period up to midnight": ({"Jobs": JOBS, "Closed": "from,to\n2027-05-11,2027-05-12 00:00\n"}, MONDAY, {"closed": [[18, 42]]}),
    "job zero in a matrix": ({"Jobs": "job,Cut\nJ0,0\nJ1,3\nJ2,5\n", "Setups": ",J0,J1,J2\nJ0,0,7,8\nJ1,0,0,1\nJ2,0,2,0\n"}, {}, {"jobs": ["J1", "J2"], "setups": [[[7, 8], [0, 1], [2, 0]]]}),
    "job zero only in the setups": ({"Jobs": "job,Cut\n1,3\n2,5\n", "Setups": "from/to,0,1,2\n0,0,7,8\n1,0,0,1\n2,0,2,0\n"}, {}, {"setups": [[[7, 8], [0, 1], [2, 0]]]}),
    "wildcards in words": ({"Jobs": COLOURS, "Setups": "from,to,time\nred,blue,1\ngrey,any,4\nany,any,2\n"}, {}, between("red blue grey", [0, 1, 2], [2, 0, 2], [4, 4, 0])),
    "a wildcard alone": ({"Jobs": PAIR + "C,red,1\n", "Setups": "from,to,time\n*,*,2\n"}, {}, between("red blue", [0, 2], [2, 0])),
    "a wildcard in a name": ({"Jobs": COLOURS, "Setups": "from,to,time\nred,*e*,never\nblue,red,1\n*,*,2\n"}, {}, between("red blue grey", [0, NO, NO], [1, 0, 2], [2, 2, 0])),
    "ja and nein": ({"Jobs": PAIR, "Rüstmatrix": ",red,blue\nred,ja,ja\nblue,nein,ja\n"}, {}, between("red blue", [0, 0], [NO, 0])),
    "no among times": ({"Jobs": PAIR, "Setups": ",red,blue\nred,0,2\nblue,No,0\n"}, {}, between("red blue", [0, 2], [NO, 0])),
    "a list of what is allowed": ({"Jobs": PAIR, "Setups": "from,to,allowed\nred,blue,TRUE\nblue,red,FALSE\n"}, {}, between("red blue", [0, 0], [NO, 0])),
    "rates by product": ({"Orders": "Order,Product,Qty\n1,Cap,100\n2,Bag,60\n", "Speeds": "Maschine,Produkt,Stk/h\nL1,Cap,50\nL2,Cap,25\nL2,Bag,20\n"}, {}, {"processing": [[[2, 4]], [[None, 3]]]}),
    "rates at stages": ({"Orders": "Order,family,Qty\n1,Cap,100\n2,Bag,60\n", "Rates": "stage,family,pcs/h\nSew,Cap,50\nPack,Cap,25\nSew,Bag,20\nPack,Bag,60\n"}, {}, {"processing": [[2, 4], [3, 1]]}),
    "orders beside their material": ("Prod. order,Material,Work centre,Hours\n71,M5,Sew,3\n71,M5,Pack,4\n72,M5,Sew,5\n72,M5,Pack,6\n", {}, {"jobs": ["71", "72"]}),
    "coats in turn": ("job,work centre,time\nA,Coat 1,2\nA,Coat 2,9\nB,Coat 1,3\nB,Coat 2,4\n", {}, {"stages": ["Coat 1", "Coat 2"]}),
    "a dash for an operation": (OPERATIONS.replace("Sew,6", "Sew,-"), {}, {"processing": [[3, 4], [5, None], [7, 2]]}),
    "an operation of no time": (OPERATIONS.replace("Sew,6", "Sew,"), {"blank_times": "zero"}, {"processing": [[3, 4], [5, 0], [7, 2]]}),
    "near names that are distinct": (OPERATIONS.replace("Sew,6", "Sew.,6"), {"near_names": "distinct"}, {"stages": ["Cut", "Sew", "Sew."]}),
    "a unit over a sheet of setups by job": ({"Jobs": "job,Cut (h)\nA,1\n", "Setup times": "Setup in minutes\n\njob,Cut\nA,30\n"}, {"time_unit": "h"}, {"setups": [[[0.5], [0]]]}),
    "a unit over the stages": ({"Jobs": "job,Cut (h),Sew (h)\nA,1,2\n", "Stages": "Lags in minutes\n\n" + plus(STAGES, "lag after", 30, 0)}, {"time_unit": "h"}, {"lags": [[0.5, 0]]}),
    "a unit for the rest": ("All times in minutes unless stated\n\njob,Cut,Cure (h)\nA,60,2\n", {"time_unit": "h"}, {"processing": [[1, 2]]}),
    "rates of listed machines": ({"Orders": "Order,Grade,Qty\n1,Cap,100\n2,Bag,60\n", "Rates": "Line,Grade,pcs/h\nOld,Cap,50\nNew,Cap,25\nOld,Bag,0\nNew,Bag,20\n", "Machines": "stage,machine\nFill,Old\nFill,New\n"}, {}, {"stages": ["Fill"], "processing": [[[2, 4]], [[None, 3]]]}),
    "a first setup for all": ({"Jobs": PAIR, "Setups": "from,to,time\n,*,9\n*,*,3\n"}, {}, {"family_setups": [{"": {"red": 9, "blue": 9}, "red": {"red": 0, "blue": 3}, "blue": {"red": 3, "blue": 0}}]}),
    "a job called start": ({"Jobs": "job,Cut\nStart,-\nA,3\n", "Setups": "from,to,time\nStart,A,7\n"}, {}, {"setups": [[[7], [0]]]}),
}
RULE = "cannot plan by"
ASKED = {
    "predecessors in any language": ("job,Cut,Előzmény\nFrame,3,\nDoor,5,Frame\nLid,1,Frame; Door\n", {}, "holds names of other jobs", {"stages": ["Cut"]}),
    "predecessors by number": ("job,Cut,Xy\n1001,3,\n1002,5,1001\n1003,1,1002\n", {}, "holds names of other jobs", {"stages": ["Cut"]}),
    "predecessors by small numbers": ("job,Cut,Xy\n1,3,\n2,5,1\n3,1,\n4,2,3\n", {}, "holds names of other jobs", {"stages": ["Cut"]}),
    "predecessors in a routing": (plus(OPERATIONS, "Xy", "", "", "A", "", "", ""), {}, "holds names of other jobs", TIMES),
    "predecessors on a sheet": ({"Jobs": JOBS, "Links": "first,then\nA,B\nA,C\n"}, {}, "pairs jobs with other jobs", TIMES),
    "predecessors in a further sheet": ({"Jobs": JOBS, "More": "job,due,needs\nA,9,\nB,9,A\nC,9,\n"}, {}, "holds names of other jobs", {"due": [9] * 3}),
    "a machine for each job": ({"Jobs": plus(JOBS, "Xy", "Old", "New", ""), "Machines": MACHINES}, {}, "names of stages or machines", TIMES),
    "machines that jobs can use": ({"Jobs": JOBS, "Machines": MACHINES, "Fit": "job,Old,New\nA,yes,no\nB,yes,yes\nC,no,maybe\n"}, {}, RULE, TIMES),
    "moulds": ({"Jobs": plus(JOBS, "Forma", "F-a", "F-b", "F-a"), "Forma": "Forma,Darab\nF-a,1\nF-b,2\n"}, {}, '--ignore "sheet Forma"', TIMES),
    "moulds that are counted": ({"Jobs": plus(JOBS, "Die", "big", "small", "big"), "Dies": "Die,Count\nbig,1\nsmall,2\n"}, {}, "crews=Dies", TIMES),
    "families that machines take": ({"Jobs": PAIR, "Setups": MATRIX, "Machines": "stage,machine,family\nCut,Old,red\nCut,New,blue\n"}, {}, "takes family=Machines family", {"processing": [[[3, None]], [[None, 5]]]}),
    "crews of stages": ({"Jobs": JOBS, "Stages": STAGES, "Folk": "Area,Létszám\nCut,1\nSew,1\n"}, {"machines": 1}, "crews=Folk", TIMES),
    "crews of operations": (plus(OPERATIONS, "Workers", 1, 2, 1, 2, 2, 1), {}, RULE, TIMES),
    "travel in a matrix": ({"Jobs": JOBS, "Machines": MACHINES, "Wege": ",Old,New,Juki\nOld,0,1,2\nNew,1,0,3\nJuki,2,3,0\n"}, {}, "travel=Wege", TIMES | {"setups": None}),
    "a mode": ({"Jobs": JOBS, "Stages": plus(STAGES, "Mode", "", "batch")}, {}, RULE, TIMES),
    "a yes": ({"Jobs": JOBS, "Machines": plus(MACHINES, "Can pause", "yes", "no", "no")}, {}, RULE, TIMES),
    "a break": ({"Jobs": JOBS, "Shifts": plus(WEEK, "Pause (min)", 30)}, MONDAY, RULE, {"shifts": EARLY}),
    "patterns that no one has": ({"Jobs": JOBS, "Shifts": plus(WEEK + "mon-fri,06:00,22:00\n", "Pattern", "one", "two")}, MONDAY, "names shifts that overlap", TIMES),
    "a limit named after a stage": (plus(JOBS, "Cut eltarthatóság", 4, 5, 3), {}, "names the stage 'Cut'", TIMES),
    "the same beside listed stages": ({"Jobs": plus(JOBS, "Cut eltarthatóság", 4, 5, 3), "Stages": STAGES}, {}, "names the stage 'Cut'", TIMES | {"lags": None}),
    "a wait after a named stage": (plus(JOBS, "Wartezeit nach Cut", 4, 5, 3), {}, "lag=Wartezeit", {"lags": [[4, 0], [5, 0], [3, 0]]}),
    "a hold in German": ("job,Mischen,Sperrzeit Prüfung,Füllen\nA,2,4,1\nB,3,2,1\n", {}, "lag=Sperrzeit", {"lags": [[4, 0], [2, 0]]}),
    "a hold as an operation": ("job,seq,stage,time\nA,1,Mix,2\nA,2,Tint,1\nA,3,QA hold,4\nA,4,Fill,1\nB,1,Mix,3\nB,2,QA hold,2\nB,3,Fill,1\n", {}, "lag=QA hold", {"stages": ["Mix", "Tint", "Fill"], "lags": [[0, 4, 0], [2, 0, 0]]}),
    "a start and an end": (plus(plus(JOBS, "Planned start", *["2027-05-11"] * 3), "Planned end", *["2027-05-12"] * 3), MONDAY, "due=Planned end", {"due": [42] * 3, "release": [18] * 3}),
    "dates as digits": ({"Jobs": plus(JOBS, "Xy", 20270511, 20270512, 20270511), "Stages": STAGES}, MONDAY, "holds the only dates", TIMES),
    "a unit that may be another's": ("Hours booked\n\n" + JOBS, {"time_unit": "minutes"}, "speaks of hours", {"processing": [[180, 240], [300, 360], [420, 120]]}),
    "an operation with no time": (OPERATIONS.replace("Sew,6", "Sew,"), {}, "'B' at 'Sew' (D5)", {"processing": [[3, 4], [5, None], [7, 2]]}),
    "a setup with no time": ("job,Cut setup,Cut run,Sew setup,Sew run\nA,1,,1,4\nB,1,2,1,4\n", {}, "has no time", {"processing": [[None, 4], [2, 4]]}),
    "a full stop": (OPERATIONS.replace("Sew,6", "Sew.,6"), {}, "is 'Sew.' the same as 'Sew'?", TIMES),
    "a hyphen in a machine": ("job,stage,machine,time\nA,Cut,S-1,3\nA,Cut,S-2,4\nB,Cut,S1,5\n", {}, "--near-names same", {"processing": [[[3, 4]], [[5, None]]]}),
    "a job for the empty machine": ({"Jobs": "job,Cut\nLeer,0\nA,3\n", "Setups": "from,to,time\nLeer,A,7\nA,Leer,0\n"}, {}, "empty=Leer", {"jobs": ["A"], "setups": [[[7], [0]]]}),
    "work centres side by side": ("job,work centre,time\nA,Ofen 1,40\nA,Ofen 2,46\nB,Ofen 1,52\nB,Ofen 2,44\n", {}, "only one of", {"processing": [[[40, 46]], [[52, 44]]]}),
    "one number for two": ("job,op,work centre,time\nA,10,Komori,4\nA,10,Roland,9\nA,20,Fold,1\n", {}, "only one of", {"processing": [[[4, 9], 1]]}),
    "rates in a matrix": ({"Orders": "Order,family,Qty\n1,Cap,100\n2,Bag,60\n", "Rates": "family,P1 (pcs/h),P2 (pcs/h)\nCap,50,25\nBag,,20\n"}, {}, "only one of", {"processing": [[[2, 4]], [[None, 3]]]}),
    "rates of named machines": ({"Orders": "Order,family,Qty\n1,Cap,100\n2,Bag,60\n", "Rates": "machine,family,pcs/h\nArburg,Cap,50\nEngel,Cap,25\nEngel,Bag,20\n"}, {}, "only one of", {"processing": [[[2, 4]], [[None, 3]]]}),
    "orders on their lines": ("Order,Line,Hours\nA,North,3\nB,South,5\nC,North,1\n", {}, "stage=Line", {"processing": [[3, None], [None, 5], [1, None]]}),
    "orders in any language": ("Rendelés,Material,Machine,Time\nR1,M5,North,3\nR2,M5,North,5\nR3,M6,South,1\n", {}, "stage=Machine", {"jobs": ["R1", "R2", "R3"]}),
    "setups twice at one stage": ({"Jobs": "job,family,Cut setup,Cut run,Sew setup,Sew run\nA,red,1,3,2,4\nB,blue,1,5,2,6\n", "Setups Cut": MATRIX}, {}, "setup column at Cut", {"setups": [None, [[2, 2], [0, 2], [2, 0]]]}),
    "bans beside times": ({"Jobs": PAIR, "Setups": "from,to,time,allowed\nred,blue,1,yes\nblue,red,2,no\n"}, {}, "write 'forbidden'", {"jobs": ["A", "B"]}),
    "a second sheet of closed days": ({"Jobs": JOBS, "Holidays": "date\n2027-05-11\n", "Maintenance": "date,why\n2027-05-13,oil\n"}, MONDAY, "closed=Holidays|Maintenance", {"closed": [[18, 42], [66, 90]]}),
    "a last day": ({"Jobs": JOBS, "Betriebsferien": "Von,Bis\n13.05.2027,14.05.2027\n"}, MONDAY, "--last-day closed", {"closed": [[66, 114]]}),
    "shifts under any name": ({"Jobs": JOBS, "Naptár": WEEK}, MONDAY, "shifts=Naptár", {"shifts": EARLY}),
    "dates in a further sheet": ({"Jobs": JOBS, "More": "job,Planned end\nA,2027-05-11\nB,2027-05-11\nC,2027-05-11\n"}, MONDAY, "due=Planned end", {"due": [18] * 3}),
    "dates that lost their format": ({"Jobs": plus(JOBS, "Finish", 46519, 46520, 46521), "Stages": STAGES}, MONDAY, "holds the only dates", TIMES),
    "a hold after a stage that is skipped": ("job,Mix,Tint,QC hold,Fill\nA,2,1,4,1\nB,2,-,3,1\n", {}, "lag=QC hold", {"lags": [[0, 4, 0], [3, 0, 0]]}),
    "a rest among stages": ("job,Bake,Cooling time,Pack\nA,2,4,1\n", {}, "lag=Cooling time", {"lags": [[4, 0]]}),
    "a second deadline": ("job,Turn,due,must finish by\nA,7,13,13\nB,2,4,30\n", {}, "a deadline beside", {"stages": ["Turn"]}),
    "a list of setters": ({"Jobs": JOBS, "Stages": STAGES, "Resources": "resource,count\nsetters,1\n"}, {}, "crews=Resources", TIMES),
    "travel between stages": ({"Jobs": JOBS, "Sheet2": "from,to,minutes\nCut,Sew,3\nSew,Cut,3\n"}, {}, "travel=Sheet2", TIMES),
    "days of a shutdown": ({"Jobs": JOBS, "Closed": "date,days\n2027-05-11,3\n"}, MONDAY, "how long it is closed", TIMES),
    "an end as well as a start": ({"Jobs": "job,Cut\n0,0\n1,5\n2,0\n", "Setups": ",0,1,2\n0,0,7,0\n1,0,0,0\n2,0,0,0\n"}, {}, "empty=2", {"setups": [[[7], [0]]]}),
    "units in any order": ("job,machine,time\nA,EAF1,40\nA,EAF2,46\nA,Caster,30\nB,EAF2,27\nB,EAF1,29\nB,Caster,5\n", {}, "EAF=EAF1|EAF2", {"processing": [[[40, 46], 30], [[29, 27], 5]]}),
    "times by family and machine": ({"Orders": "Order,family\n1,Cap\n2,Bag\n", "Times": "machine,family,hours\nP1,Cap,5\nP2,Cap,2\nP2,Bag,3\n"}, {}, "only one of", {"processing": [[[5, 2]], [[None, 3]]]}),
    "orders after their parts": ("Part,Mfg order no.,Press,Run time\nx,701,P1,6\nx,702,P1,6\ny,703,P2,3\n", {}, "stage=Press", {"jobs": ["701", "702", "703"]}),
}
REFUSED = {
    "a colour that the setups lack": ({"Jobs": COLOURS, "Setups": MATRIX}, "from 'red' to 'grey' at stage 'Cut' is missing"),
    "ones and zeros for allowed": ({"Jobs": PAIR, "Setups": "Allowed,red,blue\nred,1,1\nblue,0,1\n"}, "write yes and no"),
    "a wildcard on top": ({"Jobs": PAIR, "Setups": "from,to,time\n*,*,3\nred,blue,1\n"}, "C3: the first row that matches counts"),
    "a wildcard over a narrower one": ({"Jobs": COLOURS, "Setups": "from,to,time\n*,*,3\n*,blue,1\n"}, "C3: the first row that matches counts"),
    "whether cleaning is needed": ({"Jobs": PAIR, "Setups": ",red,blue\nred,no,yes\nblue,yes,no\n"}, "do not plainly say"),
    "the same by its title": ({"Jobs": PAIR, "Setups": "Cleaning required?\n,red,blue\nred,,no\nblue,yes,\n"}, "do not plainly say"),
    "an unknown pattern": ({"Jobs": JOBS, "Machines": plus(MACHINES, "Pattern", "one", "one", "three"), "Shifts": plus(WEEK, "Pattern", "one")}, "C4: 'three' is none of the patterns"),
    "no pattern": ({"Jobs": JOBS, "Machines": plus(MACHINES, "Pattern", "one", "one", ""), "Shifts": plus(WEEK, "Pattern", "one")}, "'Juki' at 'Sew' has none of these patterns"),
    "only dated shifts": ({"Jobs": JOBS, "Shifts": "date,from,to\n2027-05-11,06:00,14:00\n"}, "A2: a dated shift adds to the weekly ones"),
    "a shorter day": ({"Jobs": JOBS, "Shifts": WEEK + "2027-05-11,06:00,10:00\n"}, "A3: these hours are worked anyway"),
    "overtime on a holiday": ({"Jobs": JOBS, "Shifts": WEEK + "2027-05-15,06:00,10:00\n", "Closed": "date\n2027-05-15\n"}, "A3: this shift lies in a closed period"),
}
# fmt: on


def keys_of(shop, wanted):
    keys = shop.to_dict()
    for matrix in filter(None, keys.get("setups", ())):
        for job, row in enumerate(matrix[1:]):
            row[job] = 0
    return {key: keys.get(key) for key in wanted}


@pytest.mark.parametrize(("content", "flags", "keys"), READ.values(), ids=READ)
def test_what_has_one_reading_is_read(read, content, flags, keys):
    assert keys_of(read(content, **flags), keys) == keys


@pytest.mark.parametrize(("content", "flags", "asks", "keys"), ASKED.values(), ids=ASKED)
def test_what_may_change_the_plan_is_asked(read, content, flags, asks, keys):
    assert keys_of(read(content, asks, **flags), keys) == keys


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_contradicts_itself_is_refused(read, content, message):
    with pytest.raises(ff.InputError, match=message):
        read(content, **MONDAY)


def test_overtime_of_one_machine_on_a_sheet_of_its_own(read):
    overtime = "Date,From,To,Machine\n2027-05-11,14:00,17:00,New\n2027-05-22,22:00,02:00,New\n"
    book = {"Jobs": JOBS, "Machines": MACHINES, "Shifts": WEEK, "Overtime": overtime}
    old, new = (own.calendar for own in read(book, "shifts=Shifts|Overtime", **MONDAY).stations[0])
    for calendar, hours in ((old, [40] * 4), (new, [43, 44, 40, 40])):
        assert [
            calendar.worked(168 * k + 168) - calendar.worked(168 * k) for k in range(4)
        ] == hours


def test_overtime_stays_on_its_date_however_long_the_plan(read):
    book = {"Jobs": "job,Cut\nA,4000\nB,8\n", "Shifts": WEEK + "2027-05-15,06:00,14:00\n"}
    assert ff.evaluate(read(book, **MONDAY), [[["A", "B"]]]).makespan == 99 * 168 + 4 * 24 + 8


@pytest.mark.parametrize(
    ("files", "cell"),
    [
        ({"Jobs": "job;Cut;Sew;Pack\nA;3;4;5\nB;4;5\n"}, "C3"),
        ({"Jobs": "job,Cut,Sew,due\nA,3,4,2027-05-11\nB,4,2027-05-12\n"}, "C3"),
        ({"Jobs": "job,J1,J2,J3\nCut,3,5,7\nSew,4,6\ndue,9,9,9\n"}, "C3"),
        ({"Jobs": "job,stage,setup,time\nA,Cut,2,3\nA,Sew,4\n"}, "C3"),
        ({"Jobs": JOBS, "Stages": "stage,machines,speed\nCut,2,1\nSew,1\n"}, "B3"),
        ({"Jobs": JOBS, "Dates": "job,release,due\nA,0,20\nB,30\nC,1,25\n"}, "B3"),
    ],
)
def test_a_short_row_is_refused_in_any_table(tmp_path, files, cell):
    for title, text in files.items():
        (tmp_path / f"{title}.csv").write_text(text)
    with pytest.raises(ff.InputError, match=f"{cell}: this row is short"):
        ff.read(tmp_path, machines=1, **MONDAY)


@pytest.mark.parametrize(
    ("heading", "value"), [("notes", "rush"), ("due", 100), ("due", "2027-05-11")]
)
def test_a_row_may_stop_before_cells_that_its_last_value_does_not_suit(tmp_path, heading, value):
    (tmp_path / "jobs.csv").write_text(f"job,Cut,Sew,{heading}\nA,3,4,{value}\nB,5,6\nC,7,2\n")
    assert keys_of(ff.read(tmp_path / "jobs.csv", machines=1, **MONDAY), TIMES) == TIMES
