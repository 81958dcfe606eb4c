"""What a user waits for, each as a ratio to the first release."""

from functools import partial

import pytest


@pytest.mark.parametrize(
    ("arguments", "options", "rounds", "target"),
    [
        ("mine iris", {"cold": True}, 0, 1 / 2),
        ("mine iris --algorithm mcts --format json", {"less_search": True}, 7, 1 / 2),
        ("--help", {}, 3, 1 / 3),
        ("--version", {}, 3, 1 / 3),
        ("mine --wrong", {}, 3, 1 / 3),
        (
            "compare mushroom emotions 5000_50_50 --algorithms mcts,beam,misere "
            "--seconds 1 --out o",
            {},
            1,
            1 / 2,
        ),
    ],
)
def test_a_command(named, sides, in_turn, figure, arguments, options, rounds, target):
    named("iris")
    ratio = in_turn(
        *(partial(side.time_command, arguments, **options) for side in sides), rounds=rounds
    )
    figure(f"{arguments[:28]} {' '.join(options)}: times the release's time", ratio, at_most=target)
