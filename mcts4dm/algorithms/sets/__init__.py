"""mcts-set: a short list in which every subgroup and every condition is supported by the data.

The best of a million descriptions looks good even on noise. So this search maximises a penalised
likelihood, the *net gain*: the log-likelihood that the list's subgroups (its *members*) add to the
table, less a *price* for each description, which is minus the logarithm of its prior probability. A
new member must also pass a significance test, so the answer on noise is mostly empty.

It is a local search over lists. One round:

1. mcts-plus searches the rows that no member covers, for descriptions to start from.
2. Each start is fitted: conditions are dropped, moved and added while its net gain rises.
3. The best that passes the test joins the list.
4. Members are dropped, refitted, split or merged while the list's net gain rises.

When a round changes nothing, a member whose rows form tight clusters is replaced by those. If the
attributes then still say more of the target than the list does, the rounds go on with lower prices.

The files:

    search.py         the Search: the rounds, and their budget
    lists.py          the net gain of a list, and the moves between lists
    fit.py            the kernels that fit one description
    clumps.py         the clusters within a member
    spread_signal.py  the test for what the attributes say beyond the list
    sample.py         the rows that are searched

The likelihood, the prices and the test are those of the pick `evidence`, in `mcts4dm/picks/`.
"""
