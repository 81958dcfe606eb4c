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
_FINE = 0.1  # the share that is spread over all cuts, so that no bound is impossible
_SIDE = 0.4  # a lower bound alone, and an upper one alone. Both then have 0.08 at most


@by_pointer
class Prices(NamedTuple):
    """The terms of a description's complexity penalty: minus its log prior, in nats.

    Attributes:
        attributes: (attributes,) The penalty for any condition on each attribute.
        cuts: What a numeric bound just below each value adds, for all attributes' values in turn.
        round_cuts: (attributes, 64) The positions, among a numeric attribute's sorted values, of
            its median, quartiles and so on to 64ths, where bounds are cheap. Padded with 0.
        weight: A factor that multiplies these penalties.
        surcharge: An extra penalty for each condition, which `weight` does not multiply.
    """

    attributes: Array
    cuts: Array
    round_cuts: Array
    weight: float = 1.0
    surcharge: float = 0.0


def new_prices(index: Index, value_sets: bool = False) -> Prices:
    """Return the complexity penalties (minus log priors) for a table's attributes and bounds.

    `value_sets` says whether a condition may accept a set of nominal values.
    """
    about = index.attributes
    parts = 2**_LEVELS
    options = np.where(about["numeric"], 1 + about["has_missing"], about["size"])
    if value_sets:  # sets take half of such an attribute's share
        options[~about["numeric"] & (about["size"] > 2) & (about["size"] <= MOST_IN_SET)] *= 2
    cuts = np.zeros(len(index.starts))
    round_cuts = np.zeros((len(about), parts), np.int64)
    numbers = np.arange(1, parts)
    # The lowest set bit of n tells how round the quantile n / 64 is: 32 for the median, 1 at least.
    shares = (1 - _FINE) / _LEVELS * 2 * (numbers & -numbers) / parts
    for attribute in np.flatnonzero(about["numeric"] & (about["size"] > 1)):
        first, size = about["first_value"][attribute], about["size"][attribute]
        below = index.starts[first : first + size + 1].astype(float) - index.starts[first]
        middles = (below[:-1] + below[1:]) / 2
        codes = np.searchsorted(middles, below[-1] * numbers / parts).clip(1, size - 1)
        chances = np.bincount(codes, shares, size)[1:] + _FINE / (size - 1)
        cuts[first + 1 : first + size] = -np.log(_SIDE * chances)
        round_cuts[attribute, : len(set(codes))] = np.unique(codes)
    return Prices(attributes=np.log(2.0 * len(about) * options), cuts=cuts, round_cuts=round_cuts)


@routine
def condition_price(index: Index, prices: Prices, condition: int) -> float:
    """Return the complexity penalty of one integer-encoded condition: minus its log prior.

    It is in nats, and pays for naming the attribute, and the bounds or the set of values.
    """
    attribute = attribute_of(condition)
    about = index.attributes[attribute]
    price = prices.attributes[attribute]
    if about.numeric:
        cuts = prices.cuts[about.first_value :]
        price += cuts[low_of(condition)] + cuts[high_of(condition) + 1]
    elif is_set(condition, about.size):
        # Add the logarithm of the number of sets of this size.
        count = popcount(values_of(condition, about.size))
        price += math.lgamma(about.size + 1) - math.lgamma(count + 1)
        price -= math.lgamma(about.size - count + 1)
    return prices.weight * price + prices.surcharge


@routine
def price_of(index: Index, prices: Prices, description: Array) -> float:
    """Return a description's complexity penalty, which is minus its log prior, in nats.

    That is the sum of the penalties of its n conditions, less ln n! since their order does not
    matter.
    """
    total = 0.0
    for slot in range(len(description)):
        if description[slot] != NONE:
            price = condition_price(index, prices, description[slot])
            total += price - prices.weight * math.log(slot + 1)
    return total


@kernel
def price_all(index: Index, prices: Prices, descriptions: Array, totals: Array) -> None:
    """Fill `totals` with each description's complexity penalty: minus its log prior, in nats.

    `descriptions` has a row for each, with an integer for each condition.
    """
    for position in range(len(totals)):
        totals[position] = price_of(index, prices, descriptions[position])
