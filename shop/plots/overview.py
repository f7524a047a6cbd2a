"""A result's front and one of its schedules in a single figure."""

from matplotlib.figure import Figure

from flowfront.shop.errors import unknown
from flowfront.shop.plots.figures import new_figure
from flowfront.shop.plots.front import FRONT_SIZE, plot_front
from flowfront.shop.plots.gantt import gantt_size, plot_gantt
from flowfront.shop.result import Result
from flowfront.shop.schedule import Schedule

KINDS = ("both", "front", "gantt")


def overview(result: Result, schedule: Schedule, number: int, kind: str) -> Figure:
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    width, height = gantt_size(schedule)
    if kind == "front":
        figure = new_figure(*FRONT_SIZE)
        plot_front(result, figure.add_subplot())
    elif kind == "gantt":
        figure = new_figure(width, height)
        plot_gantt(schedule, figure.add_subplot())
    else:
        figure = new_figure(width, height + 3.6)
        top, bottom = figure.subplots(2, height_ratios=[3.6, height])
        plot_front(result, top, highlight=number)
        plot_gantt(schedule, bottom)
    return figure
