"""NSGA-II and NRGA, which differ only in how they select parents."""

from flowfront.heuristics.kernels.decoder import Decoder
from flowfront.heuristics.kernels.population import (
    Population,
    random_key,
    randomise,
    rank_by_dominance,
    score,
    select,
)
from flowfront.runtime.compiling import kernel
from flowfront.runtime.kernels.archive import Archive, exhausted
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Effort, signed, uniform

_INHERITANCE = 0.7  # the usual bias of uniform crossover on random keys


@kernel
def evolve(
    shop: Shop, decoder: Decoder, effort: Effort, archive: Archive, people: Population,
    size: int, crossover: float, mutation: float, roulette: bool,
) -> None:  # fmt: skip
    """Run generations until the effort is exhausted. The first one is drawn at random."""
    keys = people.keys
    while not exhausted(effort, archive):
        parents = count = people.size[0]
        while count < parents + size and not exhausted(effort, archive):
            child = signed(people.members[count])
            count += 1
            if parents == 0:
                randomise(shop, decoder, effort, archive, people, child)
                continue
            mother, father = select(people, effort, roulette), select(people, effort, roulette)
            if uniform(effort) >= crossover:
                father = mother
            for job in range(shop.jobs):
                keys[child, job] = keys[mother if uniform(effort) < _INHERITANCE else father, job]
                if uniform(effort) < mutation:
                    keys[child, job] = random_key(shop, effort)
            score(shop, decoder, effort, archive, people, child)
        rank_by_dominance(people, count, size)
