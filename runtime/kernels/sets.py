"""Sets of jobs, as the bits of one integer."""

from flowfront.runtime.compiling import inlined


@inlined
def size_of(jobs: int) -> int:
    size = 0
    while jobs:
        jobs, size = jobs & jobs - 1, size + 1
    return size
