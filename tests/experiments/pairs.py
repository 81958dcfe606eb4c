"""A covering array: a few cases in which every two levels of different factors meet."""

import random
from itertools import combinations, product

TRIES = 30  # candidates for each case. More hardly shorten the array.


def pairs_in(case):
    """Return each two (factor, level) of a case."""
    return {frozenset(pair) for pair in combinations(case.items(), 2)}


def all_pairs(factors):
    """Return each pair that some case could hold, in a fixed order."""
    return [
        frozenset({(first, one), (second, other)})
        for first, second in combinations(factors, 2)
        for one, other in product(factors[first], factors[second])
    ]


def covering_array(factors, conflicts, seed):
    """Return cases that hold all pairs of the levels in `factors`, which lists them by factor.

    A case that cannot work tests none of its other pairs. So each pair in `conflicts` gets one case
    to itself, and all other pairs meet in cases that have no conflict.
    """
    rng = random.Random(seed)
    missing = [pair for pair in all_pairs(factors) if pair not in conflicts]
    cases = []
    while missing:
        wanted = set(missing)
        tries = [completed(missing[0], factors, conflicts, wanted, rng) for _ in range(TRIES)]
        cases.append(max(tries, key=lambda case: len(pairs_in(case) & wanted)))
        covered = pairs_in(cases[-1])
        missing = [pair for pair in missing if pair not in covered]
    for conflict in conflicts:
        cases.append(completed(conflict, factors, set(conflicts) - {conflict}, set(), rng))
    return cases


def completed(pair, factors, conflicts, wanted, rng):
    """Return a case with this pair. Each other factor gets the level that adds most `wanted`."""
    case = dict(pair)
    for factor in sorted(factors, key=lambda _: rng.random()):
        if factor in case:
            continue
        gains = {}
        for level in factors[factor]:
            added = {frozenset({(factor, level), chosen}) for chosen in case.items()}
            if added.isdisjoint(conflicts):
                gains[level] = (len(added & wanted), rng.random())
        case[factor] = max(gains, key=gains.get)
    return {factor: case[factor] for factor in factors}
