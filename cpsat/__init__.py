"""The method `cp-sat`. OR-Tools is loaded only by `worker.py` and the model, in a child process."""

from dataclasses import replace

from flowfront.runtime.serving import ANY_SHOP, BY_GAIN

SERVES = replace(ANY_SHOP, but=frozenset({BY_GAIN}))
