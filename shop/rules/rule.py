"""What a rule of a shop consists of."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from flowfront.shop.data import ShopData
from flowfront.shop.primitives import Primitives
from flowfront.shop.stations import Station
from flowfront.shop.wording import dated

Keys = Mapping[str, Any]


class Timed(NamedTuple):
    """An operation as a schedule states it. All numbers count from 0."""

    step: int  # of the shop's `steps`
    job: int
    stage: int
    machine: int
    station: Station
    setup_start: float
    start: float
    end: float
    begin: float  # `setup_start`, or `start` if setups are anticipatory
    listed: int  # its place in the schedule's list, which orders operations of no length


ByJob = Sequence[Sequence[Timed]]
"""`[job]`: its operations, in the order of its steps."""


class Term(NamedTuple):
    """A key in a planner's words. With this, sheets read and write it; without, they refuse it."""

    key: str
    per: Literal["job", "stage", "shop"]  # a column of Jobs or of Stages, or a row of Settings
    kind: Literal["truth", "number", "time", "date", "jobs"]  # of one cell; a blank is None
    headings: str  # between commas, those that plainly mean it
    meaning: str  # for the guide in a workbook, and for questions

    @property
    def name(self) -> str:
        """The heading that is written, and for a job's column its role in `--columns`."""
        return self.headings.partition(",")[0]


class Rule:
    """Each module of this package has one subclass, of which `RULE` is the instance."""

    keys: ClassVar[tuple[str, ...]] = ()
    """Those of the instance file."""
    by_job: ClassVar[tuple[str, ...]] = ()
    """Those of them that are a list with an entry for each job."""
    terms: ClassVar[tuple[Term, ...]] = ()
    """How sheets state them."""
    format: ClassVar[int] = 3
    """The version of the instance file that a shop with any of its `features` needs."""
    turn: ClassVar[int] = 9
    """Rules are read and translated in this order, so one can build on an earlier one."""
    primitives: ClassVar[tuple[str, ...] | None] = None
    """What a general method must know to serve it. With None, no method serves it."""

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        """Check its keys, of which absent ones are None, and give what the shop is to hold.

        A value goes to the field of its name, or else to `shop.rules` unless it is None.
        """
        raise NotImplementedError

    def write(self, shop: ShopData) -> dict[str, Any]:
        """Its keys as JSON holds them, with None at the default. It may ask for a "format"."""
        return {key: shop.rules.get(key) for key in self.keys}

    def features(self, shop: ShopData) -> Iterable[str]:
        """In words, what the shop uses of it beyond format 1. Methods declare these by name."""
        return (key for key in self.keys if key in shop.rules)

    def translate(self, shop: ShopData, into: Primitives) -> None:
        """Add its primitives, apart from those that `stations` hold."""

    def violations(self, shop: ShopData, operations: ByJob) -> Iterable[str]:
        """Where a schedule breaks it. This must not use the translation, which it checks."""
        return ()


def is_before(time: float, limit: float) -> bool:
    """By more than a file's six decimals can account for."""
    return time < limit - 2e-6 - 1e-9 * abs(limit)


def named(shop: ShopData, op: Timed) -> str:
    """Like "job 'A' at stage 'Cut'", with the step's number where jobs have routes."""
    step = f" (step {shop.steps.number(op.step)})" * bool(shop.routes)
    return f"job {shop.jobs[op.job]!r} at stage {shop.stages[op.stage]!r}{step}"


def begun(shop: ShopData, op: Timed) -> str:
    return f"{named(shop, op)} begins at {dated(shop, op.begin)}"


def by_machine(operations: ByJob) -> dict[tuple[int, int], list[Timed]]:
    """Each machine's operations in the order of their times."""
    queues = defaultdict(list)
    for op in sorted((op for own in operations for op in own), key=in_time):
        queues[op.stage, op.machine].append(op)
    return queues


def in_time(op: Timed) -> tuple[float, ...]:
    return op.start, op.end, op.setup_start, op.listed
