"""mcts-plus: an iterated local search for a top k of good subgroups that overlap little.

A plain local search returns to the same few optima, and the redundancy filter then drops all but
one of each. So this search keeps a running copy of its filtered answer, the *elite*, and looks for
what would improve that answer. Despite its name, it is no Monte Carlo tree search.

All that it finds goes into the *pool*, from which the answer is filtered. A schedule shares the
work between five kinds of search:

- A *sweep* narrows a good description step by step, and pools the good refinements that it meets.
- A *climb* perturbs a member of the elite, and then replaces one condition at a time while the
  quality rises. It rejects any move that is redundant with a better member, a *blocker*.
- A *scout* is a restart. It narrows a description around a random positive row, towards purity.
- The *screen* tests all small sets of attributes for an interaction, and starts climbs from them.
- The *tree* is a branch and bound, for tables without numbers. It can prove the answer optimal.

Sweeps have most of the work at first, and the others later. Now and then, if the pool is small
enough, a *review* runs the exact filter on it, and its result becomes the elite.

The files, from the top down:

    search.py            the Search: workers, reviews and the end
    worker.py            one thread's loop, which calls the kernel whose turn it is
    schedule.py          the parameters, and which kind of iteration comes next
    sweep.py             sweeps
    screen.py            the screen: its samples, its splits and the starts that it gives to climbs
    contrasts.py         the screen's test of a set of attributes
    climb.py             climbs and scouts
    best_condition.py    a climb's move: the best condition on an attribute that has no blocker
    perturbation.py      the random change from which a sweep or a climb starts
    branch_and_bound.py  the tree
    elite.py             the running top k, and the test for blockers
    promising.py         the attributes worth trying on a wide, sparse table
    opening.py           the start on a tall table, by searching smaller views of it
    views.py             those views: a sample of the rows, or binned numbers
"""
