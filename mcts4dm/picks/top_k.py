"""The paper's filter: the best results that overlap little."""

from mcts4dm.base.typing import Array
from mcts4dm.pool import Pool


def pick(pool: Pool) -> Array:
    return pool.ranking().top(pool.problem.theta, pool.problem.top)
