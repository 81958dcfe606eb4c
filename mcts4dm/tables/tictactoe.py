"""The tic-tac-toe endgames: every final board of a game that x opens, positive where x has won."""

from __future__ import annotations

from itertools import product

from mcts4dm.base.lazy import pd

_LINES = [slice(start, start + 3) for start in (0, 3, 6)] + [
    slice(start, 9, 3) for start in range(3)
]
_LINES += [slice(0, 9, 4), slice(2, 7, 2)]


def _has_won(board: str, player: str) -> bool:
    return any(board[line] == player * 3 for line in _LINES)


def endgames() -> pd.DataFrame:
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
    frame = pd.DataFrame(
        map(list, final), columns=[f"{row}-{column}-square" for row, column in squares]
    )
    return frame.assign(positive=[int(_has_won(board, "x")) for board in final])
