"""What a file leaves open is asked, all at once and with the flags that answer it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from flowfront.formats.hints import KEYWORDS, Hints
from flowfront.shop.errors import InputError

ValueT = TypeVar("ValueT")
Flags = Mapping[str, str]
"""Keywords of `read`, with their values as a command line has them."""

_MOST_ROUNDS = 20
_MOST_READINGS = 40
_ADVICE = "--columns ROLE=HEADING gives a column a role, such as job, due, weight or quantity."


class Answer(NamedTuple):
    meaning: str
    flags: Flags


@dataclass(frozen=True)
class Question:
    text: str
    answers: Sequence[Answer]  # the likeliest first
    typed: str = ""  # the flag that takes an answer in the user's own words

    def __str__(self) -> str:
        return "\n".join(
            [self.text, *(f"     {shown(a.flags)}: {a.meaning}" for a in self.answers)]
        )


def answer(meaning: str, **flags: str) -> Answer:
    return Answer(meaning, flags)


def shown(flags: Flags) -> str:
    return " ".join(f"{flag_name(key)} {quoted(value)}" for key, value in flags.items())


def flag_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def quoted(word: str) -> str:
    """For a shell. Double quotes, where they are enough, work on Windows too."""
    if word and all(c.isalnum() or c in "-_=,.:/+@" for c in word):
        return word
    if any(c in word for c in '"$`!') or word.endswith("\\") or "\\\\" in word:
        return "'" + word.replace("'", "'\"'\"'") + "'"
    return f'"{word}"'


@dataclass
class Findings:
    """How the last attempt read the file, as far as it got."""

    columns: list[tuple[str, str]] = field(default_factory=list)  # a heading, and its meaning


class Unclear(InputError):
    """A file can be read in more than one way."""

    def __init__(self, *questions: Question) -> None:
        super().__init__(*questions)
        self.questions = list(questions)
        self.findings = Findings()
        self.answers: Flags = {}  # the flags to change, for the likeliest answer to each question
        self.remaining = ""  # an error that would follow even so
        self.command = ""

    def __str__(self) -> str:
        count = len(self.questions)
        lines = [f"{count} things are not certain." if count > 1 else "one thing is not certain."]
        lines += [f"  {i}. {question}" for i, question in enumerate(self.questions, 1)]
        if columns := self.findings.columns:
            width = min(30, max(len(heading) for heading, _ in columns))
            lines.append("With the first answer to each, the columns would be read so:")
            lines += [f"  {name:<{width}}  {meaning}" for name, meaning in columns[:_MOST_READINGS]]
            if len(columns) > _MOST_READINGS:
                lines.append(f"  and {len(columns) - _MOST_READINGS} more")
            lines.append(_ADVICE)
        if self.remaining:
            lines.append(f"This would still need mending: {self.remaining}")
        if self.command:
            lines += ["Change what is wrong in this, and run it:", f"  {self.command}"]
        return "\n".join(lines)


def settled(read: Callable[[Hints, Findings], ValueT], hints: Hints) -> ValueT:
    """Read, or raise `Unclear` with every question.

    One answer may lead to further questions. So the likeliest ones are tried until none is left,
    which also shows that the flags in the message work.
    """
    asked: dict[str, Question] = {}
    assumed, findings, remaining = hints, Findings(), ""
    for _ in range(_MOST_ROUNDS):
        try:
            value = read(assumed, findings)
        except Unclear as unclear:
            new = [question for question in unclear.questions if question.text not in asked]
            if not new:
                remaining = unclear.questions[0].text
                break
            for question in new:
                asked[question.text] = question
                assumed = assumed.answered(question.answers[0].flags)
        except InputError as error:
            if not asked:
                raise
            remaining = str(error)
            break
        else:
            if not asked:
                return value
            break
    whole = Unclear(*asked.values())
    whole.findings, whole.remaining = findings, remaining
    whole.answers = {
        key: assumed.flags().get(key, "")
        for key in KEYWORDS
        if assumed.flags().get(key) != hints.flags().get(key)
    }
    raise whole
