"""The steps of mcts-plus that read the table, as a part that is compiled beside the main loop.

They are over half of the search's code, and share few routines with the loop, which keeps the tree.
"""

from typing import Any

from mcts4dm.algorithms.plus.children import Listing, list_attribute
from mcts4dm.algorithms.plus.climb import Climb, advance, score_current
from mcts4dm.algorithms.plus.elite import Elite
from mcts4dm.algorithms.plus.gather import harvest, walk
from mcts4dm.compiling.foreign import call_part
from mcts4dm.compiling.jit import inline, part
from mcts4dm.engine.index import Index
from mcts4dm.engine.quality import Goal
from mcts4dm.engine.store import Store

ADVANCE, HARVEST, SCORE, WALK, LIST = range(5)
Materials = tuple[Index, Goal, Store, Elite, Climb, Listing]


@part
def steps(step: int, materials: Materials, meter: Any) -> int:
    """Call the routine that `step` names. Returns what it returns, or 0 if that is nothing."""
    index, goal, store, elite, climb, listing = materials
    if step == ADVANCE:
        return int(advance(index, goal, store, elite, climb, meter))
    if step == HARVEST:
        return int(harvest(index, goal, store, elite, climb, meter))
    if step == SCORE:
        return score_current(index, goal, store, elite, climb, meter)
    if step == WALK:
        walk(index, goal, store, elite, climb, meter)
    else:
        list_attribute(index, goal, climb.probe.tally, listing, climb.description, meter)
    return 0


@inline
def take(step: int, materials: Materials, meter: Any) -> int:
    """Call `steps` from a kernel, at the address that the climb holds."""
    return call_part(materials[4].state[0].steps, (step, materials, meter))
