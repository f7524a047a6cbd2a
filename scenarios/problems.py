"""The bundled problems 1 to 4 of the paper's Table 4, and finding an instance by name or path."""

from pathlib import Path

from flowfront.formats.files import StrPath
from flowfront.scenarios.generator import generate
from flowfront.shop.instance import Instance

BUNDLED = ("problem1", "problem2", "problem3", "problem4")
STAND_INS = ("problem3", "problem4")
"""The paper does not publish these two, so ours are seeded stand-ins."""

# Table 3 of Pargar, Zandieh, Kauppila and Kujala.
_PROCESSING = [[90, 61], [54, 55], [99, 75], [59, 64], [69, 60], [118, 65]]
_DUE = [254, 192, 286, 218, 224, 296]
_SETUPS = [
    [
        [26, 35, 55, 31, 55, 24],
        [33, 32, 37, 40, 48, 30],
        [61, 44, 61, 57, 47, 56],
        [32, 51, 61, 55, 21, 24],
        [43, 49, 32, 61, 39, 47],
        [25, 50, 57, 58, 45, 47],
        [41, 28, 43, 36, 61, 32],
    ],
    [
        [50, 20, 63, 49, 56, 20],
        [30, 42, 30, 46, 57, 39],
        [30, 46, 22, 48, 41, 47],
        [56, 43, 43, 43, 24, 31],
        [39, 45, 34, 47, 54, 27],
        [56, 42, 60, 36, 29, 58],
        [47, 20, 48, 40, 45, 55],
    ],
]
TIGHT_SPREAD = 0.15
"""As tight as Table 3's due dates, and as Table 7's RAS implies. Equation (3) prints 3."""


def bundled(name: str) -> Instance:
    machines = [1, 1] if name in ("problem1", "problem3") else [2, 2]
    if name in STAND_INS:
        return generate(10, 2, machines, due_spread=TIGHT_SPREAD, name=f"{name} (stand-in)")
    return Instance(machines, _PROCESSING, setups=_SETUPS, due=_DUE, learning_rate=0.7, name=name)


def is_bundled(source: StrPath, home: Path = Path()) -> bool:
    """A file of the same name takes precedence, and so does a folder with jobs in it."""
    path = home / source
    return source in BUNDLED and not path.is_file() and not any(path.glob("[Jj]obs.csv"))
