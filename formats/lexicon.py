"""Matching headings against the words in `words.toml`."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from flowfront.formats.books.grid import words

_FILLER = re.compile(
    r"^(?:no|nr|n|num|numero|id) (?:de |of )?|(?: (?:id|no|nr|num|number|name|code|ref|index))+$"
)
_UNSPACED = re.compile("[\u3040-\u9fff\uac00-\ud7af]")  # scripts whose words run together


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Words without accents, and apart from any digits."""
    bare = "".join(
        c for c in unicodedata.normalize("NFD", words(text)) if not "\u0300" <= c <= "\u036f"
    )
    return re.sub(r"(?<=\d)(?=[^\d ])|(?<=[^\d ])(?=\d)", " ", unicodedata.normalize("NFC", bare))


@cache
def _lists() -> dict[str, list[str]]:
    text = files(__package__).joinpath("words.toml").read_text("utf-8")
    return {key: re.split(r",\s+", own.strip()) for key, own in tomllib.loads(text).items()}


@cache
def _pattern(concept: str) -> re.Pattern[str]:
    def one(entry: str) -> str:
        core = re.escape(plain(entry)).replace(r"\ ", " ?")
        if _UNSPACED.search(entry):
            return core
        before, after = (r"\w*" * (end == "*") for end in (entry[0], entry[-1]))
        return rf"\b{before}{core}{after}\b"

    return re.compile("|".join(map(one, sorted(_lists()[concept], key=len, reverse=True))))


def says(text: Any, *concepts: str) -> bool:
    """Whether the whole text is a word for one of the concepts, but for an "ID" or "No"."""
    whole = plain(text) if isinstance(text, str) and len(text) < 80 else ""
    return any(
        _pattern(concept).fullmatch(form)
        for form in {whole, _FILLER.sub("", whole)}
        for concept in concepts
    )


def mentions(text: Any, *concepts: str) -> bool:
    whole = plain(text) if isinstance(text, str) and len(text) < 200 else ""
    return any(_pattern(concept).search(whole) for concept in concepts)


def without(text: str, *concepts: str) -> str:
    """The text as written, less the words for these concepts."""
    for concept in concepts:
        parts = re.split(r"([\s_:/\-–]+|(?<=[a-z])(?=[A-Z]))", text)
        for size in (3, 1):  # two words with their separator, then one
            for i in range(0, len(parts), 2):
                if says("".join(parts[i : i + size]), concept):
                    parts[i : i + size] = [""] * len(parts[i : i + size])
        text = "".join(parts)
        for entry in filter(_UNSPACED.search, _lists()[concept]):
            text = text.replace(entry, "")
    return " ".join(text.strip(" _:/-–").split())


def is_known(text: str) -> bool:
    return mentions(text, "job", "item", "due", "quantity", "stage", "time", "other", "process")
