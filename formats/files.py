"""Reading and writing files safely, whatever they hold."""

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flowfront.formats.questions import Unclear
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class NewFile(str):
    """The path of a file that we have just made. It has nothing to lose, so is written in place."""


@contextmanager
def blaming(path: StrPath) -> Iterator[None]:
    """Start any input or system error raised in the block with the file's name."""
    try:
        yield
    except Unclear:
        raise  # each question names its own place
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_bytes(path: StrPath) -> bytes:
    with Path(path).open("rb") as file:
        too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
        data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text in `encoding` if given, else in the Unicode encoding that its bytes show."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if (
        not marked and not encoding and data[:200].count(0) > len(data[:200]) / 8
    ):  # UTF-16 without a mark
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    name = marked or encoding or "utf-8"
    try:
        return data.decode(name).lstrip("\ufeff")
    except LookupError:
        raise InputError(f"unknown encoding {name!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line} is not {name} text; save the file as UTF-8 (or, for a shop, name "
            "its code page with --encoding)"
        ) from None


def check_writable(path: StrPath, inputs: Iterable[StrPath] = (), folder: bool = False) -> None:
    """Fail now if `path` cannot be written later, or if writing it would replace an input."""
    with blaming(path):
        target = Path(path)
        for source in map(Path, inputs):
            if source.exists() and target.exists():
                inside = source.is_dir() and source.resolve() in target.resolve().parents
                if target.samefile(source) or (inside and target.suffix.lower() == ".csv"):
                    raise InputError("this is an input and will not be overwritten")
        if target.exists() and target.is_dir() != folder:
            raise InputError("this is a file, not a folder" if folder else "this is a folder")
        if target.exists() and not folder and not target.is_file():
            raise InputError("this is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("no permission to write this")
        home = target if folder else target.resolve().parent
        while folder and not home.exists():
            home = home.parent
        if not home.is_dir():
            raise InputError(f"the folder {home} does not exist")
        probe = home / f".{secrets.token_hex(8)}.tmp"
        probe.touch(exist_ok=False)
        probe.unlink()


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    if isinstance(path, NewFile):
        with blaming(path):
            yield Path(path)
        return
    check_writable(path)
    target = Path(path).resolve()
    temporary = draft_beside(target, Path(path).suffix)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        # Windows refuses to replace a file that a program such as Excel holds open.
        hint = " (is it open in another program?)" * isinstance(error, PermissionError)
        raise InputError(f"{path}: {error.strerror or error}{hint}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def draft_beside(target: Path, suffix: str = "") -> Path:
    """An unused hidden name.

    What `tempfile` makes is for its owner alone, and on Windows so is all that is made inside it.
    """
    return target.with_name(f".{secrets.token_hex(8)}.tmp{suffix}")


def write_text(path: StrPath, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
