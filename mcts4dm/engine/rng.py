"""Random numbers for kernels, from the generator SplitMix64, whose constants these are.

The state is an array that the search keeps, and not numba's global one. So a search draws the same
numbers wherever it pauses, and whatever else runs in between.
"""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline


def new_rng(seed: int, stream: int = 0) -> Array:
    """Return a random state. Call it from Python, since it allocates.

    Args:
        seed: The search's seed.
        stream: Tells apart several independent states of one seed.
    """
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)


@inline
def scramble(number: Any) -> Any:
    """Return a well-mixed unsigned 64-bit hash of an integer."""
    mixed = np.uint64(number)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inline
def draw(rng: Array) -> Any:
    """Return 32 random bits, as a signed 64-bit integer."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(rng[0]) >> np.uint64(32))


@inline
def below(rng: Array, limit: int) -> int:
    """Return a random whole number from 0 to `limit - 1`.

    Args:
        rng: The random state, from `new_rng`.
        limit: A positive number below 2**31.
    """
    return (draw(rng) * limit) >> 32


@inline
def uniform(rng: Array) -> float:
    """Return a random float from 0 up to, but not including, 1.

    Args:
        rng: The random state, from `new_rng`.
    """
    return draw(rng) / 4294967296.0  # 2**32


@inline
def deal(rng: Array, deck: Array, dealt: int) -> int:
    """Draw without replacement: move one of `deck[dealt:]` to `deck[dealt]`, and return it.

    Args:
        rng: The random state, from `new_rng`.
        deck: The whole numbers to draw from. Their order changes.
        dealt: How many have been drawn already.
    """
    chosen = dealt + below(rng, len(deck) - dealt)
    card = deck[chosen]
    deck[chosen] = deck[dealt]
    deck[dealt] = card
    return card + 0  # the sum widens it to 64 bits
