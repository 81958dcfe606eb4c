"""What a description costs, in nats: minus the logarithm of a prior over all descriptions.

The prior depends on the attributes alone, never on the target, and sums to 1 at most. It halves
with each condition, is even over attributes and nominal values, and favours round quantiles.
Where there are sets, they get half of an attribute's share: evenly by their size, and within that.
"""

import math
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import popcount
from mcts4dm.engine.conditions import (
    MOST_IN_SET,
    NONE,
    attribute_of,
    high_of,
    is_set,
    low_of,
    values_of,
)
from mcts4dm.engine.index import Index

_LEVELS = 6  # the median, the quartiles, ..., the 64ths: each level has an equal share
_FINE = 0.1  # the share that is spread over all cuts
_SIDE = 0.4  # a lower bound alone, and an upper one alone. Both then have 0.08 at most


@by_pointer
class Prices(NamedTuple):
    attributes: Array  # of any condition on it
    cuts: Array  # laid out like the index's `starts`: of a bound just below that value
    round_cuts: Array  # (attributes, 64): the codes at the round quantiles, and 0
    weight: float = 1.0  # of the prior
    surcharge: float = 0.0  # that each condition pays on top


def new_prices(index: Index, value_sets: bool = False) -> Prices:
    about, parts = index.attributes, 2**_LEVELS
    options = np.where(about["numeric"], 1 + about["has_missing"], about["size"])
    options *= 1 + (
        value_sets & ~about["numeric"] & (about["size"] > 2) & (about["size"] <= MOST_IN_SET)
    )
    cuts, round_cuts = np.zeros(len(index.starts)), np.zeros((len(about), parts), np.int64)
    numbers = np.arange(1, parts)
    shares = (1 - _FINE) / _LEVELS * 2 * (numbers & -numbers) / parts
    for attribute in np.flatnonzero(about["numeric"] & (about["size"] > 1)):
        first, size = about["first_value"][attribute], about["size"][attribute]
        below = index.starts[first : first + size + 1].astype(float) - index.starts[first]
        middles = (below[:-1] + below[1:]) / 2
        codes = np.searchsorted(middles, below[-1] * numbers / parts).clip(1, size - 1)
        chances = np.bincount(codes, shares, size)[1:] + _FINE / (size - 1)
        cuts[first + 1 : first + size] = -np.log(_SIDE * chances)
        round_cuts[attribute, : len(set(codes))] = np.unique(codes)
    return Prices(np.log(2.0 * len(about) * options), cuts, round_cuts)


@routine
def condition_price(index: Index, prices: Prices, condition: int) -> float:
    attribute = attribute_of(condition)
    about, price = index.attributes[attribute], prices.attributes[attribute]
    if about.numeric:
        cuts = prices.cuts[about.first_value :]
        price += cuts[low_of(condition)] + cuts[high_of(condition) + 1]
    elif is_set(condition, about.size):
        count = popcount(values_of(condition, about.size))
        price += math.lgamma(about.size + 1) - math.lgamma(count + 1)
        price -= math.lgamma(about.size - count + 1)
    return prices.weight * price + prices.surcharge


@routine
def price_of(index: Index, prices: Prices, description: Array) -> float:
    """Return a description's price. Its n conditions may come in any order, which saves ln n!."""
    total = 0.0
    for slot in range(len(description)):
        if description[slot] != NONE:
            total += condition_price(index, prices, description[slot]) - prices.weight * math.log(
                slot + 1
            )
    return total


@kernel
def price_all(index: Index, prices: Prices, descriptions: Array, totals: Array) -> None:
    for entry in range(len(totals)):
        totals[entry] = price_of(index, prices, descriptions[entry])
