"""People or tools that operations share: setters, operators, moulds and fixtures."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flowfront.shop import fields
from flowfront.shop.data import ShopData
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.primitives import Event, Primitive, Primitives, Resource
from flowfront.shop.rules.rule import (
    ByJob,
    Keys,
    Listing,
    Rule,
    Term,
    Timed,
    named,
    overloads,
    with_lengths,
)
from flowfront.shop.wording import dated, listed

_KEYS = ("name", "size", "for", "stages", "jobs")
DUTIES = ("setups", "processing", "both")
_WORDS = {
    "setups": "setups, setup, setups only, setup only, all setups, changeovers, changeover, "
    "setting, cleaning, washouts, rüsten, réglage",
    "processing": "processing, processing only, run, runs, running, run only, operating, "
    "production, bearbeitung, bedienen",
    "both": "both, all, setup and run, setup run, setups and processing, setup and processing, "
    "beides",
}
_ALSO = {
    "setups": ", setters, setter, setup crew, setup crews, setup team, setup operators, "
    "setup technicians, setup staff, changeover crew, changeover team, number of setters, "
    "no of setters, setters available, einrichter, régleurs",
    "processing": ", operators for processing",
}
_PEOPLE = (
    "operator, operators, crew, crews, staff, workers, people, technician, technicians, team, "
    "labour, labor, headcount, tools, fixtures, moulds, molds, bediener, mitarbeiter, personal, "
    "opérateurs, operarios, 人数"
)
_COUNTS = tuple(
    Term(
        "crews", "stage", "count", f"crew for {duty}{_ALSO.get(duty, '')}",
        f"how many people or tools there are, of which {work} needs one",
        hints=_PEOPLE, field="size", entry={"for": duty},
    )
    for duty, work in zip(DUTIES, ("each setup", "each run", "each setup and run"), strict=True)
)  # fmt: skip
_SHEET = Listing(
    "crews",
    "crews, crew, setters, operators, technicians, setup crew, setup crews, tools, einrichter",
    (
        Term("name", "row", "name", "crew, name, crew name, team, resource, tool, role, skill", ""),
        Term(
            "size", "row", "count",
            "size, crew size, count, number, how many, people, headcount, available, units, qty, "
            "quantity, copies, capacity, operators, setters, technicians, workers, anzahl", "",
        ),
        Term(
            "for", "row", "choice", "for, needed for, used for, does, duty, task, work, für", "",
            gives={word: duty for duty, words in _WORDS.items() for word in words.split(", ")},
        ),
        Term("stages", "row", "stages", "stages, stage, work centres, work centers, at, where", ""),
        Term("jobs", "row", "jobs", "jobs, orders, job, order", ""),
    ),
    "people or tools, each needed for setups, processing or both. Blank stages or jobs are all",
)  # fmt: skip


class Crew(NamedTuple):
    name: str
    size: int
    duty: str
    stages: frozenset[int] | None  # None for all
    jobs: frozenset[int] | None

    def serves(self, job: int, stage: int) -> bool:
        pairs = ((job, self.jobs), (stage, self.stages))
        return all(among is None or own in among for own, among in pairs)


class Use(NamedTuple):
    """One unit of a crew, held for an operation or a whole batch."""

    since: float
    until: float
    operations: list[Timed]


def uses_of(shop: ShopData, crew: Crew, operations: ByJob) -> list[Use]:
    uses = []
    for batch, setup, _ in with_lengths(shop, operations):
        if served := [op for op in batch if crew.serves(op.job, op.stage)]:
            op = served[0]
            since, until = op.start if crew.duty == "processing" else op.setup_start, op.end
            if crew.duty == "setups":
                done = op.station.calendar.after(op.setup_start, setup)
                until = min(done, op.start) if shop.anticipatory else op.start
            uses.append(Use(since, until, served))
    return uses


class Crews(Rule):
    keys = ("crews",)
    terms, listings = _COUNTS, (_SHEET,)
    primitives = (Primitive.RESOURCE,)

    def read(self, given: Keys, shop: ShopData) -> dict[str, Any]:
        crews = []
        for i, entry in enumerate(fields.items("crews", given["crews"] or ())):
            try:
                crews.append(_crew(entry, shop))
            except InputError as error:
                raise InputError(f"crews[{i}]: {error}") from None
        if crews:
            fields.names("crews", [crew.name for crew in crews], len(crews), "")
        return {"crews": tuple(crews) or None}

    def write(self, shop: ShopData) -> dict[str, Any]:
        crews = [
            {"name": crew.name, "size": crew.size, "for": crew.duty}
            | {
                key: [getattr(shop, key)[i] for i in sorted(own)]
                for key, own in (("stages", crew.stages), ("jobs", crew.jobs))
                if own is not None
            }
            for crew in shop.rules.get("crews", ())
        ]
        return {"crews": crews or None}

    def among(self, keys: dict[str, Any], jobs: Container[str]) -> None:
        for crew in (crew for crew in keys.get("crews", ()) if "jobs" in crew):
            crew["jobs"] = [name for name in crew["jobs"] if name in jobs]

    def translate(self, shop: ShopData, into: Primitives) -> None:
        places = list(zip(shop.steps.job.tolist(), shop.steps.stage.tolist(), strict=True))
        for crew in shop.rules.get("crews", ()):
            since = Event.START if crew.duty == "processing" else Event.SETUP_START
            set_up = Event.SET_UP if shop.anticipatory else Event.START
            until = set_up if crew.duty == "setups" else Event.END
            steps = [step for step, place in enumerate(places) if crew.serves(*place)]
            into.resources.append(Resource(f"crews: {crew.name!r}", crew.size, steps, since, until))

    def violations(self, shop: ShopData, operations: ByJob) -> Iterator[str]:
        for crew in shop.rules.get("crews", ()):
            uses = uses_of(shop, crew, operations)
            for time, active in overloads([use[:2] for use in uses], crew.size):
                names = listed([named(shop, uses[i].operations[0]) for i in active], 6)
                yield (
                    f"crews: there {'is' if crew.size == 1 else 'are'} {crew.size} of "
                    f"{crew.name!r}, but {names} each need one from {dated(shop, time)} to "
                    f"{dated(shop, min(uses[i].until for i in active))}"
                )


def _crew(entry: Any, shop: ShopData) -> Crew:
    if not isinstance(entry, Mapping):
        example = "{'name': 'Setters', 'size': 1, 'for': 'setups'}"
        raise InputError(f"expected a crew, like {example}, got {brief(entry)}")
    for key in entry:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    for key in _KEYS[:3]:
        if entry.get(key) is None:
            raise InputError(f"{key}: this key is required")
    if entry["for"] not in DUTIES:
        raise InputError(f"for: expected {', '.join(map(repr, DUTIES))}; got {brief(entry['for'])}")
    return Crew(
        fields.label("name", entry["name"]),
        fields.whole("size", entry["size"], 1, 2**30),
        entry["for"],
        _numbers("stage", entry.get("stages"), shop.stages),
        _numbers("job", entry.get("jobs"), shop.jobs),
    )


def _numbers(kind: str, given: Any, names: Sequence[str]) -> frozenset[int] | None:
    if given is None:
        return None
    index = {name: i for i, name in enumerate(names)}
    labels = [fields.label(f"{kind}s", name) for name in fields.items(f"{kind}s", given)]
    for name in (name for name in labels if name not in index):
        raise unknown(kind, name, names[:20])
    return frozenset(index[name] for name in labels)


RULE = Crews()
