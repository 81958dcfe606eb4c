"""The tic-tac-toe endgames: every final board of a game that x opens, positive where x has won."""

from functools import partial
from itertools import product

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.reading.table import Column, Table

# The rows, columns and diagonals of a board, which is nine characters, row by row.
_LINES = [slice(start, start + 3) for start in (0, 3, 6)] + [
    slice(start, 9, 3) for start in range(3)
]
_LINES += [slice(0, 9, 4), slice(2, 7, 2)]


def _has_won(board: str, player: str) -> bool:
    """Whether `player`, "x" or "o", has three in a line on a board of nine characters."""
    return any(board[line] == player * 3 for line in _LINES)


def _distinct(values: Array) -> tuple[Array, Array]:
    """Return the distinct values, and the place of each value among them."""
    return np.unique(values, return_inverse=True)


def endgames(name: str) -> Table:
    """Return the boards as a table with a column for each square, and the target `positive`."""
    boards, finished = {"b" * 9}, set()
    for player in "xoxoxoxox":
        boards = {
            board[:square] + player + board[square + 1 :]
            for board in boards
            for square in range(9)
            if board[square] == "b"
        }
        won = {board for board in boards if _has_won(board, player)}
        finished |= won
        boards -= won
    final = sorted(finished | boards)
    squares = product(("top", "middle", "bottom"), ("left", "middle", "right"))
    cells = {
        f"{row}-{column}-square": np.array([board[square] for board in final], object)
        for square, (row, column) in enumerate(squares)
    }
    cells["positive"] = np.array([int(_has_won(board, "x")) for board in final])
    columns = [
        Column(heading, partial(_distinct, values), "frame") for heading, values in cells.items()
    ]
    return Table(name, columns, len(final), target="positive", labels=["positive"])
