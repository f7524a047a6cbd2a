"""Checks a plan of the paint plant or the board plant against the workbook as it was exported.

This shares no code with flowfront. Usage: python plant_checks.py paint|boards WORKBOOK PLAN.csv
"""

import csv
import sys
from collections import defaultdict
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path

import openpyxl

SLACK = timedelta(seconds=2)  # a plan's times are rounded to seconds
ZERO, DAY = timedelta(0), timedelta(days=1)
TIMES = ("setup start", "start", "end", "leave")


def records(sheet, header=1):
    headings, *rows = list(sheet.values)[header - 1 :]
    return [dict(zip(headings, row, strict=True)) for row in rows]


def minutes_between(sheet, header):
    headings, *rows = list(sheet.values)[header - 1 :]
    return {(row[0], to): row[i] for row in rows for i, to in enumerate(headings) if i}


def working(hours, holidays):
    """A function that gives the time worked between two dates, from Monday to Friday."""
    opens, closes = (time.fromisoformat(t) if isinstance(t, str) else t for t in hours)

    def worked(since, until):
        total, day = ZERO, since.date()
        while day <= until.date():
            if day.weekday() < 5 and datetime.combine(day, time()) not in holidays:
                first, last = datetime.combine(day, opens), datetime.combine(day, closes)
                total += max(ZERO, min(until, last) - max(since, first))
            day += DAY
        return total

    return worked


def operations(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        row |= {key: datetime.fromisoformat(row.get(key) or row["end"]) for key in TIMES}
    return rows


def grouped(rows, *keys):
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["start"]):
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def machine_faults(plan, start, worked_by, setup_of, run_of):
    for queue in grouped(plan, "stage", "machine").values():
        for before, op in zip([None, *queue], queue, strict=False):
            worked, name = worked_by(op), f"{op['job']} on {op['stage']} {op['machine']}"
            if op["setup start"] + SLACK < (before["leave"] if before else start):
                yield f"occupied: {name}"
            if op["leave"] < op["end"] or not worked(op["setup start"], op["setup start"] + SLACK):
                yield f"closed, or left early: {name}"
            if abs(worked(op["setup start"], op["start"]) - setup_of(before, op)) > SLACK:
                yield f"setup: {name}"
            if abs(worked(op["start"], op["end"]) - run_of(op)) > SLACK:
                yield f"run time: {name}"


def late_hours(end, day):
    return max(ZERO, end - day.replace(hour=17)) / timedelta(hours=1)


def paint(book, plan):
    """The faults, and the hours of tardiness with weights of 3, 2 and 1."""
    orders = {row["Process Order"]: row for row in records(book["Open orders"], 4)}
    machines = {(row["Work Centre"], row["Resource"]): row for row in records(book["Resources"])}
    holidays = {row["Date"] for row in records(book["Holidays"])}
    patterns = {
        row["Shift pattern"]: working((row["Start"], row["End"]), holidays)
        for row in records(book["Shift patterns"])
    }
    washouts = minutes_between(book["Washout"], 2)

    def worked_by(op):
        return patterns[machines[op["stage"], op["machine"]]["Shift pattern"]]

    def setup_of(before, op):
        colours = tuple(orders[own["job"]]["Colour Group"] for own in (before or op, op))
        return timedelta(minutes=washouts[colours] if before else 0)

    def run_of(op):
        order = orders[op["job"]]
        if op["stage"] == "Fill":
            return timedelta(hours=order["Order Qty"] / order["Fill (pcs/h)"])
        return timedelta(hours=order[f"{op['stage']} (h)"])

    faults = list(machine_faults(plan, datetime(2027, 3, 22, 6), worked_by, setup_of, run_of))
    by_job, tardiness = grouped(plan, "job"), 0
    for name, order in orders.items():
        if [op["stage"] for op in by_job[name,]] != ["Disperse", "Let-down", "Fill"]:
            faults.append(f"route: {name}")
            continue
        disperse, tank, fill = by_job[name,]
        sizes = [machines[op["stage"], op["machine"]]["Capacity (L)"] for op in (disperse, tank)]
        packs = str(machines["Fill", fill["machine"]]["Pack sizes"]).split(",")
        tested = tank["end"] + timedelta(hours=order["QC hold (h)"])
        broken = {
            "material": disperse["setup start"] < (order["Material Available"] or datetime.min),
            "paused": disperse["end"] - disperse["start"] > run_of(disperse) + SLACK,
            "order": tank["setup start"] + SLACK < disperse["end"],
            "QC hold": fill["setup start"] + SLACK < tested,
            "left its tank": tank["leave"] + SLACK < fill["setup start"],
            "capacity": order["Batch (L)"] > min(sizes),
            "pack size": order["Pack Size (L)"] not in map(float, packs),
        }
        faults += [f"{rule}: {name}" for rule, is_broken in broken.items() if is_broken]
        weight = {"A": 3, "B": 2, "C": 1}[order["Priority"]]
        tardiness += weight * late_hours(fill["end"], order["Delivery Date"])
    return faults, tardiness


def boards(book, plan):
    """Likewise."""
    routes = defaultdict(list)
    for row in sorted(records(book["COOIS"]), key=lambda row: int(row["Oper."])):
        routes[str(row["Order"])].append(row)
    holidays = {row["Date"] for row in records(book["Holidays"])}
    hours = {
        row["Work center"]: working((row["From"], row["To"]), holidays)
        for row in records(book["Shifts"])
    }
    changeovers = minutes_between(book["SMT changeover"], 1)

    def row_of(op):
        return routes[op["job"]][int(op["step"]) - 1]

    def setup_of(before, op):
        if op["stage"] != "SMT":
            return timedelta(minutes=row_of(op)["Setup (min)"])
        groups = tuple(row_of(own)["Setup Group"] for own in (before or op, op))
        return timedelta(minutes=changeovers[groups])

    def run_of(op):
        return timedelta(seconds=row_of(op)["Order quantity"] * row_of(op)["Run (sec/pc)"])

    start = datetime(2027, 5, 10, 6)
    faults = list(machine_faults(plan, start, lambda op: hours[op["stage"]], setup_of, run_of))
    used = [stage for stage, _ in grouped(plan, "stage", "machine")]
    for row in records(book["Work centers"]):
        faults += ["too many machines"] * (used.count(row["Work center"]) > row["No. of machines"])
    setups = [(op["setup start"], op["start"]) for op in plan if op["setup start"] < op["start"]]
    for moment, _ in setups:
        if sum(since <= moment < until - SLACK for since, until in setups) > 2:
            faults.append(f"technicians: {moment}")
    by_job, tardiness = grouped(plan, "job"), 0
    for name, route in routes.items():
        own = by_job[name,]
        wanted = [(str(step), row["Work center"]) for step, row in enumerate(route, 1)]
        if [(op["step"], op["stage"]) for op in own] != wanted:
            faults.append(f"route: {name}")
            continue
        faults += [
            f"order: {name}" for a, b in pairwise(own) if b["setup start"] + SLACK < a["end"]
        ]
        weight = 4 - route[0]["Prio"]
        tardiness += weight * late_hours(own[-1]["end"], route[0]["Basic finish date"])
    return faults, tardiness


def check(plant, workbook, plan):
    checker = {"paint": paint, "boards": boards}[plant]
    return checker(openpyxl.load_workbook(workbook), operations(plan))


if __name__ == "__main__":
    found, hours_late = check(*sys.argv[1:])
    print(*found, f"{len(found)} faults; weighted tardiness {hours_late:.3f} h", sep="\n")
    sys.exit(bool(found))
