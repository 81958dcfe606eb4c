"""The second stage: choosing an answer from a pool, in the same way for every algorithm.

choice.py      finds a pick by its name, and applies it; also the pick `top-k`
cover.py       the pick `cover`
evidence.py    the pick `evidence`, which rests on the next three files, as mcts-set does
likelihood.py  what a subgroup gains in log-likelihood
prices.py      what its description costs
chance.py      whether it is significant
remainder.py   the candidates' counts on the rows that no chosen subgroup covers
"""
