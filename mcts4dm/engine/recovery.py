"""How closely the descriptions of a pool match the patterns that were hidden in a table."""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import kernel
from mcts4dm.engine.bits import count_common, jaccard
from mcts4dm.engine.index import Index, cover, known_positives
from mcts4dm.engine.pool_arrays import PoolArrays


@kernel
def match_hidden(
    index: Index,
    store: PoolArrays,
    positions: Array,
    hidden: Array,
    sizes: Array,
    extent: Array,
    positives_only: bool,
    best: Array,
) -> None:
    """Raise each hidden pattern's `best` to its highest Jaccard coefficient with some descriptions.

    A description's rows are computed only if its size allows it to beat some pattern's best.

    Args:
        index: The table.
        store: The pool.
        positions: The pool positions of the descriptions.
        hidden: The rows of each hidden pattern as a bitset, with shape (patterns, words).
        sizes: The number of rows of each pattern, with shape (patterns,).
        extent: Scratch space for one bitset, with shape (words,).
        positives_only: Whether to compare only the positive rows.
        best: The highest coefficient of each pattern so far, with shape (patterns,).
    """
    words = index.positive_words if positives_only else len(extent)
    for position in positions:
        positives = known_positives(index, store.target_stat[position])
        size = positives if positives_only else store.support[position] + 0  # as 64 bits
        has_extent = False
        for pattern in range(len(hidden)):
            at_most = jaccard(min(size, sizes[pattern]), size, sizes[pattern])
            if at_most > best[pattern]:
                if not has_extent:
                    cover(index, store.descriptions[position], extent)
                    has_extent = True
                common = count_common(hidden[pattern, :words], extent)
                best[pattern] = max(best[pattern], jaccard(common, size, sizes[pattern]))
