"""The second stage: choosing an answer from a pool, in the same way for every algorithm."""
