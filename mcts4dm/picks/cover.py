"""The pick `cover`: greedily, the results that most raise the informedness of their union."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import excesses
from mcts4dm.engine.sums import first_sum, second_sum
from mcts4dm.picks.remainder import Remainder
from mcts4dm.pool import Pool


def pick(pool: Pool) -> Array:
    """Greedily choose a few subgroups whose union covers many positives and few negatives.

    Returns their positions in `pool`, the subgroups that a search found, in the order chosen.
    """
    most = min(pool.scored_on.set_size, pool.scored_on.top)
    return np.array([best for best, *_ in islice(rounds(Remainder(pool)), most)], np.int64)


def rounds(left: Remainder) -> Iterator[tuple[int, Array, Array]]:
    """Choose subgroups greedily, each with the most excess positives on the uncovered rows.

    The excess is the positives beyond what the table's share would give, and it must be above 0.
    `left` holds the candidates, and is updated. Each round yields a triple: the chosen one's
    position in the pool, all candidates' positions, and their excesses, scaled to integers. A tie
    goes to the shorter description, then to the better on the whole table, then to the earlier
    found.
    """
    pool, goal = left.pool, left.pool.scored_on.goal
    while len(left.entries):
        gains = excesses(goal, left.target_stat, left.support)
        if not gains.max() > 0:
            return
        places = np.flatnonzero(gains == gains.max())
        tied = left.entries[places]
        alone = excesses(goal, pool.store.target_stat[tied], pool.store.support[tied])
        best = places[np.lexsort((-alone, pool.lengths(tied)))[0]]
        yield int(left.entries[best]), left.entries, gains
        left.remove(left.rows_of(best))
        has_positive_row = (first_sum(left.target_stat) > 0) | (second_sum(left.target_stat) > 0)
        left.keep(has_positive_row)
