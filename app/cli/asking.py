"""Putting a file's open questions to the user: as a command to paste, or one by one."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from flowfront.cli.terminal import printable
from flowfront.formats.hints import Hints
from flowfront.formats.layout_files import write_layout
from flowfront.formats.questions import Flags, Question, Unclear, flag_name, quoted, shown
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance


def has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def command_with(answers: Flags) -> str:
    """The command as it was typed, with these flags in place of any of the same name."""
    names, words, kept = set(map(flag_name, answers)), iter(sys.argv[1:]), []
    for word in words:
        if word in names:
            next(words, None)
        elif word.partition("=")[0] not in names:
            kept.append(word)
    end = kept.index("--") if "--" in kept else len(kept)
    added = shown({key: value for key, value in answers.items() if value})
    return " ".join(["flowfront", *map(quoted, kept[:end]), added, *map(quoted, kept[end:])])


def interview(
    read: Callable[[Hints], Instance], hints: Hints, unclear: Unclear, source: Path
) -> Instance | None:
    """The shop, or None if the user would rather not answer here."""
    _say(str(unclear))
    if not _agrees("Go through the questions now?"):
        return None
    while True:
        try:
            hints = hints.answered(_answer(unclear.questions[0]))
        except InputError as error:
            _say(str(error))
            continue
        try:
            shop = read(hints)
        except Unclear as further:
            unclear = further
        else:
            _offer_to_save(hints, source)
            return shop


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _typed(prompt: str) -> str:
    print(printable(prompt), end=" ", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.strip()


def _agrees(question: str) -> bool:
    return _typed(f"{question} [Y/n]").lower() in ("", "y", "yes")


def _answer(question: Question) -> Mapping[str, str]:
    _say(f"\n{question.text}")
    letters = dict(zip("abcdefghijklmnopqrstuvwxyz", question.answers, strict=False))
    for letter, option in letters.items():
        _say(f"  {letter}) {option.meaning}: {shown(option.flags)}")
    own = f", or a value for {flag_name(question.typed)}" * bool(question.typed)
    while (text := _typed(f"A letter{own} [a]:") or "a").lower() not in letters:
        if question.typed:
            return {question.typed: text}
    return letters[text.lower()].flags


def _offer_to_save(hints: Hints, source: Path) -> None:
    path = Path(f"{source.stem or 'shop'}.layout.toml")
    try:
        if path.exists():
            wanted = _typed(f"\nReplace {path} with these answers? [y/N]").lower() in ("y", "yes")
        else:
            wanted = _agrees(f"\nSave these answers as {path}?")
        if wanted:
            write_layout(hints, path)
            _say(f"Wrote {path}. For the next such file, give --layout {quoted(str(path))}")
    except (EOFError, InputError) as error:  # the answers still serve this run
        _say(f"Not saved{': ' * bool(str(error))}{error}. The flags are: {shown(hints.flags())}")
