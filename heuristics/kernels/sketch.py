"""A shop in single precision, laid out so that sixteen jobs are timed at once.

A sketch only guides searches. It spreads shifts evenly over the work, and whatever is found
on it is timed again on the shop itself.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import LANES, Singles, padded
from flowfront.runtime.compiling import Ints, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.packed import Shop, packed_stations
from flowfront.shop.instance import Instance
from flowfront.shop.stations import Station

FORBIDDEN = 1e6  # what a step takes that is not allowed, in units of a typical processing time
_MOST_SETUPS = 20_000_000  # beyond which it leaves them out
_LATEST = 1e4  # in the same units; from then on, single precision blurs a job's time


class Sketch(NamedTuple):
    """Rows by job are `width` long, which leaves room to load lanes from the last job on."""

    jobs: int
    width: int
    unit: float  # of time
    weight: float  # the unit of the jobs' weights
    is_true: bool  # whether its times are the shop's, but for rounding
    learns: bool
    first_machine: Ints
    visits: Singles  # [stage, job]: 1 or 0
    lags: Singles  # [stage, job]: the wait before it arrives there
    processing: Singles  # [machine, job]
    setups: Singles  # [row, job], flat. Jobs of one family share a row, and the first is zeros.
    rows: Ints  # [machine, job before + 1]: where its row begins
    factors: Singles  # [machine, load, 0 for setups and 1 for processing]
    ready: Singles  # [machine]
    release: Singles
    due: Singles
    weights: Singles
    waits: np.float32  # 1 if a setup waits for its job, else 0


def sketch_of(instance: Instance, shop: Shop) -> Sketch:
    n, stations = shop.jobs, packed_stations(instance)
    width = padded(n) + LANES
    unit = float(shop.processing[shop.processing >= 0].mean()) or 1.0
    tables = {_setups_key(station): station for station in stations if shop.has_setups}
    lags = shop.real.lags[:-1] if shop.real else np.zeros_like(shop.processing)
    latest = max(shop.release.max(), lags.max(), *(station.ready for station in stations))
    is_true = not instance.has_calendars and instance.learning_gain == "jobs"
    is_true &= bool(latest < _LATEST * unit)
    if sum(len(own.changeovers.times) for own in tables.values()) * n > _MOST_SETUPS:
        tables, is_true = {}, False
    weight = float(shop.weights.max()) or 1.0
    factors = np.array([_factors(station) for station in stations], np.float32)

    def rows(values: Singles, scale: float = 1 / unit) -> Singles:
        wide = np.zeros((*values.shape[:-1], width), np.float32)
        wide[..., :n] = np.fmin(values * scale, FORBIDDEN)
        return wide

    setups, places, no_setups = [np.zeros((1, width), np.float32)], {}, np.zeros(n + 1, int)
    for key, station in tables.items():
        times, column = station.changeovers
        places[key] = (sum(map(len, setups)) + np.r_[0, column + 1]) * width
        setups.append(rows(np.r_[[station.first], times[1:, column]]))
    return Sketch(
        jobs=n,
        width=width,
        unit=unit,
        weight=weight,
        is_true=is_true,
        learns=bool((factors != factors[:, :1]).any()),
        first_machine=shop.first_machine,
        visits=rows(shop.processing >= 0, 1.0),
        lags=rows(lags),
        processing=rows(np.array([station.processing for station in stations])),
        setups=np.concatenate(setups).ravel(),
        rows=np.array([places.get(_setups_key(own), no_setups) for own in stations], np.uint32),
        factors=factors,
        ready=np.array([min(station.ready / unit, FORBIDDEN) for station in stations], np.float32),
        release=rows(shop.release),
        due=rows(np.maximum(shop.due, -FORBIDDEN * unit)),
        weights=rows(shop.weights, 1 / weight),
        waits=np.float32(not shop.anticipatory),
    )


@inlined
def durations(sketch: Sketch, machine: int, row: int, job: int) -> tuple[float, float]:
    """The setup and the processing, before learning."""
    setup = sketch.setups[u(sketch.rows[u(machine), u(row)] + job)]
    return setup, sketch.processing[u(machine), u(job)]


def _setups_key(station: Station) -> tuple[int, bytes]:
    return id(station.changeovers.times), station.first.tobytes()


def _factors(station: Station) -> Singles:
    stretch = station.calendar.week.stretch
    learns = np.array([station.learns_setups, station.learns_processing])
    return np.asarray(stretch * np.where(learns, np.r_[station.factors, 1.0][:, None], 1.0))
