"""The flags that commands share, in groups. A command takes a group as one parameter."""

import inspect
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from flowfront.cli.display import displaying
from flowfront.shop.errors import InputError, brief

if TYPE_CHECKING:
    from flowfront import Instance, Result

_STARTED = time.monotonic()
_BY_NAME = inspect.Parameter.KEYWORD_ONLY

InstancePath = Annotated[
    str,
    Argument(metavar="INSTANCE", help="A file, a folder of CSV files, or problem1 to problem4."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress or notes; warnings still show.")]
Breakdowns = Annotated[list[str] | None, Option(metavar="MACHINE=FROM/TO", help="Add a breakdown.")]
AllPoints = Annotated[bool, Option("--all-points", help="List every point of a long front.")]
AgainstPlan = Annotated[
    str | None,
    Option(
        metavar="PLAN",
        help="Compare with your own plan (.xlsx, .csv) or a saved result; with edd, which is "
        "earliest due date; or with none. [default: edd]",
    ),
]
Alpha = Annotated[
    float,
    Option(help="The weight of makespan, or of the first objective; the other gets 1 - ALPHA."),
]
LearningRate = Annotated[
    str | None, Option(metavar="RATE", help="Override the shop's, as 0.7 or 70%.")
]
Seed = Annotated[int, Option(help="Seed of the random choices.")]
Threads = Annotated[int, Option(help="Cores to use.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Wall clock, for the whole command.")
]
Solver = Annotated[str, Option(help="For the MILP: highs, cbc, or any other that Pyomo finds.")]
Formulation = Annotated[str, Option(help="For the MILP: tight or paper.")]
NoProbing = Annotated[
    bool, Option("--no-probing", help="For the MILP: leave all branching to the solver.")
]
Unaided = Annotated[
    bool,
    Option(
        "--unaided",
        help="For the MILP: the solver alone, with no warm start, preprocessing or bound of ours.",
    ),
]
MaxMakespan = Annotated[float | None, Option(help="Accept no longer makespan.")]
MaxTardiness = Annotated[float | None, Option(help="Accept no more tardiness.")]
Objectives = Annotated[
    str | None,
    Option(
        metavar="FIRST,SECOND",
        help="Two of makespan, tardiness, late-jobs, setup-time, flow-time, worst-tardiness, "
        "earliness-tardiness and cost.",
    ),
]
Limits = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Accept no more of any objective.")
]
PointNumber = Annotated[int | None, Option("--point", help="Choose this point, counted from 1.")]


class Group:
    """Marks a dataclass whose fields become flags."""


@dataclass
class Running(Group):
    method: Annotated[
        str,
        Option(
            help="auto, local-search, cp-sat or milp. For flow shops also tree-search or "
            "iterated-greedy, wfa for a weighted sum, and nswfa, nrwfa, nsga2 or nrga for a front. "
            "Or a function of your own, as MODULE:FUNCTION."
        ),
    ] = "auto"
    time_limit: TimeLimit = None
    evaluations: Annotated[
        int | None, Option(help="Stop a heuristic after this many, so that a seed repeats.")
    ] = None
    max_makespan: MaxMakespan = None
    max_tardiness: MaxTardiness = None
    learning_rate: LearningRate = None
    seed: Seed = 0
    threads: Annotated[
        int | None,
        Option(
            help="Cores to use. [default: all for auto, local-search, cp-sat and iterated-greedy, "
            "but 1 with --evaluations and for other methods]"
        ),
    ] = None
    start_from: Annotated[
        Path | None,
        Option(metavar="RESULT", help="Continue from a saved result, or a plan as .xlsx or .csv."),
    ] = None
    solver: Solver = "highs"
    formulation: Formulation = "tight"
    memory: Annotated[float, Option(metavar="GB", help="For tree-search and cp-sat.")] = 2.0
    parameter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Change a Table 6 value, like population=50, or pass a value to your function.",
        ),
    ] = None
    objectives: Objectives = None
    limit: Limits = None
    solver_option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="For the MILP: pass an option to the solver."),
    ] = None
    solver_log: Annotated[
        bool, Option("--solver-log", help="For the MILP: show the solver's own log.")
    ] = False
    no_probing: NoProbing = False
    unaided: Unaided = False

    def options(self) -> dict[str, Any]:
        keywords = asdict(self)
        keywords["solver_options"] = dict(map(_solver_option, keywords.pop("solver_option") or []))
        keywords["limits"] = limits_of(keywords.pop("limit"))
        pairs = [text.partition("=") for text in keywords.pop("parameter") or []]
        truth = {"true": True, "false": False}
        keywords["parameters"] = {
            name.replace("-", "_"): truth[text.lower()]
            if text.lower() in truth
            else numbers(name, text)[0]
            for name, _, text in pairs
        }
        return keywords

    def run(
        self, command: str, shop: "Instance", alphas: tuple[float, ...] = (),
        date_order: str | None = None,
    ) -> "Result":  # fmt: skip
        """Like the public function, but charging the limit for the time since the start."""
        from flowfront.methods.options import Options
        from flowfront.methods.run import run_method

        keywords = self.options()
        start = keywords.pop("start_from")
        options = Options.asked(alphas=alphas, **keywords)
        return run_method(
            shop, options, command, spent=since_start(), start=start, date_order=date_order
        )


@dataclass
class Choosing(Group):
    point: PointNumber = None
    alpha: Annotated[
        float | None, Option(help="Choose the best point for this weight of makespan.")
    ] = None
    knee: Annotated[
        bool, Option("--knee", help="Choose the knee of the front, which is the default.")
    ] = False

    def __post_init__(self) -> None:
        from flowfront.shop import fields

        if (self.point is not None) + (self.alpha is not None) + self.knee > 1:
            raise InputError("choose by one of --point, --alpha and --knee")
        fields.whole("point", 1 if self.point is None else self.point, 1)
        fields.number("alpha", self.alpha or 0, 0, 1)


def limits_of(texts: list[str] | None) -> dict[str, float]:
    return dict(sorted(map(_limit, texts or []), reverse=True))  # the least wins


def _limit(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with suppress(ValueError):
        return name, float(value)
    raise InputError(f"limit: expected NAME=VALUE, such as late-jobs=3, got {brief(text)}")


def _solver_option(text: str) -> tuple[str, Any]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"solver-option: expected NAME=VALUE, got {brief(text)}")
    for parse in (int, float):
        with suppress(ValueError):
            return name, parse(value)
    return name, {"true": True, "false": False}.get(value.lower(), value)


def since_start() -> float:
    return time.monotonic() - _STARTED


def time_left(limit: float | None) -> float | None:
    """A command's limit counts from its start, and a function's from its call."""
    from flowfront.runtime.budget import left_of

    return limit and left_of(limit, since_start())


def leave_out_of_limit(seconds: float) -> None:
    """Time spent waiting for the user is not the command's."""
    global _STARTED
    _STARTED += seconds


def numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag}: expected numbers between commas, got {brief(text)}") from None


def out_option(help: str) -> Any:
    return Option("--out", help=f"{help} Repeat --out for several.")


def checked_outputs(
    paths: Iterable[Path] | None, *inputs: str | Path | None, endings: Sequence[str] = (),
    is_folder: Callable[[Path], bool] = lambda _: False,
) -> list[Path]:  # fmt: skip
    """Each path once. Fail before the work, not after it, if one cannot be written."""
    from flowfront.formats.files import check_writable

    distinct: dict[Path, Path] = {}
    for path in paths or ():
        if endings and path.suffix.lower() not in endings:
            raise InputError(f"{path}: --out must end in {' or '.join(endings)}")
        check_writable(path, [source for source in inputs if source is not None], is_folder(path))
        distinct.setdefault(path.resolve(), path)
    return list(distinct.values())


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it, with each group's fields in place of the group.

    Every command also gets `--quiet`.
    """
    groups: dict[str, type] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if isinstance(parameter.annotation, type) and issubclass(parameter.annotation, Group):
            groups[parameter.name] = parameter.annotation
        else:
            flat.append(parameter)
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat += [parameter for parameters in members.values() for parameter in parameters.values()]
    flat.append(inspect.Parameter("quiet", _BY_NAME, default=False, annotation=Quiet))

    @wraps(command)
    def flattened(quiet: bool, **given: Any) -> None:
        redraws = not given.get("solver_log")  # its lines would tear the display
        built = {
            name: groups[name](**{key: given.pop(key) for key in members[name]}) for name in groups
        }
        with displaying(quiet, redraws):
            command(**given, **built)

    flat = [parameter.replace(kind=_BY_NAME) for parameter in flat]
    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return flattened
