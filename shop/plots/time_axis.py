"""An axis that is in the shop's time units, and reads in dates and clock times."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from flowfront.shop.instance import Instance
from flowfront.shop.plots.figures import with_unit
from flowfront.shop.shifts import DAY, HOUR, SECONDS_PER_UNIT, TICK_STEPS, WEEK, week_phase
from flowfront.shop.wording import date_of

_TICK_POINTS = 62  # the room for a label like "Mon 1 Mar"
_LONGEST = 500 * WEEK


def set_time_axis(ax: Axes, shop: Instance) -> None:
    first, last = (date_of(shop, time) for time in ax.get_xlim())
    if not first or not last or not 5 < (last - first).total_seconds() < _LONGEST:
        since = f" from {shop.start:%Y-%m-%d %H:%M}" if shop.start and shop.time_unit else ""
        ax.set_xlabel(f"{shop.time_unit}{since}" if since else with_unit("time", shop))
        return
    ax.xaxis.set_major_locator(_ClockTicks(ax, shop))
    ax.xaxis.set_major_formatter(_ClockLabels(shop))
    ax.tick_params(axis="x", labelsize=8)
    last -= timedelta(seconds=1)  # midnight ends the day before
    ax.set_xlabel(" to ".join(dict.fromkeys(f"{day(d)} {d.year}" for d in (first, last))), size=9)


def day(date: datetime) -> str:
    return f"{date:%a} {date.day} {date:%b}"


class _ClockTicks(Locator):
    def __init__(self, ax: Axes, shop: Instance) -> None:
        self._ax, self._unit = ax, SECONDS_PER_UNIT[shop.time_unit or "seconds"]
        self._phase, self._clock = week_phase(shop.start), shop.clock

    def __call__(self) -> Sequence[float]:
        return self.tick_values(*sorted(self._ax.get_xlim()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        seconds = (time * self._unit for time in (vmin, vmax))
        low, high = (own + self._clock.ahead(own) + self._phase for own in seconds)
        least = (high - low) * _TICK_POINTS / (self._ax.bbox.width * 72 / self._ax.figure.dpi)
        step = next((s for s in TICK_STEPS if s >= least), math.ceil(least / WEEK) * WEEK)
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        ticks = {self._clock.when_showing(count * step - self._phase) for count in counts}
        return [seconds / self._unit for seconds in sorted(ticks)]


class _ClockLabels(Formatter):
    def __init__(self, shop: Instance) -> None:
        self._shop = shop

    def __call__(self, x: float, pos: int | None = None) -> str:
        date = date_of(self._shop, x)
        return f"{day(date)} {date:%H:%M}" if date else ""

    def format_ticks(self, values: list[float]) -> list[str]:
        """The day stands under its first tick, or alone if all ticks are at midnight."""
        dates = [date_of(self._shop, value) or datetime.min for value in values]
        seconds = [HOUR * d.hour + 60 * d.minute + d.second for d in dates]
        if not any(second % DAY for second in seconds):
            return list(map(day, dates))
        clock = "%H:%M:%S" if any(second % 60 for second in seconds) else "%H:%M"
        return [
            date.strftime(clock) + f"\n{day(date)}" * (i == 0 or date.day != dates[i - 1].day)
            for i, date in enumerate(dates)
        ]
